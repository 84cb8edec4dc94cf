"""The fast strategy: many correctors on one factorisation, and steps with no floor on mu.

Solving again with the last dX dY in the right side is a chord iteration for
(X + dX)(Y + dY) = beta mu I. Near the optimum it converges, so beta can fall superlinearly.
"""

import math
from dataclasses import dataclass
from functools import partial

from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.newton.low_precision import LowPrecisionNewton
from clrs.solver.newton.refinement import made_feasible
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.classic import Classic
from clrs.solver.strategies.endgame import Endgame
from clrs.solver.strategies.memory import Memory
from clrs.solver.strategies.mixed_precision import STEP_BITS, MixedPrecision
from clrs.solver.strategies.step import Step, Trial
from clrs.support.timing import Stopwatch

# A step leaves each eigenvalue at least this share of what mu's own decrease would leave it.
_MARGIN = 0.2
_LARGEST_BETA = 0.4  # even a step that mostly centres should still reduce mu
# Step lengths come from doubles, which must resolve 1 - alpha well below beta.
_SMALLEST_BETA = 1e-12
_LEAST_STEP_BITS = 3  # lets beta be as small as a short step would choose it
_NEARLY_FULL = 0.9  # a step this long leaves too little for the two sides to differ in
_LARGEST_RATE = 1e300  # keeps the inverse of a step length finite as a double
_MOST_CORRECTORS = 8  # a cap only: the loop ends once a corrector no longer pays
# What is left of mu and the residuals after a step that counts as converging.
_CONVERGING = 0.2
_CAUTIOUS_STEPS = 3  # classic steps after a stall, which recentre but gain fewer digits
# A run goes on if, in as many steps as a new start would repeat, log mu would fall by this much.
_PATIENCE = 2.5


@dataclass
class _Caution:
    cautious_steps: int = 0
    steps_since_start: int = 0
    last_step_bits: int = STEP_BITS


