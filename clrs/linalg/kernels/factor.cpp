// Cholesky factors and triangular solves, halved recursively so that products do the work.
#include "dense.hpp"
#include "formats.hpp"

namespace clrs {
namespace {

constexpr Index kSmallFactor = 16, kSmallSolve = 8, kLargestInverse = 64;
constexpr Index kMostLostBits = 8;

Index first_half(Index size) { return size > 16 ? (size / 2 + 7) / 8 * 8 : size / 2; }

template <class Math>
Index small_cholesky(Math math, View a) {
  Word scale[math.words()];
  for (Index j = 0; j < a.rows; ++j)
    for (Index i = j; i < a.rows; ++i) {
      // l_ij = (a_ij - sum_{k<j} l_ik l_jk) / l_jj
      Word* entry = a.at(i, j);
      if (j) math.dot(entry, entry, 1, a.at(i, 0), a.col_step, a.at(j, 0), a.col_step, j);
      if (i == j) {
        if (!math.is_positive(entry)) return j;
        math.inverse_root(scale, entry, 2);
      }
      math.multiply(entry, scale, entry);
    }
  return -1;
}

template <class Math>
void substitute_rows(Math math, View l, View b, const Word* reciprocals) {
  for (Index i = 0; i < l.rows; ++i) {
    Word *row = b.at(i, 0), weight[2] = {};
    for (Index k = 0; k < i; ++k) {
      math.copy(weight, l.at(i, k));
      for (Word& part : weight) part ^= kTopBit;
      math.add_multiple(row, row, weight, b.at(k, 0), b.cols);
    }
    math.add_multiple(row, nullptr, reciprocals + i * math.words(), row, b.cols);
  }
}

template <class Math>
void substitute(Math math, Worker& worker, View l, View b) {
  std::vector<Word> reciprocals(l.rows * math.words());
  for (Index i = 0; i < l.rows; ++i)
    math.inverse_root(&reciprocals[i * math.words()], l.at(i, i), 1);
  const double cost = l.rows * (l.rows + 3) / 2.0 * scalar_cost(math.limbs());
  worker.ranges(b.cols, cost, [&](Worker&, Index first, Index last) {
    if constexpr (Math::kHasRows)
      if (b.col_step == math.words() && last - first >= kLongRow / 2)
        return substitute_rows(math, l, b.col_range(first, last - first), reciprocals.data());
    for (Index j = first; j < last; ++j)
      for (Index i = 0; i < l.rows; ++i) {
        // x_i = (b_i - sum_{k<i} l_ik x_k) / l_ii
        Word* entry = b.at(i, j);
        if (i) math.dot(entry, entry, 1, l.at(i, 0), l.col_step, b.at(0, j), b.row_step, i);
        math.multiply(entry, &reciprocals[i * math.words()], entry);
      }
  });
}

// b = (l^-1) b as one product. It is as accurate as substitution if l, with its rows scaled to
// one size, has a small inverse; otherwise b is left alone.
bool solve_by_inverse(const Settings& settings, Worker& worker, View l, View b) {
  const Arithmetic<0> math{settings.limbs};
  const Index n = l.rows, words = math.words();
  std::vector<Index> row_top(n);
  for (Index i = 0; i < n; ++i) {
    Arithmetic<0>::Bound bound{math};
    for (Index j = 0; j <= i; ++j) bound.add(l.at(i, j));
    row_top[i] = bound.top;
    if (bound.top - exponent(l.at(i, i)) > kMostLostBits) return false;
  }
  std::vector<Word> memory(n * n * words);
  const View inverse{memory.data(), n, n, n * words, words};
  invert_lower(settings, worker, l, inverse);
  for (Index i = 0; i < n; ++i)
    for (Index j = 0; j < i; ++j) {
      const Word* entry = inverse.at(i, j);
      if (!math.is_zero(entry) && exponent(entry) + row_top[j] > kMostLostBits) return false;
    }
  const View copy{worker.copy.reserve<Word>(b.cols * n * words), b.cols, n, n * words, words};
  worker.ranges(b.cols, 5.0 * n, [&](Worker&, Index first, Index last) {
    for (Index j = first; j < last; ++j)
      for (Index i = 0; i < n; ++i) math.copy(copy.at(j, i), b.at(i, j));
  });
  multiply(settings, worker, b, inverse, copy, Update::assign, false);
  return true;
}

}  // namespace

void solve_lower(const Settings& settings, Worker& worker, View l, View b) {
  if (b.rows == 0 || b.cols == 0) return;
  const bool wide = l.rows > 4 && l.rows <= kLargestInverse && b.cols >= 2 * l.rows;
  if (wide && !is_hardware(settings.limbs) && solve_by_inverse(settings, worker, l, b)) return;
  if (l.rows <= (b.cols < 4 ? 8 * kSmallSolve : kSmallSolve))
    return with_format(settings, [&](auto math) { substitute(math, worker, l, b); });
  const Index half = first_half(l.rows), rest = l.rows - half;
  const View top = b.row_range(0, half), bottom = b.row_range(half, rest);
  solve_lower(settings, worker, l.part(0, 0, half, half), top);
  multiply(settings, worker, bottom, l.part(half, 0, rest, half), top.transposed(),
           Update::subtract, false);
  solve_lower(settings, worker, l.part(half, half, rest, rest), bottom);
}

Index cholesky(const Settings& settings, Worker& worker, View a) {
  if (a.rows <= kSmallFactor)
    return with_format(settings, [&](auto math) { return small_cholesky(math, a); });
  const Index half = first_half(a.rows), rest = a.rows - half;
  const View corner = a.part(0, 0, half, half), below = a.part(half, 0, rest, half);
  const View remainder = a.part(half, half, rest, rest);
  if (const Index failed = cholesky(settings, worker, corner); failed >= 0) return failed;
  solve_lower(settings, worker, corner, below.transposed());
  multiply(settings, worker, remainder, below, below, Update::subtract, true);
  const Index failed = cholesky(settings, worker, remainder);
  return failed < 0 ? failed : half + failed;
}

void invert_lower(const Settings& settings, Worker& worker, View l, View out) {
  if (l.rows <= kSmallFactor)
    return with_format(settings, [&](auto math) {
      for (Index i = 0; i < l.rows; ++i) {
        // out_ij = -(sum_{j<=k<i} l_ik out_kj) / l_ii
        math.inverse_root(out.at(i, i), l.at(i, i), 1);
        for (Index j = 0; j < i; ++j) {
          math.dot(out.at(i, j), nullptr, 1, l.at(i, j), l.col_step, out.at(j, j), out.row_step,
                   i - j);
          math.multiply(out.at(i, j), out.at(i, i), out.at(i, j));
        }
      }
    });
  // out_21 = -l_22^-1 (l_21 out_11)
  const Index half = first_half(l.rows), rest = l.rows - half;
  const View corner = out.part(0, 0, half, half), below = out.part(half, 0, rest, half);
  invert_lower(settings, worker, l.part(0, 0, half, half), corner);
  multiply(settings, worker, below, l.part(half, 0, rest, half), corner.transposed(),
           Update::subtract, false);
  solve_lower(settings, worker, l.part(half, half, rest, rest), below);
  invert_lower(settings, worker, l.part(half, half, rest, rest), out.part(half, half, rest, rest));
}

}  // namespace clrs
