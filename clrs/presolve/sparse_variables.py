"""Free variables that equations fix, or whose columns are exactly dependent, by sparse elimination.

A variable's row lists its coefficients in the equations and the objective, and the constants are
the row of a variable that is 1. Clearing an equation from all other rows substitutes for a pivot.
"""

from collections.abc import Sequence
from dataclasses import replace

from flint import arb, fmpq

from clrs.algebra.value_table import pattern
from clrs.exact.echelon import Echelon, Entries, Row, denoised
from clrs.presolve.sparse_equations import is_plain, is_rational
from clrs.presolve.step import PresolveStep, as_exact_balls, dense_work, trial_work
from clrs.sampling.equations import LinearForm, SampledProblem
from clrs.sdp.point import Solution

_ONE = _OBJECTIVE = -1


class SparseVariables(PresolveStep):
    """Removes fixed and dependent free variables, unless they meet a ball or a low-rank matrix."""

    def __init__(self, problem: SampledProblem) -> None:
        self.problem, self._given = problem, problem
        self._sign, count = 1 if problem.maximize else -1, len(problem.free_names)
        plain = {p for p, equation in enumerate(problem.equations) if count and is_plain(equation)}
        if is_rational([problem.constant, *problem.objective.free.values()]):
            plain.add(_OBJECTIVE)
        rows, staying = _rows(problem, plain)
        self._fixing = Echelon(rows, non_pivot_rows=staying | {_ONE})
        if self._fixing.open:
            self._fixing.run(dense_work(problem))
        solved = set(self._fixing.pivots.values())
        self._kept = [p for p in range(len(problem.equations)) if p not in solved]
        left = {i: r.left | r.right for i, r in rows.items() if i not in self._fixing.pivots}

        movable = (i for i in left if i != _ONE and i not in staying)
        self._spanning = Echelon({i: Row.apart(left[i], _OBJECTIVE) for i in movable})
        trial = trial_work(len(self._spanning.rows), self._spanning.entries)
        if self._spanning.shows_dependence(trial):
            self._spanning.run(dense_work(problem))
        for i in self._spanning.vanished:
            del left[i]
            gain = self._spanning.rows[i].right.get(_OBJECTIVE)
            if gain and self.free_ray is None:
                y = self._fixing.expanded(self._spanning.expanded({i: self._sign / gain}))
                self.free_ray = as_exact_balls([y.get(j, fmpq()) for j in range(count)])
        self._used = [i for i in range(count) if i in left]
        if len(self._used) < count:
            self.problem = self._reduced(left, plain)

    def _reduced(self, rows: dict[int, Entries], plain: set[int]) -> SampledProblem:
        problem, numbers = self._given, {i: new for new, i in enumerate(self._used)}
        changed: dict[int, Entries] = {p: {} for p in plain}
        for i, new in numbers.items():
            for p, value in rows[i].items():
                changed[p][new] = value

        def form(p: int, old: LinearForm) -> LinearForm:
            free = changed[p] if p in changed else {numbers[i]: a for i, a in old.free.items()}
            return LinearForm(old.psd, free)

        constants = {p: rows[_ONE].get(p, fmpq()) for p in changed}
        return replace(
            problem,
            constant=constants.get(_OBJECTIVE, problem.constant),
            objective=form(_OBJECTIVE, problem.objective),
            equations=[
                replace(e, form=form(p, e.form), rhs=-constants[p] if p in changed else e.rhs)
                for p in self._kept
                for e in [problem.equations[p]]
            ],
            free_names=[problem.free_names[i] for i in self._used],
        )

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        x, y = self._restored_x(solution.x, homogeneous), self._restored_y(solution.y, homogeneous)
        return solution._replace(x=x, y=y)

    def _restored_x(self, x: Sequence[arb], homogeneous: bool) -> list[arb]:
        """Returns all multipliers. Those of equations that fixed a variable solve B^T x = b."""
        found = dict(zip(self._kept, x, strict=True))
        found[_OBJECTIVE] = arb(0 if homogeneous else -self._sign)
        for i, solved in reversed(self._fixing.pivots.items()):
            left, right = self._fixing.rows[i]
            terms = (found[p] * a for p, a in (left | right).items() if p != solved)
            found[solved] = denoised(-sum(terms, arb(0)) / left[solved])
        return [found[p] for p in range(len(self._given.equations))]

    def _restored_y(self, y: Sequence[arb], homogeneous: bool) -> list[arb]:
        given = dict(zip(self._used, y, strict=True)) | {_ONE: arb(int(not homogeneous))}
        found = self._fixing.expanded(given)
        return [found.get(i, arb(0)) for i in range(len(self._given.free_names))]

    def reduce(self, solution: Solution) -> Solution:
        """Returns the reduced point. B y is kept if y meets the equations that fix variables."""
        y = self._spanning.folded(dict(enumerate(solution.y)))
        kept = [solution.x[p] for p in self._kept]
        return solution._replace(x=kept, y=[y[i] for i in self._used])


def _rows(problem: SampledProblem, plain: set[int]) -> tuple[dict[int, Row], set[int]]:
    """Returns each variable's row, with PSD-free equations on the left, and those that stay."""
    rows = {i: Row({}, {}) for i in [_ONE, *range(len(problem.free_names))]}
    staying: set[int] = set()
    for p, equation in enumerate(problem.equations):
        if p not in plain:
            staying.update(pattern(equation.form.free))
            continue
        for i, value in {**equation.form.free, _ONE: -equation.rhs}.items():
            if value:
                (rows[i].right if equation.form.psd else rows[i].left)[p] = value
    if _OBJECTIVE not in plain:
        return rows, staying.union(problem.objective.free)
    for i, value in {**problem.objective.free, _ONE: problem.constant}.items():
        if value:
            rows[i].right[_OBJECTIVE] = value
    return rows, staying
