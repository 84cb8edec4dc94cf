// Products of matrices of doubles, or of pairs of them. BLAS would start threads that fight the
// pool's, and its sums may depend on their number.
#include "dense.hpp"
#include "formats.hpp"

namespace clrs {
namespace {

constexpr Index kRangePanels = 12;      // down one task
constexpr Index kPackedTogether = 8;     // panels, which then cover whole cache lines
constexpr Index kLeastTasks = 16;       // of a large product, so that the threads end together
constexpr Index kLargestTile = 8 * 32;  // doubles

// Of the inner index, so that a tile's panels stay in the cache.
constexpr Index longest_run(int limbs) { return limbs ? 96 : 256; }

bool is_thin(Index rows, Index cols, Index inner) {
  return std::min(rows, cols) < 2 || rows * cols * inner < 100;
}

// out = the lines of some panels, [panel][k][word][lane]; ranges = the k outside which each is zero.
template <int Words, int Lanes>
void pack(View lines, Index first_panel, Index panels, Word* out, Index* ranges) {
  const Index inner = lines.cols, size = Words * Lanes * inner;
  auto copy = [&](Index p, Index k) CLRS_ALWAYS {
    const Index top = (first_panel + p) * Lanes, height = lines.rows - top;
    const Word* x = lines.at(top, k);
    Word* to = out + p * size + k * Words * Lanes;
    for (Index i = 0; i < Lanes; ++i)
      for (int w = 0; w < Words; ++w) to[w * Lanes + i] = i < height ? x[i * lines.row_step + w] : 0;
  };
  // The order that reads consecutive memory.
  if (std::abs(lines.row_step) == Words)
    for (Index k = 0; k < inner; ++k)
      for (Index p = 0; p < panels; ++p) copy(p, k);
  else
    for (Index p = 0; p < panels; ++p)
      for (Index k = 0; k < inner; ++k) copy(p, k);
  for (Index p = 0; p < panels; ++p) {
    auto is_zero = [&](Index k) {
      Word any = 0;
      for (Index i = 0; i < Lanes; ++i) any |= out[p * size + k * Words * Lanes + i];
      return !(any << 1);
    };
    Index first = 0, last = inner;
    while (first < inner && is_zero(first)) ++first;
    while (last > first && is_zero(last - 1)) --last;
    ranges[2 * p] = first, ranges[2 * p + 1] = last > first ? last : 0;
  }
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
  const auto pack_panels = lanes == 2 ? pack<Words, 2> : lanes == 4 ? pack<Words, 4> : pack<Words, 8>;
  const Index left_groups = (down + kPackedTogether - 1) / kPackedTogether;
  const Index right_groups = same ? 0 : (across + kPackedTogether - 1) / kPackedTogether;
  worker.each(left_groups + right_groups, double(count) * size, [&](Worker&, Index group) {
    const bool left = group < left_groups;
    const Index first = (left ? group : group - left_groups) * kPackedTogether;
    const Index p = left ? first : first_right + first;
    pack_panels(left ? a : b, first, std::min(kPackedTogether, (left ? down : across) - first),
                panels + p * size, ranges + 2 * p);
  });

  const Index width = Words == 1 ? kernel.tile_panels : 1;
  const Index strips = (across + width - 1) / width, bands = (down + kRangePanels - 1) / kRangePanels;
  // Threads that wrote to neighbouring strips would fight over cache lines.
  const Index together = std::max<Index>(1, std::min(strips, strips * bands / kLeastTasks));
  const Index columns = (strips + together - 1) / together;
  const double cost = hardware_product_cost(settings, c.rows, c.cols, inner) / (1 + lower);
  worker.each(bands * columns, cost, [&](Worker&, Index task) {
    const Index band = (bands - 1 - task / columns) * kRangePanels, strip = task % columns * together;
    alignas(64) Word tile[kLargestTile];
    for (Index col = strip * width; col < std::min(strips, strip + together) * width; col += width)
      for (Index row = band; row < std::min(down, band + kRangePanels); ++row) {
        const Index end = std::min({across, col + width, lower ? row + 1 : across});
        if (end <= col) continue;
        Index first = inner, last = 0;
        for (Index p = first_right + col; p < first_right + end; ++p)
          first = std::min(first, ranges[2 * p]), last = std::max(last, ranges[2 * p + 1]);
        first = std::max(first, ranges[2 * row]), last = std::min(last, ranges[2 * row + 1]);
        if (first >= last && update != Update::assign) continue;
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
  // Each entry has its own sum, so the pieces change no bit. Long ones read memory in order.
  const Index piece = std::max<Index>(64, (c.rows / worker.threads() + 8) / 8 * 8);
  worker.each((c.rows + piece - 1) / piece, 0.5 * c.rows * a.cols * math.words(), [&](Worker&, Index p) {
    const Index count = std::min(piece, c.rows - p * piece);
    const Index lowest = p * piece + (c.row_step < 0 ? count - 1 : 0);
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
