"""The predictor-corrector rule of SDPA, SDPB and ClusteredLowRankSolver."""

from dataclasses import dataclass

from clrs.linalg.scalars import to_real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.newton.system import Newton
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.memory import Memory
from clrs.solver.strategies.step import Step, Trial
from clrs.solver.strategies.strategy import Strategy
from clrs.support.timing import Stopwatch

# What is left of mu and the residuals after a step that counts as stalled.
_STALLED = 0.85


@dataclass
class _RecentSteps:
    was_feasible: bool = False
    stalled_steps: int = 0


class Classic(Strategy):
    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        super().__init__(sdp, options, watch, memory)
        self._recent = memory.record(_RecentSteps)
        self._gamma, self._beta_feasible, self._beta_infeasible = (
            to_real(value, sdp.backend.prec)
            for value in (options.gamma, options.beta_feasible, options.beta_infeasible)
        )

    def step(self, state: State) -> Step:
        """Returns the next step, or after a stall a restart from a cold or a larger point."""
        recent, step = self._recent, self._advance(state)
        recent.stalled_steps = recent.stalled_steps + 1 if float(step.mu_ratio) > _STALLED else 0
        too_short = state.real(self._options.step_length_threshold)
        if recent.stalled_steps < 2 and min(step.primal_length, step.dual_length) >= too_short:
            return step
        recent.stalled_steps = 0
        # Objectives that cross show a problem with no interior, unless the errors are small only
        # in the user's units.
        options = self._options
        allowed = state.real(max(options.primal_error_threshold, options.dual_error_threshold))
        has_no_interior = state.crossed and max(state.relative_errors) <= allowed
        may_restart = not (has_no_interior or state.feasible or self._is_worth_going_on(step))
        if self.starts.is_warm and not state.below_thresholds:
            start: Point | None = self.start()
        else:
            start = self.starts.replacement(step.point) if may_restart else None
        if start is None:
            self._on_stall()
            return step
        mu, one = self._sdp.ranks.dot(start.X, start.Y) / self._sdp.order, self._sdp.reals.one
        recent.was_feasible = False
        return Step(start, one, one, mu / state.mu, is_restart=True)

    def _is_worth_going_on(self, step: Step) -> bool:
        """Whether this stalled step still gains more than a new start would."""
        return False

    def _on_stall(self) -> None:
        """Reacts to a stall that no restart cures. The classic rule does nothing."""

    def _advance(self, state: State) -> Step:
        trial = self._classic_trial(state, self._newton(state))
        self._recent.was_feasible = state.below_thresholds
        return trial.taken_from(state)

    def _classic_trial(self, state: State, newton: Newton) -> Trial:
        X, Y, mu = newton.X.matrix, newton.Y.matrix, state.mu
        # Of the previous iterate: the lag is ClusteredLowRankSolver's, and gives its log.
        was_feasible = self._recent.was_feasible

        predictor = newton.direction(0 if was_feasible else self._beta_infeasible * mu)

        # r = <X + dX, Y + dY> / (mu K)
        reached = self._sdp.ranks.dot(X + predictor.change.X, Y + predictor.change.Y)
        r = reached / (mu * self._sdp.order) if mu else mu
        beta = r * r if r < 1 else r
        if was_feasible:
            beta = min(max(self._beta_feasible, beta), self._sdp.reals.one)
        else:
            beta = max(self._beta_infeasible, beta)

        corrector = newton.direction(beta * mu, newton.curvature(predictor))

        # alpha = min(1, -gamma / lambda_min)
        gamma = self._gamma
        primal, dual = (gamma / max(gamma, rate) for rate in newton.inverse_steps(corrector))
        if state.below_thresholds:
            primal = dual = min(primal, dual)
        return Trial(corrector.change, beta, (primal, dual))
