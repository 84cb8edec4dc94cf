"""The search for a proof of each side: the result, a polished point, and then another solve."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from flint import arb, fmpq

from clrs.algebra.value_table import TableRow, ValueTable
from clrs.numbers.fields import RATIONALS, NumberField
from clrs.numbers.real import log_size, midpoint
from clrs.presolve.idle_variables import IdleVariables
from clrs.problem.accuracy import field_of_data, least_accurate
from clrs.problem.problem import Problem
from clrs.proof.deciding.exact_reduction import (
    on_faces,
    without_dependent_equations,
    without_dependent_variables,
)
from clrs.proof.deciding.feasibility import DualSide, NotShown, PrimalSide
from clrs.proof.deciding.rewriting import as_problem
from clrs.proof.faces import Faces, least_face
from clrs.proof.polishing import polished, spare_bits
from clrs.results.by_name import Mismatch, in_problem_order
from clrs.results.result import CLRSResults
from clrs.results.status import DUAL_FEASIBLE, Status
from clrs.sampling.equations import Equation, LinearForm, SampledProblem
from clrs.sampling.sampler import sample
from clrs.sdp.point import Solution
from clrs.solver.context import SolveContext
from clrs.solver.options import thresholds_of
from clrs.support.cached import cached_property
from clrs.support.errors import ModelError


@dataclass(frozen=True)
class NoProof:
    """Why a proof failed. `is_singular` says that the equations were not shown independent."""

    reason: str
    is_singular: bool = False


_SINGULAR = (
    "the equations could not be shown independent. Dependent ones need rational data; otherwise "
    "try a higher precision"
)
_NOT_PSD = (
    "{} could not be shown PSD once the equations hold exactly. Try smaller error thresholds, a "
    "larger gap or more accurate data; with no strictly feasible point, try exact_solution"
)
_NO_RAY = NoProof("the ray is not strictly inside the cone, so balls cannot show that it is exact")
# Larger values cost time, and smaller ones make more proofs need the second, slower try.
_GUARD_BITS = 128  # added to the precision of the solve
_SPARE_BITS = 48  # what the condition number of the equations must leave of the precision
_LEAST_BITS = 384  # the lowest precision of a proof

Side = type[DualSide] | type[PrimalSide]


class Prover:
    """Proves bounds: `dual` and `primal` enclose a feasible point's objective, or give NoProof."""

    def __init__(
        self, problem: Problem, result: CLRSResults, extra_precision: bool = False
    ) -> None:
        """Works with the bits that the gap needs, or thrice the solve's if `extra_precision`."""
        self.problem, self.result, self._extra_precision = problem, result, extra_precision
        self._bits = (3 if extra_precision else 1) * result.prec + _GUARD_BITS
        if not extra_precision and result.ray is None:
            # The condition number is about 1 / gap^2, and the least eigenvalues are about the gap.
            enough = max(_LEAST_BITS, _GUARD_BITS + 3 * round(-log_size(self.gap)))
            self._bits = min(self._bits, 64 * math.ceil(enough / 64))
        self.context = SolveContext.after(result)
        self.sampled = sample(problem, self._bits)
        with self.arithmetic():  # the exact values of a table are long, and slow to use
            balls = cache(ValueTable.balls)
            for form in (equation.form for equation in self.sampled.equations):
                if isinstance(row := form.free, TableRow):
                    form.free = {i: balls(row.table)[row.point][i] for i in row.table.nonzero}
        self._ray_is_primal = result.status is Status.DualInfeasible
        sides = "xXyY" if result.ray is None else "xX" if self._ray_is_primal else "yY"
        try:
            self._point = in_problem_order(self.sampled, result.ray or result, sides)
        except Mismatch as error:
            raise ModelError(f"the result is not one of this problem: {error}") from None

    def arithmetic(self) -> AbstractContextManager[None]:
        """Sets flint's precision to that of the proof."""
        return self.context.arithmetic(self._bits)

    def points(self) -> Iterator[Solution]:
        """Yields the result's point and its refinement, with the more promising one first."""
        is_promising = spare_bits(self.result) > 0
        if is_promising:
            yield self._point
        if self._polished is not None:
            yield self._polished
        if not is_promising:
            yield self._point

    @cached_property
    def _polished(self) -> Solution | None:
        if self.result.ray is not None:
            return None
        with self.arithmetic():
            return polished(self.problem, self._point, self.result._resumption.solution is not None)

    @cached_property
    def field(self) -> NumberField | None:
        """The field in which the data are exact, if there is one."""
        return field_of_data(self.problem)

    @cached_property
    def exact_data(self) -> SampledProblem:
        """The equations in that field."""
        return sample(self.problem, None)

    @property
    def _exact(self) -> SampledProblem | None:
        return self.exact_data if self.field == RATIONALS else None

    @cached_property
    def on_face(self) -> tuple[Faces, "Prover"] | None:
        """The faces that hold all feasible points, and a prover for a new solve on them."""
        if self.result.status not in DUAL_FEASIBLE or self._exact is None:
            return None
        if not (faces := least_face(self._exact, self.context)):
            return None
        other = self._solve_again(as_problem(on_faces(self._exact, faces)), self.gap)
        return (faces, other) if other else None

    @cached_property
    def _at_larger_gap(self) -> "Prover | None":
        """A prover for a new solve to a larger gap, whose eigenvalues exceed the data's radii."""
        known = least_accurate(self.problem)[0]
        is_limited_by_data = _SPARE_BITS / 2 < known < self.result.prec + _GUARD_BITS
        if self.result.status not in DUAL_FEASIBLE or not is_limited_by_data:
            return None
        gap = fmpq(1, 2 ** int(known * 2 // 3))
        return self._solve_again(self.problem, gap, strategy="classic") if gap > self.gap else None

    @property
    def gap(self) -> fmpq:
        """The result's duality gap, or a small number in its place if that says nothing."""
        gap, bits = self.result.duality_gap, self.result.prec
        is_telling = gap.is_finite() and midpoint(gap) * 4**bits > 1
        return midpoint(gap) if is_telling else fmpq(1, 2 ** (bits // 2))

    def _solve_again(self, problem: Problem, gap: fmpq, **options: Any) -> "Prover | None":
        """Solves a problem to this gap and returns its prover, or None if it ends with a ray."""
        options |= thresholds_of(self.result.prec // 2) | {"duality_gap_threshold": gap}
        result = self.context.solve_quietly(problem, self.result.prec + _GUARD_BITS, **options)
        return Prover(problem, result) if result.ray is None else None

    def dual(self) -> arb | NoProof:
        found = self._bound(DualSide)
        if not isinstance(found, NoProof):
            return found
        other = self.on_face[1] if self.on_face else self._at_larger_gap
        return _second_try(other, DualSide, found)

    def primal(self) -> arb | NoProof:
        found = self._bound(PrimalSide)
        if not isinstance(found, NoProof):
            return found
        return _second_try(self._at_larger_gap, PrimalSide, found)

    def check_ray(self) -> NoProof | None:
        """Returns None if the ray is proved, as an improving point of the homogeneous problem."""
        is_primal = self._ray_is_primal
        if not is_primal and self.result.status is not Status.PrimalInfeasible:
            return _NO_RAY
        found = self._bound(PrimalSide if is_primal else DualSide)
        # y and Y must improve the objective, and x must bound it beyond the 0 of y = Y = 0.
        is_upward = self.sampled.maximize != is_primal
        if not isinstance(found, NoProof) and (found > 0 if is_upward else found < 0):
            return None
        if self._exact is None:
            return _NO_RAY
        with self.arithmetic():
            exact = IdleVariables(self._exact).problem
        reduced = (without_dependent_equations if is_primal else without_dependent_variables)(exact)
        if reduced is None:
            return None
        other = None if is_primal else self.for_improving_ray
        return _NO_RAY if other is None or isinstance(other.dual(), NoProof) else None

    @cached_property
    def for_improving_ray(self) -> "Prover | None":
        """A prover for y and Y that change no equation, and improve the objective by exactly 1."""
        if self._exact is None:
            return None
        rays = self.for_ray(self._exact)
        gain = Equation(rays.objective, fmpq(1 if rays.maximize else -1), 0, 0)
        normalised = replace(rays, objective=LinearForm(), equations=[*rays.equations, gain])
        return self._solve_again(as_problem(normalised), self.gap, need_dual_feasible=True)

    def _bound(self, side: Side) -> arb | NoProof:
        found = self._bound_at_these_bits(side)
        if isinstance(found, NoProof) and (other := self.more_precise(found.is_singular)):
            return other._bound(side)
        return found

    def more_precise(self, is_needed: bool = False) -> "Prover | None":
        """Returns a prover with extra precision, if this one has none and more bits may help."""
        is_worthwhile = is_needed or self._bits < self.result.prec + _GUARD_BITS
        return self._more_precise if is_worthwhile and not self._extra_precision else None

    @cached_property
    def _more_precise(self) -> "Prover":
        return Prover(self.problem, self.result, extra_precision=True)

    def _bound_at_these_bits(self, side: Side) -> arb | NoProof:
        with self.arithmetic():
            found = self._first_value(side, self.for_ray(self.sampled), self.points())
            if not isinstance(found, NoProof) or self._exact is None:
                return found
            idle = IdleVariables(self.for_ray(self._exact))
            if not found.is_singular and not idle.removed:
                return found
            drop = without_dependent_equations if side is DualSide else without_dependent_variables
            if (problem := drop(idle.problem)) is None:
                return found
            return self._first_value(side, problem, map(idle.reduce, self.points()))

    def _first_value(
        self, side: Side, problem: SampledProblem, points: Iterator[Solution]
    ) -> arb | NoProof:
        point: Solution | None = next(points)
        assert point is not None
        verifier = side(problem, point, self._bits - _SPARE_BITS)
        failure = NoProof(_SINGULAR, is_singular=True)
        while point is not None and verifier.floor is not None:
            try:
                return verifier.objective(point)
            except NotShown as matrix:
                failure = NoProof(_NOT_PSD.format(matrix))
                point = next(points, None)
        return failure

    def for_ray(self, problem: SampledProblem) -> SampledProblem:
        """The homogeneous problem of which the result's ray is a point, if it has a ray."""
        if self.result.ray is None:
            return problem
        if self._ray_is_primal:
            return replace(problem, constant=fmpq(), objective=LinearForm())
        rows = [replace(equation, rhs=fmpq()) for equation in problem.equations]
        return replace(problem, constant=fmpq(), equations=rows)


def _second_try(other: Prover | None, side: Side, failure: NoProof) -> arb | NoProof:
    found = other._bound(side) if other else failure
    return failure if isinstance(found, NoProof) else found
