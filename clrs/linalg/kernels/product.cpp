// Matrix products: scales the operands, and picks the cheapest way that is accurate entry by entry.
#include <atomic>

#include "dense.hpp"
#include "formats.hpp"
#include "moduli.hpp"
#include "number.hpp"

namespace clrs {
namespace {

constexpr double kMostPackedBytes = 128e6;
constexpr Index kMostFixedBits = kFarDrop - 1000;
constexpr Index kRangeLines = 144;  // of a task: large enough to hide the reading of its operands
// A term of a sparse product costs about as much as this many in a packed one.
constexpr Index kSparseShare = 24, kLeastSparse = 64;

Index round_up(Index value, Index multiple) { return (value + multiple - 1) / multiple * multiple; }

struct Plan {
  const Method* method;  // null for scalar arithmetic
  int digits, planes;
  Index entry_bytes;  // when packed
  Index spare_bits;   // an entry is accurate if its largest term drops at most this far
  double cost;
};

Plan plan_with(const Settings& settings, bool residues, Index spare_bits, Index rows, Index cols,
               Index inner) {
  const Kernel& kernel = *settings.kernel;
  const Method& method = residues ? kernel.by_residues : kernel.by_digits;
  const Index needed = 64 * Index(settings.limbs) + method.guard_bits + 1;
  const int digits = int((needed + spare_bits + method.digit_bits - 1) / method.digit_bits);
  const int planes = residues ? moduli_count(digits) : digits;
  const double products = residues ? planes : digits * (digits + 1) / 2.0;
  const double conversion = 8 + digits * method.digit_bits / 16.0 +
                            (residues ? planes * (digits + 10) * method.cost : 0);
  const double height = round_up(rows, kernel.lanes), width = round_up(cols, kernel.lanes);
  const double cost = 1000 + height * width * inner * products * method.cost +
                      ((height + width) * inner + rows * width) * conversion;
  return {&method, digits, planes, planes * (residues ? 4 : 8),
          Index(digits) * method.digit_bits - needed, cost};
}

Plan cheapest_plan(const Settings& settings, Index spare_bits, Index rows, Index cols, Index inner) {
  const Plan scalar{nullptr, 0, 0, 0, 0,
                    double(rows) * cols * (inner + 0.7) * scalar_cost(settings.limbs)};
  const bool possible = inner > 0 && 64 * Index(settings.limbs) + spare_bits < kMostFixedBits;
  if (!possible || settings.way == Way::scalar) return scalar;
  if (settings.way == Way::cheapest && scalar.cost < 1000) return scalar;
  const Plan digits = plan_with(settings, false, spare_bits, rows, cols, inner);
  const Plan residues = plan_with(settings, true, spare_bits, rows, cols, inner);
  if (residues.digits > kMostResidueDigits) return digits;
  if (settings.way != Way::cheapest) return settings.way == Way::digits ? digits : residues;
  const Plan& packed = digits.cost < residues.cost ? digits : residues;
  return packed.cost < scalar.cost ? packed : scalar;
}

template <class Math>
class Product {
 public:
  Product(Math math, const Settings& settings, Worker& worker, View c, View a, View b,
          Update update, bool lower)
      : math_(math), settings_(settings), kernel_(*settings.kernel), worker_(worker), c_(c), a_(a),
        b_(b), update_(update), lower_(lower),
        same_(a.data == b.data && a.rows == b.rows && a.row_step == b.row_step &&
              a.col_step == b.col_step) {}

  void run(bool packed) {
    if (packed) {
      scale_operands();
      plan_ = accurate_plan();
    }
    if (plan_.method) return multiply_packed();
    const double cost = (a_.cols + 1) * scalar_cost(math_.limbs());
    worker_.ranges(c_.rows * c_.cols, cost, [&](Worker&, Index first, Index last) {
      for (Index i = first / c_.cols, j = first % c_.cols; first < last; ++first) {
        if (!lower_ || j <= i) scalar_entry(i, j);
        if (++j == c_.cols) j = 0, ++i;
      }
    });
  }

 private:
  void scalar_entry(Index i, Index j) const {
    Word* out = c_.at(i, j);
    math_.dot(out, update_ == Update::assign ? nullptr : out, update_ == Update::subtract,
              a_.at(i, 0), a_.col_step, b_.at(j, 0), b_.col_step, a_.cols);
  }

