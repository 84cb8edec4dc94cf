// From one format to another.
#include "double_double.hpp"
#include "entrywise.hpp"

namespace clrs {
namespace {

// To two limbs.
void from_double(Word* out, const Word* x) {
  const Index top = Hardware{}.top(x);
  const bool kept = top > -kHardwareRange * 3;
  out[0] = kept ? header(top, *x >> 63) : 0, out[1] = 0, out[2] = kept ? *x << 11 | kTopBit : 0;
}

void to_doubles(int parts, Word* out, int limbs, const Word* x) {
  out[0] = out[parts - 1] = 0;
  if (Arithmetic<0>{limbs}.top(x) <= -kHardwareRange) return;
  if (exponent(x) > kHardwareRange) throw std::overflow_error("too large for a double");
  // A carry from the rounding runs into the exponent, as it should.
  const Word rounded = ((x[limbs] >> 10) + 1) >> 1;
  out[0] = sign(x) << 63 | ((Word(exponent(x) + 1021) << 52) + rounded);
  if (parts == 1) return;
  // The next 64 bits, read with a sign, are what that rounding left.
  const Word unit = sign(x) << 63 | Word(exponent(x) - 117 + 1023) << 52;
  Hardware::set(out + 1, double(Index(x[limbs] << 53 | x[limbs - 1] >> 11)) * Hardware::value(&unit));
}

}  // namespace

void convert(int limbs, Worker& worker, Index count, Word* out, int source_limbs, const Word* a) {
  const Index words = limbs + 1, source_words = source_limbs + 1;
  auto each = [&](double cost, auto&& work) {
    worker.ranges(count, cost, [&](Worker&, Index first, Index last) {
      for (Index i = first; i < last; ++i) work(out + i * words, a + i * source_words);
    });
  };
  if (is_hardware(limbs) && is_hardware(source_limbs))
    each(1, [&](Word* to, const Word* from) {
      to[limbs] = source_limbs ? from[1] : 0;
      to[0] = from[0];
    });
  else if (is_hardware(limbs))
    each(4, [&](Word* to, const Word* from) { to_doubles(int(words), to, source_limbs, from); });
  else if (is_hardware(source_limbs))
    each(15, [&](Word* to, const Word* from) {
      Word two[3], low[3];
      from_double(two, from);
      if (source_limbs) from_double(low, from + 1), Arithmetic<2>{2}.add(two, two, low);
      to[0] = two[0];
      for (int w = 1; w < limbs - 1; ++w) to[w] = 0;
      to[limbs - 1] = two[1], to[limbs] = two[2];
    });
  else
    each(4, [&](Word* to, const Word* from) {
      to[0] = from[0];
      for (int w = 0; w < limbs; ++w) to[limbs - w] = w < source_limbs ? from[source_limbs - w] : 0;
    });
}

}  // namespace clrs
