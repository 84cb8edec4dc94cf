"""Well-spread sample points, and a basis that is orthonormal on them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat
from numpy.typing import NDArray

from clrs.algebra.by_values import SampledPolynomial, derived
from clrs.algebra.deferred_arithmetic import GraphValues
from clrs.algebra.entries import Point, to_points
from clrs.algebra.evaluation import accurate_values, by_name, independent_points
from clrs.algebra.polynomials.coefficients import Ball, radius
from clrs.algebra.polynomials.polynomial import (
    Polynomial,
    declarations_of,
    point_names,
    polynomial_of,
    to_polynomial,
)
from clrs.algebra.polynomials.terms import Terms, centres
from clrs.exact.dense import as_columns
from clrs.linalg.precision import flint_precision
from clrs.numbers.containers import to_list
from clrs.numbers.real import binary_size
from clrs.support.errors import ModelError
from clrs.support.progress_line import activity

Doubles = NDArray[np.float64]

# Bits left after the cancellation in values times change.
_SPARE_BITS = 80
# A basis whose values cancel by more than this is taken to be dependent.
_MOST_CANCELLED_BITS = 2000
# One pass lifts a singular value s to s / sqrt(s^2 + shift^2).
_SHIFT = 2.0**-42
# A pass that magnifies less than this leaves the columns orthonormal to nearly a double's accuracy.
_LAST_GROWTH = 2.0**10


@activity("choosing points")
def approximate_fekete(basis: Any, points: Any) -> tuple[list[Any], list[Any]]:
    """Choose len(basis) well-spread points, and make the basis orthonormal on them.

    The change of basis is triangular, so `basis[:k]` keeps its span. It is only chosen
    approximately: the new polynomials are exact combinations of the old, for any precision.
    """
    items, given = to_list(basis, "the basis"), to_list(points, "the points")
    if not items:
        raise ModelError("the basis is empty")
    candidates = to_points(given)
    sampled = [item for item in items if isinstance(item, SampledPolynomial)]
    choose = _choose_sampled if sampled else _choose
    new_basis, chosen = choose(
        list(map(sampled[0].lift if sampled else to_polynomial, items)), candidates
    )
    return new_basis, [given[i] for i in chosen]


def _choose(basis: list[Any], candidates: Sequence[Point]) -> tuple[list[Any], list[int]]:
    points = by_name(candidates, point_names(basis, len(candidates[0])))
    rational = [centres(polynomial._terms) for polynomial in basis]
    if (rank := len(independent_points(rational, points))) < len(basis):
        raise ModelError(
            f"the points are not unisolvent for the basis: on these {len(points)} point(s) the "
            f"{len(basis)} polynomials span only {rank} dimension(s). Give more points in general "
            f"position, and check that the polynomials are linearly independent"
        )

    def values(rows: list[int], bits: int) -> arb_mat:
        return arb_mat(accurate_values(rational, [points[i] for i in rows], bits))

    change, chosen = _change_and_rows(values, len(points), len(basis), math.inf)
    return _combine(basis, change), chosen


def _choose_sampled(basis: list[Any], candidates: Sequence[Point]) -> tuple[list[Any], list[int]]:
    coordinates = point_names(basis, len(candidates[0]))

    def values(rows: list[int], bits: int) -> arb_mat:
        columns = GraphValues([candidates[i] for i in rows], coordinates, bits).columns(basis)
        return arb_mat(columns).transpose().mid()

    # Values cannot show that they are dependent, only that they cancel beyond belief.
    limit = min(_MOST_CANCELLED_BITS, *(member.accuracy for member in basis))
    change, chosen = _change_and_rows(values, len(candidates), len(basis), limit)
    points = tuple(candidates[i] for i in chosen)
    products = derived("products", tuple(basis), points, change)
    return [derived("column", (products,), points, j) for j in range(len(basis))], chosen


def _change_and_rows(
    values: Callable[[list[int], int], arb_mat], count: int, size: int, limit: float
) -> tuple[arb_mat, list[int]]:
    chosen = list(range(count))
    if count > size:
        chosen = well_spread_rows(_orthonormalise(partial(values, chosen), size, limit)[1])
    return _orthonormalise(partial(values, chosen), size, limit)[0], chosen


def _orthonormalise(
    values_at: Callable[[int], arb_mat], size: int, limit: float
) -> tuple[arb_mat, Doubles]:
    """An upper triangular, dyadic T such that V T has orthonormal columns; and V T.

    Doubles see only the largest singular values of V T. So each pass improves T by a QR
    factorisation in doubles, and forms V T afresh at a precision that covers its cancellation.
    """
    bits, cancelled = 2 * _SPARE_BITS, 0.0
    values = values_at(bits)
    change = _column_scaling(values)
    while True:
        with flint_precision(bits):
            current = np.array(list(map(float, (values * change).entries()))).reshape(-1, size)
        triangle = np.linalg.qr(np.vstack([current, _SHIFT * np.eye(size)]), mode="r")
        step = np.triu(np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None]))
        growth = float(np.linalg.norm(step))
        cancelled += math.log2(max(growth, 1))
        if cancelled > limit:
            raise ModelError(
                "the points are not unisolvent for the basis, as far as its values show"
            )
        if cancelled + _SPARE_BITS > bits:
            bits *= 2
            values = values_at(bits)
        with flint_precision(math.ceil(cancelled) + _SPARE_BITS):
            change = (change * arb_mat(step.tolist())).mid()
        if growth < _LAST_GROWTH:
            return change, current @ step


def _column_scaling(values: arb_mat) -> arb_mat:
    """The diagonal matrix of powers of two that brings each column's largest entry near 1."""
    scaling = arb_mat(values.ncols(), values.ncols())
    for j, column in enumerate(values.transpose().tolist()):
        top = max((size for size in map(binary_size, column) if size is not None), default=0)
        scaling[j, j] = arb((1, -top))
    return scaling


def well_spread_rows(matrix: Doubles) -> list[int]:
    """Pivoted QR of the transpose: take each time the row farthest from the span of those taken."""
    size = matrix.shape[1]
    directions = np.zeros((size, size))
    distances = np.sum(matrix**2, axis=1)
    chosen = []
    for k in range(size):
        row = int(np.argmax(distances))
        residual = matrix[row] - (directions[:k] @ matrix[row]) @ directions[:k]
        directions[k] = residual / np.linalg.norm(residual)
        distances -= (matrix @ directions[k]) ** 2
        chosen.append(row)
    return sorted(chosen)


def _combine(basis: Sequence[Polynomial], change: arb_mat) -> list[Polynomial]:
    """The polynomials sum_i basis[i] change[i, j], without rounding."""
    size, declarations = len(basis), declarations_of(basis)
    weights = [entry.fmpq() for entry in change.entries()]

    def combinations(parts: list[Terms], factors: list[fmpq]) -> list[Terms]:
        monomials, matrix = as_columns(parts)
        columns = (matrix * fmpq_mat(size, size, factors)).transpose().tolist()
        return [{a: c for a, c in zip(monomials, column, strict=True) if c} for column in columns]

    totals = combinations([centres(p._terms) for p in basis], weights)
    widths = [{a: radius(c) for a, c in p._terms.items() if radius(c)} for p in basis]
    for total, errors in zip(totals, combinations(widths, list(map(abs, weights))), strict=True):
        total.update({a: Ball(total.get(a, fmpq()), error) for a, error in errors.items()})
    return [polynomial_of(total, declarations) for total in totals]
