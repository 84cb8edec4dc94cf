"""Preconditioned conjugate gradients for S dx - B dy = r, B^T dx = p, without forming S."""

from enum import Enum, auto
from typing import NamedTuple

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.solver.newton.system import SchurSystem
from clrs.solver.state import State
from clrs.support.timing import Stopwatch

_MOST_RESTARTS = 6  # each refines B^T dx = p once more, at the cost of further steps


class Outcome(Enum):
    SUCCESS = auto()
    MAXITER = auto()
    FAILED = auto()


class CgSolution(NamedTuple):
    dx: Matrices
    dy: Matrices
    steps: int
    outcome: Outcome


class ConjugateGradients:
    """Projected CG: the preconditioner has the same constraints, so each step keeps B^T dx = p."""

    def __init__(self, sdp: ClusteredSdp, state: State, g: Scaling, h: Scaling, watch: Stopwatch):
        self._sdp, self._G, self._H, self._watch = sdp, g.matrix, h.matrix, watch
        self._tolerance = _tolerance(sdp, state)
        self._p_tolerance = state.real(state.options.primal_error_threshold) / 1000

    def _times_S(self, x: Matrices) -> Matrices:
        return self._sdp.apply((self._G @ self._sdp.adjoint(x) @ self._H).symmetric_part())

    def solve(
        self, r: Matrices, p: Matrices, preconditioner: SchurSystem, limit: int
    ) -> CgSolution:
        with self._watch("conjugate gradients"):
            solved = self._solve(r, p, preconditioner, limit)
        self._watch.counts["cg_steps"] += solved.steps
        return solved

    def _solve(
        self, r: Matrices, p: Matrices, preconditioner: SchurSystem, limit: int
    ) -> CgSolution:
        free, zero, steps = self._sdp.free, p.times(0), 0
        size = max(r.max_abs(), self._tolerance)
        tolerance = max(min(self._tolerance, size / 1000), 1024 * size * self._sdp.reals.eps)
        dx, dy, residual, excess = r.times(0), zero, r, p
        # A preconditioner of lower precision keeps B^T dx = p only roughly; restarts mend that.
        for _ in range(_MOST_RESTARTS):
            if excess.max_abs():
                dx = dx + preconditioner.solve(r.times(0), excess)[0]
                residual, steps = r - self._times_S(dx) + free.times(free.B, dy), steps + 1
            search, previous = None, 0
            while True:
                z, w = preconditioner.solve(residual, zero)
                if w.layout.size:
                    dy, residual = dy + w, residual + free.times(free.B, w)
                if residual.max_abs() <= tolerance:
                    break
                if steps >= limit:
                    return CgSolution(dx, dy, steps, Outcome.MAXITER)
                product = residual.dot(z)
                search = z if search is None else z.plus(product / previous, search)
                image = self._times_S(search)
                if product <= 0 or (curvature := search.dot(image)) <= 0:
                    return CgSolution(dx, dy, steps, Outcome.FAILED)
                dx = dx.plus(product / curvature, search)
                residual = residual.plus(-product / curvature, image)
                previous, steps = product, steps + 1
            excess = p - free.transposed_times(free.B, dx)
            if excess.max_abs() <= self._p_tolerance:
                break
        return CgSolution(dx, dy, steps, Outcome.SUCCESS)


def _tolerance(sdp: ClusteredSdp, state: State) -> Real:
    """Returns the residual that CG may leave. It becomes dual error, so it falls with the gap."""
    reals, options = sdp.reals, state.options
    threshold = min(state.real(options.dual_error_threshold), reals.mpf(0.1))
    goal = min(max(state.real(options.duality_gap_threshold), reals.eps), reals.mpf(0.1))
    gap = min(state.mu * sdp.order / state.objective_scale, reals.one)
    power = max(1, reals.log(threshold) / reals.log(goal))
    return max(min(threshold, goal), (gap / 100) ** power, state.d_error) / 1000
