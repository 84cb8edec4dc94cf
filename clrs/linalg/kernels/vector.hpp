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

CLRS_INLINE Reals spread(double x) { return x - Reals{}; }

// Lane i gets the value of lane i ^ step.
CLRS_INLINE Reals across(Reals x, int step) {
  Reals result;
  CLRS_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) result[lane] = x[lane ^ step];
  return result;
}

CLRS_INLINE double lane_sum(Reals x) {
  CLRS_UNROLL
  for (int step = kLanes / 2; step > 0; step /= 2) x += across(x, step);
  return x[0];
}

// load and store touch only the first `count` lanes, and the others read as zero.
#if defined(__AVX512F__)

#define CLRS_FUSED
CLRS_INLINE __mmask8 first_lanes(Index count) { return __mmask8((1 << smaller(8, larger(0, count))) - 1); }
CLRS_INLINE Reals load(const Word* x, Index count) { return _mm512_maskz_loadu_pd(first_lanes(count), x); }
CLRS_INLINE void store(Word* out, Reals x, Index count) { _mm512_mask_storeu_pd(out, first_lanes(count), x); }
CLRS_INLINE Reals fused(Reals a, Reals b, Reals c) { return _mm512_fmadd_pd(a, b, c); }

#elif defined(__AVX2__)

#define CLRS_FUSED
CLRS_INLINE __m256i first_lanes(Index count) { return __m256i(Integers{0, 1, 2, 3} < count); }
CLRS_INLINE Reals load(const Word* x, Index count) {
  if (count >= kLanes) return _mm256_loadu_pd(reinterpret_cast<const double*>(x));
  return _mm256_maskload_pd(reinterpret_cast<const double*>(x), first_lanes(count));
}
CLRS_INLINE void store(Word* out, Reals x, Index count) {
  // On AMD's CPUs a masked store takes some twenty cycles.
  if (count >= kLanes) return _mm256_storeu_pd(reinterpret_cast<double*>(out), x);
  _mm256_maskstore_pd(reinterpret_cast<double*>(out), first_lanes(count), x);
}
CLRS_INLINE Reals fused(Reals a, Reals b, Reals c) { return _mm256_fmadd_pd(a, b, c); }

#else

CLRS_INLINE Reals load(const Word* x, Index count) {
  Words result{};
  CLRS_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) result[lane] = lane < count ? x[lane] : 0;
  return Reals(result);
}
CLRS_INLINE void store(Word* out, Reals x, Index count) {
  CLRS_UNROLL
  for (int lane = 0; lane < kLanes; ++lane)
    if (lane < count) out[lane] = Words(x)[lane];
}
#ifdef __aarch64__
#define CLRS_FUSED
CLRS_INLINE Reals fused(Reals a, Reals b, Reals c) {
  for (int lane = 0; lane < kLanes; ++lane) c[lane] = __builtin_fma(a[lane], b[lane], c[lane]);
  return c;
}
#endif

#endif

// (a[0], b[0], a[2], b[2], ...) and (a[1], b[1], a[3], b[3], ...)
#if defined(__AVX512F__)
CLRS_INLINE Reals even_lanes(Reals a, Reals b) { return _mm512_maskz_unpacklo_pd(0xFF, a, b); }
CLRS_INLINE Reals odd_lanes(Reals a, Reals b) { return _mm512_maskz_unpackhi_pd(0xFF, a, b); }
#elif defined(__AVX2__)
CLRS_INLINE Reals even_lanes(Reals a, Reals b) { return _mm256_unpacklo_pd(a, b); }
CLRS_INLINE Reals odd_lanes(Reals a, Reals b) { return _mm256_unpackhi_pd(a, b); }
#else
CLRS_INLINE Reals even_lanes(Reals a, Reals b) {
  for (int lane = 0; lane < kLanes; lane += 2) a[lane + 1] = b[lane];
  return a;
}
CLRS_INLINE Reals odd_lanes(Reals a, Reals b) {
  for (int lane = 0; lane < kLanes; lane += 2) b[lane] = a[lane + 1];
  return b;
}
#endif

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
