"""The same problem with its two sides exchanged (Löfberg, "Dualize it").

An entry of Y that occurs in one equation alone is defined by it. The other entries and the free
variables y become the new x, so that Y becomes the new slack X. An equation that defines no entry
becomes a free variable. This pays if there are far fewer such unknowns than equations.
"""

from collections import Counter
from collections.abc import Hashable
from typing import Any

from flint import arb, fmpq

from clrs.numbers.real import is_zero, midpoint
from clrs.presolve.step import PresolveStep
from clrs.sampling.equations import Coefficient, Equation, LinearForm, PsdVariable, SampledProblem
from clrs.sdp.blocks import expanded_triangle
from clrs.sdp.clusters import find_clusters
from clrs.sdp.point import Solution

# The estimates are rough, and below the least cost an iteration takes no time worth saving.
_LEAST_GAIN, _LEAST_COST = 4, 200_000

# An unknown number: a free variable by its number, or an entry (variable, i, j) with i >= j.
_Unknown = Any


def _factoring_cost(rows: float, free: float) -> float:
    return rows**3 / 3 + rows * free * (rows + free)


def iteration_cost(problem: SampledProblem) -> float:
    """About how many multiplications it takes to factor the Newton system."""
    clusters = ((len(c.equations), len(c.free_variables)) for c in find_clusters(problem))
    blocks = sum(variable.size**3 for variable in problem.psd_variables)
    free = min(len(problem.free_names), len(problem.equations))  # presolve removes the others
    return sum(_factoring_cost(rows, min(n, free)) for rows, n in clusters) + free**3 / 3 + blocks


def may_pay(equations: int, free: int, sizes: list[int]) -> bool:
    """Whether the other form can be much cheaper, judged by the counts alone."""
    unknowns = free + sum(n * (n + 1) // 2 for n in sizes) - equations
    return _factoring_cost(equations, free) > _LEAST_COST and unknowns < equations


def cheaper_form(problem: SampledProblem) -> "Dualised | None":
    """The problem with its sides exchanged, if that is much cheaper to solve."""
    sizes = [variable.size for variable in problem.psd_variables]
    if not may_pay(len(problem.equations), len(problem.free_names), sizes):
        return None
    if any(A.terms for equation in problem.equations for A in equation.form.psd.values()):
        sampled = sum(
            len(variable.vectors) * variable.size**2 for variable in problem.psd_variables
        )
        if sampled * 100 > iteration_cost(problem):  # the expansion would cost more than it saves
            return None
    other, cost = Dualised(problem), iteration_cost(problem)
    is_cheaper = _LEAST_GAIN * iteration_cost(other.problem) < cost > _LEAST_COST
    return other if is_cheaper else None


class Dualised(PresolveStep):
    """The new problem is a maximum. The given objective is `sign` times its primal objective."""

    def __init__(self, problem: SampledProblem) -> None:
        self._given, self.sign = problem, -1 if problem.maximize else 1
        costs, *self._rows = (self._row(form) for form in problem.forms())
        self._costs, uses = costs, Counter(unknown for row in self._rows for unknown in row)
        self._defined: dict[int, _Unknown] = {}
        for p, row in enumerate(self._rows):
            own = [u for u, a in row.items() if type(u) is tuple and uses[u] == 1 and a != 0]
            if own:
                self._defined[p] = max(own, key=lambda u: abs(midpoint(row[u])))
        self._others = [
            p
            for p, row in enumerate(self._rows)
            if p not in self._defined and (row or not is_zero(problem.equations[p].rhs))
        ]
        sizes, defined = [v.size for v in problem.psd_variables], set(self._defined.values())
        entries = ((k, i, j) for k, n in enumerate(sizes) for i in range(n) for j in range(i + 1))
        self._unknowns = [
            *range(len(problem.free_names)),
            *(u for u in entries if u not in defined),
        ]
        self.problem = self._exchanged()

    def _row(self, form: LinearForm) -> dict[_Unknown, Any]:
        row: dict[_Unknown, Any] = dict(form.free.items())
        for k, A in form.psd.items():
            for (i, j), a in expanded_triangle(A, self._given.psd_variables[k].vectors).items():
                row[k, i, j] = a if i == j else 2 * a
        return row

    def _exchanged(self) -> SampledProblem:
        given, objective = self._given, LinearForm({}, {})
        forms = {u: LinearForm({}, {}) for u in self._unknowns}
        costs, constant = {u: self._costs.get(u, fmpq()) for u in forms}, given.constant
        for unknown, form in forms.items():
            if type(unknown) is tuple:
                _set_entry(form, unknown, fmpq(1))
        # entry = (c - sum of a * unknown) / pivot
        for p, entry in self._defined.items():
            row, rhs, cost = self._rows[p], given.equations[p].rhs, self._costs.get(entry)
            _set_entry(objective, entry, -rhs / row[entry])
            constant = constant if cost is None else constant + cost * rhs / row[entry]
            for unknown in row.keys() - {entry}:
                _set_entry(forms[unknown], entry, ratio := -row[unknown] / row[entry])
                costs[unknown] = costs[unknown] if cost is None else costs[unknown] + cost * ratio
        for number, p in enumerate(self._others):
            pairs = [
                (objective, given.equations[p].rhs),
                *((forms[u], a) for u, a in self._rows[p].items()),
            ]
            for form, value in pairs:
                if not is_zero(value):
                    form.free[number] = value  # type: ignore[index]
        equations = [Equation(forms[u], self.sign * costs[u], p, 0) for p, u in enumerate(forms)]
        variables = [PsdVariable(v.name, v.size) for v in given.psd_variables]
        names: list[Hashable] = list(self._others)
        return SampledProblem(
            True, self.sign * constant, objective, equations, variables, names, [""] * len(forms)
        )

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        x = []
        if solution.Y or solution.y:
            found = {p: -a for p, a in zip(self._others, solution.y, strict=True)}
            for p, (k, i, j) in self._defined.items():
                cost = 0 if homogeneous else self._costs.get((k, i, j), 0)
                found[p] = (
                    solution.Y[k][i, j] * (1 if i == j else 2) - self.sign * cost
                ) / self._rows[p][k, i, j]
            x = [found.get(p, arb(0)).mid() for p in range(len(self._rows))]
        return Solution(x, solution.Y, solution.x[: len(self._given.free_names)], solution.X)

    def reduce(self, solution: Solution) -> Solution:
        entries = self._unknowns[len(solution.y) :] if solution.Y else []
        x = [*solution.y, *(solution.Y[k][i, j] for k, i, j in entries)]
        return Solution(
            x, solution.Y, [-solution.x[p] for p in self._others if solution.x], solution.X
        )


def _set_entry(form: LinearForm, entry: tuple[int, int, int], value: Any) -> None:
    """Makes this the symmetric matrix's entry. One triangle holds twice the value."""
    k, i, j = entry
    if not is_zero(value):
        form.psd.setdefault(k, Coefficient()).entries[i, j] = value if i == j else 2 * value
