// Vector code: products of 23-bit digits, whose sums doubles hold exactly.
#pragma once

#include "fixed_point.hpp"

namespace clrs {
namespace {

template <int Rows, int Panels>
struct Tile {
  Reals sums[Rows][Panels];

  template <class Work>
  CLRS_INLINE void each(Work&& work) {
    CLRS_UNROLL
    for (int r = 0; r < Rows; ++r) {
      CLRS_UNROLL
      for (int p = 0; p < Panels; ++p) work(r, p, sums[r][p]);
    }
  }

  CLRS_INLINE void fill(double value) {
    each([&](int, int, Reals& sum) { sum = Reals{} + value; });
  }

  // sums[r][p] += sum_k a[k][r] b[p][k]
  CLRS_INLINE void accumulate(const void* a, const void* b, Index panel_step, Index count) {
    const AnyReal* left = static_cast<const AnyReal*>(a);
    const Reals* right = static_cast<const Reals*>(b);
    for (Index k = 0; k < count; ++k)
      each([&](int r, int p, Reals& sum) {
        sum += left[k * kLanes + r] * right[p * panel_step + k];
      });
  }
};

// A tile whose sums are moved to 64-bit integers, out[r][p], before the doubles fill up.
template <int Rows, int Panels>
struct ExactTile {
  static constexpr Index kRoom = 128;

  Tile<Rows, Panels> tile;
  Integers* out;
  Index row_step, panel_step, room = kRoom;

  CLRS_INLINE ExactTile(Integers* out, Index row_step, Index panel_step)
      : out(out), row_step(row_step), panel_step(panel_step) {
    tile.each([&](int r, int p, Reals&) { out[r * row_step + p * panel_step] = Integers{}; });
    tile.fill(kMagic);
  }

  CLRS_INLINE void flush() {
    tile.each([&](int r, int p, Reals& sum) {
      out[r * row_step + p * panel_step] += Integers(sum) - kMagicBits;
    });
    tile.fill(kMagic);
    room = kRoom;
  }

  CLRS_INLINE void accumulate(const Words* a, const Words* b, Index b_step, Index count) {
    for (Index done = 0, now; done < count; done += now) {
      if (room == 0) flush();
      now = smaller(room, count - done);
      tile.accumulate(a + done, b + done, b_step, now);
      room -= now;
    }
  }
};

[[maybe_unused]] void pack_small_digits(const Job& job, const Operand& side, Index panel, Word* scratch) {
  Reals* out = reinterpret_cast<Reals*>(side.packed + panel * job.panel_words);
  for (Index first = 0; first < job.inner; first += kGathered)
    for_fixed_point<kSmallDigitBits>(
        job, side, panel, first, smaller(kGathered, job.inner - first),
        reinterpret_cast<Words*>(scratch), [&](Index k, const Words* fraction, Integers negative) {
          split_small_digits(fraction, negative, job.digits, out + k, job.inner);
        });
}

// sums[r][p][d] = sum over i + j = digits - 1 + d of A_i B_j^T: the top half of the product.
template <int Rows, int Panels>
__attribute__((noinline)) void digit_sums(const Words* a, const Words* b, Index plane_step,
                                          Index panel_step, int digits, Index count,
                                          Integers* sums) {
  for (int d = 0; d < digits; ++d) {
    ExactTile<Rows, Panels> tile(sums + d, Panels * digits, digits);
    for (int i = d; i < digits; ++i)
      tile.accumulate(a + i * plane_step, b + (digits - 1 + d - i) * plane_step, panel_step, count);
    tile.flush();
  }
}

[[maybe_unused]] void multiply_small_digits(const Job& job, const PanelRange& range, Word* scratch) {
  const int digits = job.digits;
  Integers* sums = reinterpret_cast<Integers*>(scratch);
  Words* rest = reinterpret_cast<Words*>(sums + kLanes * kTilePanels * digits);
  for_tiles(job, range, kTilePanels, [&](Index row, Index col, Index panels) {
    const InnerRange inner(job, row, col, panels);
    const Index rows = smaller(kLanes, job.a.lines - row * kLanes);
    with_constant<kTilePanels>(panels, [&](auto width) {
      constexpr int kWidth = decltype(width)::value;
      auto* sum = rows > kLanes / 2 ? digit_sums<kLanes, kWidth> : digit_sums<kLanes / 2, kWidth>;
      sum(panel_at(job, job.a, row, inner.first), panel_at(job, job.b, col, inner.first), job.inner,
          job.panel_words / kLanes, digits, inner.count, sums);
    });
    for (Index r = 0; r < rows; ++r)
      for (Index p = 0; p < panels; ++p)
        deliver_panel_row<kSmallDigitBits>(job, row * kLanes + r, col + p,
                                           sums + (r * panels + p) * digits, digits, digits - 1,
                                           rest);
  });
}

[[maybe_unused]] double small_digit_inner_loop(Index repeats) {
  constexpr int kInner = 64;
  Words panels[(kTilePanels + 1) * kInner] = {};
  Tile<kLanes, kTilePanels> tile;
  tile.fill(0);
  for (Index i = 0; i < repeats; ++i) {
    asm volatile("" : : "r"(panels) : "memory");
    tile.accumulate(panels, panels + kInner, kInner, kInner);
  }
  double zero = 0;
  tile.each([&](int, int, Reals& sum) { zero += sum[0]; });
  return zero + double(repeats) * kInner * kLanes * kLanes * kTilePanels;
}

}  // namespace
}  // namespace clrs