  // Copies the exponents to out[line][k], and keeps the largest for each k.
  void read_exponents(View side, Index* out, Index* largest) const {
    const Index inner = side.cols;
    worker_.ranges(side.rows, 3.0 * inner, [&](Worker&, Index first, Index last) {
      for (Index i = first; i < last; ++i)
        for (Index k = 0; k < inner; ++k) {
          const Word* x = side.at(i, k);
          out[i * inner + k] = math_.is_zero(x) ? kNoExponent : exponent(x);
        }
    });
    std::fill_n(largest, inner, kNoExponent);
    for (Index i = 0; i < side.rows && !same_; ++i)
      for (Index k = 0; k < inner; ++k) largest[k] = std::max(largest[k], out[i * inner + k]);
  }

  // Finds tops and drops once column k is multiplied by 2^shift[k], or cleared by kNoExponent.
  void set_drops(Operand& side, Index* exponents, const Index* shift) const {
    const Index inner = job_.inner, lanes = kernel_.lanes;
    std::fill_n(side.tops, side.padded_lines, 0);
    worker_.ranges(side.padded_lines / kLinePadding, 2.0 * inner * kLinePadding,
                   [&](Worker&, Index begin, Index end) {
      for (Index k = 0; k < inner; ++k)
        std::fill_n(side.drops + k * side.padded_lines + begin * kLinePadding,
                    (end - begin) * kLinePadding, kZeroDrop);
      for (Index i = begin * kLinePadding; i < std::min(end * kLinePadding, side.lines); ++i) {
        const Index* line = exponents + i * inner;
        Index top = kNoExponent / 2;
        for (Index k = 0; k < inner; ++k) top = std::max(top, line[k] + shift[k]);
        Index first = i % lanes ? side.first[i / lanes] : inner;
        Index last = i % lanes ? side.last[i / lanes] : 0;
        for (Index k = 0; k < inner; ++k) {
          if (line[k] + shift[k] < kNoExponent / 2) continue;
          side.drops[k * side.padded_lines + i] =
              Drop(std::min<Index>(top - line[k] - shift[k], kFarDrop));
          first = std::min(first, k);
          last = std::max(last, k + 1);
        }
        side.tops[i] = top;
        side.first[i / lanes] = first;
        side.last[i / lanes] = last;
      }
    });
  }

  // Fixed point keeps only what is near the top of a line, so column k of a is first balanced
  // against column k of b.
  void scale_operands() {
    const Index inner = a_.cols;
    const Index height = round_up(a_.rows, kLinePadding), width = round_up(b_.rows, kLinePadding);
    const Index padded_inner = round_up(inner, 8);
    Index* memory = worker_.plan.reserve<Index>((height + width) * (padded_inner * 5 / 4 + 3) +
                                                2 * padded_inner + height * width / 4);
    auto take = [&](Index count) { return (memory += count) - count; };
    auto operand = [&](View side, Index padded) {
      Drop* drops = reinterpret_cast<Drop*>(take(padded * padded_inner / 4));
      return Operand{side.data, side.rows,    side.row_step, side.col_step, padded,
                     drops,     take(padded), take(padded),  take(padded),  nullptr};
    };
    job_.limbs = math_.limbs();
    job_.inner = inner;
    job_.lower = lower_;
    job_.a = operand(a_, height);
    job_.b = same_ ? job_.a : operand(b_, width);
    least_drops_ = reinterpret_cast<Drop*>(take(height * width / 4));
    Index *a_exponents = take(height * padded_inner), *a_shift = take(padded_inner);
    Index *b_exponents = take(width * padded_inner), *b_shift = take(padded_inner);

    read_exponents(a_, a_exponents, a_shift);
    if (same_) {
      std::fill_n(a_shift, inner, 0);
      return set_drops(job_.a, a_exponents, a_shift);
    }
    read_exponents(b_, b_exponents, b_shift);
    for (Index k = 0; k < inner; ++k) {
      const bool unused = a_shift[k] == kNoExponent || b_shift[k] == kNoExponent;
      const Index shift = (b_shift[k] - a_shift[k]) / 2;
      a_shift[k] = unused ? kNoExponent : shift;
      b_shift[k] = unused ? kNoExponent : -shift;
    }
    set_drops(job_.a, a_exponents, a_shift);
    set_drops(job_.b, b_exponents, b_shift);
  }

  Index wanted_cols(Index row) const { return lower_ ? std::min(row + 1, c_.cols) : c_.cols; }

