"""The values of many polynomials on many points, as products of matrices."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from operator import mul
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from clrs.algebra.entries import Point
from clrs.algebra.polynomials.coefficients import FieldElement, as_number, radius
from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.algebra.polynomials.products import Substitution
from clrs.algebra.polynomials.terms import Monomial, Terms, centres, constant, gradient, is_rational
from clrs.exact.dense import as_columns
from clrs.exact.modular import PRIMES, Residues, independent_modulo, residues
from clrs.linalg.precision import flint_precision
from clrs.numbers import real
from clrs.numbers.real import Number

# The rational value of each variable.
ExactPoint = Mapping[Any, fmpq] | Sequence[fmpq]

# Most polynomials lose fewer bits than this to cancellation, so one evaluation is enough.
_GUARD_BITS = 128
# A bound on an error needs only its first digits.
_BOUND_BITS = 64
# This bounds the memory that the values of the monomials take at one time.
_ENTRIES_AT_ONCE = 1 << 19
# Polynomials with few terms each go in small groups, since one product would mostly add zeros.
_FEW_TERMS, _GROUP_SIZE = 4, 48


def _monomial_columns(
    one: Any, power: Callable[[Any, int], Any], times: Callable[[Any, Any], Any]
) -> Callable[[Monomial], Any]:
    """Gives the values of a monomial on all points, at the cost of one product of columns."""
    known: dict[Monomial, Any] = {(): one}

    def column(a: Monomial) -> Any:
        if a not in known:
            split = a.index(a[-1])
            known[a] = times(column(a[:split]), column(a[split:])) if split else power(a[0], len(a))
        return known[a]

    return column


def _values(
    polynomials: Sequence[Terms], points: Sequence[ExactPoint], number: type, matrix: Any
) -> list[list[Any]]:
    """(values of the monomials) times (coefficients), in the given number and matrix types."""
    size = _GROUP_SIZE if sum(map(len, polynomials)) <= _FEW_TERMS * len(polynomials) else 10**9
    rows: list[list[Any]] = [[] for _ in points]
    for first in range(0, len(polynomials), size):
        monomials, exact = as_columns(polynomials[first : first + size])
        coefficients = matrix(exact)
        step = max(1, _ENTRIES_AT_ONCE // max(len(monomials), 1))
        for start in range(0, len(points), step):
            batch = points[start : start + step]
            values = matrix(len(batch), len(monomials), _vandermonde(monomials, batch, number))
            for i, row in enumerate((values * coefficients).tolist(), start):
                rows[i] += row
    return rows


def _vandermonde(
    monomials: list[Monomial], points: Sequence[ExactPoint], number: type
) -> list[Any]:
    """The value of each monomial at the first point, then at the second, and so on."""
    column = _monomial_columns(
        [number(1)] * len(points),
        lambda x, k: [number(point[x]) ** k for point in points],
        lambda left, right: list(map(mul, left, right)),
    )
    return list(chain.from_iterable(zip(*map(column, monomials), strict=True)))


def independent_points(polynomials: Sequence[Terms], points: Sequence[ExactPoint]) -> list[int]:
    """The numbers of points on which the values of rational polynomials are surely independent.

    The rank is taken modulo a prime. If it falls short of the polynomials, one more is tried.
    """
    best: list[int] = []
    for prime in PRIMES:
        if len(best) < len(polynomials):
            with suppress(ZeroDivisionError):
                found = independent_modulo(_values_modulo(prime, polynomials, points), prime)
                best = max(best, found, key=len)
    return best


def _values_modulo(prime: int, polynomials: Sequence[Terms], points: Sequence[Any]) -> Residues:
    def power(x: Any, k: int) -> Any:
        if k == 1:
            return residues((point[x] for point in points), prime)
        return column((x,) * (k // 2)) * column((x,) * (k - k // 2)) % prime

    column = _monomial_columns(np.ones(len(points), np.int64), power, lambda a, b: a * b % prime)
    table = np.zeros((len(polynomials), len(points)), np.int64)
    for row, terms in zip(table, polynomials, strict=True):
        for a, c in zip(terms, residues(terms.values(), prime), strict=True):
            row += column(a) * c % prime
    return table


def _ball_values(
    polynomials: Sequence[Terms], points: Sequence[ExactPoint], bits: int
) -> list[list[arb]]:
    with flint_precision(bits):
        return _values(polynomials, points, arb, arb_mat)


def _rounded_exact_values(
    polynomials: Sequence[Terms], points: Sequence[ExactPoint], bits: int
) -> list[list[arb]]:
    rows = _values(polynomials, points, fmpq, fmpq_mat)
    with flint_precision(bits):
        return [list(map(arb, row)) for row in rows]


def accurate_values(
    polynomials: Sequence[Terms], points: Sequence[ExactPoint], bits: int
) -> list[list[arb]]:
    """The values of rational polynomials, each accurate to `bits`. A zero is exactly zero."""
    working = bits + _GUARD_BITS
    rows = _ball_values(polynomials, points, working)
    # No precision shows that a value is zero, so what cancels twice is done in rationals.
    for retry, precision in ((_ball_values, 2 * working + 256), (_rounded_exact_values, working)):
        poor = {
            i: [j for j, value in enumerate(row) if value.rel_accuracy_bits() < bits]
            for i, row in enumerate(rows)
            if min(map(arb.rel_accuracy_bits, row)) < bits
        }
        if not poor:
            break
        places = {j: place for place, j in enumerate(set(chain(*poor.values())))}
        better = retry([polynomials[j] for j in places], [points[i] for i in poor], precision)
        for (i, columns), row in zip(poor.items(), better, strict=True):
            for j in columns:
                rows[i][j] = row[places[j]]
    return rows


def by_name(
    points: Sequence[Point], names: Sequence[str], part: Callable[[Number], fmpq] = real.midpoint
) -> list[dict[str, fmpq]]:
    """The midpoints of the points, or another part of their coordinates, by variable."""
    return [dict(zip(names, map(part, point), strict=False)) for point in points]


def evaluate(
    polynomials: Sequence[Polynomial],
    points: Sequence[Point],
    coordinates: Sequence[str],
    bits: int | None,
) -> Sequence[Sequence[Number]]:
    """values[i][j] contains polynomial j at point i, whose variables are `coordinates`.

    Each is accurate to `bits`, relative to itself. With balls in the data this holds for the
    midpoints, so that the midpoints of the values still belong to true polynomials. With no
    `bits`, the values are the exact ones in their field, or else those of the midpoints.
    """
    if not polynomials:
        return [[] for _ in points]
    every, midpoints = [p._terms for p in polynomials], by_name(points, coordinates)
    rational = [terms if is_rational(terms) else centres(terms) for terms in every]
    if bits is None:
        rows = _values(rational, midpoints, fmpq, fmpq_mat)
        in_field = [j for j, p in enumerate(every) if FieldElement in map(type, p.values())]
        for row, point in zip(rows, midpoints if in_field else (), strict=False):
            at_point = Substitution({x: constant(value) for x, value in point.items()})
            for j in in_field:
                row[j] = as_number(at_point(every[j]).get((), fmpq()))
        return rows
    rows, radii = (
        accurate_values(rational, midpoints, bits),
        by_name(points, coordinates, real.radius),
    )
    if not all(map(is_rational, every)) or any(any(point.values()) for point in radii):
        errors = _data_errors(every, midpoints, radii)
        with flint_precision(_BOUND_BITS):
            for row, error_row in zip(rows, errors, strict=True):
                row[:] = [
                    value if error.is_zero() else arb(value, error.upper())
                    for value, error in zip(row, error_row, strict=True)
                ]
    return rows


def _data_errors(
    polynomials: Sequence[Terms], midpoints: list[dict[str, fmpq]], radii: list[dict[str, fmpq]]
) -> list[list[arb]]:
    """|(p + e)(x + r) - p(x)| <= e(|x| + r) + sum_k r_k (d|p|/dx_k)(|x| + r)."""
    outer = [{x: abs(z[x]) + r[x] for x in z} for z, r in zip(midpoints, radii, strict=True)]
    widths = [{a: radius(c) for a, c in p.items() if radius(c)} for p in polynomials]
    errors = _ball_values(widths, outer, _BOUND_BITS)
    for x in {x for point in radii for x, spread in point.items() if spread}:
        sizes = ({a: abs(c) for a, c in centres(p).items()} for p in polynomials)
        slopes = _ball_values([gradient(p).get(x, {}) for p in sizes], outer, _BOUND_BITS)
        with flint_precision(_BOUND_BITS):
            for row, slope_row, spread in zip(errors, slopes, radii, strict=True):
                row[:] = [e + spread[x] * slope for e, slope in zip(row, slope_row, strict=True)]
    return errors
