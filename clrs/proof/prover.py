"""The search for a proof of each side: the result, a polished point, and then another solve."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

from flint import arb, fmpq

from clrs.algebra.value_table import TableRow, ValueTable
from clrs.numbers.fields import RATIONALS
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
from clrs.support.errors import ModelError

_SINGULAR = (
    "the equations could not be shown independent. Dependent ones need rational data; otherwise "
    "try a higher precision"
)
_NOT_PSD = (
    "{} could not be shown PSD once the equations hold exactly. Try smaller error thresholds, a "
    "larger gap or more accurate data; with no strictly feasible point, try exact_solution"
)
_NO_RAY = "the ray is not strictly inside the cone, so balls cannot show that it is exact"
_GUARD_BITS, _SPARE_BITS, _LEAST_BITS = 128, 48, 384

Side = type[DualSide] | type[PrimalSide]


class Prover:
    """`dual` and `primal` give a ball with the objective of a feasible point, or else a reason."""

    def __init__(self, problem: Problem, result: CLRSResults, is_generous: bool = False) -> None:
        """Unless it `is_generous`, it works with just the bits that the result's gap calls for."""
        self.problem, self.result, self._is_generous = problem, result, is_generous
        self._bits = (3 if is_generous else 1) * result.prec + _GUARD_BITS
        if not is_generous and result.ray is None:
            # The equations have a condition of about 1 / gap^2, and the eigenvalues go to the gap.
            enough = max(_LEAST_BITS, _GUARD_BITS + 3 * round(-log_size(self._gap)))
            self._bits = min(self._bits, 64 * math.ceil(enough / 64))
        self.context = SolveContext.after(result)
        self.sampled = sample(problem, self._bits)
        with self._arithmetic():  # the exact values of a table are long, and slow to use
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

    def _arithmetic(self) -> AbstractContextManager[None]:
        return self.context.arithmetic(self._bits)

    def points(self) -> Iterator[Solution]:
        """The more promising first."""
        is_hopeful = spare_bits(self.result) > 0
        yield from [self._point] * is_hopeful
        yield from filter(None, [self._polished])
        yield from [self._point] * (not is_hopeful)

    @cached_property
    def _polished(self) -> Solution | None:
        if self.result.ray is not None:
            return None
        with self._arithmetic():
            return polished(self.problem, self._point, self.result._resumption.solution is not None)

    @cached_property
    def _exact(self) -> SampledProblem | None:
        return sample(self.problem, None) if field_of_data(self.problem) == RATIONALS else None

    @cached_property
    def on_face(self) -> tuple[Faces, "Prover"] | None:
        """Of the problem on the face that holds its feasible points, which is solved anew."""
        if self.result.status not in DUAL_FEASIBLE or self._exact is None:
            return None
        if not (faces := least_face(self._exact, self.context)):
            return None
        other = self._again(as_problem(on_faces(self._exact, faces)), self._gap)
        return (faces, other) if other else None

    @cached_property
    def _further_inside(self) -> "Prover | None":
        """For balls that are too wide for the least eigenvalues at the result's gap."""
        known = least_accurate(self.problem)[0]
        if (
            self.result.status not in DUAL_FEASIBLE
            or not _SPARE_BITS / 2 < known < self.result.prec + _GUARD_BITS
        ):
            return None
        gap = fmpq(1, 2 ** int(known * 2 // 3))
        return self._again(self.problem, gap, strategy="classic") if gap > self._gap else None

    @property
    def _gap(self) -> fmpq:
        gap, bits = self.result.duality_gap, self.result.prec
        is_telling = gap.is_finite() and midpoint(gap) * 4**bits > 1
        return midpoint(gap) if is_telling else fmpq(1, 2 ** (bits // 2))

    def _again(self, problem: Problem, gap: fmpq, **options: Any) -> "Prover | None":
        """None for a ray, whose objective is no bound."""
        options |= thresholds_of(self.result.prec // 2) | {"duality_gap_threshold": gap}
        result = self.context.solve_quietly(problem, self.result.prec + _GUARD_BITS, **options)
        return Prover(problem, result) if result.ray is None else None

    def dual(self) -> arb | str:
        found = self._bound(DualSide)
        if isinstance(found, str) and (
            other := self.on_face[1] if self.on_face else self._further_inside
        ):
            return _either(other._bound(DualSide), found)
        return found

    def primal(self) -> arb | str:
        found = self._bound(PrimalSide)
        if isinstance(found, str) and self._further_inside:
            return _either(self._further_inside._bound(PrimalSide), found)
        return found

    def ray_fault(self) -> str:
        """A ray is a feasible point with a good objective, once c, or else C and b, are zero."""
        is_primal = self._ray_is_primal
        if not is_primal and self.result.status is not Status.PrimalInfeasible:
            return _NO_RAY
        found = self._bound(PrimalSide if is_primal else DualSide)
        # y and Y must improve the objective, and x must bound it beyond the 0 of y = Y = 0.
        is_upward = self.sampled.maximize != is_primal
        if not isinstance(found, str) and (found > 0 if is_upward else found < 0):
            return ""
        if self._exact is None:
            return _NO_RAY
        with self._arithmetic():
            exact = IdleVariables(self._exact).problem
        reduced = (without_dependent_equations if is_primal else without_dependent_variables)(exact)
        return "" if reduced is None or (not is_primal and self._has_ray_on_face()) else _NO_RAY

    def _has_ray_on_face(self) -> bool:
        """Whether some y and Y that change no equation improve the objective by exactly 1."""
        assert self._exact
        rays = self._for_ray(self._exact)
        gain = Equation(rays.objective, fmpq(1 if rays.maximize else -1), 0, 0)
        problem = as_problem(
            replace(rays, objective=LinearForm(), equations=[*rays.equations, gain])
        )
        other = self._again(problem, self._gap, need_dual_feasible=True)
        return other is not None and not isinstance(other.dual(), str)

    def _bound(self, side: Side) -> arb | str:
        found = self._bound_at_these_bits(side)
        if isinstance(found, str) and (other := self.generous(found is _SINGULAR)):
            return other._bound(side)
        return found

    def generous(self, is_needed: bool = False) -> "Prover | None":
        """With far more bits, for units that are far apart or a problem that is ill conditioned."""
        is_worthwhile = is_needed or self._bits < self.result.prec + _GUARD_BITS
        return self._generous if is_worthwhile and not self._is_generous else None

    @cached_property
    def _generous(self) -> "Prover":
        return Prover(self.problem, self.result, is_generous=True)

    def _bound_at_these_bits(self, side: Side) -> arb | str:
        with self._arithmetic():
            found = self._first_value(side, self._for_ray(self.sampled), self.points())
            if not isinstance(found, str) or self._exact is None:
                return found
            idle = IdleVariables(self._for_ray(self._exact))
            if found is not _SINGULAR and not idle.removed:
                return found
            reduced = (
                without_dependent_equations if side is DualSide else without_dependent_variables
            )
            if (problem := reduced(idle.problem)) is None:
                return found
            return self._first_value(side, problem, map(idle.reduce, self.points()))

    def _first_value(
        self, side: Side, problem: SampledProblem, points: Iterator[Solution]
    ) -> arb | str:
        point: Solution | None = next(points)
        assert point is not None
        judge = side(problem, point, self._bits - _SPARE_BITS)
        reason = _SINGULAR
        while point is not None and judge.floor is not None:
            try:
                return judge.objective(point)
            except NotShown as failure:
                reason, point = _NOT_PSD.format(failure), next(points, None)
        return reason

    def _for_ray(self, problem: SampledProblem) -> SampledProblem:
        if self.result.ray is None:
            return problem
        if self._ray_is_primal:
            return replace(problem, constant=fmpq(), objective=LinearForm())
        rows = [replace(equation, rhs=fmpq()) for equation in problem.equations]
        return replace(problem, constant=fmpq(), equations=rows)


def _either(found: arb | str, reason: str) -> arb | str:
    return reason if isinstance(found, str) else found