  // The largest term of entry (i, j) lies least_drops[i][j] bits below the scale of fixed point.
  // Either more digits make up for that, or the entry is left to scalar arithmetic.
  Plan accurate_plan() {
    std::atomic<Drop> worst{0};
    worker_.ranges((c_.rows + 3) / 4, 0.1 * c_.cols * job_.inner,
                   [&](Worker&, Index first, Index last) {
      for (Index row = 4 * first; row < 4 * last; row += 4) {
        const Drop drop = kernel_.least_drops(job_, row, wanted_cols(row + 3), least_drops_);
        for (Drop known = worst; known < drop && !worst.compare_exchange_weak(known, drop);) {
        }
      }
    });
    Plan best = cheapest_plan(settings_, 0, c_.rows, c_.cols, job_.inner);
    if (worst <= best.spare_bits) return best;

    constexpr int kBucket = 4;
    std::vector<Index> at_least(worst / kBucket + 2, 0);
    for (Index i = 0; i < c_.rows; ++i)
      for (Index j = 0; j < wanted_cols(i); ++j)
        ++at_least[least_drops_[i * job_.b.padded_lines + j] / kBucket];
    for (Index bucket = worst / kBucket; bucket >= 0; --bucket)
      at_least[bucket] += at_least[bucket + 1];
    const double entry_cost = (lower_ ? 2 : 1) * job_.inner * scalar_cost(math_.limbs());
    auto with_leftovers = [&](const Plan& plan) {
      const bool covered = !plan.method || plan.spare_bits >= worst;
      return plan.cost + (covered ? 0 : at_least[(plan.spare_bits + 1) / kBucket] * entry_cost);
    };
    for (Plan plan = best; plan.method && plan.spare_bits < worst;) {
      plan = cheapest_plan(settings_, plan.spare_bits + 1, c_.rows, c_.cols, job_.inner);
      if (plan.cost > with_leftovers(best)) break;
      if (with_leftovers(plan) < with_leftovers(best)) best = plan;
    }
    return best;
  }

  static void deliver(const void* target, Index row, Index col, Index count, const Word* entries) {
    const Product& self = *static_cast<const Product*>(target);
    const Math math = self.math_;
    const Index lanes = self.kernel_.lanes;
    const Drop* drops = self.least_drops_ + row * self.job_.b.padded_lines + col;
    Word term[math.words()];
    for (Index j = 0; j < count; ++j) {
      if (drops[j] > self.plan_.spare_bits) {
        self.scalar_entry(row, col + j);
        continue;
      }
      Word* out = self.c_.at(row, col + j);
      Word* destination = self.update_ == Update::assign ? out : term;
      for (int w = 0; w < math.words(); ++w) destination[w] = entries[w * lanes + j];
      if (destination == term) math.add(out, out, term, self.update_ == Update::subtract);
    }
  }

  void multiply_packed() {
    const Index lanes = kernel_.lanes;
    const Method& method = *plan_.method;
    const bool residues = plan_.method == &kernel_.by_residues;
    const Index row_panels = (c_.rows + lanes - 1) / lanes;
    const Index col_panels = (c_.cols + lanes - 1) / lanes;
    const Index panels = row_panels + (same_ ? 0 : col_panels);
    job_.digits = plan_.digits;
    // The spare vectors keep the panels of a tile out of each other's cache sets.
    job_.panel_words = (plan_.entry_bytes * job_.inner / 8 + 5) * lanes;
    job_.headroom = residues ? kResidueHeadroom : 0;
    job_.moduli = residues ? &moduli_for(plan_.digits, kernel_.lanes) : nullptr;
    job_.a.packed = worker_.packed.reserve<Word>(panels * job_.panel_words);
    job_.b.packed = job_.a.packed + (same_ ? 0 : row_panels * job_.panel_words);
    job_.deliver = deliver;
    job_.target = this;

    const Index scratch = tile_scratch_vectors(job_.limbs, job_.digits) * lanes;
    worker_.each(panels, double(panels) * job_.panel_words, [&](Worker& worker, Index p) {
      const bool left = p < row_panels;
      method.pack(job_, left ? job_.a : job_.b, left ? p : p - row_panels,
                  worker.tiles.reserve<Word>(scratch));
    });

    // Tiles are the same however they are grouped into tasks, and so are the results.
    Index most = std::min(kRangeLines, 24 + job_.inner) / lanes, height, width, down, across;
    for (;; most = most * 3 / 4) {
      down = (row_panels + most - 1) / most, across = (col_panels + most - 1) / most;
      height = (row_panels + down - 1) / down;
      width = round_up((col_panels + across - 1) / across, kernel_.tile_panels);
      down = (row_panels + height - 1) / height, across = (col_panels + width - 1) / width;
      const Index tasks = down * across / (lower_ ? 2 : 1);
      if (worker_.threads() == 1 || tasks >= 6 * worker_.threads() || most == 1) break;
    }
    const Index plane_words = (height + kernel_.tile_panels) * (job_.inner + 1) * lanes;
    const Index residue_words =
        residues ? plane_words + height * width * lanes * lanes * plan_.planes / 2 : 0;
    worker_.each(down * across, plan_.cost / 2, [&](Worker& worker, Index task) {
      const Index row = task / across * height, col = task % across * width;
      const PanelRange range{row, std::min(row + height, row_panels), col,
                             std::min(col + width, col_panels)};
      method.multiply(job_, range, worker.tiles.reserve<Word>(scratch + residue_words));
    });
  }

