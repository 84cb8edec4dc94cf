// The tables for products by residues.
#pragma once

#include "tiles.hpp"

namespace clrs {

// A product of two numbers below 2^(23 digits - 6), summed 512 times, is below a quarter of the
// primes' product.
constexpr int moduli_count(int digits) { return 2 * digits; }

// The tables stay valid for the life of the process.
const Moduli& moduli_for(int digits, int lanes);

}  // namespace clrs
