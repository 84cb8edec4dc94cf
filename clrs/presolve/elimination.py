"""Removing dependent equations and free variables, and putting them back.

If the PSD parts of the equations D are A_D = L A_K, these equations say no more than
F y = g, with F = B_D - L B_K and g = c_D - L c_K. Its independent rows R fix the free variables E.
All of this is done in balls, and a ball that contains zero counts as zero.
"""

from collections.abc import Sequence
from dataclasses import replace

from flint import arb, arb_mat

from clrs.numbers.ball_matrices import as_column, cleaned, submatrix
from clrs.presolve.dependence import Resolution, gram_dependence, row_dependence
from clrs.presolve.step import PresolveStep
from clrs.sampling.equations import LinearForm, SampledProblem
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.point import Solution

_Row = dict[int, arb]


class Elimination(PresolveStep):
    """Removes numerically dependent equations and variables, at the resolution's precision."""

    def __init__(self, problem: SampledProblem, resolution: Resolution) -> None:
        self._original = problem
        count = len(problem.free_names)
        # Each row is (B, c), and the objective is (b, -b0).
        rows = [_row(e.form, arb(e.rhs), count) for e in problem.equations]
        costs = _row(problem.objective, -arb(problem.constant), count)
        self._kept, self._L = _dependent_rows(problem, resolution)
        kept_rows, dropped = [rows[p] for p in self._kept], list(self._L)
        F = _table([_less(rows, p, self._L[p]) for p in dropped], range(count + 1))

        free = range(count)
        F_free = submatrix(F, range(len(dropped)), free)
        R, others, combinations = row_dependence(F_free, resolution)
        F_R = submatrix(F, R, range(count + 1))
        self._R = [dropped[r] for r in R]
        misses = cleaned(submatrix(F, others, [count]) - combinations * submatrix(F, R, [count]))
        for other, weights, g in zip(others, combinations.tolist(), misses.entries(), strict=True):
            if not g.is_zero() and self.contradiction is None:
                ray = {dropped[other]: -1 / g}
                ray |= {p: w / g for p, w in zip(self._R, weights, strict=True)}
                self.contradiction = self._multipliers([arb(0)] * len(self._kept), ray)

        # y_E = t - T y_N, where the last column of T is t
        self._E, N, _ = row_dependence(submatrix(F, R, free).transpose(), resolution)
        self._pivot = submatrix(F, R, self._E)
        self._T = cleaned(self._pivot.solve(submatrix(F_R, range(len(R)), [*N, count])))
        self._B_KE, self._b_E = _table(kept_rows, self._E), _table([costs], self._E)
        *reduced, costs = self._substituted([*kept_rows, costs], [*N, count])
        objective = _table([costs], N)

        columns = _table(reduced, N).transpose()
        used, unused, combinations = row_dependence(columns, resolution)
        self._N, self._used = N, used
        implied = submatrix(objective, [0], used) * combinations.transpose()
        gains = cleaned(submatrix(objective, [0], unused) - implied).entries()
        for i, weights, gain in zip(unused, combinations.tolist(), gains, strict=True):
            if not gain.is_zero() and self.free_ray is None:
                scale = (1 if problem.maximize else -1) / gain
                self.free_ray = self._free_values([-scale * w for w in weights], {i: scale}, 0)

        numbers = {N[i]: new for new, i in enumerate(used)}

        def form(old: LinearForm, row: _Row) -> LinearForm:
            return LinearForm(old.psd, {numbers[i]: a for i, a in row.items() if i in numbers})

        self.problem = replace(
            problem,
            constant=-costs.get(count, arb(0)),
            objective=form(problem.objective, costs),
            equations=[
                replace(e, form=form(e.form, row), rhs=row.get(count, arb(0)))
                for p, row in zip(self._kept, reduced, strict=True)
                for e in [problem.equations[p]]
            ],
            free_names=[problem.free_names[N[i]] for i in used],
        )

    def _substituted(self, rows: list[_Row], columns: list[int]) -> list[_Row]:
        fixed, found = set(self._E), list(rows)
        touched = [p for p, row in enumerate(rows) if not fixed.isdisjoint(row)]
        old = [rows[p] for p in touched]
        changed = _table(old, columns) - _table(old, self._E) * self._T
        for p, row in zip(touched, changed.tolist(), strict=True):
            found[p] = _sparse(columns, row)
        return found

    def _multipliers(self, kept: Sequence[arb], dropped: dict[int, arb]) -> list[arb]:
        """Returns x_D = u and x_K = x - L^T u, which have the same sum x A as x on K alone."""
        x = [arb(0)] * len(self._original.equations)
        for p, value in zip(self._kept, kept, strict=True):
            x[p] = value
        for p, u in dropped.items():
            x[p] = u
            for q, weight in self._L[p].items():
                x[q] -= u * weight
        return [arb(0) if value.contains(0) else value.mid() for value in x]

    def _free_values(self, used: Sequence[arb], unused: dict[int, arb], constant: int) -> list[arb]:
        given = dict(zip(self._used, used, strict=True)) | unused
        y_N = [given.get(i, arb(0)) for i in range(len(self._N))]
        y_E = (self._T * as_column([*(-value for value in y_N), constant])).entries()
        y = dict(zip([*self._N, *self._E], [*y_N, *y_E], strict=True))
        return [arb(0) if y[i].contains(0) else y[i].mid() for i in range(len(y))]

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        # F_RE^T u = b_E - B_KE^T x
        sign = 0 if homogeneous else 1 if self._original.maximize else -1
        rhs = sign * self._b_E.transpose() - self._B_KE.transpose() * as_column(solution.x)
        u = dict(zip(self._R, self._pivot.transpose().solve(rhs).entries(), strict=True))
        y = self._free_values(solution.y, {}, int(not homogeneous))
        return Solution(self._multipliers(solution.x, u), solution.X, y, solution.Y)

    def reduce(self, solution: Solution) -> Solution:
        """Returns a reduced point with the same sum x A. Its y is a guess, and may change B y."""
        x = list(solution.x)
        for p, weights in self._L.items():
            for q, weight in weights.items():
                x[q] += solution.x[p] * weight
        y = [solution.y[self._N[i]] for i in self._used]
        return Solution([x[p] for p in self._kept], solution.X, y, solution.Y)


