"""Following the central path within a neighbourhood, after Ye's lectures on interior points.

The distance from the path is measured by the eigenvalues of X^(1/2) Y X^(1/2) / mu, which are
those of L^T Y L / mu for X = L L^T.
"""

from abc import abstractmethod
from dataclasses import dataclass

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.results.status import Reason, Stop
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.newton.cone import Interior, least_eigenvalue
from clrs.solver.state import State
from clrs.solver.strategies.classic import Classic
from clrs.solver.strategies.step import Step
from clrs.support.errors import Breakdown

# The 2-norm neighbourhood |lambda - 1| <= NARROW, and the one-sided lambda >= 1 - WIDE.
NARROW, WIDE = 0.25, 0.99
# Mild cuts keep the step long; eighty of them shrink it to about 2e-6 of its length.
_BACKTRACK, _MOST_BACKTRACKS = 0.85, 80


def deviation(sdp: ClusteredSdp, point: Point) -> Matrices:
    """Returns L^T Y L / mu - I for X = L L^T, which is zero on the central path."""
    paired = Interior(sdp, "X", point.X).paired_with(point.Y)
    identity = Matrices.identity(sdp.backend, paired.layout)
    return paired.times(sdp.order / sdp.ranks.dot(paired, identity)) - identity


class Centring(Classic):
    """Newton's method for the point of the central path at one mu."""

    def centring_step(self, state: State, mu: Real) -> Step:
        newton = self._newton(state)
        direction = newton.direction(mu)
        length = self._gamma / max(self._gamma, *newton.inverse_steps(direction))
        point = state.point.moved(direction.change, length, length)
        return Step(point, length, length, mu / state.mu)


@dataclass
class _Phase:
    own_steps: int = 0  # calls of `feasible_step`; checkpoints store this name
    full_step: bool = False


class FromCentre(Centring):
    """A feasible method. It first takes classic steps to feasibility, and then centres."""

    def step(self, state: State) -> Step:
        phase = self.memory.record(_Phase)
        if not phase.own_steps:
            if not state.below_thresholds or not state.mu:
                return super().step(state)
            # A full step leaves only rounding in the residuals.
            off = deviation(self._sdp, state.point)
            if not phase.full_step or self._sdp.ranks.dot(off, off) > NARROW**2:
                step = self.centring_step(state, state.mu)
                phase.full_step = step.primal_length == 1
                return step
        phase.own_steps += 1
        return self.feasible_step(state)

    @abstractmethod
    def feasible_step(self, state: State) -> Step: ...


class ShortStep(FromCentre):
    """Full steps to (1 - 1 / (3 sqrt K)) mu, which stay in the narrow neighbourhood."""

    def feasible_step(self, state: State) -> Step:
        reals = self._sdp.reals
        beta = 1 - 1 / (3 * reals.sqrt(self._sdp.order))
        change = self._newton(state).direction(beta * state.mu).change
        return Step(state.point.moved(change, 1, 1), reals.one, reals.one, beta)


class Wide(FromCentre):
    """The longest step that stays in the one-sided neighbourhood, for the better of two targets."""

    def feasible_step(self, state: State) -> Step:
        newton, reals, steps = self._newton(state), self._sdp.reals, []
        for beta in map(reals.mpf, (0.1, 0.5)):
            direction = newton.direction(beta * state.mu)
            length = 1 / max(reals.one, max(newton.inverse_steps(direction)) / WIDE)
            for _ in range(_MOST_BACKTRACKS):
                point = state.point.moved(direction.change, length, length)
                if self._sdp.ranks.max(-least_eigenvalue(deviation(self._sdp, point))) <= WIDE:
                    steps.append(Step(point, length, length, beta))
                    break
                length *= _BACKTRACK
            if steps and length * (1 - beta) > 0.5:
                break
        if not steps:
            raise Breakdown("no step stays in the wide neighbourhood")
        return max(steps, key=lambda step: step.primal_length * (1 - step.beta))


class AnalyticCentre(Centring):
    """Finds the analytic centre, which is the whole central path when the objective is zero."""

    def step(self, state: State) -> Step:
        if not state.below_thresholds:
            return super().step(state)
        return self.centring_step(state, state.mu)

    def done(self, state: State) -> Stop | None:
        if not state.below_thresholds:
            return None
        _, X, _, Y = state.point
        off = self._sdp.ranks.max_abs(X @ Y - Matrices.identity(X.backend, X.layout, state.mu))
        centred = off <= state.mu * state.real(self._options.duality_gap_threshold)
        return Stop(Reason.Centre, "Analytic center found") if centred and state.feasible else None