  const Math math_;
  const Settings& settings_;
  const Kernel& kernel_;
  Worker& worker_;
  const View c_, a_, b_;
  const Update update_;
  const bool lower_, same_;
  Plan plan_{};
  Job job_{};
  Drop* least_drops_ = nullptr;
};

// c = a b^T as sums of the rows of b^T, if few entries of a are nonzero. Otherwise c is left alone.
template <class Math>
bool multiply_sparse(Math math, Worker& worker, View c, View a, View b) {
  std::vector<Index> starts{0}, columns;
  for (Index i = 0; i < a.rows; ++i) {
    for (Index k = 0; k < a.cols; ++k)
      if (!math.is_zero(a.at(i, k))) columns.push_back(k);
    starts.push_back(columns.size());
    if (starts.back() > a.rows * a.cols / kSparseShare) return false;
  }
  const double cost = (1.0 + double(columns.size()) / a.rows) * c.cols * scalar_cost(math.limbs());
  worker.ranges(c.rows, cost, [&](Worker&, Index first, Index last) {
    for (Index i = first; i < last; ++i) {
      const Index* k = columns.data() + starts[i];
      sum_rows(math, c.at(i, 0), nullptr, c.cols, starts[i + 1] - starts[i],
               [&](Index t) { return a.at(i, k[t]); }, [&](Index t) { return b.at(0, k[t]); });
    }
  });
  return true;
}

}  // namespace

double product_cost(const Settings& settings, Index rows, Index cols, Index inner) {
  if (is_hardware(settings.limbs)) return hardware_product_cost(settings, rows, cols, inner);
  return cheapest_plan(settings, 0, rows, cols, inner).cost;
}

void multiply(const Settings& settings, Worker& worker, View c, View a, View b, Update update,
              bool lower) {
  if (c.rows == 0 || c.cols == 0) return;
  const Index words = settings.limbs + 1;
  const bool has_rows = c.col_step == words && b.row_step == words && a.col_step == words;
  if (has_rows && update == Update::assign && !lower && std::min(a.cols, c.cols) >= kLeastSparse &&
      with_format(settings, [&](auto math) { return multiply_sparse(math, worker, c, a, b); }))
    return;
  if (is_hardware(settings.limbs)) return multiply_hardware(settings, worker, c, a, b, update, lower);
  const Index inner = a.cols;
  const Plan plan = cheapest_plan(settings, 0, c.rows, c.cols, std::min(inner, kLongestInner));
  auto recur = [&](View to, View left, View right, Update how, bool triangle) {
    multiply(settings, worker, to, left, right, how, triangle);
  };
  if (plan.method && inner > kLongestInner) {
    const Index pieces = (inner + kLongestInner - 1) / kLongestInner;
    for (Index piece = 0; piece < pieces; ++piece) {
      const Index first = inner * piece / pieces, count = inner * (piece + 1) / pieces - first;
      recur(c, a.col_range(first, count), b.col_range(first, count),
            piece && update == Update::assign ? Update::add : update, lower);
    }
    return;
  }
  const double packed_bytes = double(c.rows + c.cols) * inner * plan.entry_bytes;
  if (packed_bytes > kMostPackedBytes && std::max(c.rows, c.cols) > kRangeLines) {
    const Index half = round_up(std::max(c.rows, c.cols) / 2, 24);
    const Index rest = std::max(c.rows, c.cols) - half;
    if (lower) {
      recur(c.part(0, 0, half, half), a.row_range(0, half), b.row_range(0, half), update, true);
      recur(c.part(half, 0, rest, half), a.row_range(half, rest), b.row_range(0, half), update,
            false);
      recur(c.part(half, half, rest, rest), a.row_range(half, rest), b.row_range(half, rest),
            update, true);
    } else if (c.rows > c.cols) {
      recur(c.row_range(0, half), a.row_range(0, half), b, update, false);
      recur(c.row_range(half, rest), a.row_range(half, rest), b, update, false);
    } else {
      recur(c.col_range(0, half), a, b.row_range(0, half), update, false);
      recur(c.col_range(half, rest), a, b.row_range(half, rest), update, false);
    }
    return;
  }
  with_arithmetic(settings.limbs, [&](auto math) {
    Product(math, settings, worker, c, a, b, update, lower).run(plan.method != nullptr);
  });
}

}  // namespace clrs
