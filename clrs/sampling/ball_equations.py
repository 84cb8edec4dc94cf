"""The equations of a sampled problem in ball arithmetic, independent of the solver's kernels.

Everything here runs at flint's current precision.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from operator import add, mul
from typing import Any

from flint import arb, arb_mat

from clrs.algebra.value_table import TableRow, ValueTable
from clrs.sampling.equations import Coefficient, LinearForm, SampledProblem, Value
from clrs.sampling.vector_bands import VectorBands

_MOST_KEPT_ENTRIES = 100_000  # larger sets of vectors are rebuilt: time is traded for memory


class BallEquations:
    """Evaluates a problem's linear maps in balls. `midpoints` ignores the data's radii."""

    def __init__(self, problem: SampledProblem, midpoints: bool = False) -> None:
        self.problem, self._midpoints = problem, midpoints
        self.sign = 1 if problem.maximize else -1
        self._bands: dict[int, VectorBands] = {}
        self._large = -1

    def _vectors(self, k: int) -> VectorBands:
        """Returns the vectors of variable k. Only one large set is cached, to save memory."""
        variable = self.problem.psd_variables[k]
        if k not in self._bands:
            if variable.size * len(variable.vectors) > _MOST_KEPT_ENTRIES:
                self._bands.pop(self._large, None)
                self._large = k
            self._bands[k] = VectorBands(variable, self._midpoints)
        return self._bands[k]

    def values(
        self, forms: Iterable[LinearForm], Y: Sequence[arb_mat], y: Sequence[arb]
    ) -> list[arb]:
        """Returns <A, Y> + B y for each form."""
        tabulated = cache(lambda table: table.times(y[: table.polynomials]))
        results: list[arb] = []
        terms: dict[int, list[tuple[int, list[tuple[Value, int, int]]]]] = {}
        for form in forms:
            if self._midpoints and isinstance(form.free, TableRow):
                total = tabulated(form.free.table)[form.free.point]
            else:
                total = sum(map(mul, map(y.__getitem__, form.free), form.free.values()), arb(0))
            for k, coefficient in form.psd.items():
                if entries := coefficient.entries:
                    total = sum(map(mul, map(Y[k].__getitem__, entries), entries.values()), total)
                if coefficient.terms:
                    terms.setdefault(k, []).append((len(results), coefficient.terms))
            results.append(total)
        for k, users in terms.items():
            pairing = self._vectors(k).pairings(Y[k])
            for p, form_terms in users:
                results[p] = sum((pairing(i, j) * w for w, i, j in form_terms), results[p])
        return results

    def combination(
        self, weighted: Iterable[tuple[Value | int, LinearForm]]
    ) -> tuple[list[arb_mat], list[arb]]:
        """Returns the symmetric matrices sum x A, and sum x B, over the pairs (x, form)."""
        entries: list[dict[tuple[int, int], Any]] = [{} for _ in self.problem.psd_variables]
        terms: list[dict[tuple[int, int, int], Any]] = [{} for _ in self.problem.psd_variables]
        free = [arb(0)] * len(self.problem.free_names)
        tables: dict[ValueTable, list[arb]] = {}
        for weight, form in weighted:
            x = arb(weight)
            if self._midpoints and isinstance(form.free, TableRow):
                table = form.free.table
                tables.setdefault(table, [arb(0)] * len(table.powers.points))[form.free.point] += x
            else:
                for i, value in form.free.items():
                    free[i] += x * value
            for k, coefficient in form.psd.items():
                for at, value in coefficient.entries.items():
                    entries[k][at] = entries[k].get(at, 0) + x * value
                for value, left, right in coefficient.terms:
                    # Equal balls may hold different numbers, so their terms must not cancel.
                    key = left, right, 0 if self._midpoints else len(terms[k])
                    terms[k][key] = terms[k].get(key, 0) + x * value
        for table, weights in tables.items():
            free[: table.polynomials] = map(add, free, table.transposed_times(weights))
        sums = (
            Coefficient(cells, [(w, left, right) for (left, right, _), w in pairs.items()])
            for cells, pairs in zip(entries, terms, strict=True)
        )
        return [self._dense(k, coefficient) for k, coefficient in enumerate(sums)], free

    def free_excess(self, x: Sequence[arb]) -> list[arb]:
        """Returns the residual B^T x - b."""
        forms = [*(equation.form for equation in self.problem.equations), self.problem.objective]
        excess = [arb(0)] * len(self.problem.free_names)
        for weight, form in zip([*x, arb(-self.sign)], forms, strict=True):
            for i, value in form.free.items():
                excess[i] += weight * value
        return excess

    def _dense(self, k: int, coefficient: Coefficient) -> arb_mat:
        """Returns the symmetric part of a coefficient of variable k, as a full matrix."""
        size, terms = self.problem.psd_variables[k].size, coefficient.terms
        matrix = self._vectors(k).outer_sum(terms) if terms else arb_mat(size, size)
        for at, value in coefficient.entries.items():
            matrix[at] = matrix[at] + value if coefficient.terms else value
        return (matrix + matrix.transpose()) / 2

    def dual_residuals(self, Y: Sequence[arb_mat], y: Sequence[arb]) -> tuple[list[arb], arb]:
        """Returns the residuals c - <A, Y> - B y, and the dual objective in the user's sign."""
        objective, *values = self.values(self.problem.forms(), Y, y)
        residuals = [e.rhs - value for e, value in zip(self.problem.equations, values, strict=True)]
        return residuals, objective + self.problem.constant

    def primal_slacks(
        self, x: Sequence[arb], homogeneous: bool = False
    ) -> tuple[list[arb_mat], list[arb]]:
        """Returns sum x A - C and B^T x - b, without C and b if `homogeneous` is set."""
        weighted: list[tuple[Value | int, LinearForm]]
        weighted = [(weight, e.form) for weight, e in zip(x, self.problem.equations, strict=True)]
        if not homogeneous:
            weighted.append((-self.sign, self.problem.objective))
        return self.combination(weighted)

    def cost(self, x: Sequence[arb]) -> arb:
        """Returns the inner product c.x."""
        return sum((a * e.rhs for a, e in zip(x, self.problem.equations, strict=True)), arb(0))

    def primal_objective(self, x: Sequence[arb]) -> arb:
        return self.sign * self.cost(x) + self.problem.constant


def objectives(
    problem: SampledProblem, x: Sequence[arb], Y: Sequence[arb_mat], y: Sequence[arb]
) -> tuple[arb, arb]:
    """Returns the primal and the dual objective in the user's sign, on the data's midpoints."""
    equations = BallEquations(problem, midpoints=True)
    [dual] = equations.values([problem.objective], Y, y)
    return equations.primal_objective(x), dual + problem.constant
