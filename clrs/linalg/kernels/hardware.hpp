// Hardware doubles as the format with no limbs: one word a number, with Arithmetic's interface.
#pragma once

#include "number.hpp"

namespace clrs {

struct Hardware {
  static CLRS_INLINE double value(const Word* x) {
    double result;
    std::memcpy(&result, x, 8);
    return result;
  }
  static CLRS_INLINE void set(Word* out, double x) { std::memcpy(out, &x, 8); }

  CLRS_INLINE int limbs() const { return 0; }
  CLRS_INLINE int words() const { return 1; }
  CLRS_INLINE bool is_zero(const Word* x) const { return value(x) == 0; }
  CLRS_INLINE bool is_positive(const Word* x) const { return value(x) > 0; }
  CLRS_INLINE void copy(Word* out, const Word* x) const { *out = *x; }
  CLRS_INLINE void halve(Word* x) const { set(x, value(x) / 2); }

  // What is not a number counts as the largest, so that it comes to light.
  bool magnitude_less(const Word* a, const Word* b) const { return *a << 1 < *b << 1; }

  Index top(const Word* x) const {
    if (!std::isfinite(value(x))) throw std::overflow_error("a double has overflowed");
    return is_zero(x) ? kNoExponent : Index(*x << 1 >> 53) - 1022;
  }
  double to_double(const Word* x, Index scale) const { return std::ldexp(value(x), -int(scale)); }

  struct Total {
    double total = 0;

    CLRS_INLINE void add(const Word* x, Word negate = 0) { total += negate ? -value(x) : value(x); }
    CLRS_INLINE void add_product(const Word* a, const Word* b, Word negate = 0) {
      total += negate ? -value(a) * value(b) : value(a) * value(b);
    }
  };

  template <class Terms>
  CLRS_INLINE void sum(Word* out, Terms&& terms) const {
    Total sum;
    terms(sum);
    set(out, sum.total);
  }

  CLRS_INLINE void add(Word* out, const Word* a, const Word* b, Word negate_b = 0) const {
    set(out, negate_b ? value(a) - value(b) : value(a) + value(b));
  }

  CLRS_INLINE void multiply(Word* out, const Word* a, const Word* b) const {
    set(out, value(a) * value(b));
  }

  CLRS_INLINE void dot(Word* out, const Word* start, Word negate, const Word* a, Index a_step,
                       const Word* b, Index b_step, Index count) const {
    double sums[4] = {};
    Index k = 0;
    for (; k + 4 <= count; k += 4)
      for (int i = 0; i < 4; ++i) sums[i] += value(a + (k + i) * a_step) * value(b + (k + i) * b_step);
    for (; k < count; ++k) sums[0] += value(a + k * a_step) * value(b + k * b_step);
    const double total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    set(out, (start ? value(start) : 0) + (negate ? -total : total));
  }

  void inverse_root(Word* out, const Word* x, int root) const {
    if (is_zero(x)) throw std::domain_error("a triangular matrix is singular");
    set(out, 1 / (root == 2 ? std::sqrt(value(x)) : value(x)));
  }
};

// Like with_arithmetic, for code that serves hardware doubles too.
template <class Work>
auto with_format(int limbs, Work&& work) {
  return limbs ? with_arithmetic(limbs, work) : work(Hardware{});
}

}  // namespace clrs