def _row(form: LinearForm, last: arb, count: int) -> _Row:
    return {i: arb(value) for i, value in form.free.items()} | {count: last}


def _sparse(columns: Sequence[int], values: Sequence[arb]) -> _Row:
    return {i: value for i, value in zip(columns, values, strict=True) if not value.contains(0)}


def _table(rows: Sequence[_Row], columns: Sequence[int]) -> arb_mat:
    table, places = arb_mat(len(rows), len(columns)), {i: j for j, i in enumerate(columns)}
    for p, row in enumerate(rows):
        for i in row.keys() & places.keys():
            table[p, places[i]] = row[i]
    return table


def _less(rows: list[_Row], p: int, weights: dict[int, arb]) -> _Row:
    involved = [rows[q] for q in [p, *weights]]
    columns = sorted(set[int]().union(*involved))
    factors = arb_mat([[1, *(-weight for weight in weights.values())]])
    return _sparse(columns, (factors * _table(involved, columns)).entries())


def _dependent_rows(
    problem: SampledProblem, resolution: Resolution
) -> tuple[list[int], dict[int, dict[int, arb]]]:
    """The equations with independent PSD parts, and each other one as their combination."""
    sdp = ClusteredSdp(problem, resolution.backend, dense=True)
    identity = sdp.identity()
    grams = sdp.schur(Scaling(identity, identity), Scaling(identity, identity)).mirror_lower()
    dependent = {}
    for cluster, first in enumerate(sdp.rows.starts[:-1].tolist()):
        kept, dropped, combinations = gram_dependence(grams[cluster : cluster + 1], resolution)
        for d, row in zip(dropped, combinations.tolist(), strict=True):
            weights = {sdp.equations[first + k]: w for k, w in zip(kept, row, strict=True)}
            nonzero = {q: w for q, w in weights.items() if not w.contains(0)}
            dependent[sdp.equations[first + d]] = nonzero
    return [p for p in range(len(problem.equations)) if p not in dependent], dependent
