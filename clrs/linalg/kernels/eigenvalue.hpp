// Vector code: the least eigenvalue in doubles. LAPACK would start threads that fight the pool's.
#pragma once

#include "vector.hpp"

namespace clrs {
namespace {

// Householder reduction of a full matrix, `step` vectors to a row. Leaves the diagonal in place,
// and squares[i] = a[i][i-1]^2. One pass over the rows applies a reflection and prepares the next.
void tridiagonalise(Reals* a, Index n, Index step, double* squares, Reals* work) {
  Reals *v = work, *w = v + step, *next = w + step, *image = next + step;
  auto at = [](Reals* row, Index k) -> AnyReal& { return reinterpret_cast<AnyReal*>(row)[k]; };
  for (Index k = 0; k < 2 * step; ++k) work[k] = Reals{};
  for (Index i = n - 1; i >= 0; --i) {
    // A <- A - v w^T - w v^T
    const Index width = i / kLanes + 1;
    Reals* const row = a + i * step;
    for (Index k = 0; k < width; ++k) next[k] = row[k] -= at(v, i) * w[k] + at(w, i) * v[k];
    for (Index k = i; k < width * kLanes; ++k) at(next, k) = 0;
    Reals sum{};
    for (Index k = 0; k < width; ++k) sum += next[k] * next[k], image[k] = Reals{};
    const double norm = squares[i] = lane_sum(sum);
    double scale = 0;
    if (norm > 1e-100) {
      const double root = __builtin_copysign(__builtin_sqrt(norm), at(next, i - 1));
      scale = 1 / (norm + root * at(next, i - 1));
      at(next, i - 1) += root;
    }
    for (Index r = 0; r < i; ++r) {
      const double v_r = at(v, r), w_r = at(w, r), weight = scale * at(next, r);
      for (Index k = 0; k < width; ++k) {
        const Reals entry = a[r * step + k] - v_r * w[k] - w_r * v[k];
        a[r * step + k] = entry;
        image[k] += weight * entry;
      }
    }
    // w = s A v - (s^2 v^T A v / 2) v
    sum = Reals{};
    for (Index k = 0; k < width; ++k) sum += image[k] * next[k];
    const double along = lane_sum(sum) * scale / 2;
    for (Index k = 0; k < width; ++k) v[k] = next[k], w[k] = image[k] - along * next[k];
    for (Index k = i; k < width * kLanes; ++k) at(w, k) = 0;
  }
}

// The pivots of T - shift are all positive exactly when shift is below every eigenvalue.
double least_by_sections(const AnyReal* diagonal, Index step, Index n, const double* squares) {
  double low = -double(n), high = 1;
  Reals shares;
  for (int lane = 0; lane < kLanes; ++lane) shares[lane] = (lane + 1.0) / (kLanes + 1);
  while (high - low > 1e-15 * (low < -1 ? -low : 1)) {
    const Reals shifts = low + (high - low) * shares;
    Reals pivots = diagonal[0] - shifts;
    Integers below = pivots > 0;
    for (Index i = 1; i < n; ++i) {
      pivots = diagonal[i * step] - shifts - squares[i] / pivots;
      below &= pivots > 0;
    }
    int lane = 0;
    for (; lane < kLanes && below[lane]; ++lane) low = shifts[lane];
    if (lane < kLanes) high = shifts[lane];
  }
  return (low + high) / 2;
}

double least_of_doubles(double* a, Index n, Index step) {
  Reals* const rows = reinterpret_cast<Reals*>(a);
  double* const squares = a + (n + 4) * step;
  tridiagonalise(rows, n, step / kLanes, squares, rows + n * step / kLanes);
  return least_by_sections(a, step + 1, n, squares);
}

}  // namespace
}  // namespace clrs
