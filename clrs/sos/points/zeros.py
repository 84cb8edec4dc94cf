"""The common zeros of polynomials that are only known roughly.

For a zero z, the values of all monomials up to degree t lie in a space V_t. It holds the vectors
that vanish on the polynomials, and whose shifts by each variable lie in V_(t-1). Once one more
degree adds nothing, multiplication by each variable is a matrix whose eigenvalues are the zeros.

Every doubtful rank is decided towards the larger space, so no zero is lost; others may be gained.
Everything runs at flint's current precision.
"""

import random
from collections.abc import Sequence
from math import comb
from typing import NamedTuple

from flint import acb, acb_mat, arb, arb_mat

from clrs.algebra.polynomials.matrices import in_rows
from clrs.algebra.polynomials.terms import Monomial, Terms, monomials_up_to, times
from clrs.numbers.ball_matrices import submatrix
from clrs.support.components import connected_groups

# Dense eliminations in balls beyond these sizes take minutes, and the zeros count as not isolated.
_MOST_UNKNOWNS, _MOST_MONOMIALS = 400, 2500
# With a larger error, no rank can be decided.
_USELESS_ERROR = 1e-3


class CommonZero(NamedTuple):
    """The mean of `count` zeros that lie within `radius` of it."""

    point: list[acb]
    radius: arb
    count: int  # type: ignore[assignment]


class NotIsolated(Exception):
    """The zeros form a curve or more, or there are too many of them."""


class TooRough(Exception):
    """The polynomials are not known well enough."""


class _Words(NamedTuple):
    """The monomials in some variables, or with several `rows` those of vectors."""

    variables: int
    rows: int

    def up_to(self, degree: int) -> list[Monomial]:
        monomials = monomials_up_to(range(self.variables), degree)
        return list(monomials) if self.rows == 1 else in_rows(monomials, self.rows)

    def size(self, degree: int) -> int:
        return self.rows * comb(self.variables + degree, degree)


def common_zeros(
    polynomials: Sequence[Terms], count: int, error: arb, rows: int = 1
) -> list[CommonZero]:
    """All points near the unit box, of `count` coordinates, where each is below `error`.

    With several `rows` they are vectors, and some unit vector is orthogonal to all at such a point.
    """
    degrees = [max(1, max(map(len, terms)) - (rows > 1)) for terms in polynomials]
    words = _Words(count, rows)
    # Macaulay's bound for a complete intersection, and room for what lies at infinity.
    last = max(degrees, default=1) + sum(d - 1 for d in sorted(degrees)[-count:]) + 2
    space, threshold = arb_mat(rows, rows, 1), error.root(3).mid()
    for degree in range(1, last + 1):
        too_many = words.size(degree) > _MOST_MONOMIALS
        if too_many or (count + 1) * space.ncols() > _MOST_UNKNOWNS:
            break
        new = [terms for terms, d in zip(polynomials, degrees, strict=True) if d == degree]
        space, least = _prolonged(space, words, degree, new, threshold)
        error = (4 * error / min(least, arb(1))).mid()
        threshold = max(threshold, 100 * error)
        if error > _USELESS_ERROR:
            raise TooRough
        if (zeros := _zeros_if_flat(space, words, degree, error)) is not None:
            return zeros
    raise NotIsolated


def _prolonged(
    space: arb_mat, words: _Words, degree: int, polynomials: list[Terms], threshold: arb
) -> tuple[arb_mat, arb]:
    """V_degree from the one before, and the size of the weakest condition that was used.

    The unknowns are the coordinates, in the old space, of the new vector and of each shift.
    """
    count, rank, zero = words.variables, space.ncols(), arb(0)
    old = dict(zip(words.up_to(degree - 1), space.tolist(), strict=True))
    values: dict[Monomial, list[arb]] = {}
    conditions = []
    for slot in range(count + 1):
        for a, row in old.items():
            b = times(a, (slot - 1,)) if slot else a
            value = [*[zero] * (slot * rank), *row, *[zero] * ((count - slot) * rank)]
            if (first := values.setdefault(b, value)) is not value:
                conditions.append([p - q for p, q in zip(first, value, strict=True)])
    monomials = words.up_to(degree)
    table = arb_mat([values[a] for a in monomials])
    if polynomials:
        coefficients = arb_mat([[terms.get(a, 0) for a in monomials] for terms in polynomials])
        conditions += (coefficients * table).mid().tolist()
    least = arb(1)
    if conditions:
        system = arb_mat(conditions).mid()
        ruled_out, squared = _span(system.transpose() * system, threshold**2)
        table, least = table - table * ruled_out * ruled_out.transpose(), squared.sqrt()
    return _span(table, arb(1) / (100 * table.ncols()))[0], least.mid()


