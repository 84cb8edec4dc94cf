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
from clrs.presolve.dualisation import cheaper_form
from clrs.presolve.faces.reduction import Reduction, has_faces
from clrs.presolve.idle_variables import IdleVariables
from clrs.problem.accuracy import field_of_data, least_accurate
from clrs.problem.problem import Problem
from clrs.proof.deciding.exact_reduction import (
    without_dependent_equations,
    without_dependent_variables,
)
from clrs.proof.deciding.feasibility import DualSide, NotShown, PrimalSide
from clrs.proof.polishing import polished, spare_bits
from clrs.results.by_name import Mismatch, in_problem_order
from clrs.results.result import CLRSResults, Ray
from clrs.results.status import DUAL_FEASIBLE, Reason, Status
from clrs.sampling.equations import Equation, LinearForm, SampledProblem
from clrs.sampling.rewriting import as_problem
from clrs.sampling.sampler import sample
from clrs.sdp.point import Solution
from clrs.solver.context import SolveContext
from clrs.solver.faces.forms import FORM, numbered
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
_NO_FACE = "no feasible y and Y were found on their face"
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
            balls, self._has_tables = cache(ValueTable.balls), False
            for form in (equation.form for equation in self.sampled.equations):
                if isinstance(row := form.free, TableRow):
                    self._has_tables = True
                    form.free = {i: balls(row.table)[row.point][i] for i in row.table.nonzero}
        self._ray_is_primal = result.status is Status.DualInfeasible
        sides = "xXyY" if result.ray is None else "xX" if self._ray_is_primal else "yY"
        try:
            self._point = in_problem_order(self.sampled, result.ray or result, sides)
        except Mismatch as error:
            raise ModelError(f"the result is not one of this problem: {error}") from None

    def arithmetic(self, more_bits: int = 0) -> AbstractContextManager[None]:
        """Sets flint's precision to that of the proof."""
        return self.context.arithmetic(self._bits + more_bits)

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
        resumption = self.result._resumption
        with self.arithmetic():
            if not (dualised := cheaper_form(self.sampled) if FORM in resumption.notes else None):
                return polished(self.problem, self._point, resumption.solution is not None)
            found = polished(as_problem(dualised.problem), dualised.reduce(self._point), True)
            return found and dualised.restore(found)

    @cached_property
    def field(self) -> NumberField | None:
        """The field in which the data are exact, if there is one."""
        return field_of_data(self.problem)

    @cached_property
    def exact_data(self) -> SampledProblem:
        """The equations in that field."""
        is_constant = not any(c.samples or c.scalings for c in self.problem.constraints)
        if is_constant and self.field == RATIONALS and not self._has_tables:
            return self.sampled
        return sample(self.problem, None)

    @property
    def _exact(self) -> SampledProblem | None:
        return self.exact_data if self.field == RATIONALS else None

    @cached_property
    def reduction(self) -> Reduction | None:
        """The steps of facial reduction that the result has noted, once they are verified."""
        if not has_faces(notes := self.result._resumption.notes):
            return None
        with self.arithmetic():
            original = self._exact or self.sampled
            return Reduction(original, IdleVariables(original)).replayed(notes)

    @cached_property
    def reduced(self) -> "Prover":
        """The prover for the same result as one of the problem on those faces."""
        assert self.reduction is not None
        with self.arithmetic():
            named = numbered(self.reduction.reduce(self._point))
        notes = {FORM: self.result._resumption.notes.get(FORM, [])}
        result = replace(self.result, _resumption=self.result._resumption._replace(notes=notes))
        result = replace(result, ray=Ray(**named)) if result.ray else replace(result, **named)
        return Prover(as_problem(self.reduction.problem), result)

    @cached_property
    def on_faces(self) -> "Prover | None":
        """A prover from whose `reduction` y and Y can be lifted: this, or one of a new solve."""
        found = self.reduction
        if found and (not found.is_mixed or found.faces[0].certificate.side == "Y"):
            return self
        is_feasible = self.result.ray is None and (found or self.result.status in DUAL_FEASIBLE)
        other = self.for_own_side if self._exact and is_feasible else None
        return other if other and other.reduction else None

    @cached_property
    def for_own_side(self) -> "Prover | None":
        """The prover of a new solve that is about y and Y alone, on their faces."""
        has_gap = self.result._reason is Reason.DualityGap
        gap = fmpq(1, 2 ** (self.result.prec // 5)) if has_gap else self.gap
        return self._solve_again(self.problem, gap, self.context.on_faces())

    @cached_property
    def _at_larger_gap(self) -> "Prover | None":
        """A prover for a new solve to a larger gap, whose eigenvalues exceed the data's radii."""
        known = least_accurate(self.problem)[0]
        is_limited_by_data = _SPARE_BITS / 2 < known < self.result.prec + _GUARD_BITS
        if self.result.status not in DUAL_FEASIBLE or not is_limited_by_data:
            return None
        gap = fmpq(1, 2 ** int(known * 2 // 3))
        return (
            self._solve_again(self.problem, gap, self.context, strategy="classic")
            if gap > self.gap
            else None
        )

    @property
    def gap(self) -> fmpq:
        """The result's duality gap, or a small number in its place if that says nothing."""
        gap, bits = self.result.duality_gap, self.result.prec
        is_telling = gap.is_finite() and midpoint(gap) * 4**bits > 1
        return midpoint(gap) if is_telling else fmpq(1, 2 ** (bits // 2))

    def _solve_again(
        self, problem: Problem, gap: fmpq, context: SolveContext, **options: Any
    ) -> "Prover | None":
        """Solves a problem to this gap and returns its prover, or None if it ends with a ray."""
        options |= thresholds_of(self.result.prec // 2) | {"duality_gap_threshold": gap}
        result = context.solve_quietly(problem, self.result.prec + _GUARD_BITS, **options)
        return Prover(problem, result) if result.ray is None else None

    def dual(self) -> arb | NoProof:
        found = NoProof(_NO_FACE) if self.reduction else self._bound(DualSide)
        if not isinstance(found, NoProof):
            return found
        if self.on_faces:  # a point that is definite on the faces of X can be lifted
            return self.on_faces.reduced._bound(DualSide)
        return _second_try(self._at_larger_gap, DualSide, found)

    def primal(self) -> arb | NoProof:
        if self.reduction:  # weak duality needs X to be PSD only on the face of Y
            return self.reduced.primal()
        found = self._bound(PrimalSide)
        if not isinstance(found, NoProof):
            return found
        return _second_try(self._at_larger_gap, PrimalSide, found)

    def check_ray(self) -> NoProof | None:
        """Returns None if the ray is proved, as an improving point of the homogeneous problem."""
        if self.reduction and (step := self.reduction.ray):
            return None if (step.certificate.side == "Y") == self._ray_is_primal else _NO_RAY
        if self.reduction:
            return self.reduced.check_ray()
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
        return self._solve_again(as_problem(normalised), self.gap, self.context.on_faces())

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
