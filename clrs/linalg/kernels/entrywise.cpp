#include "entrywise.hpp"

#include "hardware.hpp"

namespace clrs {

void combine(int limbs, Worker& worker, Index count, Word* out, const Word* a, const Word* factor,
             const Word* b, bool negate) {
  with_format(limbs, [&](auto math) {
    const Index words = math.words();
    worker.ranges(count, scalar_cost(limbs), [&](Worker&, Index first, Index last) {
      for (Index i = first * words; i < last * words; i += words)
        if (factor)
          math.dot(out + i, a ? a + i : nullptr, negate, factor, 0, b + i, 0, 1);
        else
          math.add(out + i, a + i, b + i, negate);
    });
  });
}

void inner_product(int limbs, Worker& worker, Index count, Word* out, const Word* a,
                   const Word* b) {
  // Pieces of a fixed length keep the order of the sum the same for any number of threads.
  constexpr Index kPiece = 512;
  with_format(limbs, [&](auto math) {
    const Index words = math.words(), pieces = (count + kPiece - 1) / kPiece;
    std::vector<Word> partial(pieces * words);
    worker.each(pieces, count * scalar_cost(limbs), [&](Worker&, Index p) {
      const Index offset = p * kPiece * words;
      math.dot(&partial[p * words], nullptr, 0, a + offset, words, b + offset, words,
               std::min(kPiece, count - p * kPiece));
    });
    math.sum(out, [&](auto& s) CLRS_ALWAYS {
      for (Index p = 0; p < pieces; ++p) s.add(&partial[p * words]);
    });
  });
}

Index largest_entry(int limbs, Index count, const Word* a) {
  return with_format(limbs, [&](auto math) {
    Index best = 0;
    for (Index i = 1; i < count; ++i)
      if (math.magnitude_less(a + best * math.words(), a + i * math.words())) best = i;
    return best;
  });
}

void convert(int limbs, Worker& worker, Index count, Word* out, int source_limbs, const Word* a) {
  const Arithmetic<0> to{limbs}, from{source_limbs};
  const int kept = std::min(limbs, source_limbs);
  worker.ranges(count, 4, [&](Worker&, Index first, Index last) {
    for (Index i = first; i < last; ++i) {
      Word* target = out + i * to.words();
      const Word* source = a + i * from.words();
      std::fill_n(target, to.words(), 0);
      if (kept || limbs == source_limbs) {
        target[0] = source[0];
        std::copy_n(source + from.words() - kept, kept, target + to.words() - kept);
      } else if (limbs && Hardware{}.top(source) > -kHardwareRange * 3) {
        const Word bits = *source;
        target[0] = header(Hardware{}.top(source), bits >> 63);
        target[limbs] = bits << 11 | kTopBit;
      } else if (!limbs && from.top(source) > -kHardwareRange) {
        if (exponent(source) > kHardwareRange) throw std::overflow_error("too large for a double");
        // A carry from the rounding runs into the exponent, as it should.
        const Word rounded = ((source[source_limbs] >> 10) + 1) >> 1;
        *target = sign(source) << 63 | ((Word(exponent(source) + 1021) << 52) + rounded);
      }
    }
  });
}

void contract(int limbs, Worker& worker, Index count, Word* out, const Index* starts, const Word* a,
              const std::int32_t* a_index, const Word* b, const std::int32_t* b_index) {
  if (count == 0) return;
  with_format(limbs, [&](auto math) {
    const Index words = math.words();
    const double cost = 3 + 1.5 * scalar_cost(limbs) * starts[count] / count;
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

void symmetrize(int limbs, Worker& worker, View out, View a) {
  with_format(limbs, [&](auto math) {
    worker.ranges(a.rows, a.rows * scalar_cost(limbs) / 2, [&](Worker&, Index first, Index last) {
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

void mirror(int limbs, Worker& worker, View a) {
  constexpr Index kStrip = 16;
  with_format(limbs, [&](auto math) {
    worker.each((a.rows + kStrip - 1) / kStrip, 2.0 * a.rows * a.rows, [&](Worker&, Index strip) {
      const Index first = strip * kStrip;
      for (Index i = first + 1; i < a.rows; ++i)
        for (Index j = first; j < std::min(i, first + kStrip); ++j)
          math.copy(a.at(j, i), a.at(i, j));
    });
  });
}

}  // namespace clrs
