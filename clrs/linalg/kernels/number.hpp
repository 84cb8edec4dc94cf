// Floating-point arithmetic on single numbers. Every operation is a sum that is rounded once.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "layout.hpp"

#define CLRS_INLINE inline __attribute__((always_inline))
#define CLRS_UNROLL _Pragma("GCC unroll 18")

namespace clrs {

using Wide = unsigned __int128;

inline Index exponent(const Word* x) { return Index(x[0]) >> 1; }
inline Word sign(const Word* x) { return x[0] & 1; }
inline Word header(Index exponent, Word sign) { return Word(exponent) * 2 + sign; }

// N is the number of limbs where it is known at compile time, and otherwise 0.
template <int N>
struct Arithmetic {
  int run_time_limbs;

  CLRS_INLINE int limbs() const { return N ? N : run_time_limbs; }
  CLRS_INLINE int words() const { return limbs() + 1; }
  CLRS_INLINE bool is_zero(const Word* x) const { return x[limbs()] == 0; }
  CLRS_INLINE bool is_positive(const Word* x) const { return !is_zero(x) && !sign(x); }
  CLRS_INLINE void copy(Word* out, const Word* x) const { std::memmove(out, x, 8 * words()); }
  CLRS_INLINE void set_zero(Word* out) const { std::memset(out, 0, 8 * words()); }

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

  // First pass over the terms of a sum: an exponent that bounds them all.
  struct Bound {
    const Arithmetic math;
    Index top = kNoExponent;

    CLRS_INLINE void add(const Word* x, Word = 0) {
      top = std::max(top, math.is_zero(x) ? kNoExponent : exponent(x));
    }
    CLRS_INLINE void add_product(const Word* a, const Word* b, Word = 0) {
      const bool zero = math.is_zero(a) | math.is_zero(b);
      top = std::max(top, zero ? kNoExponent : exponent(a) + exponent(b));
    }
  };

  // Second pass: fixed point below 2^top with one guard word. Carries wait in the columns, and a
  // negative term enters as its complement.
  struct Total {
    const Arithmetic math;
    const Index top;
    Wide* const columns;
    Word* const term;
    Word negatives = 0;

    CLRS_INLINE void add(const Word* x, Word negate = 0) {
      if (!math.is_zero(x)) add_scaled(x, exponent(x), sign(x) ^ negate);
    }

    // Powers of two are common among weights, and cost no multiplication as the first factor.
    CLRS_INLINE void add_product(const Word* a, const Word* b, Word negate = 0) {
      if (math.is_zero(a) | math.is_zero(b)) return;
      const Index scale = exponent(a) + exponent(b);
      const Word negative = sign(a) ^ sign(b) ^ negate;
      if (math.is_power_of_two(a)) return add_scaled(b, scale - 1, negative);
      multiply_high(a + 1, b + 1);
      add_term(scale, negative);
    }

    CLRS_INLINE void add_scaled(const Word* x, Index scale, Word negative) {
      term[0] = 0;
      const int n = math.limbs();
      CLRS_UNROLL
      for (int i = 1; i <= n; ++i) term[i] = x[i];
      add_term(scale, negative);
    }

    // The top n + 1 words of a * b, short by fewer than n units in the last of them.
    CLRS_INLINE void multiply_high(const Word* a, const Word* b) {
      const int n = math.limbs();
      Wide column = 0;
      const int columns_end = 2 * n - 1;
      CLRS_UNROLL
      for (int k = n - 2; k < columns_end; ++k) {
        Word overflow = 0;
        const int first = k < n ? 0 : k - n + 1, end = k - first + 1;
        CLRS_UNROLL
        for (int i = first; i < end; ++i) {
          const Wide product = Wide(a[i]) * b[k - i];
          column += product;
          overflow += column < product;
        }
        if (k >= n - 1) term[k - n + 1] = Word(column);
        column = (column >> 64) | (Wide(overflow) << 64);
      }
      term[n] = Word(column);
    }

    CLRS_INLINE void add_term(Index scale, Word negative) {
      const int n = math.limbs();
      const Word shift = Word(top - scale);
      if (shift >= Word(64 * (n + 1))) return;
      const Word* source = term + shift / 64;
      CLRS_UNROLL
      for (int i = 0; i <= n; ++i) {
        const Wide pair = (Wide(source[i + 1]) << 64) | source[i];
        columns[i] += Word(pair >> (shift & 63)) ^ -negative;
      }
      negatives += negative;
    }

    CLRS_INLINE void round_into(Word* out) {
      const int n = math.limbs();
      Word* const total = term + n + 1;  // words 0 .. n + 1, with zeros below them
      Wide carry = negatives;
      CLRS_UNROLL
      for (int i = 0; i <= n; ++i) {
        carry += columns[i];
        total[i] = Word(carry);
        carry >>= 64;
        term[i] = 0;
      }
      total[n + 1] = Word(carry) - negatives;
      const Word negative = total[n + 1] >> 63;
      Word increment = negative;
      CLRS_UNROLL
      for (int i = 0; i <= n + 1; ++i) {
        total[i] = (total[i] ^ -negative) + increment;
        increment &= total[i] == 0;
      }
      int lead = n + 1 - (total[n + 1] == 0);
      while (total[lead] == 0)
        if (--lead < 0) return math.set_zero(out);
      const int zeros = __builtin_clzll(total[lead]);
      const Word* source = total + lead - n;
      increment = (source[0] << zeros) >> 63;
      CLRS_UNROLL
      for (int i = 1; i <= n; ++i) {
        const Wide pair = (Wide(source[i]) << 64) | source[i - 1];
        out[i] = Word((pair << (zeros & 63)) >> 64) + increment;
        increment &= out[i] == 0;
      }
      out[n] |= kTopBit;
      out[0] = header(top + 64 * (lead - n) - zeros + Index(increment), negative);
    }
  };

  // out = the sum of what terms(s) gives to s.add and s.add_product. terms is called twice, and
  // out may be one of the terms.
  template <class Terms>
  CLRS_INLINE void sum(Word* out, Terms&& terms) const {
    const int n = N ? N : run_time_limbs;
    Bound bound{*this};
    terms(bound);
    if (bound.top == kNoExponent) return set_zero(out);
    Wide columns[n + 1];
    Word term[2 * n + 3];
    CLRS_UNROLL
    for (int i = 0; i <= n; ++i) columns[i] = 0, term[n + 1 + i] = 0;
    Total total{*this, bound.top, columns, term};
    terms(total);
    total.round_into(out);
  }

  void add(Word* out, const Word* a, const Word* b, Word negate_b = 0) const {
    sum(out, [&](auto& s) {
      s.add(a);
      s.add(b, negate_b);
    });
  }

  void multiply(Word* out, const Word* a, const Word* b) const {
    sum(out, [&](auto& s) { s.add_product(a, b); });
  }

  // out = start +- sum_k a[k] b[k]; start may be null.
  void dot(Word* out, const Word* start, Word negate, const Word* a, Index a_step, const Word* b,
           Index b_step, Index count) const {
    sum(out, [&](auto& s) {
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
    case 6: return work(Arithmetic<6>{limbs});
    case 8: return work(Arithmetic<8>{limbs});
    case 12: return work(Arithmetic<12>{limbs});
    default: return work(Arithmetic<0>{limbs});
  }
}

// Rough nanoseconds for one multiply-add; costs only steer the choice between methods.
inline double scalar_cost(int limbs) { return 5 + 1.5 * limbs + 0.4 * limbs * limbs; }

}  // namespace clrs
