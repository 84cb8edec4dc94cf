// Products of matrices of doubles, or of pairs of them. BLAS would start threads that fight the
// pool's, and its sums may depend on their number.
#include "dense.hpp"
#include "formats.hpp"

namespace clrs {
namespace {

constexpr Index kRangePanels = 12;      // down one task
constexpr Index kLargestTile = 8 * 32;  // doubles

// Of the inner index, so that a tile's panels stay in the cache.
constexpr Index longest_run(int limbs) { return limbs ? 96 : 256; }

bool is_thin(Index rows, Index cols, Index inner) {
  return std::min(rows, cols) < 2 || rows * cols * inner < 100;
}

// out = the lines of one panel, [k][word][lane]; range = the k outside which they are zero.
template <int Words>
void pack(View lines, Index panel, Index lanes, Word* out, Index* range) {
  const Index top = panel * lanes, height = std::min(lanes, lines.rows - top);
  if (height < lanes) std::fill_n(out, Words * lanes * lines.cols, 0);
  Index first = lines.cols, last = 0;
  for (Index k = 0; k < lines.cols; ++k, out += Words * lanes) {
    const Word* x = lines.at(top, k);
    Word any = 0;
    for (Index i = 0; i < height; ++i, x += lines.row_step) {
      any |= out[i] = x[0];
      if (Words == 2) out[lanes + i] = x[1];
    }
    if (any << 1) first = std::min(first, k), last = k + 1;
  }
  range[0] = first, range[1] = last;
}

template <class Math>
void store(Math math, View c, Index row, Index col, const Word* tile, Index height, Index width,
           Update update, bool lower) {
  for (Index i = row; i < std::min(c.rows, row + height); ++i, tile += width * math.words()) {
    const Index count = std::min({width, c.cols - col, lower ? i + 1 - col : width});
    Word* out = c.at(i, col);
    if (update == Update::assign)
      for (Index j = 0; j < count; ++j) math.copy(out + j * c.col_step, tile + j * math.words());
    else
      for (Index j = 0; j < count; ++j, out += c.col_step)
        math.add(out, out, tile + j * math.words(), update == Update::subtract);
  }
}

template <class Math, int Words>
void multiply_packed(const Settings& settings, Worker& worker, View c, View a, View b, Update update,
                     bool lower) {
  const Kernel& kernel = *settings.kernel;
  const Index lanes = kernel.lanes, inner = a.cols, size = Words * lanes * inner;
  const Index down = (c.rows + lanes - 1) / lanes, across = (c.cols + lanes - 1) / lanes;
  const bool same = a.data == b.data && a.rows == b.rows && a.row_step == b.row_step &&
                    a.col_step == b.col_step;
  const Index first_right = same ? 0 : down, count = first_right + across;
  Word* const panels = worker.packed.reserve<Word>(count * size);
  Index* const ranges = worker.plan.reserve<Index>(2 * count);
  worker.ranges(count, size, [&](Worker&, Index first, Index last) {
    for (Index p = first; p < last; ++p)
      pack<Words>(p < down ? a : b, p < down ? p : p - down, lanes, panels + p * size, ranges + 2 * p);
  });

  const Index width = Words == 1 ? kernel.tile_panels : 1;
  const Index strips = (across + width - 1) / width, bands = (down + kRangePanels - 1) / kRangePanels;
  const double cost = hardware_product_cost(settings, c.rows, c.cols, inner) / (1 + lower);
  worker.each(bands * strips, cost, [&](Worker&, Index task) {
    const Index col = task % strips * width, band = task / strips * kRangePanels;
    alignas(64) Word tile[kLargestTile];
    for (Index row = band; row < std::min(down, band + kRangePanels); ++row) {
      const Index end = std::min({across, col + width, lower ? row + 1 : across});
      if (end <= col) continue;
      Index first = inner, last = 0;
      for (Index p = first_right + col; p < first_right + end; ++p)
        first = std::min(first, ranges[2 * p]), last = std::max(last, ranges[2 * p + 1]);
      first = std::max(first, ranges[2 * row]), last = std::min(last, ranges[2 * row + 1]);
      const Word *left = panels + row * size, *right = panels + (first_right + col) * size;
      if (Words == 1)
        kernel.hardware_tile(left, right, inner, end - col, first, last, tile);
      else
        kernel.double_double_tile(left, right, c.rows - row * lanes, first, last, tile);
      store(Math{&kernel}, c, row * lanes, col * lanes, tile, lanes, (end - col) * lanes, update, lower);
    }
  });
}

// For one column c, where it and the columns of a are consecutive numbers.
template <class Math>
void add_columns(Math math, Worker& worker, View c, View a, View b, Update update) {
  constexpr Index kPiece = 64;
  worker.each((c.rows + kPiece - 1) / kPiece, 0.5 * c.rows * a.cols * math.words(), [&](Worker&, Index p) {
    const Index count = std::min(kPiece, c.rows - p * kPiece);
    const Index lowest = p * kPiece + (c.row_step < 0 ? count - 1 : 0);
    Word *out = c.at(lowest, 0), weight[2] = {};
    auto factor = [&](Index k) {
      math.copy(weight, b.at(0, k));
      for (Word& part : weight) part ^= Word(update == Update::subtract) << 63;
      return weight;
    };
    sum_rows(math, out, update == Update::assign ? nullptr : out, count, a.cols, factor,
             [&](Index k) { return a.at(lowest, k); });
  });
}

template <class Math, int Words>
void multiply_in(const Settings& settings, Worker& worker, View c, View a, View b, Update update,
                 bool lower) {
  const Index inner = a.cols, run = longest_run(settings.limbs);
  const Math math{settings.kernel};
  if (c.cols == 1 && c.rows >= kLongRow && a.row_step == c.row_step && std::abs(c.row_step) == Words)
    return add_columns(math, worker, c, a, b, update);
  if (is_thin(c.rows, c.cols, inner)) {
    const double cost = hardware_product_cost(settings, 1, c.cols, inner);
    return worker.ranges(c.rows, cost, [&](Worker&, Index first, Index last) {
      for (Index i = first; i < last; ++i)
        for (Index j = 0; j < (lower ? std::min(i + 1, c.cols) : c.cols); ++j)
          math.dot(c.at(i, j), update == Update::assign ? nullptr : c.at(i, j),
                   update == Update::subtract, a.at(i, 0), a.col_step, b.at(j, 0), b.col_step, inner);
    });
  }
  for (Index piece = 0, pieces = (inner + run - 1) / run; piece < pieces; ++piece) {
    const Index first = inner * piece / pieces, count = inner * (piece + 1) / pieces - first;
    multiply_packed<Math, Words>(settings, worker, c, a.col_range(first, count),
                                 b.col_range(first, count),
                                 piece && update == Update::assign ? Update::add : update, lower);
  }
}

}  // namespace

double hardware_product_cost(const Settings& settings, Index rows, Index cols, Index inner) {
  const double entries = double(rows) * cols, words = settings.limbs + 1;
  if (is_thin(rows, cols, inner)) return entries * (inner + 3) * scalar_cost(settings.limbs);
  const double term = (settings.limbs ? 3 : 0.4) / settings.kernel->lanes;
  return 200 + entries * (words + term * inner) + words * (rows + cols) * inner;
}

void multiply_hardware(const Settings& settings, Worker& worker, View c, View a, View b,
                       Update update, bool lower) {
  const auto work = settings.limbs ? multiply_in<DoubleDouble, 2> : multiply_in<Hardware, 1>;
  work(settings, worker, c, a, b, update, lower);
}

}  // namespace clrs
