"""From the user's problem to a numeric one with independent equations, and back.

Exact dependence among sparse equations goes first. Most problems then need nothing more, and one
factorisation at low precision shows that.
"""

import math
from collections.abc import Iterable, Iterator

from flint import arb, arb_mat, fmpq

from clrs.linalg.backend import Backend
from clrs.linalg.matrices import Matrices
from clrs.linalg.precision import GUARD_BITS, flint_precision
from clrs.linalg.scalars import to_dyadic
from clrs.numbers.real import significant_bits
from clrs.presolve.dependence import Resolution
from clrs.presolve.elimination import Elimination
from clrs.presolve.idle_variables import IdleVariables
from clrs.presolve.sparse_equations import SparseEquations
from clrs.presolve.sparse_variables import SparseVariables
from clrs.presolve.step import PresolveStep
from clrs.problem.accuracy import least_accurate
from clrs.problem.problem import Problem
from clrs.sampling.equations import SampledProblem, Value
from clrs.sampling.sampler import sample
from clrs.sdp.free_columns import Basis
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.point import Solution
from clrs.sdp.rank_assignment import local_problem, local_share
from clrs.sdp.ranks import ALONE, Ranks
from clrs.sdp.same_problem import require_same_model, require_same_problem
from clrs.sdp.schur_system import DirectSchur
from clrs.sdp.working_precisions import cheapest_system
from clrs.support.errors import Breakdown
from clrs.support.progress_line import activity
from clrs.support.timing import Stopwatch

# A factorisation with this many spare bits shows independence. The check of samples needs more.
_SPARE_BITS, _SAMPLE_CHECK_BITS = 30, 68
# Columns of B that lose fewer bits are left alone, and so is a B that would fill up too much.
_SKEW_BITS, _LEAST_DENSITY = 24, 0.25
_MOST_SPREAD_BITS = 4000  # caps the precision, and so the time, that extreme scales can ask for


