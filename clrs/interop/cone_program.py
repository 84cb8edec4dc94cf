"""Translates CVXPY's  min c.x  s.t.  b - A x in the cones  into the primal of a `Problem`.

Each of its variables is one of our constraints, each row of its zero cone is a free variable, and
each other cone is a block.
"""

from collections import Counter
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from clrs.interop.conversions import to_numpy
from clrs.interop.rounded_data import (
    LARGEST_REFERENCE,
    ROUNDING,
    Doubles,
    largest_by,
    redundancy,
    row_of_entries,
    sparse_rows,
    without_noise,
)
from clrs.problem.coefficients import Sparse
from clrs.problem.problem import Constraint, Maximize, Problem
from clrs.results.result import CLRSResults
from clrs.results.status import Status

# A block with less than this share of a ray has no part in the contradiction.
_INVOLVED = 1e-6


def cells_of(number: int, cone: Any) -> list[tuple[Hashable, int, int, int]]:
    """The block, its size, and the row and column for each entry of a constraint.

    A constraint can hold many cones. Its entries come in Fortran's order, with the cone first.
    """
    size = cone.args[0].shape[-1] if isinstance(cone, PSD) else 1
    blocks, every = range(cone.size // size**2), range(size)
    return [((number, k), size, i, j) for j in every for i in every for k in blocks]


class ConeProgram:
    """CVXPY's data, less the equations and variables that are redundant up to rounding."""

    def __init__(self, data: Any) -> None:
        dims, A = data[ConicSolver.DIMS], data[settings.A].tocsr(copy=True)
        cones = enumerate(data[ConicSolver.NEQ_CONSTR])
        self._cells = [cell for number, cone in cones for cell in cells_of(number, cone)]
        self._zero, self._offset = dims.zero, float(data[settings.OFFSET])
        # An inequality with an infinite bound holds always or never, as 0 <= 1 and 0 <= -1 do.
        b = np.array(data[settings.B])
        for row in np.flatnonzero(np.isinf(b[dims.zero : dims.zero + dims.nonneg])) + dims.zero:
            b[row], A.data[A.indptr[row] : A.indptr[row + 1]] = np.sign(b[row]), 0
        A.sum_duplicates()
        A.eliminate_zeros()
        self._A, self._b, self._c = A, b, np.array(data[settings.C])
        self._rows = sparse_rows(A)
        self._sides: list[Any] = b.tolist()
        self._costs: list[Any] = self._c.tolist()
        self._unused: set[int] = set()
        self.is_relaxed = False
        self._implied: list[int] = []
        if np.isfinite(A.data).all() and np.isfinite(b).all():  # otherwise `problem` objects
            self._reduce_equations([cone.size for cone in data[ConicSolver.EQ_CONSTR]])
            self._reduce_variables()

    def _reduce_variables(self) -> None:
        """Fixes at 0 each variable whose column and cost are combinations of others."""
        alone = {next(iter(row)) for row in self._rows if len(row) == 1}
        others = np.setdiff1d(np.arange(len(self._c)), list(alone))
        kept = np.setdiff1d(np.arange(len(self._b)), self._implied)
        columns = self._A[kept].T.tocsr()[others]
        units = largest_by(row_of_entries(self._A), self._A.data, len(self._b))[kept]
        found = redundancy(columns, self._c[others], np.arange(len(others)), units)
        self._unused = set(others[found.implied].tolist())

    def _reduce_equations(self, sizes: list[int]) -> None:
        groups = np.repeat(np.arange(len(sizes)), sizes)
        units = largest_by(self._A.indices, self._A.data, len(self._c))
        A, b = without_noise(self._A[: self._zero], self._b[: self._zero], groups, units)
        found = redundancy(A, b, groups, units)
        self._implied = found.implied
        for row in found.implied:
            self._rows[row], self._sides[row] = {}, 0
        for row, weights in found.contradicting.items():
            exact: Any = Counter()
            for k, weight in weights.items():
                exact.update({j: Fraction(weight) * Fraction(a) for j, a in self._rows[k].items()})
            self._rows[row] = exact

    def problem(self, with_costs: bool = True) -> Problem:
        columns: list[dict[int, Any]] = [{} for _ in self._costs]
        for row, entries in enumerate(self._rows):
            for j, value in entries.items():
                columns[j][row] = value
        implied = set(self._implied)
        sides = {row: value for row, value in enumerate(self._sides) if row not in implied}
        constraints = [
            Constraint(0)
            if j in self._unused
            else Constraint(cost * with_costs, *self._negated_form(column))
            for j, (cost, column) in enumerate(zip(self._costs, columns, strict=True))
        ]
        return Problem(Maximize(self._offset, *self._negated_form(sides)), constraints)

    def _negated_form(
        self, values: dict[int, Any]
    ) -> tuple[dict[Hashable, Sparse], dict[int, Any]]:
        entries: dict[tuple[Hashable, int], dict[tuple[int, int], Any]] = {}
        free = {}
        for row, value in values.items():
            if row < self._zero:
                free[row] = -value
            else:
                name, size, i, j = self._cells[row - self._zero]
                entries.setdefault((name, size), {})[i, j] = -value
        return {name: Sparse(size, cells) for (name, size), cells in entries.items()}, free

    def holds_dropped_equations(self, result: CLRSResults) -> bool:
        """Returns whether each dropped equation holds, up to the rounding of its terms."""
        x, rows = np.ravel(to_numpy(result.x)), self._A[self._implied]
        b = self._b[self._implied]
        terms = abs(rows) @ np.full(len(x), np.abs(x).max(initial=0)) + np.abs(b)
        misses = np.abs(rows @ x - b)
        return bool((misses <= 16 * ROUNDING * terms)[np.diff(rows.indptr) > 0].all())

    def relax(self, result: CLRSResults) -> bool:
        """Perturbs the data to remove a ray that is due to rounding. Returns whether it did."""
        if (ray := result.ray) is None:
            return False
        if result.status is Status.PrimalInfeasible:
            duals = [float(ray.y.get(row, 0)) for row in range(self._zero)]
            relaxed = self._widen_cones(np.append(duals, self._by_cell(ray.Y)), result)
        else:
            relaxed = self._raise_costs(np.ravel(to_numpy(ray.x)), self._by_cell(ray.X))
        self.is_relaxed |= relaxed
        return relaxed

    def _by_cell(self, matrices: Any) -> Doubles:
        blocks = to_numpy(matrices)
        return np.array([blocks[name][i, j] for name, _, i, j in self._cells])

    def _shift(self, cells: Doubles) -> tuple[list[int], Fraction]:
        """Returns the diagonal rows of the ray's blocks, and a shift that cancels its gain."""
        traces: dict[Hashable, float] = {}
        for (name, _, i, j), value in zip(self._cells, cells.tolist(), strict=True):
            traces[name] = traces.get(name, 0) + (value if i == j else 0)
        total = sum(traces.values())
        rows = [
            row
            for row, (name, _, i, j) in enumerate(self._cells, self._zero)
            if i == j and traces[name] > _INVOLVED * total
        ]
        return rows, Fraction(8 / total if rows else 0)

    def _widen_cones(self, ray: Doubles, result: CLRSResults) -> bool:
        # The iterate says how large the terms of A x are, unless it has run away.
        largest = min(np.abs(self._b).max(initial=0), LARGEST_REFERENCE)
        x = np.minimum(np.abs(np.ravel(to_numpy(result.x))), largest)
        terms = np.abs(self._b) + abs(self._A) @ x
        rows, shift = self._shift(ray[self._zero :])
        if not rows or ROUNDING * terms @ np.abs(ray) < 1:
            return False
        for row in rows:
            self._sides[row] = Fraction(self._sides[row]) + shift
        return True

    def _raise_costs(self, x: Doubles, slacks: Doubles) -> bool:
        if ROUNDING * np.abs(self._c) @ np.abs(x) < 1:
            return False
        # A small price on the trace of the slack b - A x
        rows, shift = self._shift(slacks)
        for row in rows:
            for j, value in self._rows[row].items():
                self._costs[j] = Fraction(self._costs[j]) - shift * Fraction(value)
        return bool(rows)
