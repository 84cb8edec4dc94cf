// Operations on one dense matrix.
#pragma once

#include "pool.hpp"
#include "tiles.hpp"

namespace clrs {

enum class Update { assign, add, subtract };

// c = a b^T, or c +- a b^T. With `lower`, entries above the diagonal are left alone.
// Each entry's error is a small multiple of 2^(-64 limbs) (|a| |b|^T).
void multiply(const Settings&, Worker&, View c, View a, View b, Update, bool lower);
double product_cost(const Settings&, Index rows, Index cols, Index inner);

// What those two do for the hardware formats.
void multiply_hardware(const Settings&, Worker&, View c, View a, View b, Update, bool lower);
double hardware_product_cost(const Settings&, Index rows, Index cols, Index inner);

// Overwrites the lower triangle with its Cholesky factor.
// Returns the first row whose pivot is not positive, or -1.
Index cholesky(const Settings&, Worker&, View a);

// b = l^-1 b, for the lower triangle of l.
void solve_lower(const Settings&, Worker&, View l, View b);

// out = l^-1, for the lower triangle of l; out starts as zero.
void invert_lower(const Settings&, Worker&, View l, View out);

// In double precision, for a symmetric matrix a / 2^scale whose entries are below 1 in size.
struct LeastEigenvalue {
  double value;
  Index scale;
};
LeastEigenvalue least_eigenvalue(const Settings&, Worker&, View a);

}  // namespace clrs
