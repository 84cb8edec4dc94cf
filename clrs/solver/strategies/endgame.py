"""The endgame of the fast strategy: centre, and then refine on one factorisation.

Near a strictly complementary solution this gains many times the digits of an ordinary step, at a
low working precision. Elsewhere it soon shows that it cannot. Ordinary steps then go on, and they
are the deeper for the centring.
"""

import math
from dataclasses import dataclass
from functools import partial

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.solver.newton.refinement import Refinement
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.memory import Memory
from clrs.solver.strategies.mixed_precision import STEP_BITS, MixedPrecision
from clrs.solver.strategies.step import Step, Trial
from clrs.support.timing import Stopwatch

# A step that leaves less than this share of mu is a sign of superlinear convergence.
_DEEP = 0.02
# Before the gap has this many bits, a step of refinement would gain too few.
_FIRST_BITS = 20
# With fewer bits to go, ordinary steps are done before the centring would be.
_WORTHWHILE_BITS = 40
_MOST_CENTRING_STEPS = 5  # Newton's method converges quadratically, so it needs no more
_MOST_CORRECTORS = 4  # beyond these, a new factorisation centres at a lower cost
_NEARLY = 0.75  # with this share of the possible gain, more centring would not pay
_SHORT = 0.1  # a centring step this short shows that the residuals are still too large
_GAMMA = 0.8  # a centring step goes at most this share of the way to the boundary
# One factorisation serves for about this many steps. A further one, at a smaller mu, is planned to
# need half as many, since its steps have more bits.
_MOST_STEPS = 32
_LEAST_GAIN_BITS = 6  # with fewer for each step, ordinary steps are quicker
_RETRY = 1.5  # after a failure, the gap must have this many times the bits
_ROUNDING_BITS = 32  # the gap is not taken nearer than this to the rounding unit


@dataclass
class _Stage:
    is_converging: bool = False
    centring_steps: int = 0
    retry_bits: int = 0
    next_gain_bits: int = 0  # of each step on the next factorisation, if that is known


class Endgame:
    def __init__(
        self,
        sdp: ClusteredSdp,
        options: Options,
        watch: Stopwatch,
        memory: Memory,
        precision: MixedPrecision,
    ) -> None:
        self._sdp, self._options, self._watch, self._precision = sdp, options, watch, precision
        self._stage = memory.record(_Stage)
        is_for_the_gap = not (options.waits_for_a_side or options.watches_errors)
        self._is_allowed = options.schur_solver == "direct" and is_for_the_gap

    def note(self, step: Step) -> None:
        """Takes note of an ordinary step."""
        self._stage.is_converging = bool(step.mu_ratio < _DEEP)

    def step(self, state: State) -> Step | None:
        """Returns a centring step or a refinement, or None if it is not the time for either."""
        stage = self._stage
        if not (self._is_allowed and stage.is_converging and state.mu):
            return None
        reached, left = self._bits(state.complementarity), self._bits(self._beta(state))
        if reached < max(_FIRST_BITS, stage.retry_bits) or left < _WORTHWHILE_BITS:
            return None
        wanted = max(STEP_BITS, min(stage.next_gain_bits, 2 * left // _MOST_STEPS))
        trial = self._precision.trial(state, partial(self._trial, state), wanted)
        if trial.beta < 1:  # X and Y are now too ill-conditioned for fewer bits
            self._precision.raise_to(reached + self._bits(trial.beta))
        return trial.taken_from(state)

    def _bits(self, value: Real) -> int:
        return -int(self._sdp.reals.mag(value)) if value else self._sdp.backend.prec

    def _beta(self, state: State) -> Real:
        """The factor on mu that closes the gap."""
        reals = self._sdp.reals
        goal = state.real(self._options.duality_gap_threshold) / 10
        return max(goal, reals.ldexp(reals.eps, _ROUNDING_BITS)) / state.complementarity

    def _give_up(self, state: State) -> None:
        stage = self._stage
        stage.is_converging, stage.centring_steps, stage.next_gain_bits = False, 0, 0
        stage.retry_bits = round(_RETRY * self._bits(state.complementarity))

    def _trial(self, state: State, newton: Newton, predictor: Direction, safe_bits: float) -> Trial:
        stage, beta = self._stage, self._beta(state)
        with self._watch("directions"):
            paired = newton.X.paired_with(newton.Y.matrix)
            distance = paired - Matrices.identity(paired.backend, paired.layout, state.mu)
        centred = self._bits(self._sdp.ranks.max_abs(distance) / state.mu)
        del paired, distance
        # A step gains no more bits than rounding leaves, or than the point has.
        expected = stage.next_gain_bits or self._bits(state.complementarity) - STEP_BITS
        possible = min(safe_bits, expected, self._bits(beta) / 2)
        if centred >= min(STEP_BITS, possible):
            refinement = Refinement(state, newton, predictor, safe_bits, self._watch)
            gain = refinement.gain_bits()
            if centred >= _NEARLY * min(possible, gain):
                trial = self._refined(state, refinement, gain, min(centred, safe_bits))
                return trial or self._centring(state, newton, centred, 0)
        trial = self._centring(state, newton, centred, possible)
        stage.centring_steps += 1
        if stage.centring_steps > _MOST_CENTRING_STEPS or min(trial.lengths) < _SHORT:
            self._give_up(state)
        return trial

    def _refined(
        self, state: State, refinement: Refinement, central_gain: float, limit: float
    ) -> Trial | None:
        """`central_gain` is the gain at an exactly central point, with no rounding."""
        stage, beta, gain = self._stage, self._beta(state), min(central_gain, limit)
        left = self._bits(beta)
        most = math.inf
        if left > _MOST_STEPS * gain:
            most = min(_MOST_STEPS * gain, 2 * left / _MOST_STEPS + 2 * STEP_BITS)
        refined = refinement.refined(beta, gain, most) if gain >= _LEAST_GAIN_BITS else None
        if refined is None or refined.has_stalled:
            self._give_up(state)
        else:
            stage.centring_steps = 0
            stage.next_gain_bits = round(central_gain) + self._bits(refined.beta)
        return None if refined is None else Trial(refined.change, refined.beta, (1, 1))

    def _centring(self, state: State, newton: Newton, centred: int, wanted: float) -> Trial:
        """A Newton step for X Y = mu I. Each corrector gains the bits that are `centred` now."""
        direction = newton.direction(state.mu)
        correctors = math.ceil(wanted / centred) - 2 if centred > 1 else 1
        for _ in range(min(_MOST_CORRECTORS, correctors)):
            direction = newton.direction(state.mu, newton.curvature(direction))
        rate = max(newton.inverse_steps(direction, self._precision.hardware))
        length = _GAMMA / max(_GAMMA, rate)
        return Trial(direction.change, 1, (length, length))
