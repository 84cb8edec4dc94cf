// Scales a matrix into the range of doubles, for the vector code that finds its least eigenvalue.
#include "dense.hpp"
#include "formats.hpp"

namespace clrs {

LeastEigenvalue least_eigenvalue(const Settings& settings, Worker& worker, View a) {
  const Index n = a.rows, step = (n + 7) / 8 * 8;
  double* entries = worker.tiles.reserve<double>((n + 5) * step);
  Index top = kNoExponent;
  with_format(settings, [&](auto math) {
    for (Index i = 0; i < n; ++i)
      for (Index j = 0; j <= i; ++j) top = std::max(top, math.top(a.at(i, j)));
    for (Index i = 0; i < n && top != kNoExponent; ++i) {
      std::fill(entries + i * step + n, entries + (i + 1) * step, 0.0);
      for (Index j = 0; j <= i; ++j)
        entries[i * step + j] = entries[j * step + i] = math.to_double(a.at(i, j), top);
    }
  });
  if (top == kNoExponent) return {0, 0};
  return {n == 1 ? entries[0] : settings.kernel->least_of_doubles(entries, n, step), top};
}

}  // namespace clrs