class Fast(Classic):
    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        super().__init__(sdp, options, watch, memory)
        self._precision = MixedPrecision(sdp, options, watch, memory, self._newton)
        self._endgame = Endgame(sdp, options, watch, memory, self._precision)
        self._caution = memory.record(_Caution)

    def start(self) -> Point:
        return super().start() if self._options.plain_start else self.starts.from_data()

    def measure(self, point: Point) -> State:
        return self._precision.measure(point)

    def step(self, state: State) -> Step:
        if (step := self._endgame.step(state)) is not None:
            return step
        step = super().step(state)
        self._endgame.note(step)
        self._caution.steps_since_start += 1
        if step.is_restart:
            self._caution.steps_since_start = 0
            self._precision.reset()
        return step

    def _is_worth_going_on(self, step: Step) -> bool:
        return bool((1 - step.mu_ratio) * self._caution.steps_since_start > _PATIENCE)

    def _on_stall(self) -> None:
        self._caution.cautious_steps = _CAUTIOUS_STEPS
        self._precision.raise_if_coarse()

    def _advance(self, state: State) -> Step:
        is_cautious = self._caution.cautious_steps or not state.mu
        if not is_cautious:
            trial = self._precision.trial(
                state, partial(self._best_trial, state), self._wanted_bits()
            )
            self._caution.last_step_bits = math.ceil(
                -math.log2(max(trial.mu_ratio, _SMALLEST_BETA))
            )
            return self._finished(state, trial)
        self._caution.cautious_steps = max(0, self._caution.cautious_steps - 1)
        # These steps do not count towards the next stall.
        self._recent.was_feasible, self._recent.stalled_steps = state.below_thresholds, -1
        trial = self._precision.trial(state, lambda newton, *_: self._classic_trial(state, newton))
        return trial.taken_from(state)

    def _wanted_bits(self) -> int:
        """The bits by which the working precision must let mu fall. Short steps need few."""
        return min(STEP_BITS, max(_LEAST_STEP_BITS, self._caution.last_step_bits + 1))

    def _finished(self, state: State, trial: Trial) -> Step:
        """The step. If it is the last one, but for the residuals of its rounding, they go too."""
        step, threshold = trial.taken_from(state), state.real(self._options.duality_gap_threshold)
        is_last = (
            min(trial.lengths) > _NEARLY_FULL and state.complementarity * step.mu_ratio <= threshold
        )
        if not (is_last and isinstance(trial.newton, LowPrecisionNewton)):
            return step
        return step._replace(point=made_feasible(state, trial.newton, step.point, self._watch))

    def _best_trial(
        self, state: State, newton: Newton, predictor: Direction, safe_bits: float
    ) -> Trial:
        """Returns the best of a sequence of corrected steps, each with beta >= 2^-safe_bits."""
        floor, costs = max(2.0**-safe_bits, self._smallest_beta(state)), self._sdp.costs
        # With cg there is no factorisation, and the preconditioner costs about one direction.
        is_cg = self._options.schur_solver == "cg"
        overhead = 1 if is_cg else costs.factorisation / costs.direction
        direction, trial = predictor, self._trial(newton, state, 0, predictor)
        best, curvature = None, None
        for count in range(_MOST_CORRECTORS):
            latest = newton.curvature(direction)
            # Near the optimum the chord iteration removes one part of its error and only halves
            # the rest. Doubling every second correction removes that part too.
            doubled = count % 2 == 1 and trial.mu_ratio < _CONVERGING
            if doubled and curvature is not None:
                latest = latest + (latest - curvature)
            curvature = latest
            beta = max(floor, _next_beta(trial, count))
            direction = newton.direction(beta * state.mu, curvature)
            trial = self._trial(newton, state, beta, direction)
            # A corrector pays if it adds a larger share to the digits gained than to the cost.
            share = 1 / (overhead + count + 1)
            paid = best is None or trial.mu_ratio < best.mu_ratio ** (1 + share)
            if best is None or trial.mu_ratio < best.mu_ratio:
                best = trial
            is_converging = doubled and best.mu_ratio < _CONVERGING**2
            if best.mu_ratio <= 2 * floor or not (paid or is_converging):
                break
        return best or trial

    def _trial(self, newton: Newton, state: State, beta: float, direction: Direction) -> Trial:
        """Returns the direction with its step lengths, for which doubles are accurate enough."""
        # 1 - alpha rate >= margin (1 - alpha (1 - beta))
        room = 1 - _MARGIN
        primal, dual = (
            room / max(room, min(float(rate), _LARGEST_RATE) - _MARGIN * (1 - beta))
            for rate in newton.inverse_steps(direction, self._precision.hardware)
        )
        shorter = min(primal, dual)
        # Someone who waits for one side needs that side's full step.
        if state.below_thresholds or (
            shorter > _NEARLY_FULL and not self._options.waits_for_a_side
        ):
            primal = dual = shorter
        return Trial(direction.change, beta, (primal, dual), newton)

    def _smallest_beta(self, state: State) -> float:
        """Returns a floor for beta, since overshooting the requested gap only uses up precision."""
        reals = self._sdp.reals
        enough = state.real(self._options.duality_gap_threshold) / (10 * state.complementarity)
        return max(_SMALLEST_BETA, 2.0 ** (-reals.prec // 6), min(0.1, float(enough)))


def _next_beta(trial: Trial, count: int) -> float:
    """Returns Mehrotra's centring parameter, raised if the last trial step was short."""
    blocked, beta = 1 - min(trial.lengths), trial.mu_ratio**2
    if count and not blocked:
        beta = trial.beta**1.5 if trial.beta < 0.1 else trial.beta / 3
    elif count and trial.mu_ratio > 0.3:
        beta = trial.beta
    return min(max(beta, 0.3 * blocked * trial.mu_ratio**0.5), _LARGEST_BETA)
