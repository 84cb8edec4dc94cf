"""Sets of sample points."""

import math
from typing import Any

import numpy as np
from flint import fmpq

from clrs.algebra.polynomials.terms import monomials_up_to
from clrs.numbers.real import midpoint, parse_decimal, to_integer, to_number
from clrs.support.errors import ModelError
from clrs.support.memory import count_of_monomials, require_memory, rough

# The digits of a sample point: all that a double has. More would only lengthen exact values.
_DIGITS = 15
# What Python and flint take for one short rational.
_COORDINATE_BYTES = 100


def _checked_degree(d: int, dimension: int) -> int:
    """The degree, if one point for each monomial up to it fits in memory."""
    count = count_of_monomials(dimension, degree := to_integer(d, "the degree"))
    require_memory(count * dimension * _COORDINATE_BYTES, f"a set of {rough(count)} points")
    return degree


def sample_points_simplex(n: int, d: int) -> list[tuple[fmpq, ...]]:
    """All points k/d with k in N^n and sum k <= d: they determine a polynomial of degree d."""
    dimension = to_integer(n, "the dimension", minimum=1)
    degree = _checked_degree(d, dimension)
    return [
        tuple(fmpq(monomial.count(axis), max(degree, 1)) for axis in range(dimension))
        for monomial in monomials_up_to(range(dimension), degree)
    ]


def short_rational(value: float, digits: int = _DIGITS) -> fmpq:
    """A short decimal near the value. Points need only be well spread, so a double is harmless."""
    return parse_decimal(f"{value:.{digits - 1}e}") if abs(value) > 1e-15 else fmpq()


def _cosine(numerator: int, denominator: int, digits: int = _DIGITS) -> fmpq:
    return short_rational(math.cos(math.pi * numerator / denominator), digits)


def sample_points_chebyshev(d: int, a: Any = -1, b: Any = 1) -> list[fmpq]:
    """The d + 1 roots of the Chebyshev polynomial T_{d+1}, moved to [a, b]."""
    count = _checked_degree(d, 1) + 1
    low, high = midpoint(to_number(a)), midpoint(to_number(b))
    if low == high:
        raise ModelError("the interval of the sample points is a single point")
    return [(low + high + (high - low) * _cosine(2 * k + 1, 2 * count)) / 2 for k in range(count)]


def sample_points_padua(d: int) -> list[tuple[fmpq, fmpq]]:
    """The Padua points in [-1, 1]^2: they determine a polynomial of degree d in two variables."""
    degree = _checked_degree(d, 2)
    return [
        (_cosine(j, max(degree, 1)), _cosine(k, degree + 1))
        for j in range(degree + 1)
        for k in range(j % 2, degree + 2, 2)
    ]


def sample_points_rescaled_laguerre(d: int) -> list[fmpq]:
    """x_k = sqrt(pi) (4k - 1)^2 / (64 (d + 1) ln(3 + sqrt 8)) for k = 0 .. d."""
    count = _checked_degree(d, 1) + 1
    unit = math.sqrt(math.pi) / (64 * count * math.log(3 + math.sqrt(8)))
    return [short_rational(unit * (4 * k - 1) ** 2) for k in range(count)]


def sample_points_leja(d: int) -> list[fmpq]:
    """d + 1 points z_k of [-1, 1], each as far as possible from those before it.

    The points (z_i, z_j, ...) are unisolvent and well spread for the monomials x^i y^j ..., for
    any set of exponents that is closed under lowering them.
    """
    count = _checked_degree(d, 1) + 1
    digits = 2 * len(str(count)) + 1
    remaining = [_cosine(k, max(1, count - 1), digits) for k in range(count)]
    closeness, points = np.zeros(count), []
    positions = np.array([float(z) for z in remaining])
    with np.errstate(divide="ignore"):
        for _ in range(count):
            # Rounding settles ties in the same way on every machine.
            best = int(np.argmin(np.round(closeness, 6)))
            points.append(remaining[best])
            closeness -= np.log(np.abs(positions - positions[best]))
    return points
