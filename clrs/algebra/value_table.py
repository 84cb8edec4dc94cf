"""Many polynomials in one variable on a few points, kept as the two factors of their values.

The exact values are long, and a solve needs none of them.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import accumulate, repeat
from operator import mul
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, fmpq_poly

from clrs.linalg.backend import Backend
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices
from clrs.linalg.precision import flint_precision
from clrs.linalg.scalars import to_real
from clrs.numbers.real import Number, is_zero, midpoint
from clrs.support.cached import cached_property

# Irrational scalings change the problem, so they get as many bits as any other constant.
ACCURATE_BITS = 4096
# An entry that cancels nearly all its guard bits is worked out again, exactly.
_GUARD_BITS, _POWER_GUARD_BITS, _MOST_CANCELLED_BITS = 64, 128, 56
# A sum that is zero never becomes accurate, so the guard bits are doubled only this often.
_MOST_DOUBLINGS = 7


class ScaledPowers:
    """Entry (k, d) is  scalings[k] points[k]^d,  for d < length. Several tables can share it."""

    def __init__(self, points: list[fmpq], scalings: Sequence[Number], length: int) -> None:
        self.points, self.scalings, self.length = points, scalings, length
        self._latest: tuple[int, arb_mat] | None = None

    def balls(self) -> arb_mat:
        """The matrix, at flint's precision or more. A scaling counts as its midpoint."""
        if self._latest is None or self._latest[0] < ctx.prec:
            powers: list[arb] = []
            for x, s in zip(self.points, self.scalings, strict=True):
                first = arb(s) if isinstance(s, fmpq) else s.mid()
                powers += accumulate(repeat(arb(x), self.length - 1), mul, initial=first)
            self._latest = ctx.prec, arb_mat(len(self.points), self.length, powers)
        return self._latest[1]


class ValueTable:
    """Entry (k, i) is  unit sum_d coefficients[i, d] powers[k, d].

    The coefficients are an fmpz_mat or an fmpq_mat.
    """

    def __init__(self, coefficients: Any, unit: fmpq, powers: ScaledPowers) -> None:
        self.coefficients, self.unit, self.powers = coefficients, unit, powers
        self.polynomials: int = coefficients.nrows()

    @cached_property
    def nonzero(self) -> frozenset[int]:
        """The polynomials that are not zero."""
        entry, degrees = self.coefficients, range(self.powers.length)
        return frozenset(i for i in range(self.polynomials) if any(entry[i, d] for d in degrees))

    @cached_property
    def exact(self) -> list[list[Number]]:
        """The values, row by row. They are balls only where a scaling is."""
        points, length = self.powers.points, self.powers.length
        powers = [self.unit * x**d for x in points for d in range(length)]
        rows = (fmpq_mat(len(points), length, powers) * self.coefficients.transpose()).tolist()
        with flint_precision(ACCURATE_BITS):
            return [[s * a for a in row] for s, row in zip(self.powers.scalings, rows, strict=True)]

    def balls(self) -> list[list[arb]]:
        """Balls that contain the values, row by row, at flint's precision."""
        points, length = self.powers.points, self.powers.length
        with flint_precision(ctx.prec + _POWER_GUARD_BITS):
            rows = (
                list(accumulate(repeat(arb(x), length - 1), mul, initial=arb(s) * self.unit))
                for x, s in zip(points, self.powers.scalings, strict=True)
            )
            values = arb_mat(list(rows)) * arb_mat(self.coefficients).transpose()
        return (values * 1).tolist()

    def rounded(self, backend: Backend) -> Matrices:
        """The values, each accurate beside itself."""
        fine, length = backend.with_precision(backend.prec + _GUARD_BITS), self.powers.length
        with flint_precision(backend.prec + _POWER_GUARD_BITS):
            factors = self.powers.balls(), self.coefficients
        powers, coefficients = (
            Matrices.from_values(fine, M.entries(), Layout([M.nrows()], [length])) for M in factors
        )
        powers = powers.times(to_real(self.unit, fine.prec))
        values = powers @ coefficients.T
        terms = np.full((len(self.powers.points), self.polynomials), -np.inf)
        sizes = (M.magnitudes().reshape(-1, length).T for M in (powers, coefficients))
        for left, right in zip(*sizes, strict=True):
            np.maximum(terms, left[:, None] + right, out=terms)
        cancelled = np.flatnonzero(values.magnitudes() < terms.ravel() - _MOST_CANCELLED_BITS)
        values.data[cancelled] = fine.from_values(map(self._entry, cancelled.tolist()))
        return values.on(backend)

    def times(self, y: Sequence[arb]) -> list[arb]:
        """For each point, the values times the midpoints of y."""
        combined = (fmpq_mat([list(map(midpoint, y))]) * self.coefficients).transpose() * self.unit
        return _accurate(lambda: (self.powers.balls() * arb_mat(combined)).entries())

    def transposed_times(self, x: Sequence[arb]) -> list[arb]:
        def sums() -> list[arb]:
            moments = arb_mat(1, len(x), list(x)).mid() * self.powers.balls() * self.unit
            values: list[arb] = (arb_mat(self.coefficients) * moments.transpose()).entries()
            return values

        return _accurate(sums)

    def _entry(self, position: int) -> Number:
        k, i = divmod(position, self.polynomials)
        polynomial = fmpq_poly([self.coefficients[i, d] for d in range(self.powers.length)])
        with flint_precision(ACCURATE_BITS):
            return self.powers.scalings[k] * (self.unit * polynomial(self.powers.points[k]))


def _accurate(sums: Callable[[], list[arb]]) -> list[arb]:
    """The sums, with more bits until each is accurate to flint's precision beside the largest."""
    wanted = ctx.prec
    for doublings in range(_MOST_DOUBLINGS):
        with flint_precision(wanted + (_GUARD_BITS << doublings)):
            values = sums()
            largest = max(map(abs, map(arb.mid, values)), default=arb(0))
            if max(map(arb.rad, values), default=0) <= largest * arb((1, -wanted)):
                break
    return values


class TableRow(Mapping[int, Number]):
    """The values at one point that are not zero. Reading any of them works out the whole table."""

    def __init__(self, table: ValueTable, point: int) -> None:
        self.table, self.point = table, point

    @cached_property
    def _values(self) -> dict[int, Number]:
        return {i: a for i, a in enumerate(self.table.exact[self.point]) if not is_zero(a)}

    def __getitem__(self, polynomial: int) -> Number:
        return self._values[polynomial]

    def __iter__(self) -> Iterator[int]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def pattern(free: Mapping[int, Number]) -> Collection[int]:
    """The keys whose value is not zero, and perhaps more. This does not work out a table."""
    return free.table.nonzero if isinstance(free, TableRow) else free
