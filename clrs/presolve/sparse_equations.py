"""Equations that are exactly dependent, or whose PSD parts are, found by sparse elimination.

The first kind goes. Subtracting the others leaves the second kind with free variables only.
"""

from collections.abc import Iterable
from dataclasses import replace

from flint import arb, fmpq

from clrs.exact.echelon import Echelon, Entries, Row
from clrs.presolve.step import PresolveStep, as_exact_balls, dense_work, trial_work
from clrs.sampling.equations import Equation, LinearForm, SampledProblem
from clrs.sdp.point import Solution
from clrs.support.components import connected_groups

_RHS = -1
_FEW = 4  # so few equations are cheap to eliminate even if they are dense


def is_rational(values: Iterable[object]) -> bool:
    return set(map(type, values)) <= {fmpq}


def is_plain(equation: Equation) -> bool:
    """Returns whether the equation has only rational data, and no low-rank terms."""
    form = equation.form
    has_plain_psd = all(not a.terms and is_rational(a.entries.values()) for a in form.psd.values())
    return has_plain_psd and is_rational([equation.rhs, *form.free.values()])


class SparseEquations(PresolveStep):
    """Removes exactly dependent equations. The variables stay the same."""

    def __init__(self, problem: SampledProblem) -> None:
        self.problem, self._count = problem, len(problem.equations)
        plain = {p: e for p, e in enumerate(problem.equations) if is_plain(e)}
        sizes = [variable.size for variable in problem.psd_variables]
        width, forms = max(sizes, default=0), [equation.form for equation in plain.values()]
        clusters = ([forms[i] for i in group] for group in connected_groups(f.psd for f in forms))
        needed = any(_shows_dependence(cluster, sizes, width) for cluster in clusters)
        rows = {p: _row(equation, width) for p, equation in plain.items()} if needed else {}
        most_work = dense_work(problem) if needed else 0

        # Whole equations come first: with a free choice of pivots they fill in least.
        self._whole = Echelon({p: Row.apart(row.left | row.right, _RHS) for p, row in rows.items()})
        self._whole.run(most_work)
        for p in self._whole.vanished:
            del rows[p]
            if (miss := self._whole.rows[p].right.get(_RHS)) and self.contradiction is None:
                x = self._whole.expanded({p: -1 / miss})
                self.contradiction = as_exact_balls([x.get(q, fmpq()) for q in range(self._count)])
        self._kept = sorted(set(range(self._count)).difference(self._whole.vanished))

        self._by_psd = Echelon(rows)
        self._by_psd.run(most_work)
        if self._whole.vanished or self._by_psd.vanished:
            equations = list(problem.equations)
            for p in self._by_psd.vanished:
                right = rows[p].right
                form = LinearForm({}, {_free(j): a for j, a in right.items() if j != _RHS})
                equations[p] = replace(equations[p], form=form, rhs=right.get(_RHS, fmpq()))
            self.problem = replace(problem, equations=[equations[p] for p in self._kept])

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        kept = dict(zip(self._kept, solution.x, strict=True))
        shares = self._by_psd.expanded({p: kept.pop(p) for p in self._by_psd.vanished})
        x = [(kept.get(p, arb(0)) + shares.get(p, 0)).mid() for p in range(self._count)]
        return solution._replace(x=x)

    def reduce(self, solution: Solution) -> Solution:
        """Returns the point with multipliers of the kept equations, and the same sum x A, B^T x."""
        x = self._whole.folded(dict(enumerate(solution.x)))
        x |= self._by_psd.folded(x)
        return solution._replace(x=[x[p] for p in self._kept])


def _shows_dependence(cluster: list[LinearForm], sizes: list[int], width: int) -> bool:
    """Whether a little work finds dependent PSD parts."""
    entries = sum(len(a.entries) for form in cluster for a in form.psd.values())
    used = {k for form in cluster for k in form.psd}
    places = sum(sizes[k] * (sizes[k] + 1) // 2 for k in used)
    if len(cluster) > places:
        return True
    if len(cluster) > _FEW and entries >= places * len(cluster):  # too dense to try
        return False
    echelon = Echelon({p: Row(_psd_part(form, width), {}) for p, form in enumerate(cluster)})
    return echelon.shows_dependence(trial_work(len(cluster), entries))


def _free(number: int) -> int:
    """Maps the number of a free variable to its column, and a column back to the number."""
    return -2 - number


def _psd_part(form: LinearForm, width: int) -> Entries:
    """Returns the PSD coefficients as a sparse row, with a column for each lower entry."""
    left: Entries = {}
    for k, coefficient in form.psd.items():
        for (i, j), value in coefficient.entries.items():
            column = (k * width + i) * width + j if i > j else (k * width + j) * width + i
            if total := left.pop(column) + value if column in left else value:
                left[column] = total
    return left


def _row(equation: Equation, width: int) -> Row:
    right = {_free(i): value for i, value in equation.form.free.items()}
    if equation.rhs:
        right[_RHS] = equation.rhs
    return Row(_psd_part(equation.form, width), right)