def _span(matrix: arb_mat, threshold: arb) -> tuple[arb_mat, arb]:
    """Orthonormal columns, until the rest is below the threshold; and the last length taken."""
    rest, rows, columns, least = matrix.mid(), range(matrix.nrows()), [], arb(1)
    lengths = [sum((a * a for a in column), arb(0)).mid() for column in rest.transpose().tolist()]
    while lengths and (longest := max(lengths)) > threshold**2:
        least = longest.sqrt().mid()
        column = (submatrix(rest, rows, [lengths.index(longest)]) / least).mid()
        shares = (column.transpose() * rest).mid()
        rest = (rest - column * shares).mid()
        lengths = [(a - s * s).mid() for a, s in zip(lengths, shares.entries(), strict=True)]
        columns += column.entries()
    return arb_mat(len(columns) // len(rows), len(rows), columns).transpose(), least


def _zeros_if_flat(
    space: arb_mat, words: _Words, degree: int, error: arb
) -> list[CommonZero] | None:
    """The zeros, if the space is flat once some top degrees are cut off, where infinity shows."""
    every = range(space.ncols())
    upper = space
    for kept in reversed(range(degree)):
        rows = range(words.size(kept))
        lower, least = _span(submatrix(space, rows, every), 100 * error)
        if not lower.ncols():
            return []
        if lower.ncols() == upper.ncols():
            matrices = _multiplications(upper, words, kept)
            if (zeros := _joint_eigenvalues(matrices, (error / least**2).mid())) is not None:
                return zeros
        upper = lower
    return None


def _multiplications(space: arb_mat, words: _Words, degree: int) -> list[arb_mat]:
    place = {a: row for row, a in enumerate(words.up_to(degree + 1))}
    inner, every = words.up_to(degree), range(space.ncols())
    base = submatrix(space, range(len(inner)), every)
    inverse = (base.transpose() * base).mid().solve(base.transpose(), algorithm="approx")
    shifts = ([place[times(a, (i,))] for a in inner] for i in range(words.variables))
    return [(inverse * submatrix(space, rows, every)).mid() for rows in shifts]


def _joint_eigenvalues(matrices: list[arb_mat], error: arb) -> list[CommonZero] | None:
    """The joint eigenvalues, or None unless the matrices commute. Noise shows which coincide."""
    rng, size = random.Random(0), matrices[0].nrows()
    mixed = sum((M * rng.uniform(0.3, 1) for M in matrices), arb_mat(size, size)).mid()
    scale = 1 + _norm(mixed.entries())
    if any(_norm((M * mixed - mixed * M).entries()) > 100 * error * scale**2 for M in matrices):
        return None
    if error > _USELESS_ERROR:
        raise TooRough
    noise = arb_mat(size, size, [rng.uniform(-1, 1) for _ in range(size**2)]) * error
    values, right = acb_mat((mixed + noise).mid()).eig(right=True, algorithm="approx")
    left = right.solve(acb_mat(size, size, 1), algorithm="approx")
    pairs = zip(left.tolist(), right.transpose().tolist(), strict=True)
    radii = [(4 * size * error * _norm(row) * _norm(column)).mid() for row, column in pairs]
    diagonals = [left * acb_mat(M) * right for M in matrices]
    touching = (
        [frozenset([j, k]) for k in range(size) if abs(value - values[k]).mid() <= r + radii[k]]
        for j, (value, r) in enumerate(zip(values, radii, strict=True))
    )
    return [
        CommonZero(
            [(sum((D[j, j] for j in group), acb(0)) / len(group)).mid() for D in diagonals],
            (max(radii[j] for j in group) * scale).mid(),
            len(group),
        )
        for group in connected_groups(touching)
    ]


def _norm(values: Sequence[arb | acb]) -> arb:
    return sum((abs(value.mid()) ** 2 for value in values), arb(0)).mid().sqrt().mid()
