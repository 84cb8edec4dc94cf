"""PSD variables that leave the primal no interior, and that are simple to remove.

Two scalars with opposite coefficients are one free variable. A variable in no constraint is zero
if the objective does not reward it.
"""

from collections.abc import Hashable
from typing import Any

from flint import arb, arb_mat, fmpq

from clrs.numbers.ball_matrices import is_positive_definite
from clrs.numbers.real import is_zero, number_key
from clrs.presolve.step import PresolveStep
from clrs.sampling.equations import Coefficient, LinearForm, PsdVariable, SampledProblem, Value
from clrs.sdp.blocks import expanded_triangle
from clrs.sdp.point import Solution


class IdleVariables(PresolveStep):
    """Merges split free variables and drops unconstrained blocks, which stay with size 0."""

    def __init__(self, problem: SampledProblem) -> None:
        forms = problem.forms()
        columns: dict[int, dict[int, Value]] = {}
        for row, form in enumerate(forms):
            for k, coefficient in form.psd.items():
                if problem.psd_variables[k].size == 1:
                    vectors = problem.psd_variables[k].vectors
                    for value in expanded_triangle(coefficient, vectors).values():
                        columns.setdefault(k, {})[row] = value
        self.pairs = _opposite_pairs(columns)
        used = {k for pair in self.pairs for k in pair}.union(*(form.psd for form in forms[1:]))
        slacks = {k: _slack(problem, k) for k in range(len(problem.psd_variables)) if k not in used}
        self.slacks = {
            k: X
            for k, X in slacks.items()
            if X.nrows() and (all(map(is_zero, X.entries())) or is_positive_definite(X))
        }
        self.removed = {k for pair in self.pairs for k in pair} | self.slacks.keys()
        self.problem = problem
        if not self.removed:
            return
        free = [dict(form.free) for form in forms]
        for i, (plus, _) in enumerate(self.pairs, len(problem.free_names)):
            for row, value in columns[plus].items():
                free[row][i] = value
        forms = [
            LinearForm({k: a for k, a in form.psd.items() if k not in self.removed}, row)
            for form, row in zip(forms, free, strict=True)
        ]
        variables = [
            PsdVariable(variable.name, 0) if k in self.removed else variable
            for k, variable in enumerate(problem.psd_variables)
        ]
        names = [*problem.free_names, *(problem.psd_variables[k].name for k, _ in self.pairs)]
        self.problem = problem.with_forms(forms, psd_variables=variables, free_names=names)

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        X, Y, count = list(solution.X), list(solution.Y), len(solution.y) - len(self.pairs)
        for k, slack in self.slacks.items():
            X[k], Y[k] = slack.mid(), arb_mat(slack.nrows(), slack.nrows())
        for pair, y in zip(self.pairs, solution.y[count:], strict=True):
            for k, part in zip(pair, (y, -y), strict=True):
                X[k], Y[k] = arb_mat(1, 1), arb_mat([[part if part > 0 else 0]])
        return Solution(solution.x, X, solution.y[:count], Y)

    def reduce(self, solution: Solution) -> Solution:
        X, Y = (
            [arb_mat(0, 0) if k in self.removed else M for k, M in enumerate(side)]
            for side in (solution.X, solution.Y)
        )
        pairs = self.pairs if solution.Y else []  # a ray has one side only
        differences = [solution.Y[plus][0, 0] - solution.Y[minus][0, 0] for plus, minus in pairs]
        return Solution(solution.x, X, [*solution.y, *differences], Y)


def _opposite_pairs(columns: dict[int, dict[int, Value]]) -> list[tuple[int, int]]:
    # Most columns differ already in their rows or the size of one entry.
    alike: dict[Hashable, list[int]] = {}
    for k, column in columns.items():
        middle: Any = list(column.values())[len(column) // 2]
        alike.setdefault((*column, number_key(abs(middle) * 1)), []).append(k)
    candidates = {k for group in alike.values() if len(group) > 1 for k in group}
    waiting: dict[Hashable, list[int]] = {}
    pairs = []
    for k in filter(candidates.__contains__, columns):
        key, opposite = (
            tuple((row, number_key(sign * value)) for row, value in columns[k].items())
            for sign in (fmpq(1), fmpq(-1))
        )
        if waiting.get(opposite):
            pairs.append((waiting[opposite].pop(), k))
        else:
            waiting.setdefault(key, []).append(k)
    return pairs


def _slack(problem: SampledProblem, k: int) -> arb_mat:
    """Returns X = -C, the slack of a variable that is in no constraint."""
    variable, sign = problem.psd_variables[k], -1 if problem.maximize else 1
    slack = arb_mat(variable.size, variable.size)
    cost = problem.objective.psd.get(k, Coefficient())
    for (i, j), value in expanded_triangle(cost, variable.vectors).items():
        slack[i, j] = slack[j, i] = sign * arb(value)
    return slack
