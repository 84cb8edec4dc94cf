// The least eigenvalue in double precision. LAPACK would start threads that fight the pool's.
#include "dense.hpp"
#include "hardware.hpp"

namespace clrs {
namespace {

// Householder reduction of the lower triangle: leaves the diagonal, and squares[i] = a[i][i-1]^2.
void tridiagonalise(double* a, Index n, double* squares, double* __restrict image) {
  for (Index i = n - 1; i > 0; --i) {
    double* __restrict v = a + i * n;
    double norm = 0;
    for (Index k = 0; k < i; ++k) norm += v[k] * v[k];
    squares[i] = norm;
    if (i == 1 || norm < 1e-100) continue;
    const double root = std::copysign(std::sqrt(norm), v[i - 1]), h = norm + root * v[i - 1];
    v[i - 1] += root;
    // A <- A - v w^T - w v^T with w = A v / h - (v^T A v / 2 h^2) v
    for (Index r = 0; r < i; ++r) {
      const double* __restrict row = a + r * n;
      double sums[4] = {row[r] * v[r], 0, 0, 0};
      Index k = 0;
      for (; k + 4 <= r; k += 4)
        for (int lane = 0; lane < 4; ++lane) sums[lane] += row[k + lane] * v[k + lane];
      for (; k < r; ++k) sums[0] += row[k] * v[k];
      for (k = 0; k < r; ++k) image[k] += row[k] * v[r];
      image[r] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
    double along = 0;
    for (Index k = 0; k < i; ++k) along += (image[k] /= h) * v[k];
    for (Index k = 0; k < i; ++k) image[k] -= along / (2 * h) * v[k];
    for (Index r = 0; r < i; ++r) {
      double* __restrict row = a + r * n;
      const double v_r = v[r], image_r = image[r];
      for (Index k = 0; k <= r; ++k) row[k] -= v_r * image[k] + image_r * v[k];
    }
  }
}

// The pivots of T - shift are all positive exactly when shift is below every eigenvalue.
double bisect(const double* a, Index n, const double* squares) {
  double low = -double(n), high = 1;
  while (high - low > 1e-15 * std::max(1.0, -low)) {
    const double shift = (low + high) / 2;
    double pivot = a[0] - shift;
    for (Index i = 1; i < n && pivot > 0; ++i) pivot = a[i * n + i] - shift - squares[i] / pivot;
    (pivot > 0 ? low : high) = shift;
  }
  return (low + high) / 2;
}

}  // namespace

LeastEigenvalue least_eigenvalue(const Settings& settings, Worker& worker, View a) {
  const Index n = a.rows;
  double* entries = worker.tiles.reserve<double>(n * (n + 2));
  Index top = kNoExponent;
  with_format(settings.limbs, [&](auto math) {
    for (Index i = 0; i < n; ++i)
      for (Index j = 0; j <= i; ++j) top = std::max(top, math.top(a.at(i, j)));
    for (Index i = 0; i < n && top != kNoExponent; ++i)
      for (Index j = 0; j <= i; ++j) entries[i * n + j] = math.to_double(a.at(i, j), top);
  });
  if (top == kNoExponent) return {0, 0};
  if (n == 1) return {entries[0], top};
  double* squares = entries + n * n;
  tridiagonalise(entries, n, squares, squares + n);
  return {bisect(entries, n, squares), top};
}

}  // namespace clrs
