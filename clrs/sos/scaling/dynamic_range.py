"""How much smaller than usual a residual must be, if it is not to hide what the data say.

A term that is 2^s times smaller than the others can decide at a distance of 2^s, along a curve that
no scaling shows. There the residual has grown by 2^s to the power of the degree. Such a term can
also be part of a coefficient, as in 2 + 10^-40, or be left over when long coefficients cancel.
"""

from collections.abc import Collection, Iterable
from itertools import chain

from flint import fmpq

from clrs.algebra.polynomials.coefficients import FieldElement, centre, radius
from clrs.algebra.polynomials.terms import Terms, certain_terms
from clrs.numbers.real import log_size, significant_bits
from clrs.support.cached import cached_property

# The usual thresholds have room for this many bits, at the degrees that are usual.
_ORDINARY_BITS = 24
# The factor of the degree is a worst case, for which no more than this many bits are spent.
_MOST_BITS_FOR_THE_DEGREE = 1000
# Numbers up to this length, such as floats, differ by far more than the usual thresholds.
_SHORT_BITS = 64


class DynamicRange:
    """The range of some groups of logarithms of sizes, and of the coefficients of some polynomials.

    All is in bits: the `spread` within a group, the `length` of the exact coefficients, and the
    `nearness` of a coefficient to a short rational that it is not.
    """

    def __init__(self, sizes: Iterable[Collection[float]], data: list[Terms], degree: int) -> None:
        self.spread = max((max(group) - min(group) for group in sizes if group), default=0)
        self._data, self._degree = list({id(p): p for p in data}.values()), degree

    @cached_property
    def length(self) -> int:
        exact = chain(*(_rational_parts(c) for p in self._data for c in p.values()))
        long = (c for c in exact if c.height_bits() > _ORDINARY_BITS)
        return max((significant_bits(int(part)) for c in long for part in (c.p, c.q)), default=0)

    @cached_property
    def nearness(self) -> int:
        return max(map(_nearness, self._data), default=0)

    @property
    def is_spread(self) -> bool:
        """Whether the sizes differ by more than the usual thresholds have room for."""
        return self.spread > _ORDINARY_BITS

    @property
    def is_long(self) -> bool:
        """Whether the data can differ by less than the usual thresholds, even at unit scale."""
        return max(self.length, self.nearness) > _SHORT_BITS

    @property
    def bits_for_sizes(self) -> int:
        """By how many bits the error thresholds must be lowered, for the spread alone."""
        return self._worst_case(self.spread)

    @property
    def bits_for_errors(self) -> int:
        """By how many bits the error thresholds must be lowered."""
        # Beside a square, a term of size e moves the value by e^2 over the residual.
        least = 2 * (max(self.spread, self.nearness, self.length) - _ORDINARY_BITS)
        return max(round(least), self._worst_case(max(self.spread, self.nearness)))

    @property
    def bits_for_gap(self) -> int:
        """By how many bits the gap must be lowered, for the solution to show all of the data."""
        return max(self.bits_for_sizes, max(self.nearness, self.length) - _ORDINARY_BITS)

    def _worst_case(self, bits: float) -> int:
        return round(min(_MOST_BITS_FOR_THE_DEGREE, self._degree * max(0, bits - _ORDINARY_BITS)))


def _rational_parts(coefficient: object) -> list[fmpq]:
    """The rationals that make up an exact coefficient. A ball has none."""
    if isinstance(coefficient, FieldElement):
        return [part for part in coefficient.polynomial.coeffs() if part]
    return [coefficient] if isinstance(coefficient, fmpq) else []


def _nearness(terms: Terms) -> int:
    """The most over the coefficients, and over their ratios to the largest one."""
    if all(isinstance(c, fmpq) and c.height_bits() <= _ORDINARY_BITS for c in terms.values()):
        return 0
    coefficients, found = certain_terms(terms).values(), [0]
    largest = max((abs(centre(c)) for c in coefficients), default=fmpq(1))
    accuracies = (log_size(centre(c) / radius(c)) for c in coefficients if radius(c))
    accuracy = min(accuracies, default=float("inf"))
    for c in coefficients:
        for ratio in abs(centre(c)), abs(centre(c)) / largest:
            found.append(_largest_partial_quotient(max(ratio, 1 / ratio), accuracy))
        if sizes := list(map(log_size, _rational_parts(c))):  # they differ in 2 sqrt(3) + 10^-60
            found.append(round(max(sizes) - min(sizes)))
    return max(found)


def _largest_partial_quotient(number: fmpq, accuracy: float) -> int:
    """The bits of the largest term in a continued fraction, while its convergents are short."""
    a, b, largest = int(number.q), int(number.p % number.q), 0
    spent = int(number.floor().bit_length())
    while b and spent < _SHORT_BITS:
        quotient, a, b = a // b, b, a % b
        # Beyond the accuracy of a ball, the digits of its midpoint mean nothing.
        if 2 * spent + quotient.bit_length() + _ORDINARY_BITS < accuracy:
            largest = max(largest, quotient.bit_length())
        spent += quotient.bit_length()
    return largest
