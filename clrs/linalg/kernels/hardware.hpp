// Hardware doubles as the format with no limbs: one word a number, with Arithmetic's interface.
#pragma once

#include "number.hpp"
#include "tiles.hpp"

namespace clrs {

// From this length on, vector code is worth a call.
constexpr Index kLongRow = 8;

struct Hardware {
  static constexpr bool kHasRows = true;

  const Kernel* kernel = nullptr;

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
  double to_double(const Word* x, Index scale) const {
    const Word unit = Word(1023 - scale) << 52;
    return scale < 1000 && scale > -1000 ? value(x) * value(&unit) : std::ldexp(value(x), -int(scale));
  }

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
    double total = 0;
    if (count >= kLongRow && a_step == b_step && (a_step == 1 || a_step == -1)) {
      const Index first = std::min<Index>(0, (count - 1) * a_step);
      total = kernel->double_dot(a + first, b + first, count);
    } else {
      for (Index k = 0; k < count; ++k) total += value(a + k * a_step) * value(b + k * b_step);
    }
    set(out, (start ? value(start) : 0) + (negate ? -total : total));
  }

  void add_multiple(Word* out, const Word* start, const Word* factor, const Word* row, Index count) const {
    kernel->double_add_multiple(out, start, factor, row, count);
  }

  void inverse_root(Word* out, const Word* x, int root) const {
    if (is_zero(x)) throw std::overflow_error("a pivot is too small for a double");
    set(out, 1 / (root == 2 ? std::sqrt(value(x)) : value(x)));
  }
};

}  // namespace clrs
