// Vector code: one tile of a product of doubles, or of pairs of them.
#pragma once

#include "vector.hpp"

namespace clrs {
namespace {

void hardware_tile(const Word* a, const Word* b, Index inner, Index panels, Index first, Index last,
                   Word* out) {
  with_constant<kTilePanels>(panels, [&](auto width) __attribute__((always_inline)) {
    constexpr int kWidth = decltype(width)::value;
    const AnyReal* left = reinterpret_cast<const AnyReal*>(a);
    const Reals* right = reinterpret_cast<const Reals*>(b);
    Reals sums[kLanes][kWidth] = {};
    for (Index k = first; k < last; ++k) {
      CLRS_UNROLL
      for (int i = 0; i < kLanes; ++i) {
        CLRS_UNROLL
        for (int p = 0; p < kWidth; ++p) sums[i][p] += left[k * kLanes + i] * right[p * inner + k];
      }
    }
    CLRS_UNROLL
    for (int i = 0; i < kLanes; ++i) {
      CLRS_UNROLL
      for (int p = 0; p < kWidth; ++p) reinterpret_cast<Reals*>(out)[i * kWidth + p] = sums[i][p];
    }
  });
}

#ifdef CLRS_FUSED

CLRS_INLINE Reals absolute(Reals x) { return Reals(Words(x) & ~kTopBit); }

// A sum starts from 3.5 sum |a| |b|, and so stays within a factor 2 of that. Then the difference of
// two partial sums is exact, and one fused operation recovers what rounding took from a term.
template <int Rows>
void double_double_rows(const AnyReal* a, const Reals* b, Index first, Index last, AnyReal* out) {
  Reals start[Rows] = {}, high[Rows], low[Rows] = {};
  for (Index k = first; k < last; ++k) {
    const Reals right = absolute(b[2 * k]);
    CLRS_UNROLL
    for (int i = 0; i < Rows; ++i) {
      start[i] += absolute(spread(a[2 * k * kLanes + i])) * right;
      // This pass waits for its sums, so it has time for one of the small products.
      low[i] = fused(spread(a[(2 * k + 1) * kLanes + i]), b[2 * k], low[i]);
    }
  }
  CLRS_UNROLL
  for (int i = 0; i < Rows; ++i) high[i] = start[i] = fused(start[i], spread(3.5), Reals{});
  for (Index k = first; k < last; ++k) {
    const Reals right = b[2 * k], right_low = b[2 * k + 1];
    CLRS_UNROLL
    for (int i = 0; i < Rows; ++i) {
      const Reals left = spread(a[2 * k * kLanes + i]), sum = fused(left, right, high[i]);
      low[i] += fused(left, right_low, fused(left, right, high[i] - sum));
      high[i] = sum;
    }
  }
  CLRS_UNROLL
  for (int i = 0; i < Rows; ++i) {
    // `large` is a multiple of the last bit of `low`, so this short two-sum is exact.
    const Reals large = high[i] - start[i], sum = large + low[i], rest = low[i] - (sum - large);
    CLRS_UNROLL
    for (int lane = 0; lane < kLanes; ++lane)
      out[2 * (i * kLanes + lane)] = sum[lane], out[2 * (i * kLanes + lane) + 1] = rest[lane];
  }
}

void double_double_tile(const Word* a, const Word* b, Index rows, Index first, Index last, Word* out) {
  const auto work = rows > kLanes / 2 ? double_double_rows<kLanes> : double_double_rows<kLanes / 2>;
  work(reinterpret_cast<const AnyReal*>(a), reinterpret_cast<const Reals*>(b), first, last,
       reinterpret_cast<AnyReal*>(out));
}

#else

constexpr decltype(Kernel::double_double_tile) double_double_tile = nullptr;

#endif

}  // namespace
}  // namespace clrs
