"""Exact optimal solutions, after Cohn, de Laat and Leijenhorst (arXiv 2403.16874).

The range W of each matrix is recognised from its digits. On those ranges the solution is strictly
positive definite, so it survives being rounded and moved exactly onto the linear equations.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from clrs.exact.field_matrices import AffineSpace, FieldMatrix
from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import is_positive_definite
from clrs.numbers.fields import RATIONALS, NumberField
from clrs.problem.accuracy import field_of_data
from clrs.problem.problem import Problem
from clrs.proof.deciding.exact_reduction import on_faces
from clrs.proof.deciding.unisolvence import caveats, unproved_identities
from clrs.proof.ranges import numerical_range
from clrs.proof.recognition import converged_bits, recognise, trusted_bits
from clrs.results.by_name import Mismatch, by_name, in_problem_order
from clrs.results.result import CLRSResults
from clrs.sampling.equations import Coefficient, LinearForm, SampledProblem
from clrs.sampling.sampler import sample
from clrs.sdp.blocks import expanded_triangle
from clrs.sdp.point import Solution
from clrs.solver.context import SolveContext
from clrs.solver.options import thresholds_of
from clrs.support.errors import ModelError, RoundingError
from clrs.support.progress_line import activity, counted

# Each further solve doubles the digits and costs several times the last, so few are tried.
_REFINEMENTS, _FIRST_REFINED_BITS = 2, 256
Face = tuple[list[int], FieldMatrix]  # pivots and W, with M = W M[pivots, pivots] W^T


@dataclass(frozen=True, repr=False)
class ExactSolution:
    """Feasible points of both sides with the same objective, which is therefore the optimum.

    Numbers are `fmpq`, or numbers of `field`; matrices are nested lists, with pairs (real part,
    imaginary part) for a Hermitian variable. `sampled_only` is as in `Certificate`.
    """

    field: NumberField
    objective: Any
    x: list[list[Any]]
    X: dict[Hashable, list[list[Any]]]
    y: dict[Hashable, Any]
    Y: dict[Hashable, list[list[Any]]]
    sampled_only: list[str]

    def __repr__(self) -> str:
        claim = f"The optimum is exactly {self.objective}, over {self.field}."
        return "\n".join([claim, *caveats(self.sampled_only)])


@activity("rounding")
def exact_solution(
    problem: Problem, result: CLRSResults, field: NumberField | None = None
) -> ExactSolution:
    """Round a result to an exact optimum over `field`: by default that of the data.

    A result with too few digits is first solved further. Raises RoundingError if it fails.
    """
    data_field = field_of_data(problem)
    if data_field is None:
        raise RoundingError("the data hold balls; give them as rationals, or in a NumberField")
    if field is not None and data_field not in (RATIONALS, field):
        raise RoundingError(
            f"the data lie in {data_field}, which is not the field that was asked for"
        )
    plain = problem._plain_bases()
    changes = {k: plain[name] for k, name in enumerate(problem.psd_sizes) if name in plain}
    exact = ExactProblem(sample(problem, None), field or data_field, changes)
    for attempt in range(_REFINEMENTS + 1):
        try:
            objective, solution = exact.optimum(result)
        except RoundingError as failure:
            if attempt == _REFINEMENTS or result.ray is not None:
                message = f"no exact optimum over {exact.field} was found: {failure}"
                raise RoundingError(message) from None
            result = _refined(problem, result)
        else:
            break
    named = by_name(exact.problem, solution)
    return ExactSolution(exact.field, objective, **named, sampled_only=unproved_identities(problem))


def _refined(problem: Problem, result: CLRSResults) -> CLRSResults:
    bits = max(_FIRST_REFINED_BITS, 2 * converged_bits(result))
    return SolveContext.after(result).solve_quietly(problem, 4 * bits, **thresholds_of(bits))


class ExactProblem:
    """A problem over a number field. Block k is rounded as Z in Y = W Z W^T, W = changes[k]."""

    def __init__(
        self, problem: SampledProblem, field: NumberField, changes: dict[int, fmpq_mat]
    ) -> None:
        self.problem = problem = on_faces(problem, changes)
        self.field, self._changes = field, changes
        self._forms = problem.forms()
        self._matrices = [{k: self._matrix(k, a) for k, a in f.psd.items()} for f in self._forms]

    def _matrix(self, k: int, coefficient: Coefficient) -> FieldMatrix:
        variable = self.problem.psd_variables[k]
        triangle = expanded_triangle(coefficient, variable.vectors)
        return _symmetric(self.field, variable.size, triangle)

    def optimum(self, result: CLRSResults) -> tuple[Any, Solution]:
        try:
            point = in_problem_order(self.problem, result)
        except Mismatch as error:
            raise ModelError(f"the result is not one of this problem: {error}") from None
        bits = converged_bits(result)
        with flint_precision(2 * result.prec):
            for k, W in self._changes.items():
                left, right = arb_mat(W.inv()), arb_mat(W)
                point.Y[k] = (left * point.Y[k] * left.transpose()).mid()
                point.X[k] = (right.transpose() * point.X[k] * right).mid()
            y, Y, dual = self._dual_point(point, self._faces("Y", point.Y, bits), bits)
            x, X = self._primal_point(point, self._faces("X", point.X, bits), bits)
        cost = _dot(x, [equation.rhs for equation in self.problem.equations])
        if (cost if self.problem.maximize else -cost) != dual:
            raise RoundingError("the two sides were rounded, but to different objectives")
        for k, W in self._changes.items():
            inverse = W.inv()
            Y[k] = Y[k]._replace(parts=[W * M * W.transpose() for M in Y[k].parts])
            X[k] = X[k]._replace(parts=[inverse.transpose() * M * inverse for M in X[k].parts])
        lists: Any = [[M.tolist() for M in side] for side in (X, Y)]
        return dual + self.problem.constant, Solution(x, lists[0], y, lists[1])

    def _faces(self, side: str, matrices: list[arb_mat], converged: int) -> list[Face]:
        faces = []
        for variable, matrix in zip(counted(self.problem.psd_variables), matrices, strict=True):
            pivots, W = numerical_range(matrix, converged)
            for bits in trusted_bits(converged):
                entries = [recognise(entry, self.field, bits) for entry in W.entries()]
                if not any(entry is None for entry in entries):
                    break
            else:
                raise RoundingError(
                    f"the range of {side}[{variable.name!r}] is not recognised in {converged} "
                    "bits. It may lie in a larger field: try find_field"
                )
            faces.append((pivots, FieldMatrix.of(self.field, variable.size, len(pivots), entries)))
        return faces

    def _dual_point(
        self, point: Solution, faces: list[Face], bits: int
    ) -> tuple[list[Any], list[FieldMatrix], Any]:
        """Returns exact y and Y = W Z W^T with Z definite, and the objective less its constant."""
        cells = [_triangle(len(pivots)) for pivots, _ in faces]
        free = range(len(point.y))

        def row(form: LinearForm, matrices: dict[int, FieldMatrix]) -> list[Any]:
            entries: list[Any] = [form.free.get(i, 0) for i in free]
            for k, (_, W) in enumerate(faces):
                A = (W.T @ matrices[k] @ W).tolist() if k in matrices else None
                entries += [A[i][j] * (1 if i == j else 2) if A else 0 for i, j in cells[k]]
            return entries

        objective, *rows = map(row, self._forms, self._matrices)
        rhs = [equation.rhs for equation in self.problem.equations]
        guess = point.y + [
            M[pivots[i], pivots[j]]
            for M, (pivots, _), triangle in zip(point.Y, faces, cells, strict=True)
            for i, j in triangle
        ]
        augmented = [[*a, b] for a, b in zip(rows, rhs, strict=True)]
        for z in self._solutions("Y", augmented, guess, bits):
            rest = iter(z[len(free) :])
            Z = [
                _symmetric(self.field, len(pivots), dict(zip(triangle, rest, strict=False)))
                for (pivots, _), triangle in zip(faces, cells, strict=True)
            ]
            if all(is_positive_definite(M.balls()) for M in Z):
                Y = [W @ M @ W.T for (_, W), M in zip(faces, Z, strict=True)]
                value, *values = (self._value(p, Y, z) for p in range(len(self._forms)))
                if values == rhs:
                    return z[: len(free)], Y, value
        raise RoundingError("Y does not stay positive definite on its range")

    def _value(self, p: int, Y: list[FieldMatrix], y: list[Any]) -> Any:
        psd = sum(_dot(A.entries(), Y[k].entries()) for k, A in self._matrices[p].items())
        return psd + _dot(list(self._forms[p].free.values()), [y[i] for i in self._forms[p].free])

    def _primal_point(
        self, point: Solution, faces: list[Face], bits: int
    ) -> tuple[list[Any], list[FieldMatrix]]:
        """Returns an exact x with B^T x = b, and X = sum x A - C, which is PSD on the faces."""
        sign, order = 1 if self.problem.maximize else -1, [*range(1, len(self._forms)), 0]
        rows = [[self._forms[p].free.get(i, 0) for p in order] for i in range(len(point.y))]
        flat = []
        for k, (pivots, W) in enumerate(faces):
            every = range(size := self.problem.psd_variables[k].size)
            As = [self._matrices[p].get(k) or _symmetric(self.field, size, {}) for p in order]
            outside = [i for i in every if i not in pivots]
            misses = [(A - W @ A.pick(pivots, every)).pick(outside, every).entries() for A in As]
            rows += map(list, zip(*misses, strict=True))
            flat.append(list(zip(*(A.entries() for A in As), strict=True)))
        rows = [[*row[:-1], sign * row[-1]] for row in rows]
        for x in self._solutions("X", rows, point.x, bits):
            X = [
                FieldMatrix.of(self.field, v.size, v.size, [_dot(a, [*x, -sign]) for a in cells])
                for v, cells in zip(self.problem.psd_variables, flat, strict=True)
            ]
            cores = [M.pick(pivots, pivots) for M, (pivots, _) in zip(X, faces, strict=True)]
            if (
                all(_dot(row, [*x, -1]) == 0 for row in rows[: len(point.y)])
                and all(M == W @ Z @ W.T for M, Z, (_, W) in zip(X, cores, faces, strict=True))
                and all(is_positive_definite(core.balls()) for core in cores)
            ):
                return x, X
        raise RoundingError("X does not stay positive definite on its range")

    def _solutions(
        self, side: str, rows: list[list[Any]], guess: list[arb], bits: int
    ) -> Iterator[list[Any]]:
        """Yields exact solutions ever nearer to the guess, so that the shortest comes first."""
        space = AffineSpace(self.field, rows, len(guess))
        if not space.solvable:
            raise RoundingError(f"the equations have no solution on the ranges found for {side}")
        for places in (2**k for k in range((2 * bits).bit_length())):
            scale = 10 ** (places // 2)
            near = [fmpq((a.mid().fmpq() * scale + fmpq(1, 2)).floor(), scale) for a in guess]
            yield space.point(near)


def _triangle(size: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(size) for j in range(i + 1)]


def _symmetric(field: NumberField, size: int, lower: dict[tuple[int, int], Any]) -> FieldMatrix:
    entries = [lower.get((max(i, j), min(i, j)), 0) for i in range(size) for j in range(size)]
    return FieldMatrix.of(field, size, size, entries)


def _dot(a: Sequence[Any], b: Sequence[Any]) -> Any:
    return sum((p * q for p, q in zip(a, b, strict=True)), fmpq())
