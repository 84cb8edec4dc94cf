// Vector code: from floating-point entries to fixed-point digits, and back.
#pragma once

#include "vector.hpp"

namespace clrs {
namespace {

// Entries are moved into lanes this many at a time, so that the stores settle before the loads.
constexpr int kGathered = 6;

constexpr Index fixed_words(int digits, int bits) { return (digits * bits + 63) / 64 + 1; }

// Calls work(k, magnitude, negative) for k in first .. first + count, count <= kGathered.
// magnitude holds |entry| / 2^(top + 1 + headroom) as a fraction, most significant word first.
template <int Bits, class Work>
CLRS_INLINE void for_fixed_point(const Job& job, const Operand side, Index panel, Index first,
                                 Index count, Words* scratch, Work&& work) {
  const int limbs = job.limbs, headroom = job.headroom;
  const Index words = fixed_words(job.digits, Bits), stride = words + 2;
  const Index lines = smaller(kLanes, side.lines - panel * kLanes);
  for (Index i = 0; i < count * stride; ++i) scratch[i] = Words{};
  for (Index k = 0; k < count; ++k) {
    const Drop* drops = side.drops + (first + k) * side.padded_lines + panel * kLanes;
    const Word* entry = side.data + panel * kLanes * side.line_step + (first + k) * side.inner_step;
    Word* slot = reinterpret_cast<Word*>(scratch + k * stride);
    for (Index lane = 0; lane < lines; ++lane) {
      const Word* x = entry + lane * side.line_step;
      const unsigned shift = drops[lane] + 1 + headroom, skipped = shift / 64;
      slot[lane] = x[0];
      slot[kLanes + lane] = shift & 63;
      const Index kept = smaller(limbs, words - skipped);
      Word* to = slot + (2 + skipped) * kLanes + lane;
      Index w = 0;
      for (; w + 4 <= kept; w += 4) {
        CLRS_UNROLL
        for (int i = 0; i < 4; ++i) to[(w + i) * kLanes] = x[limbs - w - i];
      }
      for (; w < kept; ++w) to[w * kLanes] = x[limbs - w];
    }
  }
  for (Index k = 0; k < count; ++k) {
    Words* slot = scratch + k * stride;
    const Words shift = slot[1], rest = 63 - shift;
    Words above{};
    for (Index w = 2; w < stride; ++w) {
      const Words word = slot[w];
      slot[w] = (word >> shift) | ((above << 1) << rest);
      above = word;
    }
    work(first + k, slot + 2, -Integers(slot[0] & 1));
  }
}

// Digit number `place` of a fraction, counted from the most significant.
template <int Bits>
CLRS_INLINE Integers digit_of(const Words* fraction, int place) {
  const unsigned word = unsigned(place * Bits) / 64, offset = unsigned(place * Bits) % 64;
  const Words bits = (fraction[word] << offset) | ((fraction[word + 1] >> 1) >> (63 - offset));
  return Integers(bits >> (64 - Bits));
}

// Writes signed digits of size at most 2^22 as doubles, least significant first.
CLRS_INLINE void split_small_digits(const Words* fraction, Integers negative, int digits,
                                    Reals* out, Index step) {
  constexpr int kBits = kSmallDigitBits;
  const Integers sign_bit = negative & Index(kTopBit);
  Integers carry{};
  for (int d = 0; d < digits; ++d) {
    Integers digit = digit_of<kBits>(fraction, digits - 1 - d) + carry;
    if (d + 1 < digits) {
      carry = Integers(Words(digit + (1 << (kBits - 1))) >> kBits);
      digit -= carry << kBits;
    }
    out[d * step] = Reals(Integers(Reals(digit + kMagicBits) - kMagic) ^ sign_bit);
  }
}

CLRS_INLINE Words leading_zeros(Words word) {
  Words zeros{};
  CLRS_UNROLL
  for (int step = 32; step > 0; step /= 2) {
    const Words shift = Words((word >> (64 - step)) == 0) & step;
    word <<= shift;
    zeros += shift;
  }
  return zeros;
}

// Joins sum_d sums[d] 2^(Bits d) into `top` + 1 words of two's complement, such that the last of
// the sums starts word `top`.
template <int Bits>
CLRS_INLINE void join_digits(const Integers* sums, int count, int top, Words* words) {
  int offset = 64 * top - Bits * (count - 1), next = 0;
  for (; offset >= 64; offset -= 64) words[next++] = Words{};
  Words word{};
  Integers carry{};
  for (int d = 0; d + 1 < count; ++d) {
    carry += sums[d];
    const Words digit = Words(carry) & ((Word(1) << Bits) - 1);
    carry >>= Bits;
    word |= digit << offset;
    offset += Bits;
    if (offset >= 64) {
      offset -= 64;
      words[next++] = word;
      word = digit >> (Bits - offset);
    }
  }
  words[top] = Words(carry + sums[count - 1]);
}

// Rounds and delivers one row of a column panel, whose entries in units of the operands' last
// digits are sum_d sums[d] 2^(Bits (lowest + d)).
template <int Bits>
void deliver_panel_row(const Job& job, Index row, Index panel, const Integers* sums, int count,
                       int lowest, Words* scratch) {
  const int limbs = job.limbs;
  const int top = int(larger(limbs + 1, (Bits * (count - 1) + 63) / 64));
  Words* words = scratch;
  join_digits<Bits>(sums, count, top, words);

  const Words negative = Words(Integers(words[top]) < 0);
  Words increment = negative, nonzero{};  // masks: subtracting one adds 1
  for (int w = 0; w <= top; ++w) {
    words[w] = (words[w] ^ negative) - increment;
    increment &= Words(words[w] == 0);
    nonzero |= words[w];
  }
  nonzero = Words(nonzero != 0);
  Words exponents = *reinterpret_cast<const Words*>(job.b.tops + panel * kLanes) +
                    Word(job.a.tops[row] + 66 + 2 * job.headroom +
                         Bits * (lowest + count - 1 - 2 * job.digits));
  for (Integers low; any(low = (words[top] == 0) & Integers(nonzero));) {
    for (int w = top; w > 0; --w) words[w] = low ? words[w - 1] : words[w];
    words[0] &= ~Words(low);
    exponents -= Words(low) & 64;
  }

  const Words zeros = leading_zeros(words[top]), rest = 63 - zeros;
  Words* result = words + top - limbs;
  Words below = result[0];
  increment = Words(Integers(below << zeros) < 0);
  for (int w = 1; w <= limbs; ++w) {
    const Words word = result[w];
    result[w] = ((word << zeros) | ((below >> 1) >> rest)) - increment;
    increment &= Words(result[w] == 0);
    below = word;
  }
  result[limbs] |= nonzero & kTopBit;
  result[0] = (((exponents - zeros - increment) << 1) - negative) & nonzero;

  const Index col = panel * kLanes;
  const Index wanted = smaller(kLanes, (job.lower ? row + 1 : job.b.lines) - col);
  job.deliver(job.target, row, col, wanted, reinterpret_cast<const Word*>(result));
}

}  // namespace
}  // namespace clrs
