// Vector code: products of 52-bit digits with AVX-512 IFMA.
//
// The instructions are unsigned, so an entry a is stored as a' = a + h, where h is half the range.
// Then sum a b = sum a' b' - h (sum a' + sum b') + count h^2.
#pragma once

#include "fixed_point.hpp"

namespace clrs {
namespace {

constexpr int kIfmaBits = 52;
constexpr Word kIfmaMask = (Word(1) << kIfmaBits) - 1;

// low += the low 52 bits of a b, and high += the next 52.
CLRS_INLINE void multiply_add(Word a, const Words& b, Words& low, Words& high) {
#ifdef __AVX512IFMA__
  const __m512i all = _mm512_set1_epi64(static_cast<long long>(a));
  low = Words(_mm512_madd52lo_epu64(__m512i(low), all, __m512i(b)));
  high = Words(_mm512_madd52hi_epu64(__m512i(high), all, __m512i(b)));
#else  // what the instructions do, so that any CPU can test the rest of this file
  for (int lane = 0; lane < kLanes; ++lane) {
    const unsigned __int128 product = (unsigned __int128)(a & kIfmaMask) * (b[lane] & kIfmaMask);
    low[lane] += Word(product) & kIfmaMask;
    high[lane] += Word(product >> kIfmaBits);
  }
#endif
}

CLRS_INLINE void accumulate_wide(const Words* a, const Words* b, Index count, Words* low,
                                 Words* high) {
  for (Index k = 0; k < count; ++k) {
    CLRS_UNROLL
    for (int r = 0; r < kLanes; ++r)
      multiply_add(reinterpret_cast<const Word*>(a + k)[r], b[k], low[r], high[r]);
  }
}

void pack_ifma_digits(const Job& job, const Operand& side, Index panel, Word* scratch) {
  const int digits = job.digits;
  Words* out = reinterpret_cast<Words*>(side.packed + panel * job.panel_words);
  for (Index first = 0; first < job.inner; first += kGathered)
    for_fixed_point<kIfmaBits>(
        job, side, panel, first, smaller(kGathered, job.inner - first),
        reinterpret_cast<Words*>(scratch), [&](Index k, const Words* fraction, Integers negative) {
          Integers carry{};
          for (int d = 0; d < digits; ++d) {
            carry += (digit_of<kIfmaBits>(fraction, digits - 1 - d) ^ negative) - negative;
            if (d + 1 == digits) carry += Index(1) << (kIfmaBits - 1);
            out[d * job.inner + k] = Words(carry) & kIfmaMask;
            carry >>= kIfmaBits;
          }
        });
}

// sums[r][d] for d <= digits + 1: the top half of the product, from digit `digits - 1` on.
void ifma_sums(const Words* a, const Words* b, Index plane_step, int digits, Index count,
               Integers* sums) {
  constexpr Index kRoom = 4096;  // products before a 64-bit lane can overflow
  static_assert(kLongestInner <= 512, "digit sums over k must fit in 62 bits");
  const int step = digits + 2;
  for (int i = 0; i < kLanes * step; ++i) sums[i] = Integers{};
  for (int d = 0; d < digits; ++d) {
    for (int i = d; i < digits;) {
      Words low[kLanes] = {}, high[kLanes] = {};
      for (Index used = count; i < digits && used <= kRoom; ++i, used += count)
        accumulate_wide(a + i * plane_step, b + (digits - 1 + d - i) * plane_step, count, low,
                        high);
      CLRS_UNROLL
      for (int r = 0; r < kLanes; ++r) {
        Integers* out = sums + r * step + d;
        out[0] += Integers(low[r] & kIfmaMask);
        out[1] += Integers((low[r] >> kIfmaBits) + (high[r] & kIfmaMask));
        out[2] += Integers(high[r] >> kIfmaBits);
      }
    }
    // h is 2^51 times the top digit's unit.
    Integers row_sums{}, col_sums{};
    for (Index k = 0; k < count; ++k) {
      row_sums += Integers(a[d * plane_step + k]);
      col_sums += Integers(b[d * plane_step + k]);
    }
    if (d + 1 == digits) col_sums -= count << (kIfmaBits - 1);
    for (int r = 0; r < kLanes; ++r) {
      const Integers both = col_sums + row_sums[r];
      sums[r * step + d] -= (both & 1) << (kIfmaBits - 1);
      sums[r * step + d + 1] -= both >> 1;
    }
  }
}

void multiply_ifma_digits(const Job& job, const PanelRange& range, Word* scratch) {
  const int digits = job.digits, step = digits + 2;
  Integers* sums = reinterpret_cast<Integers*>(scratch);
  for_tiles(job, range, 1, [&](Index row, Index col, Index) {
    const InnerRange inner(job, row, col, 1);
    ifma_sums(panel_at(job, job.a, row, inner.first), panel_at(job, job.b, col, inner.first),
              job.inner, digits, inner.count, sums);
    for (Index r = 0; r < smaller(kLanes, job.a.lines - row * kLanes); ++r)
      deliver_panel_row<kIfmaBits>(job, row * kLanes + r, col, sums + r * step, step, digits - 1,
                                   reinterpret_cast<Words*>(sums + kLanes * step));
  });
}

double ifma_inner_loop(Index repeats) {
  constexpr int kInner = 64;
  Words panels[2 * kInner] = {}, low[kLanes] = {}, high[kLanes] = {};
  for (Index i = 0; i < repeats; ++i) {
    asm volatile("" : : "r"(panels) : "memory");
    accumulate_wide(panels, panels + kInner, kInner, low, high);
  }
  Word zero = 0;
  for (int r = 0; r < kLanes; ++r) zero += low[r][0] + high[r][0];
  return double(zero) + double(repeats) * kInner * kLanes * kLanes;
}

}  // namespace
}  // namespace clrs
