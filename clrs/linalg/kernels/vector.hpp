// Vector types for the instruction set that this file is compiled for.
//
// Everything in the vector code has internal linkage and uses no library templates: the linker
// must never pick a wide copy of a shared function for code that runs on any CPU.
#pragma once

#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "tiles.hpp"

#define CLRS_INLINE inline __attribute__((always_inline))
#define CLRS_UNROLL _Pragma("GCC unroll 8")

namespace clrs {
namespace {

constexpr int kLanes = CLRS_LANES;
constexpr int kTilePanels = kLanes == 2 ? 4 : 3;

typedef double Reals __attribute__((vector_size(8 * kLanes), may_alias));
typedef Word Words __attribute__((vector_size(8 * kLanes), may_alias));
typedef Index Integers __attribute__((vector_size(8 * kLanes), may_alias));
typedef double AnyReal __attribute__((may_alias));

// Adding 1.5 * 2^52 rounds a double to an integer, and leaves that integer in its low bits.
constexpr double kMagic = 6755399441055744.0;
constexpr Index kMagicBits = 0x4338000000000000;

CLRS_INLINE Index smaller(Index a, Index b) { return a < b ? a : b; }
CLRS_INLINE Index larger(Index a, Index b) { return a > b ? a : b; }

CLRS_INLINE bool any(Integers mask) {
  Index all = 0;
  CLRS_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) all |= mask[lane];
  return all != 0;
}

template <int Value>
struct Constant {
  static constexpr int value = Value;
};

// Calls work(Constant<count>) for a count from 1 to Most.
template <int Most, class Work>
CLRS_INLINE void with_constant(Index count, Work&& work) {
  if constexpr (Most > 1)
    if (count < Most) return with_constant<Most - 1>(count, work);
  work(Constant<Most>{});
}

// The k for which both row panel `row` and some column panel from `col` on are not zero.
struct InnerRange {
  Index first, count;

  InnerRange(const Job& job, Index row, Index col, Index panels) {
    Index begin = job.inner, end = 0;
    for (Index p = col; p < col + panels; ++p) {
      begin = smaller(begin, job.b.first[p]);
      end = larger(end, job.b.last[p]);
    }
    begin = larger(begin, job.a.first[row]);
    count = larger(0, smaller(end, job.a.last[row]) - begin);
    first = count ? begin : 0;
  }
};

CLRS_INLINE const Words* panel_at(const Job& job, const Operand& side, Index panel, Index k) {
  return reinterpret_cast<const Words*>(side.packed + panel * job.panel_words) + k;
}

// Calls work(row panel, first column panel, column panels) for each tile that is wanted.
template <class Work>
CLRS_INLINE void for_tiles(const Job& job, const PanelRange& range, Index width, Work&& work) {
  for (Index col = range.first_col; col < range.last_col; col += width)
    for (Index row = range.first_row; row < range.last_row; ++row) {
      const Index end = job.lower ? smaller(range.last_col, row + 1) : range.last_col;
      if (end > col) work(row, col, smaller(width, end - col));
    }
}

}  // namespace
}  // namespace clrs
