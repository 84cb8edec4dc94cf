// Vector code: products modulo primes below 2^23, joined by the Chinese remainder theorem.
//
// Residues wait in memory as floats, which hold them exactly: memory traffic limits large products.
#pragma once

#include "small_digits.hpp"

namespace clrs {
namespace {

typedef float Floats __attribute__((vector_size(4 * kLanes), may_alias));

CLRS_INLINE Floats narrow(Reals x) { return __builtin_convertvector(x, Floats); }

CLRS_INLINE Reals widen(Floats x) {
#ifdef __AVX512F__  // GCC would convert in halves
  return _mm512_maskz_cvtps_pd(0xFF, x);
#elif defined(__AVX2__)
  return _mm256_cvtps_pd(x);
#else
  return __builtin_convertvector(x, Reals);
#endif
}

// A representative of x mod p below 2^22 in size, for |x| <= 2^52.
CLRS_INLINE Reals reduce(Reals x, double prime, double reciprocal) {
  return x - ((x * reciprocal + kMagic) - kMagic) * prime;
}

constexpr Index kResidueRoom = 255;  // products that fit below 2^52 beside one residue
static_assert(kMostResidueDigits <= kResidueRoom, "a residue is found with one reduction");

// residue[p] = sum_d (2^(23 d) mod p) digit[d], for all primes and Width entries.
template <int Width>
__attribute__((noinline)) void to_residues(const Moduli moduli, const Reals* split, int digits,
                                           Floats* out, Index plane_step) {
  for (int prime = 0; prime < moduli.count; prime += kLanes) {
    Tile<kLanes, Width> tile;
    tile.fill(0);
    tile.accumulate(moduli.to_residues + prime * digits, split, digits, digits);
    const int rows = moduli.count - prime;
    const double *primes = moduli.prime + prime, *reciprocals = moduli.reciprocal + prime;
    Floats* planes = out + prime * plane_step;
    tile.each([&](int r, int k, Reals& sum) {
      if (r < rows) planes[r * plane_step + k] = narrow(reduce(sum, primes[r], reciprocals[r]));
    });
  }
}

void pack_residues(const Job& job, const Operand& side, Index panel, Word* scratch) {
  const int digits = job.digits;
  const Index inner = job.inner;
  Floats* out = reinterpret_cast<Floats*>(side.packed + panel * job.panel_words);
  Reals* split = reinterpret_cast<Reals*>(scratch);
  const Index begin = smaller(side.first[panel], side.last[panel]), end = side.last[panel];
  for (int which = 0; which < job.moduli->count; ++which) {
    for (Index k = 0; k < begin; ++k) out[which * inner + k] = Floats{};
    for (Index k = end; k < inner; ++k) out[which * inner + k] = Floats{};
  }
  for (Index first = begin; first < end; first += kGathered) {
    const Index count = smaller(kGathered, end - first);
    for_fixed_point<kSmallDigitBits>(
        job, side, panel, first, count, reinterpret_cast<Words*>(split + kGathered * digits),
        [&](Index k, const Words* fraction, Integers negative) {
          split_small_digits(fraction, negative, digits, split + (k - first) * digits, 1);
        });
    for (Index k = 0; k < count; k += 3)
      with_constant<3>(count - k, [&](auto width) {
        to_residues<decltype(width)::value>(*job.moduli, split + k * digits, digits,
                                            out + first + k, inner);
      });
  }
}

// out[r][p] = (A B^T) (M / prime)^-1 mod prime
template <int Panels>
__attribute__((noinline)) void residue_tile(const Moduli& moduli, int which, const Reals* a,
                                            const Reals* b, Index panel_step, Index count,
                                            Floats* out) {
  const double prime = moduli.prime[which], reciprocal = moduli.reciprocal[which];
  Tile<kLanes, Panels> tile;
  tile.fill(0);
  for (Index k = 0; k < count; k += kResidueRoom) {
    tile.accumulate(a + k, b + k, panel_step, smaller(kResidueRoom, count - k));
    tile.each([&](int, int, Reals& sum) { sum = reduce(sum, prime, reciprocal); });
  }
  const double inverse = moduli.cofactor_inverse[which];
  tile.each([&](int r, int p, Reals& sum) {
    out[r * Panels + p] = narrow(reduce(sum * inverse, prime, reciprocal));
  });
}

// C = sum_p t_p (M / p) - q M with q = round(sum_p t_p / p); only its top digits are formed.
template <int Panels>
__attribute__((noinline)) void reconstruct(const Moduli& moduli, const Floats* stored,
                                           Reals* residues, Index digit_step, Integers* sums) {
  const Index count = moduli.count, step = count + 1;
  const double* reciprocal = moduli.reciprocal;
  Reals multiple[Panels] = {};
  for (Index which = 0; which < count; ++which) {
    CLRS_UNROLL
    for (int p = 0; p < Panels; ++p) {
      const Reals residue = widen(stored[which * kLanes * Panels + p]);
      residues[p * step + which] = residue;
      multiple[p] += residue * reciprocal[which];
    }
  }
  for (int p = 0; p < Panels; ++p) residues[p * step + count] = (multiple[p] + kMagic) - kMagic;
  for (int d = 0; d < moduli.result_digits; d += kLanes) {
    ExactTile<kLanes, Panels> tile(sums + d, 1, digit_step);
    tile.accumulate(reinterpret_cast<const Words*>(moduli.to_digits + d * step),
                    reinterpret_cast<const Words*>(residues), step, step);
    tile.flush();
  }
}

// Copies one prime's plane of some panels to out[panel][k], as doubles.
void widen_planes(const Job& job, const Operand& side, int which, Index first, Index last,
                  Reals* out) {
  const Index inner = job.inner;
  for (Index panel = first; panel < last; ++panel, out += inner + 1) {
    const Floats* plane = reinterpret_cast<const Floats*>(side.packed + panel * job.panel_words);
    for (Index k = 0; k < inner; ++k) out[k] = widen(plane[which * inner + k]);
  }
}

void multiply_residues(const Job& job, const PanelRange& range, Word* scratch) {
  const Moduli& moduli = *job.moduli;
  const Index digit_step = moduli.result_digits + kLanes, panel_step = job.inner + 1;
  Integers* sums = reinterpret_cast<Integers*>(scratch);
  Reals* wide = reinterpret_cast<Reals*>(sums + kTilePanels * digit_step);
  Words* rest = reinterpret_cast<Words*>(wide + kTilePanels * (moduli.count + 1));
  Reals* a = reinterpret_cast<Reals*>(scratch) + tile_scratch_vectors(job.limbs, job.digits);
  Reals* b = a + (range.last_row - range.first_row) * panel_step;
  Floats* const residues = reinterpret_cast<Floats*>(b + kTilePanels * panel_step);
  // One prime at a time, so that its planes of A and B stay in the cache.
  for (int which = 0; which < moduli.count; ++which) {
    Floats* out = residues;
    Index widened = -1;
    for_tiles(job, range, kTilePanels, [&](Index row, Index col, Index panels) {
      if (widened < 0) widen_planes(job, job.a, which, range.first_row, range.last_row, a);
      if (widened != col)
        widen_planes(job, job.b, which, col, smaller(col + kTilePanels, range.last_col), b);
      widened = col;
      const InnerRange inner(job, row, col, panels);
      with_constant<kTilePanels>(panels, [&](auto width) {
        residue_tile<decltype(width)::value>(
            moduli, which, a + (row - range.first_row) * panel_step + inner.first, b + inner.first,
            panel_step, inner.count, out + which * kLanes * panels);
      });
      out += kLanes * panels * moduli.count;
    });
  }
  const Floats* in = residues;
  for_tiles(job, range, kTilePanels, [&](Index row, Index col, Index panels) {
    for (Index r = 0; r < smaller(kLanes, job.a.lines - row * kLanes); ++r) {
      with_constant<kTilePanels>(panels, [&](auto width) {
        reconstruct<decltype(width)::value>(moduli, in + r * panels, wide, digit_step, sums);
      });
      for (Index p = 0; p < panels; ++p)
        deliver_panel_row<kSmallDigitBits>(job, row * kLanes + r, col + p, sums + p * digit_step,
                                           moduli.result_digits, moduli.lowest_digit, rest);
    }
    in += kLanes * panels * moduli.count;
  });
}

}  // namespace
}  // namespace clrs
