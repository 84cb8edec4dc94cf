// Floating-point arithmetic on single numbers. Every operation is a sum that is rounded once.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "words.hpp"

#define CLRS_UNROLL _Pragma("GCC unroll 18")

namespace clrs {

inline Index exponent(const Word* x) { return Index(x[0]) >> 1; }
inline Word sign(const Word* x) { return x[0] & 1; }
inline Word header(Index exponent, Word sign) { return Word(exponent) * 2 + sign; }

// N is the number of limbs where it is known at compile time, and otherwise 0.
template <int N>
struct Arithmetic {
  static constexpr bool kHasRows = false;  // vector code for consecutive numbers

  int run_time_limbs;

  CLRS_INLINE int limbs() const { return N ? N : run_time_limbs; }
  CLRS_INLINE int words() const { return limbs() + 1; }
  CLRS_INLINE bool is_zero(const Word* x) const { return x[limbs()] == 0; }
  CLRS_INLINE bool is_positive(const Word* x) const { return !is_zero(x) && !sign(x); }
  CLRS_INLINE void copy(Word* out, const Word* x) const { std::memmove(out, x, 8 * words()); }
  CLRS_INLINE void set_zero(Word* out) const { std::memset(out, 0, 8 * words()); }

  CLRS_INLINE void halve(Word* x) const { x[0] -= 2 * !is_zero(x); }
  // An exponent that bounds x.
  CLRS_INLINE Index top(const Word* x) const { return is_zero(x) ? kNoExponent : exponent(x); }

  CLRS_INLINE bool is_power_of_two(const Word* x) const {
    if (x[limbs()] != kTopBit) return false;
    Word rest = 0;
    for (int i = 1; i < limbs(); ++i) rest |= x[i];
    return rest == 0;
  }

  bool magnitude_less(const Word* a, const Word* b) const {
    if (is_zero(a) || is_zero(b)) return !is_zero(b);
    if (exponent(a) != exponent(b)) return exponent(a) < exponent(b);
    for (int i = limbs(); i > 0; --i)
      if (a[i] != b[i]) return a[i] < b[i];
    return false;
  }

  // x / 2^scale, for a scale that is at least x's exponent.
  double to_double(const Word* x, Index scale) const {
    if (is_zero(x) || scale - exponent(x) > 900) return 0;
    const Word bits = (Word(1023 - 53 + exponent(x) - scale) << 52) | (sign(x) << 63);
    double unit;
    std::memcpy(&unit, &bits, 8);
    return double(Index(x[limbs()] >> 11)) * unit;
  }

  // value * 2^scale, for a positive value.
  void from_double(Word* out, double value, Index scale) const {
    int shift;
    const double fraction = std::frexp(value, &shift);
    set_zero(out);
    out[0] = header(scale + shift, 0);
    out[limbs()] = Word(std::ldexp(fraction, 64));
  }

  // First pass over the terms of a sum: their number, and an exponent that bounds them all.
  struct Bound {
    const Arithmetic math;
    Index top = kNoExponent;
    Word count = 0;

    CLRS_INLINE void add(const Word* x, Word = 0) {
      ++count;
      if (!math.is_zero(x)) top = std::max(top, exponent(x));
    }
    CLRS_INLINE void add_product(const Word* a, const Word* b, Word = 0) {
      ++count;
      if (!math.is_zero(a) && !math.is_zero(b)) top = std::max(top, exponent(a) + exponent(b));
    }
  };

  // Second pass: a two's complement fraction of 2^top, with one word more than a number has.
  struct Total {
    const Arithmetic math;
    const Index top;
    Word* const total;
    Word* const term;  // as long as the total, and followed by as many zeros

    CLRS_INLINE void add(const Word* x, Word negate = 0) {
      if (!math.is_zero(x)) add_scaled(x, exponent(x), sign(x) ^ negate);
    }

    // Powers of two are common among weights, and cost no multiplication as the first factor.
    CLRS_INLINE void add_product(const Word* a, const Word* b, Word negate = 0) {
      const int n = math.limbs();
      const Index scale = exponent(a) + exponent(b);
      if (math.is_zero(a) || math.is_zero(b) || top - scale >= 64 * (n + 1)) return;
      const Word negative = sign(a) ^ sign(b) ^ negate;
      if (math.is_power_of_two(a)) return add_scaled(b, scale - 1, negative);
      math.multiply_high(term, a + 1, b + 1);
      add_term(scale, negative);
    }

    CLRS_INLINE void add_scaled(const Word* x, Index scale, Word negative) {
      const int n = math.limbs();
      if (top - scale >= 64 * (n + 1)) return;
      term[0] = 0;
      CLRS_UNROLL
      for (int i = 1; i <= n; ++i) term[i] = x[i];
      add_term(scale, negative);
    }

    CLRS_INLINE void add_term(Index scale, Word negative) {
      const int n = math.limbs();
      const Word shift = Word(top - scale), mask = -negative;
      const Word* source = term + shift / 64;
      Word carry = mask, low = source[0];
      CLRS_UNROLL
      for (int i = 0; i <= n; ++i) {
        const Word high = source[i + 1];
        add_with_carry(total[i], shift_right(high, low, shift & 63) ^ mask, carry);
        low = high;
      }
    }
  };

