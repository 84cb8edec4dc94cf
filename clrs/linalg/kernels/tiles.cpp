// One kernel. The build compiles this file for each instruction set, under its own name.
#include "eigenvalue.hpp"
#include "hardware_rows.hpp"
#include "hardware_tiles.hpp"
#include "residues.hpp"
#ifdef CLRS_IFMA
#include "ifma_digits.hpp"
#endif

namespace clrs {
namespace {

typedef Drop Drops __attribute__((vector_size(8 * kLanes), may_alias));
constexpr int kDropLanes = 4 * kLanes;

Drop least_drops(const Job& job, Index row, Index cols, Drop* out) {
  Drops worst{};
  for (Index col = 0; col < cols; col += kDropLanes) {
    Drops least[4];
    for (Drops& drops : least) drops = Drops{} + kZeroDrop;
    const Drop *a = job.a.drops + row, *b = job.b.drops + col;
    for (Index k = 0; k < job.inner; ++k) {
      const Drops right = *reinterpret_cast<const Drops*>(b + k * job.b.padded_lines);
      CLRS_UNROLL
      for (int r = 0; r < 4; ++r) {
        const Drops both = right + a[k * job.a.padded_lines + r], best = least[r];
        least[r] = both < best ? both : best;
      }
    }
    for (int r = 0; r < 4; ++r) {
      const Drops nonzero = least[r] & Drops(least[r] != kZeroDrop);
      *reinterpret_cast<Drops*>(out + (row + r) * job.b.padded_lines + col) = nonzero;
      worst = nonzero > worst ? nonzero : worst;
    }
  }
  Drop result = 0;
  for (int lane = 0; lane < kDropLanes; ++lane) result = worst[lane] > result ? worst[lane] : result;
  return result;
}

constexpr double kFmaCost = kLanes == 2 ? 0.3 : 0.35 / kLanes;

}  // namespace

extern const Kernel CLRS_KERNEL = {
    CLRS_KERNEL_NAME,
    kLanes,
    kTilePanels,
#ifdef CLRS_IFMA
    {kIfmaBits, 7, 2 * kFmaCost, pack_ifma_digits, multiply_ifma_digits},
#else
    {kSmallDigitBits, 2, kFmaCost, pack_small_digits, multiply_small_digits},
#endif
    {kSmallDigitBits, 2 + kResidueHeadroom, kFmaCost, pack_residues, multiply_residues},
    least_drops,
#ifdef CLRS_IFMA
    ifma_inner_loop,
#else
    small_digit_inner_loop,
#endif
    hardware_tile,
    double_double_tile,
    double_dot,
    double_double_dot,
    double_add_multiple,
    double_double_add_multiple,
    least_of_doubles,
};

}  // namespace clrs
