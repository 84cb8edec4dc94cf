// Products of matrices of doubles. BLAS would start threads that fight the pool's, and its sums
// may depend on their number.
#include "dense.hpp"
#include "hardware.hpp"

namespace clrs {
namespace {

constexpr Index kLongestRun = 256;     // of the inner index, so that a tile's panels stay in cache
constexpr Index kRangePanels = 12;     // down one task
constexpr Index kLargestTile = 8 * 32;  // entries

bool is_thin(Index rows, Index cols, Index inner) {
  return std::min(rows, cols) < 3 || rows * cols * inner < 200;
}

// `lanes` lines side by side, [k][lane], and the range of k outside which they are zero.
struct Panels {
  double* data;
  Index* ranges;
  Index count;

  void pack(View lines, Index panel, Index lanes) const {
    double* out = data + panel * lanes * lines.cols;
    const Index top = panel * lanes, height = std::min(lanes, lines.rows - top);
    Index first = lines.cols, last = 0;
    for (Index k = 0; k < lines.cols; ++k, out += lanes) {
      Word any = 0;
      for (Index i = 0; i < height; ++i) {
        any |= *lines.at(top + i, k);
        out[i] = Hardware::value(lines.at(top + i, k));
      }
      std::fill(out + height, out + lanes, 0.0);
      if (any << 1) first = std::min(first, k), last = k + 1;
    }
    ranges[2 * panel] = first, ranges[2 * panel + 1] = last;
  }
};

void store(View c, Index row, Index col, const double* tile, Index height, Index width,
           Update update, bool lower) {
  for (Index i = row; i < std::min(c.rows, row + height); ++i, tile += width) {
    const Index count = std::min({width, c.cols - col, lower ? i + 1 - col : width});
    Word* out = c.at(i, col);
    if (update == Update::assign)
      for (Index j = 0; j < count; ++j) Hardware::set(out + j * c.col_step, tile[j]);
    else
      for (Index j = 0; j < count; ++j, out += c.col_step)
        Hardware::set(out, Hardware::value(out) + (update == Update::add ? tile[j] : -tile[j]));
  }
}

void multiply_packed(const Settings& settings, Worker& worker, View c, View a, View b, Update update,
                     bool lower) {
  const Kernel& kernel = *settings.kernel;
  const Index lanes = kernel.lanes, inner = a.cols, size = lanes * inner;
  const Index down = (c.rows + lanes - 1) / lanes, across = (c.cols + lanes - 1) / lanes;
  const bool same = a.data == b.data && a.rows == b.rows && a.row_step == b.row_step &&
                    a.col_step == b.col_step;
  const Index count = down + (same ? 0 : across);
  const Panels left{worker.packed.reserve<double>(count * size),
                    worker.plan.reserve<Index>(2 * count), down};
  const Panels right = same ? left : Panels{left.data + down * size, left.ranges + 2 * down, across};
  worker.ranges(count, 1.5 * size, [&](Worker&, Index first, Index last) {
    for (Index p = first; p < last; ++p)
      p < down ? left.pack(a, p, lanes) : right.pack(b, p - down, lanes);
  });

  const Index strips = (across + kernel.tile_panels - 1) / kernel.tile_panels;
  const Index bands = (down + kRangePanels - 1) / kRangePanels;
  const double cost = hardware_product_cost(settings, c.rows, c.cols, inner) / (1 + lower);
  worker.each(bands * strips, cost, [&](Worker&, Index task) {
    const Index col = task % strips * kernel.tile_panels, band = task / strips * kRangePanels;
    alignas(64) double tile[kLargestTile];
    for (Index row = band; row < std::min(down, band + kRangePanels); ++row) {
      const Index end = std::min({across, col + kernel.tile_panels, lower ? row + 1 : across});
      if (end <= col) continue;
      Index first = inner, last = 0;
      for (Index p = col; p < end; ++p)
        first = std::min(first, right.ranges[2 * p]), last = std::max(last, right.ranges[2 * p + 1]);
      first = std::max(first, left.ranges[2 * row]), last = std::min(last, left.ranges[2 * row + 1]);
      kernel.hardware_tile(left.data + row * size, right.data + col * size, inner, end - col, first,
                           last, tile);
      store(c, row * lanes, col * lanes, tile, lanes, (end - col) * lanes, update, lower);
    }
  });
}

}  // namespace

double hardware_product_cost(const Settings& settings, Index rows, Index cols, Index inner) {
  const double entries = double(rows) * cols;
  if (is_thin(rows, cols, inner)) return entries * (inner + 3);
  return 200 + entries * (1 + 0.4 * inner / settings.kernel->lanes) + 1.5 * (rows + cols) * inner;
}

void multiply_hardware(const Settings& settings, Worker& worker, View c, View a, View b,
                       Update update, bool lower) {
  const Index inner = a.cols;
  if (is_thin(c.rows, c.cols, inner))
    return worker.ranges(c.rows, double(c.cols) * (inner + 3), [&](Worker&, Index first, Index last) {
      for (Index i = first; i < last; ++i)
        for (Index j = 0; j < (lower ? std::min(i + 1, c.cols) : c.cols); ++j)
          Hardware{}.dot(c.at(i, j), update == Update::assign ? nullptr : c.at(i, j),
                         update == Update::subtract, a.at(i, 0), a.col_step, b.at(j, 0), b.col_step,
                         inner);
    });
  for (Index first = 0; first < inner; first += kLongestRun) {
    const Index count = std::min(kLongestRun, inner - first);
    multiply_packed(settings, worker, c, a.col_range(first, count), b.col_range(first, count),
                    first && update == Update::assign ? Update::add : update, lower);
  }
}

}  // namespace clrs
