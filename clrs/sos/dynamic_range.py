"""How much smaller than usual a residual must be, if it is not to hide what the data say.

A term that is 2^s times smaller than the others can decide at a distance of 2^s, along a curve that
no scaling shows. There the residual has grown by 2^s to the power of the degree. Such a term can
also be part of a coefficient, as in 2 + 10^-40, or be left over when long coefficients cancel.
"""

from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import chain

from flint import fmpq

from clrs.algebra.polynomial import Polynomial, unify
from clrs.numbers.real import log_size, midpoint, significant_bits

# The usual thresholds have room for this many bits, at the degrees that are usual.
_ORDINARY_BITS = 24
# The factor of the degree is a worst case, for which no more than this many bits are spent.
_MOST_BITS_FOR_THE_DEGREE = 1000
# Numbers up to this length, such as floats, differ by far more than the usual thresholds.
_SHORT_BITS = 64


class DynamicRange:
    """For groups of logarithms of sizes that are to be compared, and the user's polynomials.

    In bits: the `spread` within a group, the `length` of the exact coefficients, and the `nearness`
    of a coefficient to a short rational that it is not.
    """

    def __init__(
        self, sizes: Iterable[Collection[float]], data: Iterable[Polynomial], degree: int
    ) -> None:
        self.spread = max((max(group) - min(group) for group in sizes if group), default=0)
        self._data, self.degree = list({id(p): p for p in data}.values()), degree

    @cached_property
    def length(self) -> int:
        return max(map(_length, self._data), default=0)

    @cached_property
    def nearness(self) -> int:
        return max(map(_nearness, self._data), default=0)

    @property
    def is_spread(self) -> bool:
        return self.spread > _ORDINARY_BITS

    @property
    def is_long(self) -> bool:
        """Whether the data can differ by less than the usual thresholds, even at unit scale."""
        return max(self.length, self.nearness) > _SHORT_BITS

    @property
    def extra_bits(self) -> int:
        """By how many bits the error thresholds must be lowered."""
        # Beside a square, a term of size e moves the value by e^2 over the residual.
        least = 2 * (max(self.spread, self.nearness, self.length) - _ORDINARY_BITS)
        return round(max(least, self._worst_case(max(self.spread, self.nearness))))

    @property
    def resolving_bits(self) -> int:
        """By how many bits the gap must be lowered, for the solution to show all of the data."""
        least = max(self.nearness, self.length) - _ORDINARY_BITS
        return round(max(least, self._worst_case(self.spread)))

    def _worst_case(self, bits: float) -> float:
        return min(_MOST_BITS_FOR_THE_DEGREE, self.degree * max(0, bits - _ORDINARY_BITS))


def _length(p: Polynomial) -> int:
    """The most significant bits of an exact coefficient, or of its parts in a number field."""
    if p.in_field:
        return max(map(_length, p.in_field[1]))
    exact = (
        [c for c in p.sparse().values() if isinstance(c, fmpq)] if p.error else p.centre.coeffs()
    )
    long = (c for c in exact if c.height_bits() > _ORDINARY_BITS)
    return max((significant_bits(int(part)) for c in long for part in (c.p, c.q)), default=0)


def _nearness(p: Polynomial) -> int:
    """Over its long coefficients, and their ratios to the largest one."""
    if p.in_field:
        # In 2 sqrt(3) + 10^-60, the parts of one coefficient differ in size.
        parts = [part.sparse() for part in unify(p.in_field[1])]
        sizes = ([log_size(midpoint(own[a])) for own in parts if a in own] for a in chain(*parts))
        apart = max((max(own) - min(own) for own in sizes), default=0)
        return max(round(apart), *map(_nearness, p.in_field[1]))
    if all(c.height_bits() <= _ORDINARY_BITS for c in p.centre.coeffs()):
        return 0
    largest = max(map(abs, p.centre.coeffs()))
    numbers = (abs(c) / unit for c in p.centre.coeffs() for unit in (1, largest))
    return max(_largest_partial_quotient(max(c, 1 / c), p.accuracy) for c in numbers)


def _largest_partial_quotient(number: fmpq, accuracy: float) -> int:
    """Its bits, in the continued fraction of a number above 1 while the convergents are short."""
    a, b, largest = int(number.q), int(number.p % number.q), 0
    spent = int(number.floor().bit_length())
    while b and spent < _SHORT_BITS:
        quotient, a, b = a // b, b, a % b
        # Beyond the accuracy of a ball, the digits of its midpoint mean nothing.
        if 2 * spent + quotient.bit_length() + _ORDINARY_BITS < accuracy:
            largest = max(largest, quotient.bit_length())
        spent += quotient.bit_length()
    return largest
