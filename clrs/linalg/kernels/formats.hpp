// Code that serves every format of numbers.
#pragma once

#include "double_double.hpp"

namespace clrs {

// Like with_arithmetic, for the formats made of doubles too.
template <class Work>
auto with_format(const Settings& settings, Work&& work) {
  if (settings.limbs == 0) return work(Hardware{settings.kernel});
  if (settings.limbs == 1) return work(DoubleDouble{settings.kernel});
  return with_arithmetic(settings.limbs, work);
}

// out = start + sum_t factor(t) row(t), for rows of `count` consecutive numbers. start may be null.
template <class Math, class Factor, class Row>
CLRS_INLINE void sum_rows(Math math, Word* out, const Word* start, Index count, Index terms,
                          Factor&& factor, Row&& row) {
  if constexpr (Math::kHasRows) {
    for (Index t = 0; t < terms; ++t) math.add_multiple(out, t ? out : start, factor(t), row(t), count);
    if (terms) return;
  }
  for (Index i = 0; i < count * math.words(); i += math.words())
    math.sum(out + i, [&](auto& s) CLRS_ALWAYS {
      if (start) s.add(start + i);
      for (Index t = 0; t < terms; ++t) s.add_product(factor(t), row(t) + i);
    });
}

}  // namespace clrs