  // The top n + 1 words of a * b, short by fewer than n units in the last of them.
  CLRS_INLINE void multiply_high(Word* out, const Word* a, const Word* b) const {
    const int n = limbs(), columns = 2 * n - 1;
    Word low = 0, middle = 0;
    CLRS_UNROLL
    for (int k = n - 2; k < columns; ++k) {
      Word high = 0;
      const int first = k < n ? 0 : k - n + 1, end = k - first + 1;
      CLRS_UNROLL
      for (int i = first; i < end; ++i) multiply_add(a[i], b[k - i], low, middle, high);
      if (k >= n - 1) out[k - n + 1] = low;
      low = middle, middle = high;
    }
    out[n] = low;
  }

  // out = +-fraction * 2^top, rounded; the fraction has n + 1 words, and the last is not zero.
  CLRS_INLINE void round(Word* out, const Word* fraction, Index top, Word negative) const {
    const int n = limbs();
    const unsigned zeros = __builtin_clzll(fraction[n]);
    const Word half = (fraction[0] << zeros) >> 63;
    out[0] = header(top - zeros, negative);
    CLRS_UNROLL
    for (int i = 1; i <= n; ++i) out[i] = shift_left(fraction[i], fraction[i - 1], zeros);
    out[1] += half;
    if (__builtin_expect(out[1] >= half, 1)) return;
    for (int i = 2; i <= n; ++i)
      if (++out[i]) return;
    out[0] += 2;
    out[n] = kTopBit;
  }

  // out = the sum of what terms(s) gives to s.add and s.add_product. terms is called twice, and
  // out may be one of the terms.
  template <class Terms>
  CLRS_INLINE void sum(Word* out, Terms&& terms) const {
    const int n = N ? N : run_time_limbs;
    Bound bound{*this};
    terms(bound);
    if (bound.top == kNoExponent) return set_zero(out);
    Index top = bound.top + 65 - __builtin_clzll(bound.count);
    Word total[n + 1], term[2 * n + 2];
    CLRS_UNROLL
    for (int i = 0; i <= n; ++i) total[i] = term[n + 1 + i] = 0;
    Total second_pass{*this, top, total, term};
    terms(second_pass);

    const Word negative = total[n] >> 63;
    Word carry = -negative, any = 0;
    CLRS_UNROLL
    for (int i = 0; i <= n; ++i) add_with_carry(total[i] ^= -negative, 0, carry);
    if (__builtin_expect(total[n] == 0, 0)) {
      CLRS_UNROLL
      for (int i = 0; i < n; ++i) any |= total[i];
      if (!any) return set_zero(out);
      for (; total[n] == 0; total[0] = 0, top -= 64) {
        CLRS_UNROLL
        for (int i = n; i > 0; --i) total[i] = total[i - 1];
      }
    }
    round(out, total, top, negative);
  }

  void add(Word* out, const Word* a, const Word* b, Word negate_b = 0) const {
    sum(out, [&](auto& s) CLRS_ALWAYS {
      s.add(a);
      s.add(b, negate_b);
    });
  }

  void multiply(Word* out, const Word* a, const Word* b) const {
    if (is_zero(a) || is_zero(b)) return set_zero(out);
    const int n = N ? N : run_time_limbs;
    Word product[n + 1];
    multiply_high(product, a + 1, b + 1);
    round(out, product, exponent(a) + exponent(b), sign(a) ^ sign(b));
  }

  // out = start +- sum_k a[k] b[k]; start may be null.
  void dot(Word* out, const Word* start, Word negate, const Word* a, Index a_step, const Word* b,
           Index b_step, Index count) const {
    sum(out, [&](auto& s) CLRS_ALWAYS {
      if (start) s.add(start);
      for (Index k = 0; k < count; ++k) s.add_product(a + k * a_step, b + k * b_step, negate);
    });
  }

  // out = |x|^(-1/root) with x's sign, for root 1 or 2.
  // Newton: r <- r + r (1 - x r^root) / root doubles the correct bits of a start from doubles.
  void inverse_root(Word* out, const Word* x, int root) const {
    if (is_zero(x)) throw std::domain_error("a triangular matrix is singular");
    const int n = N ? N : run_time_limbs;
    Word one[n + 1], power[n + 1], error[n + 1];
    from_double(one, 1, 0);
    const Index scale = exponent(x) + (exponent(x) & 1);
    const double leading = std::fabs(to_double(x, scale));
    from_double(out, 1 / (root == 2 ? std::sqrt(leading) : leading), -scale / root);
    out[0] |= sign(x);
    for (Index correct = 49; correct < 64 * n; correct = 2 * correct - 2) {
      if (root == 2) multiply(power, out, out);
      dot(error, one, 1, x, 0, root == 2 ? power : out, 0, 1);
      if (is_zero(error)) return;
      error[0] -= 2 * (root - 1);
      dot(out, out, 0, out, 0, error, 0, 1);
    }
  }
};

// Calls work(arithmetic), with unrolled code for the usual precisions.
template <class Work>
auto with_arithmetic(int limbs, Work&& work) {
  switch (limbs) {
    case 2: return work(Arithmetic<2>{limbs});
    case 3: return work(Arithmetic<3>{limbs});
    case 4: return work(Arithmetic<4>{limbs});
    case 5: return work(Arithmetic<5>{limbs});
    case 6: return work(Arithmetic<6>{limbs});
    case 8: return work(Arithmetic<8>{limbs});
    case 12: return work(Arithmetic<12>{limbs});
    default: return work(Arithmetic<0>{limbs});
  }
}

// Rough nanoseconds for one multiply-add; costs only steer the choice between methods.
inline double scalar_cost(int limbs) {
  return is_hardware(limbs) ? 1 + 2 * limbs : 8 + 2 * limbs + 0.55 * limbs * limbs;
}

}  // namespace clrs
