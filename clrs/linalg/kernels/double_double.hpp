// The format with one limb: the sum of two doubles, the second below the last bit of the first.
#pragma once

#include "hardware.hpp"

namespace clrs {

// a b + c, rounded once. Only kernels for CPUs that have the instruction offer this format.
CLRS_INLINE double fused(double a, double b, double c) {
#if defined(__x86_64__) && !defined(__FMA__)
  asm("vfmadd231sd %2, %1, %0" : "+x"(c) : "x"(a), "xm"(b));
  return c;
#else
  return __builtin_fma(a, b, c);
#endif
}

struct DoubleDouble {
  static constexpr bool kHasRows = true;

  const Kernel* kernel;

  static CLRS_INLINE double high(const Word* x) { return Hardware::value(x); }
  static CLRS_INLINE double low(const Word* x) { return Hardware::value(x + 1); }

  CLRS_INLINE int limbs() const { return 1; }
  CLRS_INLINE int words() const { return 2; }
  CLRS_INLINE bool is_zero(const Word* x) const { return high(x) == 0; }
  CLRS_INLINE bool is_positive(const Word* x) const { return high(x) > 0; }
  CLRS_INLINE void copy(Word* out, const Word* x) const { std::memmove(out, x, 16); }
  CLRS_INLINE void halve(Word* x) const { Hardware{}.halve(x), Hardware{}.halve(x + 1); }

  bool magnitude_less(const Word* a, const Word* b) const {
    if (*a << 1 != *b << 1) return Hardware{}.magnitude_less(a, b);
    return (high(a) < 0 ? -low(a) : low(a)) < (high(b) < 0 ? -low(b) : low(b));
  }

  Index top(const Word* x) const { return Hardware{}.top(x); }
  double to_double(const Word* x, Index scale) const { return Hardware{}.to_double(x, scale); }

  // `rest` gathers the low parts, and what rounding takes from `total` (Knuth's two-sum).
  struct Total {
    double total = 0, rest = 0;

    CLRS_INLINE void add_parts(double large, double small) {
      const double sum = total + large, taken = sum - total;
      rest += ((total - (sum - taken)) + (large - taken)) + small;
      total = sum;
    }
    CLRS_INLINE void add(const Word* x, Word negate = 0) {
      negate ? add_parts(-high(x), -low(x)) : add_parts(high(x), low(x));
    }
    CLRS_INLINE void add_product(const Word* a, const Word* b, Word negate = 0) {
      const Total term = product(a, b);
      negate ? add_parts(-term.total, -term.rest) : add_parts(term.total, term.rest);
    }
    CLRS_INLINE void store(Word* out) const {
      Total result{total, 0};
      result.add_parts(rest, 0);
      Hardware::set(out, result.total), Hardware::set(out + 1, result.rest);
    }
  };

  static CLRS_INLINE Total product(const Word* a, const Word* b) {
    const double large = high(a) * high(b), error = fused(high(a), high(b), -large);
    return {large, fused(high(a), low(b), fused(low(a), high(b), error))};
  }

  template <class Terms>
  CLRS_INLINE void sum(Word* out, Terms&& terms) const {
    Total sum;
    terms(sum);
    sum.store(out);
  }

  CLRS_INLINE void add(Word* out, const Word* a, const Word* b, Word negate_b = 0) const {
    Total sum{high(a), low(a)};
    sum.add(b, negate_b);
    sum.store(out);
  }

  CLRS_INLINE void multiply(Word* out, const Word* a, const Word* b) const {
    const Total term = product(a, b);
    const double large = term.total + term.rest;
    Hardware::set(out, large), Hardware::set(out + 1, term.rest - (large - term.total));
  }

  CLRS_INLINE void dot(Word* out, const Word* start, Word negate, const Word* a, Index a_step,
                       const Word* b, Index b_step, Index count) const {
    Total sum;
    if (count >= kLongRow && a_step == b_step && (a_step == 2 || a_step == -2)) {
      const Index first = std::min<Index>(0, (count - 1) * a_step);
      double parts[2];
      kernel->double_double_dot(parts, a + first, b + first, count);
      sum = {parts[0], parts[1]};
    } else if (count) {
      sum = product(a, b);
      for (Index k = 1; k < count; ++k) sum.add_product(a + k * a_step, b + k * b_step);
    }
    if (negate) sum = {-sum.total, -sum.rest};
    if (start) sum.add(start);
    sum.store(out);
  }

  void add_multiple(Word* out, const Word* start, const Word* factor, const Word* row, Index count) const {
    kernel->double_double_add_multiple(out, start, factor, row, count);
  }

  // r <- r + r e (1 + (root + 1) e / 2 root) / root with e = 1 - x r^root, from r in doubles.
  void inverse_root(Word* out, const Word* x, int root) const {
    Word one[2] = {}, guess[2] = {}, power[2], error[2];
    Hardware::set(one, 1);
    Hardware{}.inverse_root(guess, x, root);
    root == 2 ? multiply(power, guess, guess) : copy(power, guess);
    dot(error, one, 1, x, 0, power, 0, 1);
    const double e = high(error) / root;
    Total{high(guess), high(guess) * fused(e, e * (root + 1) / 2, e)}.store(out);
  }
};

}  // namespace clrs