class Presolved:
    """Samples the user's problem as `original`, and presolves it to `reduced` and `sdp`.

    Nearly dependent equations are kept, and `sdp` has as many more bits as they need.
    `gram` is the factored system for X = Y = I, if there is one. What lies beyond
    `resolved_bits` was taken for zero in removing equations and variables.
    With `in_shares` a rank samples only its own constraints, unless something must be removed.
    `sampled` saves the sampling of a problem that has no polynomials.
    """

    original: SampledProblem
    reduced: SampledProblem

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        enabled: bool = True,
        ranks: Ranks = ALONE,
        in_shares: bool = False,
        sampled: SampledProblem | None = None,
    ) -> None:
        self._sampled = sampled
        self.steps: list[PresolveStep] = []
        self.gram: DirectSchur | None = None
        # To the condition of all of that system, and to that of the free variables alone.
        self.lost_bits = self.free_lost_bits = 0.0
        self.resolved_bits = math.inf
        prec = backend.prec
        if in_shares and ranks.count > 1 and self._needs_nothing(problem, backend, enabled, ranks):
            return
        self._sample(problem, prec, enabled)
        given = self.reduced
        if enabled:
            self._eliminate_sparse(prec, ranks)
        self.sdp = ClusteredSdp(self.reduced, backend, ranks)
        if not enabled:
            return
        self._factor(self.sdp, problem)
        if self.lost_bits <= prec / 2:
            return
        bits = prec + _fine_structure_bits(given, prec)
        fine = backend.with_precision(2 * bits + 2 * GUARD_BITS)
        was_reduced = self.reduced is not given
        self._sample(problem, fine.prec, enabled)
        if was_reduced:
            self._eliminate_sparse(prec, ranks)
        resolution = Resolution(fine, bits, math.inf).limited_by(least_accurate(problem)[0])
        with activity("presolve"), flint_precision(self.bits):
            self._add(Elimination(self.reduced, resolution))
        self.resolved_bits = resolution.bits
        self.sdp = ClusteredSdp(self.reduced, fine, ranks)
        self._factor(self.sdp, problem)
        needed = 64 * math.ceil((min(self.lost_bits, 2 * bits) + 0.75 * prec) / 64)
        is_well_conditioned = self.lost_bits <= prec / 2
        self.sdp = self.sdp.on(backend if is_well_conditioned else backend.with_precision(needed))

    def _needs_nothing(
        self, problem: Problem, backend: Backend, enabled: bool, ranks: Ranks
    ) -> bool:
        """Samples only this rank's constraints, and returns whether nothing must be removed."""
        names = problem.free_names
        if not any(c.samples or c._table_row(names) is not None for c in problem.constraints):
            return False  # there is no sampling to save
        require_same_model(problem, backend.prec, ranks)
        self.bits = backend.prec + GUARD_BITS
        self.original = self.reduced = sample(problem, backend.prec, local_share(problem, ranks))
        with flint_precision(self.bits):
            has_idle = enabled and IdleVariables(local_problem(self.original, ranks)[0]).removed
        if any(ranks.gather(bool(has_idle))):
            return False
        self.sdp = ClusteredSdp(self.original, backend, ranks)
        if enabled:
            self._factor(self.sdp, problem)
        return self.lost_bits <= backend.prec / 2

    def _sample(self, problem: Problem, prec: int, enabled: bool) -> None:
        self.bits = prec + GUARD_BITS
        self.original = self.reduced = self._sampled or sample(problem, prec)
        self.steps = []
        if enabled:
            with flint_precision(self.bits):
                self._add(IdleVariables(self.original))

    def _add(self, step: PresolveStep) -> None:
        if step.problem is not self.reduced:
            self.steps.append(step)
            self.reduced = step.problem

    def _eliminate_sparse(self, prec: int, ranks: Ranks) -> None:
        given = self.reduced
        with activity("presolve"):
            self._add(SparseEquations(self.reduced))
            self._add(SparseVariables(self.reduced))
        if any(ranks.gather(self.reduced is not given)):
            require_same_problem(given, ranks)  # they could differ in what was removed
            # Restored values can cancel in the removed equations.
            bits = 2 * (prec + _fine_structure_bits(given, prec)) + 3 * GUARD_BITS
            self.bits = max(self.bits, bits)

    def _factor(self, sdp: ClusteredSdp, problem: Problem) -> None:
        has_identities = any(c.is_identity() for c in problem.constraints)
        spare = _SAMPLE_CHECK_BITS if has_identities else _SPARE_BITS
        identity = sdp.identity()
        metric = Scaling(identity, identity)
        try:
            with activity("presolve"), sdp.ranks.together():
                self.gram = cheapest_system(
                    sdp, metric, lambda lost: spare + 1.5 * lost, Stopwatch()
                )
            self.lost_bits, self.free_lost_bits = self.gram.lost_bits(), self.gram.conditions[1]
        except Breakdown:
            self.gram, self.lost_bits, self.free_lost_bits = None, math.inf, math.inf

    def orthonormalise(self) -> None:
        """Gives `sdp` a basis of the free variables in which Q = I, if it is far from that.

        In exact arithmetic no step changes, but a step needs fewer bits.
        """
        factor = self.gram and self.gram.Q
        is_worthwhile = isinstance(factor, Matrices) and self.free_lost_bits > _SKEW_BITS
        if is_worthwhile and self.sdp.free.density >= _LEAST_DENSITY:
            assert isinstance(factor, Matrices)
            self.sdp = self.sdp.in_basis(Basis(factor.on(self.sdp.backend), self.free_lost_bits))

    @property
    def changed(self) -> bool:
        return self.reduced is not self.original

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        """The solution of `original`, from one of `reduced`. A homogeneous solution is a ray."""
        return self._restored(solution, homogeneous, self.steps)

    def _restored(
        self, solution: Solution, homogeneous: bool, steps: list[PresolveStep]
    ) -> Solution:
        with flint_precision(self.bits):
            for step in reversed(steps):
                solution = step.restore(solution, homogeneous)
        return solution

    def reduce(self, solution: Solution) -> Solution:
        """Maps a point of `original` to one of `reduced`."""
        with flint_precision(self.bits):
            for step in self.steps:
                solution = step.reduce(solution)
        return solution

    def found_rays(self) -> tuple[list[arb] | None, Solution | None]:
        """Returns the certificates found: an x for inconsistent equations, and an improving ray."""
        x, direction, given = None, None, self.original
        for count, step in enumerate(self.steps):
            if step.contradiction and x is None:
                ray = _zero_point(given)._replace(x=step.contradiction)
                x = self._restored(ray, True, self.steps[:count]).x
            if step.free_ray and direction is None:
                ray = _zero_point(given)._replace(y=step.free_ray)
                direction = self._restored(ray, True, self.steps[:count])._replace(x=[])
            given = step.problem
        return x, direction


def _zero_point(problem: SampledProblem) -> Solution:
    zeros = [arb_mat(variable.size, variable.size) for variable in problem.psd_variables]
    x, y = [arb(0)] * len(problem.equations), [arb(0)] * len(problem.free_names)
    return Solution(x, zeros, y, zeros)


def longest_number(values: Iterable[Value]) -> int:
    """Returns the most significant bits in any numerator or denominator of the values."""
    parts = {int(part) for a in values if isinstance(a, fmpq) for part in (a.p, a.q)}
    return max(map(significant_bits, parts), default=0)


def _fine_structure_bits(problem: SampledProblem, prec: int) -> int:
    """Returns the extra bits needed to tell equations apart, from the data's length and range."""
    dyadics = (to_dyadic(value, 0) for value in coefficients(problem))
    sizes = [mantissa.bit_length() + exponent for mantissa, exponent in dyadics]
    spread = max([0, *sizes]) - min([0, *sizes])
    return min(longest_number(coefficients(problem)), 4 * prec) + min(spread, _MOST_SPREAD_BITS)


def coefficients(problem: SampledProblem) -> Iterator[Value]:
    """Yields the numbers on the left of the equations."""
    for equation in problem.equations:
        yield from equation.form.free.values()
        for coefficient in equation.form.psd.values():
            yield from coefficient.entries.values()
            yield from (weight for weight, _, _ in coefficient.terms)
    for variable in problem.psd_variables:
        for vector in variable.vectors:
            yield from (value for value in vector.values if isinstance(value, fmpq))
