"""Bases of spaces of polynomials."""

from collections.abc import Iterator
from math import prod

from clrs.errors import ModelError
from clrs.model.numbers import describe, to_integer
from clrs.model.polynomial import Exponents, Polynomial


def graded_exponents(count: int, degree: int) -> Iterator[Exponents]:
    """All k in N^count with sum k <= degree: by that sum, then with early entries largest."""
    for total in range(degree + 1):
        yield from _exponents_of_sum(count, total)


def _exponents_of_sum(count: int, total: int) -> Iterator[Exponents]:
    if total == 0:
        yield (0,) * count
        return
    for zeros in range(count):
        for first in range(total, 0, -1):
            for rest in _exponents_of_sum(count - zeros - 1, total - first):
                yield (0,) * zeros + (first, *rest)


def basis_monomial(d: int, *xs: Polynomial) -> list[Polynomial]:
    """The monomials in `xs` of degree at most `d`, by degree: 1, x, y, x**2, x*y, y**2, ...

    The `xs` may be any polynomials.
    """
    degree = to_integer(d, "the degree")
    if not xs or not all(isinstance(x, Polynomial) for x in xs):
        raise ModelError(f"expected variables, as in basis_monomial(d, x, y), got {describe(xs)}")
    powers = [[x**k for k in range(degree + 1)] for x in xs]
    one = prod((power[0] for power in powers[1:]), start=powers[0][0])
    return [
        prod((power[k] for power, k in zip(powers, exponents, strict=True) if k), start=one)
        for exponents in graded_exponents(len(xs), degree)
    ]
