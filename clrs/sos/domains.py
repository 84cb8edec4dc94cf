"""For each kind of set: the weights, bases and sample points of a certificate of nonnegativity."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations, starmap
from operator import add, mul
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from clrs.algebra.bases import basis_chebyshev, basis_laguerre, graded_exponents
from clrs.algebra.evaluation import coefficient_table, evaluate, independent_points, pivot_columns
from clrs.algebra.points import sample_points_chebyshev, sample_points_leja, short_rational
from clrs.algebra.polynomial import Exponents, Polynomial, point_names, to_polynomial, unify
from clrs.numbers.real import Number, midpoint, simplest_near
from clrs.sos.size_limits import require_room


class Squares(NamedTuple):
    """weight * (a sum of squares of combinations of the basis)"""

    weight: Polynomial
    basis: list[Polynomial]


class Template(NamedTuple):
    """p = sum of the squares + sum of t_j h_j, at the samples; t_j combines multipliers[j]."""

    squares: list[Squares]
    multipliers: list[list[Polynomial]]
    samples: list[Any]
    scalings: list[fmpq] | None = None
    # The leading monomials of the first basis, where the set is not an interval.
    exponents: Sequence[Exponents] = ()


def interval_template(
    x: Polynomial, low: Number | None, high: Number | None, degree: int
) -> Template:
    """By the theorem of Markov and Lukács, these forms lose nothing. One end may be missing."""
    one = x**0
    if low is not None and high is not None:
        start, end = (_simple(z, midpoint(high) - midpoint(low)) for z in (low, high))
        basis = basis_chebyshev(degree // 2, (2 * x - start - end) / (end - start))
        weights = [x - low, high - x] if degree % 2 else [one, (x - low) * (high - x)]
        samples = sample_points_chebyshev(degree, start, end)
    else:
        corner, sign = (low, 1) if high is None else (high, -1)
        start = _simple(fmpq() if corner is None else corner, fmpq(1))
        basis = basis_laguerre(degree // 2, 0, 2 * sign * (x - start))
        weights = [one, sign * (x - corner)]
        samples = [start + sign * root / 4 for root in _laguerre_roots(degree + 1)]
    squares = [Squares(w, basis[: (degree - w.degree()) // 2 + 1]) for w in weights]
    # Far along a half-line the values are huge, and an absolute error would mean nothing.
    values = evaluate(basis, [(point,) for point in samples], point_names([x], 1), 30)
    sizes = [sum(midpoint(value) ** 2 for value in row) + fmpq() for row in values]
    return Template(squares, [], samples, [fmpq(2) ** (1 - s.floor().bit_length()) for s in sizes])


def _simple(end: Number, length: fmpq) -> fmpq:
    """A basis need only roughly fit its interval, and simple ends keep exact solutions short."""
    return simplest_near(midpoint(end), length / 128)


def _laguerre_roots(count: int) -> list[fmpq]:
    jacobi = np.diag(2.0 * np.arange(count) + 1) + np.diag(np.arange(1.0, count), -1)
    return [short_rational(root, len(str(count)) + 3) for root in np.linalg.eigvalsh(jacobi)]


def general_template(
    xs: Sequence[Polynomial],
    inequalities: Sequence[Polynomial],
    equalities: Sequence[Polynomial],
    degree: int,
    support: set[Exponents] | None,
) -> Template:
    """Putinar's form. On all of R^n, a known `support` of p rules out some of the basis."""
    chebyshev = [basis_chebyshev(degree // 2, x) for x in xs]
    if support is None:
        exponents = list(graded_exponents(len(xs), degree // 2))
        monomials = list(graded_exponents(len(xs), degree))
    else:
        exponents, monomials = _by_support(len(xs), degree, support)
    if equalities:
        exponents = _standard(xs, equalities, exponents, degree // 2)
    if not _is_closed_below(exponents):
        chebyshev = [[x**k for k in range(degree // 2 + 1)] for x in xs]

    def basis(largest_degree: int) -> list[Polynomial]:
        return [
            math.prod(
                (axis[k] for axis, k in zip(chebyshev, powers, strict=True)), start=to_polynomial(1)
            )
            for powers in exponents
            if sum(powers) <= largest_degree
        ]

    weights = [to_polynomial(1), *inequalities]
    squares = [Squares(g, basis((degree - g.degree()) // 2) if g else []) for g in weights]
    multipliers = _independent_multipliers(xs, equalities, degree)
    return Template(squares, multipliers, unisolvent_points(monomials), None, exponents)


def monomial(xs: Sequence[Polynomial], powers: Exponents) -> Polynomial:
    return math.prod((x**k for x, k in zip(xs, powers, strict=True) if k), start=to_polynomial(1))


def _by_support(
    count: int, degree: int, support: set[Exponents]
) -> tuple[list[Exponents], list[Exponents]]:
    """The exponents of the basis, and of the identity.

    If x^(2a) is not in p and is no other product, the Gram matrix is zero in row a.
    """
    # As digits of one integer, exponents add quickly.
    digits = [(degree + 1) ** axis for axis in range(count)]
    tops = [max(powers) // 2 for powers in zip((0,) * count, *support, strict=True)]
    axes = [axis for axis, top in enumerate(tops) if top]
    kept: dict[int, Exponents] = {}
    for powers in graded_exponents(len(axes), degree // 2):
        own = dict(zip(axes, powers, strict=True))
        if all(k <= tops[axis] for axis, k in own.items()):
            whole = tuple(own.get(axis, 0) for axis in range(count))
            kept[sum(map(mul, whole, digits))] = whole
    present = {sum(map(mul, a, digits)) for a in support}
    products = Counter(starmap(add, combinations(kept, 2)))
    while unused := [a for a in kept if 2 * a not in present and not products[2 * a]]:
        for a in unused:
            del kept[a]
            products.subtract(a + b for b in kept)
    needed = present.union(+products, (2 * a for a in kept))
    require_room(len(needed), len(kept), count, degree)
    monomials = sorted(tuple(a // digit % (degree + 1) for digit in digits) for a in needed)
    return list(kept.values()), monomials or [(0,) * count]


def _standard(
    xs: Sequence[Polynomial],
    equalities: Sequence[Polynomial],
    exponents: list[Exponents],
    degree: int,
) -> list[Exponents]:
    """Without the leading monomials of multiples of the equalities: squares do not need them."""
    pairs = zip(equalities, _independent_multipliers(xs, equalities, degree), strict=True)
    multiples = [m * h for h, multipliers in pairs for m in multipliers]
    columns = unify([*multiples, *(monomial(xs, powers) for powers in exponents)])
    pivots = pivot_columns(*coefficient_table([column.centre for column in columns]).matrix.rref())
    return [exponents[j - len(multiples)] for j in pivots if j >= len(multiples)]


def _lowered(exponents: Iterable[Exponents]) -> set[Exponents]:
    return {(*a[:i], k - 1, *a[i + 1 :]) for a in exponents for i, k in enumerate(a) if k}


def _is_closed_below(exponents: list[Exponents]) -> bool:
    return _lowered(exponents) <= set(exponents)


def unisolvent_points(monomials: list[Exponents]) -> list[tuple[fmpq, ...]]:
    closure = set(monomials)
    while lower := _lowered(closure) - closure:
        closure |= lower
    nodes = sample_points_leja(max(max(powers, default=0) for powers in closure))
    points = [
        tuple(nodes[k] for k in powers) for powers in sorted(closure, key=lambda a: (sum(a), a))
    ]
    if len(points) == len(monomials):
        return points
    return [points[j] for j in independent_points(monomials, points)]


def _independent_multipliers(
    xs: Sequence[Polynomial], equalities: Sequence[Polynomial], degree: int
) -> list[list[Polynomial]]:
    """Monomials m for each h, such that the products m h are a basis of what they span."""
    pairs = [
        (j, monomial(xs, powers))
        for j, h in enumerate(equalities)
        if h
        for powers in graded_exponents(len(xs), degree - h.degree())
    ]
    multipliers: list[list[Polynomial]] = [[] for _ in equalities]
    if pairs:
        products = unify([m * equalities[j] for j, m in pairs])
        matrix: fmpq_mat = coefficient_table([product.centre for product in products]).matrix
        for j, m in (pairs[k] for k in pivot_columns(*matrix.rref())):
            multipliers[j].append(m)
    return multipliers
