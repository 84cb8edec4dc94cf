"""Dependent equations and variables, removed in exact rational arithmetic."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from flint import arb, arb_mat, fmpq_mat

from clrs.algebra.evaluation import pivot_columns
from clrs.model.accuracy import field_of_data
from clrs.model.problem import Problem
from clrs.numbers.fields import RATIONALS
from clrs.presolve.idle_variables import IdleVariables
from clrs.results.status import Status
from clrs.sampling.ball_equations import as_column
from clrs.sampling.equations import LinearForm, SampledProblem
from clrs.sampling.sampler import sample
from clrs.sdp.blocks import expanded_triangle
from clrs.sdp.point import Solution


class _Columns:
    """Sparse vectors, each with one more entry, such as the equations with their right sides.

    `kept` are independent. If `consistent`, the others are their combinations in that entry too.
    """

    def __init__(self, vectors: list[dict[Hashable, Any]], last: list[Any]) -> None:
        rows = {
            key: row for row, key in enumerate(dict.fromkeys(key for v in vectors for key in v))
        }
        matrix = fmpq_mat(len(rows), len(vectors))
        for column, vector in enumerate(vectors):
            for key, value in vector.items():
                matrix[rows[key], column] = value
        echelon, rank = matrix.rref()
        self.kept = pivot_columns(echelon, rank)
        self._weights = fmpq_mat(rank, len(vectors), echelon.entries()[: rank * len(vectors)])
        own = fmpq_mat(1, rank, [last[j] for j in self.kept])
        self.consistent = (own * self._weights).entries() == last

    def moved(self, values: list[arb]) -> list[arb]:
        """Multiples of the kept vectors that have the same sum."""
        return list((arb_mat(self._weights) * as_column(values)).mid().entries())


def _dependence(problem: SampledProblem) -> tuple[_Columns, _Columns]:
    rows: list[dict[Hashable, Any]] = []
    columns: list[dict[Hashable, Any]] = [{} for _ in problem.free_names]
    for p, equation in enumerate(problem.equations):
        rows.append({**equation.form.free})  # type: ignore[dict-item]
        for k, coefficient in equation.form.psd.items():
            triangle = expanded_triangle(coefficient, problem.psd_variables[k].vectors)
            rows[-1].update({(k, at): value for at, value in triangle.items()})
        for i, value in equation.form.free.items():
            columns[i][p] = value
    costs = [problem.objective.free.get(i, 0) for i in range(len(columns))]
    return _Columns(rows, [e.rhs for e in problem.equations]), _Columns(columns, costs)


def linear_contradiction(problem: Problem) -> Status | None:
    """The side whose linear equations have no solution, if the data are rational."""
    if field_of_data(problem) != RATIONALS:
        return None
    rows, columns = _dependence(IdleVariables(sample(problem, None)).problem)
    if not rows.consistent:
        return Status.DualInfeasible
    return None if columns.consistent else Status.PrimalInfeasible


def without_dependence(problem: Problem, point: Solution) -> tuple[SampledProblem, Solution] | None:
    """An equivalent problem and its point; None unless the data are rational and consistent."""
    if field_of_data(problem) != RATIONALS:
        return None
    idle = IdleVariables(sample(problem, None))
    exact, point = idle.problem, idle.reduce(point)
    rows, columns = _dependence(exact)
    if not (rows.consistent and columns.consistent):
        return None

    def form(old: LinearForm) -> LinearForm:
        free = {new: old.free[i] for new, i in enumerate(columns.kept) if i in old.free}
        return LinearForm(old.psd, free)

    reduced = replace(
        exact,
        objective=form(exact.objective),
        equations=[
            replace(exact.equations[p], form=form(exact.equations[p].form)) for p in rows.kept
        ],
        free_names=[exact.free_names[i] for i in columns.kept],
    )
    return reduced, Solution(rows.moved(point.x), point.X, columns.moved(point.y), point.Y)
