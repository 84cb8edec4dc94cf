"""Removing dependent equations and free variables, and putting them back.

If the PSD parts of the equations D are A_D = L A_K, these equations say no more than
F y = g, with F = B_D - L B_K and g = c_D - L c_K. Its independent rows R fix the free variables E.
All of this is done in balls, and a ball that contains zero counts as zero.
"""

from collections.abc import Sequence
from dataclasses import replace

from flint import arb, arb_mat

from clrs.linalg.matrices import Matrices
from clrs.numbers.real import is_zero
from clrs.presolve.dependence import Resolution, gram_dependence, row_dependence
from clrs.sampling.ball_equations import as_column, cleaned, submatrix
from clrs.sampling.equations import LinearForm, SampledProblem
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.point import Solution


class Elimination:
    """`problem` is the reduced one. Use at the flint precision of the resolution's back end.

    `contradiction` is an x with sum x A = 0, B^T x = 0 and c.x < 0, and `free_ray` a y with
    B y = 0 that improves the objective, if there are such.
    """

    def __init__(self, problem: SampledProblem, resolution: Resolution) -> None:
        self._original = problem
        self.contradiction: list[arb] | None = None
        self.free_ray: list[arb] | None = None
        count = len(problem.free_names)
        # Each row is (B, c), and the objective is (b, -b0).
        rows = [_row(e.form, arb(e.rhs), count) for e in problem.equations]
        self._objective = arb_mat([_row(problem.objective, -arb(problem.constant), count)])
        self._kept, self._L = _dependent_rows(problem, resolution)
        self._kept_rows = arb_mat(
            len(self._kept), count + 1, [a for p in self._kept for a in rows[p]]
        )
        dropped = list(self._L)
        F = cleaned(
            arb_mat(
                len(dropped), count + 1, [a for p in dropped for a in _less(rows, p, self._L[p])]
            )
        )

        free = range(count)
        R, others, combinations = row_dependence(
            submatrix(F, range(len(dropped)), free), resolution
        )
        F_R = submatrix(F, R, range(count + 1))
        self._R = [dropped[r] for r in R]
        left = submatrix(F, others, [count]) - combinations * submatrix(F, R, [count])
        for other, weights, g in zip(
            others, combinations.tolist(), cleaned(left).entries(), strict=True
        ):
            if not g.is_zero() and self.contradiction is None:
                ray = {dropped[other]: -1 / g} | {
                    p: w / g for p, w in zip(self._R, weights, strict=True)
                }
                self.contradiction = self._multipliers([arb(0)] * len(self._kept), ray)

        # y_E = t - T y_N, where the last column of T is t
        self._E, N, _ = row_dependence(submatrix(F, R, free).transpose(), resolution)
        self._pivot = submatrix(F, R, self._E)
        self._T = cleaned(self._pivot.solve(submatrix(F_R, range(len(R)), [*N, count])))
        reduced, objective = (
            self._substituted(self._kept_rows, N),
            self._substituted(self._objective, N),
        )

        columns = submatrix(reduced, range(len(self._kept)), range(len(N))).transpose()
        used, unused, combinations = row_dependence(columns, resolution)
        self._N, self._used = N, used
        gains = (
            submatrix(objective, [0], unused)
            - submatrix(objective, [0], used) * combinations.transpose()
        )
        for i, weights, gain in zip(
            unused, combinations.tolist(), cleaned(gains).entries(), strict=True
        ):
            if not gain.is_zero() and self.free_ray is None:
                scale = (1 if problem.maximize else -1) / gain
                self.free_ray = self._free_values([-scale * w for w in weights], {i: scale}, 0)

        def form(old: LinearForm, row: Sequence[arb]) -> LinearForm:
            return LinearForm(
                old.psd, {new: row[i] for new, i in enumerate(used) if not is_zero(row[i])}
            )

        self.problem = replace(
            problem,
            constant=-objective[0, len(N)],
            objective=form(problem.objective, objective.entries()),
            equations=[
                replace(
                    problem.equations[p], form=form(problem.equations[p].form, row), rhs=row[-1]
                )
                for p, row in zip(self._kept, reduced.tolist(), strict=True)
            ],
            free_names=[problem.free_names[N[i]] for i in used],
        )

    def _substituted(self, rows: arb_mat, N: list[int]) -> arb_mat:
        every = range(rows.nrows())
        own = submatrix(rows, every, [*N, rows.ncols() - 1])
        return cleaned(own - submatrix(rows, every, self._E) * self._T) if self._E else own

    def _multipliers(self, kept: Sequence[arb], dropped: dict[int, arb]) -> list[arb]:
        """x_D = u and x_K = x - L^T u give the same sum x A as the x on K alone."""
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
        B_KE = submatrix(self._kept_rows, range(len(self._kept)), self._E)
        rhs = sign * submatrix(
            self._objective, [0], self._E
        ).transpose() - B_KE.transpose() * as_column(solution.x)
        u = dict(zip(self._R, self._pivot.transpose().solve(rhs).entries(), strict=True))
        y = self._free_values(solution.y, {}, int(not homogeneous))
        return Solution(self._multipliers(solution.x, u), solution.X, y, solution.Y)

    def reduce(self, solution: Solution) -> Solution:
        """Keeps sum x A. The free variables are only a first guess, and need not keep B y."""
        x = list(solution.x)
        for p, weights in self._L.items():
            for q, weight in weights.items():
                x[q] += solution.x[p] * weight
        y = [solution.y[self._N[i]] for i in self._used]
        return Solution([x[p] for p in self._kept], solution.X, y, solution.Y)


def _row(form: LinearForm, last: arb, count: int) -> list[arb]:
    return [*(arb(form.free.get(i, 0)) for i in range(count)), last]


def _less(rows: list[list[arb]], p: int, weights: dict[int, arb]) -> list[arb]:
    if not weights:
        return rows[p]
    combined = arb_mat([list(weights.values())]) * arb_mat([rows[q] for q in weights])
    return (arb_mat([rows[p]]) - combined).entries()


def _dependent_rows(
    problem: SampledProblem, resolution: Resolution
) -> tuple[list[int], dict[int, dict[int, arb]]]:
    """The equations with independent PSD parts, and each other one as their combination."""
    sdp = ClusteredSdp(problem, resolution.backend)
    identity = Matrices.identity(sdp.backend, sdp.C.layout)
    grams = sdp.schur(Scaling(identity, identity), Scaling(identity, identity)).mirror_lower()
    dependent = {}
    for cluster, first in enumerate(sdp.rows.starts[:-1].tolist()):
        kept, dropped, combinations = gram_dependence(grams[cluster : cluster + 1], resolution)
        for d, row in zip(dropped, combinations.tolist(), strict=True):
            weights = {sdp.equations[first + k]: w for k, w in zip(kept, row, strict=True)}
            dependent[sdp.equations[first + d]] = {
                q: w for q, w in weights.items() if not w.contains(0)
            }
    return [p for p in range(len(problem.equations)) if p not in dependent], dependent
