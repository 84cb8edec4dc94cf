// Vector code: operations on consecutive doubles, or pairs of them.
#pragma once

#include "vector.hpp"

namespace clrs {
namespace {

double double_dot(const Word* a, const Word* b, Index count) {
  Reals sum{};
  for (Index k = 0; k < count; k += kLanes) sum += load(a + k, count - k) * load(b + k, count - k);
  return lane_sum(sum);
}

void double_add_multiple(Word* out, const Word* start, const Word* factor, const Word* row,
                         Index count) {
  const double weight = *reinterpret_cast<const AnyReal*>(factor);
  for (Index k = 0; k < count; k += kLanes)
    store(out + k, (start ? load(start + k, count - k) : Reals{}) + weight * load(row + k, count - k),
          count - k);
}

#ifdef CLRS_FUSED

// The lanes hold the numbers in an order of their own, which `put` undoes.
struct Pairs {
  Reals high, low;

  static CLRS_INLINE Pairs at(const Word* x, Index count) {
    const Reals first = load(x, 2 * count), second = load(x + kLanes, 2 * count - kLanes);
    return {even_lanes(first, second), odd_lanes(first, second)};
  }

  CLRS_INLINE void put(Word* out, Index count) const {
    store(out, even_lanes(high, low), 2 * count);
    store(out + kLanes, odd_lanes(high, low), 2 * count - kLanes);
  }

  // As in DoubleDouble::Total.
  CLRS_INLINE void add(Reals large, Reals small) {
    const Reals sum = high + large, taken = sum - high;
    low += ((high - (sum - taken)) + (large - taken)) + small;
    high = sum;
  }

  CLRS_INLINE void add_product(Pairs a, Pairs b) {
    const Reals large = fused(a.high, b.high, Reals{}), error = fused(a.high, b.high, -large);
    add(large, fused(a.high, b.low, fused(a.low, b.high, error)));
  }
};

void double_double_dot(double* out, const Word* a, const Word* b, Index count) {
  Pairs sum{};
  for (Index k = 0; k < count; k += kLanes)
    sum.add_product(Pairs::at(a + 2 * k, count - k), Pairs::at(b + 2 * k, count - k));
  CLRS_UNROLL
  for (int step = kLanes / 2; step > 0; step /= 2) sum.add(across(sum.high, step), across(sum.low, step));
  out[0] = sum.high[0], out[1] = sum.low[0];
}

void double_double_add_multiple(Word* out, const Word* start, const Word* factor, const Word* row,
                                Index count) {
  const AnyReal* parts = reinterpret_cast<const AnyReal*>(factor);
  const Pairs weight{spread(parts[0]), spread(parts[1])};
  for (Index k = 0; k < count; k += kLanes) {
    Pairs sum = start ? Pairs::at(start + 2 * k, count - k) : Pairs{};
    sum.add_product(weight, Pairs::at(row + 2 * k, count - k));
    Pairs result{sum.high, Reals{}};
    result.add(sum.low, Reals{});
    result.put(out + 2 * k, count - k);
  }
}

#else

constexpr decltype(Kernel::double_double_dot) double_double_dot = nullptr;
constexpr decltype(Kernel::double_add_multiple) double_double_add_multiple = nullptr;

#endif

}  // namespace
}  // namespace clrs
