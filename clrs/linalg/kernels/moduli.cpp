#include "moduli.hpp"

#include <map>
#include <mutex>
#include <vector>

#include "pool.hpp"

namespace clrs {
namespace {

constexpr Index kBase = Index(1) << kSmallDigitBits;
using Digits = std::vector<Index>;  // base 2^23, least significant first

std::vector<Index> largest_primes(int count) {
  std::vector<Index> primes;
  for (Index candidate = kBase - 1; int(primes.size()) < count; candidate -= 2) {
    Index divisor = 3;
    while (divisor * divisor <= candidate && candidate % divisor) divisor += 2;
    if (divisor * divisor > candidate) primes.push_back(candidate);
  }
  return primes;
}

Index power_mod(Index base, Index power, Index prime) {
  Index result = 1;
  for (; power; power /= 2, base = base * base % prime)
    if (power & 1) result = result * base % prime;
  return result;
}

void multiply_by(Digits& number, Index factor) {
  Index carry = 0;
  for (Index& digit : number) {
    carry += digit * factor;
    digit = carry % kBase;
    carry /= kBase;
  }
}

// Divides in place and returns the remainder.
Index divide_by(Digits& number, Index divisor) {
  Index remainder = 0;
  for (auto digit = number.rbegin(); digit != number.rend(); ++digit) {
    remainder = remainder * kBase + *digit;
    *digit = remainder / divisor;
    remainder %= divisor;
  }
  return remainder;
}

Digits with_signed_digits(Digits number) {
  for (std::size_t d = 0; d + 1 < number.size(); ++d)
    if (number[d] >= kBase / 2) number[d] -= kBase, ++number[d + 1];
  return number;
}

double centred(Index residue, Index prime) {
  return double(2 * residue > prime ? residue - prime : residue);
}

struct Tables {
  std::vector<double> prime, reciprocal, cofactor_inverse;
  Scratch residue_memory, digit_memory;
  Moduli moduli;

  Tables(int digits, int lanes) {
    const int count = moduli_count(digits), lowest = digits - 2, kept = count + 1 - lowest;
    const std::vector<Index> primes = largest_primes(count + lanes);
    auto panels = [&](Scratch& memory, Index rows, Index cols) {
      double* table = memory.reserve<double>((rows + lanes) * cols);
      std::fill_n(table, (rows + lanes) * cols, 0.0);
      return [=](Index row, Index col) -> double& {
        return table[(row / lanes * cols + col) * lanes + row % lanes];
      };
    };
    auto to_residues = panels(residue_memory, count, digits);
    auto to_digits = panels(digit_memory, kept, count + 1);

    Digits product(count + 1, 0);
    product[0] = 1;
    for (int p = 0; p < count; ++p) multiply_by(product, primes[p]);
    for (Index p : primes) prime.push_back(double(p)), reciprocal.push_back(1 / double(p));
    for (int p = 0; p < count; ++p) {
      for (Index d = 0, power = 1; d < digits; ++d, power = power * kBase % primes[p])
        to_residues(p, d) = centred(power, primes[p]);
      Digits cofactor = product;
      divide_by(cofactor, primes[p]);
      const Digits column = with_signed_digits(cofactor);
      for (int d = 0; d < kept; ++d) to_digits(d, p) = double(column[lowest + d]);
      const Index inverse = power_mod(divide_by(cofactor, primes[p]), primes[p] - 2, primes[p]);
      cofactor_inverse.push_back(centred(inverse, primes[p]));
    }
    const Digits column = with_signed_digits(product);
    for (int d = 0; d < kept; ++d) to_digits(d, count) = -double(column[lowest + d]);
    moduli = {count,
              lowest,
              kept,
              prime.data(),
              reciprocal.data(),
              cofactor_inverse.data(),
              &to_residues(0, 0),
              &to_digits(0, 0)};
  }
};

}  // namespace

const Moduli& moduli_for(int digits, int lanes) {
  static std::mutex mutex;
  static std::map<std::pair<int, int>, Tables> known;
  std::lock_guard<std::mutex> lock(mutex);
  return known.try_emplace({digits, lanes}, digits, lanes).first->second.moduli;
}

}  // namespace clrs
