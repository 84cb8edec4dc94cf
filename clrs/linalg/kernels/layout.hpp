// How numbers and matrices lie in memory.
#pragma once

#include <cstddef>
#include <cstdint>

namespace clrs {

using Word = std::uint64_t;
using Index = std::int64_t;

// A number is one header word, 2 * exponent + sign, and then its limbs, least significant first.
// Its value is +-0.limbs * 2^exponent, with the top bit set. Zero is all zero words.
// Fewer than two limbs stand for the hardware formats, in which each word is a double.
constexpr bool is_hardware(int limbs) { return limbs < 2; }
constexpr Word kTopBit = Word(1) << 63;
constexpr Index kNoExponent = -(Index(1) << 62);

// A matrix inside someone else's array; the steps count words.
struct View {
  Word* data;
  Index rows, cols, row_step, col_step;

  Word* at(Index i, Index j) const { return data + i * row_step + j * col_step; }
  View transposed() const { return {data, cols, rows, col_step, row_step}; }
  View part(Index i, Index j, Index height, Index width) const {
    return {at(i, j), height, width, row_step, col_step};
  }
  View row_range(Index first, Index count) const { return part(first, 0, count, cols); }
  View col_range(Index first, Index count) const { return part(0, first, rows, count); }
};

}  // namespace clrs
