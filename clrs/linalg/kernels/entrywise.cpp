#include "entrywise.hpp"

#include "formats.hpp"

namespace clrs {

void combine(const Settings& settings, Worker& worker, Index count, Word* out, const Word* a, const Word* factor,
             const Word* b, bool negate) {
  with_format(settings, [&](auto math) {
    const Index words = math.words();
    const double cost = is_hardware(settings.limbs) ? words : scalar_cost(settings.limbs);
    worker.ranges(count, cost, [&](Worker&, Index first, Index last) {
      if constexpr (decltype(math)::kHasRows) {
        Word weight[2] = {};
        Hardware::set(weight, 1);
        if (factor) math.copy(weight, factor);
        for (Word& part : weight) part ^= Word(negate) << 63;
        const Index at = first * words;
        return math.add_multiple(out + at, a ? a + at : nullptr, weight, b + at, last - first);
      }
      for (Index i = first * words; i < last * words; i += words)
        if (factor)
          math.dot(out + i, a ? a + i : nullptr, negate, factor, 0, b + i, 0, 1);
        else if (a)
          math.add(out + i, a + i, b + i, negate);
        else
          math.copy(out + i, b + i), out[i] ^= negate && !math.is_zero(b + i);
    });
  });
}

void inner_product(const Settings& settings, Worker& worker, Index count, Word* out, const Word* a,
                   const Word* b) {
  // Pieces of a fixed length keep the order of the sum the same for any number of threads.
  constexpr Index kPiece = 512;
  with_format(settings, [&](auto math) {
    const Index words = math.words(), pieces = (count + kPiece - 1) / kPiece;
    std::vector<Word> partial(pieces * words);
    worker.each(pieces, count * scalar_cost(settings.limbs), [&](Worker&, Index p) {
      const Index offset = p * kPiece * words;
      math.dot(&partial[p * words], nullptr, 0, a + offset, words, b + offset, words,
               std::min(kPiece, count - p * kPiece));
    });
    math.sum(out, [&](auto& s) CLRS_ALWAYS {
      for (Index p = 0; p < pieces; ++p) s.add(&partial[p * words]);
    });
  });
}

void magnitudes(const Settings& settings, Worker& worker, Index count, double* out, const Word* a) {
  with_format(settings, [&](auto math) {
    worker.ranges(count, 5, [&](Worker&, Index first, Index last) {
      for (Index i = first; i < last; ++i) {
        const Word* x = a + i * math.words();
        const Index top = math.top(x);
        out[i] = top == kNoExponent ? -HUGE_VAL : double(top) + std::log2(std::fabs(math.to_double(x, top)));
      }
    });
  });
}

Index largest_entry(const Settings& settings, Index count, const Word* a) {
  return with_format(settings, [&](auto math) {
    Index best = 0;
    for (Index i = 1; i < count; ++i)
      if (math.magnitude_less(a + best * math.words(), a + i * math.words())) best = i;
    return best;
  });
}

void contract(const Settings& settings, Worker& worker, Index count, Word* out, const Index* starts, const Word* a,
              const std::int32_t* a_index, const Word* b, const std::int32_t* b_index) {
  if (count == 0) return;
  with_format(settings, [&](auto math) {
    const Index words = math.words();
    const double cost = 3 + 1.5 * scalar_cost(settings.limbs) * starts[count] / count;
    worker.ranges(count, cost, [&](Worker&, Index first, Index last) {
      for (Index o = first; o < last; ++o)
        math.sum(out + o * words, [&](auto& s) CLRS_ALWAYS {
          for (Index t = starts[o]; t < starts[o + 1]; ++t)
            if (a)
              s.add_product(a + a_index[t] * words, b + b_index[t] * words);
            else
              s.add(b + b_index[t] * words);
        });
    });
  });
}

void row_products(const Settings& settings, Worker& worker, Index count, Word* out, const Index* rows,
                  const Word* a, const Word* b) {
  if (count == 0) return;
  with_format(settings, [&](auto math) {
    const Index words = math.words();
    worker.ranges(count, rows[2] * scalar_cost(settings.limbs), [&](Worker&, Index first, Index last) {
      for (const Index* row = rows + 3 * first; first < last; ++first, row += 3)
        math.dot(out + first * words, nullptr, 0, a + row[0] * words, words, b + row[1] * words, words,
                 row[2]);
    });
  });
}

void row_sums(const Settings& settings, Worker& worker, Index count, Word* out,
              const Index* row_starts, const Index* starts, const Index* terms, const Word* factors,
              const Word* a) {
  if (count == 0) return;
  with_format(settings, [&](auto math) {
    const Index words = math.words();
    const double cost = scalar_cost(settings.limbs) * row_starts[count] / count * starts[count] / count;
    worker.ranges(count, cost, [&](Worker&, Index first, Index last) {
      for (Index o = first; o < last; ++o) {
        const Index* own = terms + 2 * starts[o];
        sum_rows(math, out + row_starts[o] * words, nullptr, row_starts[o + 1] - row_starts[o],
                 starts[o + 1] - starts[o], [&](Index t) { return factors + own[2 * t + 1] * words; },
                 [&](Index t) { return a + own[2 * t] * words; });
      }
    });
  });
}

void symmetrize(const Settings& settings, Worker& worker, View out, View a) {
  with_format(settings, [&](auto math) {
    worker.ranges(a.rows, a.rows * scalar_cost(settings.limbs) / 2, [&](Worker&, Index first, Index last) {
      for (Index i = first; i < last; ++i) {
        for (Index j = 0; j < i; ++j) {
          Word* mean = out.at(i, j);
          math.add(mean, a.at(i, j), a.at(j, i));
          math.halve(mean);
          math.copy(out.at(j, i), mean);
        }
        math.copy(out.at(i, i), a.at(i, i));
      }
    });
  });
}

void mirror(const Settings& settings, Worker& worker, View a) {
  constexpr Index kStrip = 16;
  with_format(settings, [&](auto math) {
    worker.each((a.rows + kStrip - 1) / kStrip, 2.0 * a.rows * a.rows, [&](Worker&, Index strip) {
      const Index first = strip * kStrip;
      for (Index i = first + 1; i < a.rows; ++i)
        for (Index j = first; j < std::min(i, first + kStrip); ++j)
          math.copy(a.at(j, i), a.at(i, j));
    });
  });
}

}  // namespace clrs
