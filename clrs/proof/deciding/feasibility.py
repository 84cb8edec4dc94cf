"""Proves that an exactly feasible point lies near a numerical one, in interval arithmetic.

Each side widens the point to balls that hold a solution of its linear equations, for all data in
the problem's balls. If its matrices are PSD throughout, that solution is feasible.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from flint import arb, arb_mat

from clrs.numbers.ball_matrices import without_zero_rows
from clrs.proof import hints
from clrs.proof.deciding.least_norm import RowGram, solution_bound
from clrs.sampling.ball_equations import BallEquations
from clrs.sampling.equations import Coefficient, PsdVariable, SampledProblem
from clrs.sampling.vector_bands import VectorBands
from clrs.sdp.blocks import expanded_triangle
from clrs.sdp.point import Solution


class NotShown(Exception):
    """Raised with the name of a matrix that could not be shown to be PSD."""


class DualSide:
    """Encloses the objective of an exactly feasible y and Y near a given point.

    Y_ij moves by units[i] units[j] z_ij, and y_i by a unit times z_i, for a short vector z. More
    and more variables may move, until the equations are shown to be independent.
    """

    def __init__(self, problem: SampledProblem, near: Solution, lost_bits: int) -> None:
        self._equations, gram = BallEquations(problem), RowGram(range(len(problem.equations)))
        self._units: dict[int, list[arb]] = {}
        self._free_units, self.floor = [arb(0)] * len(near.y), None
        users: dict[int, dict[int, Coefficient]] = {}
        for p, equation in enumerate(problem.equations):
            for k, coefficient in equation.form.psd.items():
                users.setdefault(k, {})[p] = coefficient
        for stage in hints.stages(problem, users):
            for k in sorted(set(stage).difference(self._units)):
                self._units[k] = hints.units_of_matrix(near.Y[k])
                _add_variable(gram, problem.psd_variables[k], users[k], self._units[k])
            if (floor := gram.floor(lost_bits)) is not None:
                self.floor = floor
                return
        if near.y:
            self._free_units, columns = hints.units_of(near.y), [dict[int, arb]() for _ in near.y]
            for p, equation in enumerate(problem.equations):
                for i, value in equation.form.free.items():
                    columns[i][p] = self._free_units[i] * value
            gram.add_columns_by_rows(columns)
            self.floor = gram.floor(lost_bits)

    def objective(self, point: Solution) -> arb:
        assert self.floor is not None
        Y, y = [((M + M.transpose()) / 2).mid() for M in point.Y], list(map(arb.mid, point.y))
        z = solution_bound(self.floor, self._equations.dual_residuals(Y, y)[0])
        for k, units in self._units.items():
            column = arb_mat(len(units), 1, units)
            Y[k] += column * z * column.transpose()
        y = [a + unit * z for a, unit in zip(y, self._free_units, strict=True)]
        problem = self._equations.problem
        require_psd("Y", problem.psd_variables, Y)
        return self._equations.values([problem.objective], Y, y)[0] + problem.constant


class PrimalSide:
    """Encloses the objective of a nearby x with B^T x = b and a PSD X = sum x A - C."""

    def __init__(self, problem: SampledProblem, near: Solution, lost_bits: int) -> None:
        self._equations, gram = BallEquations(problem), RowGram(range(len(problem.free_names)))
        pairs = zip(hints.units_of(near.x), problem.equations, strict=True)
        self._units, columns = [], []
        for unit, equation in pairs:
            columns.append({i: unit * value for i, value in equation.form.free.items()})
            self._units.append(unit if columns[-1] else arb(0))
        gram.add_columns_by_rows(columns)
        self.floor = gram.floor(lost_bits)

    def objective(self, point: Solution) -> arb:
        assert self.floor is not None
        x, problem = list(map(arb.mid, point.x)), self._equations.problem
        z = solution_bound(self.floor, self._equations.free_excess(x))
        x = [a + unit * z for a, unit in zip(x, self._units, strict=True)]
        require_psd("X", problem.psd_variables, self._equations.primal_slacks(x)[0])
        return self._equations.primal_objective(x)


def _add_variable(
    gram: RowGram, variable: PsdVariable, coefficients: dict[int, Coefficient], units: list[arb]
) -> None:
    if any(a.entries or 4 * len(a.terms) > variable.size for a in coefficients.values()):
        columns: dict[tuple[int, int], dict[int, arb]] = {}
        for p, coefficient in coefficients.items():
            for (i, j), a in expanded_triangle(coefficient, variable.vectors).items():
                columns.setdefault((i, j), {})[p] = units[i] * units[j] * a * (1 if i == j else 2)
        return gram.add_columns(columns.values())
    # With K = V V^T, the symmetric parts of w l r^T and w' l' r'^T have the inner product
    # w w' (K_ll' K_rr' + K_lr' K_rl') / 2. No entry of z is above its Frobenius norm.
    scaling = arb_mat(variable.size, variable.size)
    for i, unit in enumerate(units):
        scaling[i, i] = unit
    V = VectorBands(variable, False).whole() * scaling
    K: Any = np.array((V * V.transpose()).tolist())
    weights, left, right = zip(*chain(*(a.terms for a in coefficients.values())), strict=True)
    w = np.array(list(map(arb, weights)))
    starts = np.cumsum([0, *(len(a.terms) for a in coefficients.values())])
    left_of, right_of, square = np.array(left), np.array(right), []
    for first, end in zip(starts, starts[1:], strict=False):
        lefts, rights = K[left_of[first:end]], K[right_of[first:end]]
        pairs = lefts[:, left_of] * rights[:, right_of]
        if left != right:
            pairs = (pairs + lefts[:, right_of] * rights[:, left_of]) / 2
        square.append(np.add.reduceat(w[first:end].dot(pairs) * w, starts[:-1]))
    return gram.add(list(coefficients), square)


def are_shown_psd(matrices: Sequence[arb_mat]) -> Iterator[bool]:
    """Whether each M, less its zero rows, has a diagonally dominant R M R^T."""
    live = list(map(without_zero_rows, matrices))
    for M, R in zip(live, hints.inverse_roots(live), strict=True):
        rows = (R * M * R.transpose()).tolist()
        is_dominant = all(2 * row[i] > sum(map(abs, row)) for i, row in enumerate(rows))
        yield is_dominant and len(rows) == M.nrows()


def require_psd(side: str, variables: Sequence[PsdVariable], matrices: Sequence[arb_mat]) -> None:
    """Raises NotShown unless each matrix is shown to be PSD."""
    for variable, is_psd in zip(variables, are_shown_psd(matrices), strict=True):
        if not is_psd:
            raise NotShown(f"{side}[{variable.name!r}]")
