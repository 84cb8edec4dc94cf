// The interface to the vector code, which is compiled once for each instruction set.
//
// A product C = A B^T is taken in fixed point. Each line (row of A or B) is scaled by its own
// power of two and cut into digits; `lanes` lines form a panel, stored [plane][k][lane].
#pragma once

#include "layout.hpp"

namespace clrs {

// An entry's drop is how many bits it lies below the top of its line.
using Drop = std::uint16_t;
constexpr Drop kFarDrop = 16000;   // this far or further
constexpr Drop kZeroDrop = 32001;  // above any sum of two drops of nonzero entries
constexpr Index kLinePadding = 32;

constexpr int kSmallDigitBits = 23;  // 128 products of two signed digits sum exactly in a double
constexpr Index kLongestInner = 512;
constexpr int kMostResidueDigits = 255;
// Operands of residue products are this many bits smaller, which saves a prime.
constexpr int kResidueHeadroom = 5;

struct Operand {
  const Word* data;
  Index lines, line_step, inner_step, padded_lines;
  Drop* drops;          // [k][padded line]
  Index* tops;          // [padded line], the exponent that the line is scaled by
  Index *first, *last;  // [panel], the range of k outside which the panel is zero
  Word* packed;
};

// Constants for products modulo primes below 2^23. Tables are stored as panels, like operands.
struct Moduli {
  int count;
  int lowest_digit, result_digits;  // the digits of a product that are reconstructed
  const double *prime, *reciprocal;
  const double* cofactor_inverse;  // (M / p)^-1 mod p, where M is the product of the primes
  const double* to_residues;       // [prime][digit]: 2^(23 digit) mod p
  const double* to_digits;         // [digit][prime]: digits of M / p, and last of -M
};

struct Job {
  int limbs, digits;
  int headroom;  // zero bits above the top of each line
  Index inner, panel_words;
  bool lower;  // only entries on or below the diagonal are wanted
  Operand a, b;
  const Moduli* moduli;
  // Receives C[row, col .. col + count), stored [word][lane].
  void (*deliver)(const void* target, Index row, Index col, Index count, const Word* entries);
  const void* target;
};

struct PanelRange {
  Index first_row, last_row, first_col, last_col;
};

struct Method {
  int digit_bits;
  int guard_bits;  // lost to headroom, and to the digit products that are left out
  double cost;     // rough nanoseconds for one product of two digits
  void (*pack)(const Job&, const Operand&, Index panel, Word* scratch);
  void (*multiply)(const Job&, const PanelRange&, Word* scratch);
};

struct Kernel {
  const char* name;
  int lanes;
  int tile_panels;  // a range of column panels starts at a multiple of this
  Method by_digits, by_residues;
  // out[i][j] = min_k a.drops[k][i] + b.drops[k][j] for four rows i from `row`, and j < cols;
  // 0 where every term is zero. Returns the largest.
  Drop (*least_drops)(const Job&, Index row, Index cols, Drop* out);
  // The bare inner loop of by_digits, `repeats` times on panels that stay in the cache.
  // Returns the number of digit products.
  double (*inner_loop)(Index repeats);
  // For doubles: out[i][j] = sum of a[k][i] b[k][j] over first <= k < last, for one panel a and
  // `panels` of b, each `inner` long.
  void (*hardware_tile)(const Word* a, const Word* b, Index inner, Index panels, Index first,
                        Index last, Word* out);
  // The same for pairs of doubles, one panel of b and at least `rows` rows. Null without fused
  // multiplication and addition.
  void (*double_double_tile)(const Word* a, const Word* b, Index rows, Index first, Index last,
                             Word* out);
  // sum_k a[k] b[k], for consecutive numbers. The two parts of the second may overlap.
  double (*double_dot)(const Word* a, const Word* b, Index count);
  void (*double_double_dot)(double* out, const Word* a, const Word* b, Index count);
  // out[k] = start[k] + factor row[k]; start may be null.
  using AddMultiple = void (*)(Word* out, const Word* start, const Word* factor, const Word* row,
                               Index count);
  AddMultiple double_add_multiple, double_double_add_multiple;
  // Of a symmetric matrix with entries below 1, whose rows are padded with zeros to `step`, a
  // multiple of 8. It is overwritten, and so are five more rows.
  double (*least_of_doubles)(double* a, Index n, Index step);
};

// How a product is taken. Only tests and benchmarks force a way.
enum class Way { cheapest, scalar, digits, residues };

struct Settings {
  int limbs;
  const Kernel* kernel;
  Way way;
};

// Scratch that pack and multiply need besides the planes and residues of their range, in vectors.
constexpr Index tile_scratch_vectors(Index limbs, Index digits) {
  return 40 * (limbs + digits + 24);
}

}  // namespace clrs
