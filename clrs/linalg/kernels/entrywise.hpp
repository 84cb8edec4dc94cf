// Operations on flat arrays of numbers.
#pragma once

#include "pool.hpp"
#include "tiles.hpp"

namespace clrs {

// out = a + factor b. A null a is zero, and a null factor is 1. `negate` subtracts.
void combine(const Settings&, Worker&, Index count, Word* out, const Word* a, const Word* factor,
             const Word* b, bool negate);

// out = sum_i a[i] b[i]
void inner_product(const Settings&, Worker&, Index count, Word* out, const Word* a, const Word* b);

// Roughly log2 |a[i]|, and minus infinity for zero.
void magnitudes(const Settings&, Worker&, Index count, double* out, const Word* a);

// The index of an entry of largest size; count > 0.
Index largest_entry(const Settings&, Index count, const Word* a);

// To another number of limbs. Doubles take numbers up to 2^kHardwareRange, so that products of three
// cannot overflow, and lose those below its inverse. Throws overflow_error.
constexpr Index kHardwareRange = 330;
void convert(int limbs, Worker&, Index count, Word* out, int source_limbs, const Word* a);

// out[o] = sum of a[a_index[t]] b[b_index[t]] over t in starts[o] .. starts[o + 1].
// A null a is all ones.
void contract(const Settings&, Worker&, Index count, Word* out, const Index* starts, const Word* a,
              const std::int32_t* a_index, const Word* b, const std::int32_t* b_index);

// out[t] = the product of the rows of a and b that start at rows[t][0] and rows[t][1], and are
// rows[t][2] long.
void row_products(const Settings&, Worker&, Index count, Word* out, const Index* rows, const Word* a,
                  const Word* b);

// Row o of out, from row_starts[o] on, is the sum of factors[terms[t][1]] times the row of a at
// terms[t][0], over t in starts[o] .. starts[o + 1].
void row_sums(const Settings&, Worker&, Index count, Word* out, const Index* row_starts,
              const Index* starts, const Index* terms, const Word* factors, const Word* a);

// out = (a + a^T) / 2
void symmetrize(const Settings&, Worker&, View out, View a);

// Copies the lower triangle to the upper.
void mirror(const Settings&, Worker&, View a);

// See clrs.linalg.plans.Pairing for the meaning of the arrays.
struct Pairing {
  struct Piece {
    Index first_term, last_term, first_piece, row, pairing_offset, vectors, out_offset;
    Index span;  // this piece and those before it use only the first `span` vectors
  };
  const Piece* pieces;
  const Index *left, *right, *task_starts, *task_pieces;
  Index tasks;
  double pairs;
};

// out_pq += sum_{t in p, u in q} w_t w_u g[right_t, left_u] h[left_t, right_u], for q <= p.
void add_pairings(const Settings&, Worker&, const Pairing&, Word* out, const Word* weights,
                  const Word* g, const Word* h);

}  // namespace clrs
