"""The ladder of precisions: each part of a step is worked out on the lowest rung that is safe.

Iterates keep the full precision. An inexact direction only adds its defect to the next residuals.
So the defect is measured, and the run climbs before it can matter. Forming S loses twice as many
bits as using its factor does, so the factors have a rung of their own, above the directions'.
"""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from clrs.linalg.scalars import to_real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.rungs import HARDWARE_RUNGS, lower_rungs
from clrs.solver.newton.rung import Defects, Factors, RungNewton
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.options import Options
from clrs.solver.state import State, measure
from clrs.solver.strategies.memory import Memory
from clrs.solver.strategies.step import Trial
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

# work(system, direction for R = -X Y, least beta)
_Work = Callable[[Newton, Direction, float], Trial]
# A step must leave mu this many bits above what is uncertain in its direction.
_CLEARANCE_BITS = 4
# The bits that mu must be free to fall on a rung, and those with which a rung is above suspicion.
_STEP_BITS, _AMPLE_BITS = 8, 24
# Directions are cheap beside factors on a higher rung, so they must not be what limits a step.
_DEEP_STEP_BITS = 30
# The defects must be this far below the errors and their thresholds, once the gap is this near.
_END_DEFECT_BITS, _END_GAP_BITS = 12, 20
# The estimate of a condition may fall short by this much.
_ESTIMATE_BITS = 12


@dataclass
class Rung:
    """No rung below these is tried again."""

    direction_bits: int = 0
    factor_bits: int = 0
    least_bits: int = 0  # for a new start
    was_coarse: bool = False  # the last step had few bits to spare


class Ladder:
    def __init__(
        self,
        sdp: ClusteredSdp,
        options: Options,
        watch: Stopwatch,
        memory: Memory,
        top: Callable[[State], Newton],
    ):
        """`top` gives the system at the full precision."""
        self._top = top
        self._sdp, self._options, self._watch = sdp, options, watch
        self._rung, self._copies = memory.record(Rung), {sdp.backend.prec: sdp}
        is_used = (options.direction, options.schur_solver) == ("hkm", "direct")
        self._rungs = lower_rungs(sdp) if is_used else []
        # Step lengths can come from these, whatever the rung.
        self.hardware = [sdp.backend.with_precision(b) for b in self._rungs if b in HARDWARE_RUNGS]
        self._end_gap = to_real(options.duality_gap_threshold * 2**_END_GAP_BITS, sdp.reals.prec)
        self._threshold_bits = options.threshold_bits()

    def measure(self, point: Point) -> State:
        """With the residuals on the rung of the next step, until they decide how the run ends."""
        sdp, options = self._sdp, self._options
        if rungs := self._open_rungs():
            try:
                with sdp.ranks.together():
                    state = measure(sdp, point, options, self._on(rungs[0]))
            except OverflowError:
                return measure(sdp, point, options)
            return state.precise if self._is_ending(state) else state
        return measure(sdp, point, options)

    def trial(self, state: State, work: _Work) -> Trial:
        """From the lowest rungs that are safe for it."""
        rung, top = self._rung, self._sdp.backend.prec
        for bits in [*self._open_rungs(), top] if state.mu else []:
            if bits < rung.factor_bits or not self._open_rungs():
                continue
            rung.factor_bits = bits
            with suppress(Breakdown, OverflowError):
                with self._sdp.ranks.together():
                    outcome = self._with_factors(bits, state, work)
                if outcome is not None:
                    return outcome
        rung.direction_bits, self._copies = top, {top: self._sdp}
        newton = self._top(state.precise)
        return work(newton, newton.direction(0), 0)

    def climb_if_coarse(self) -> None:
        """For a run that has stalled, in case that is why."""
        if self._rung.was_coarse:
            self._rung.factor_bits += 1

    def descend(self) -> None:
        """For a new start."""
        self._rung.factor_bits = self._rung.direction_bits = self._rung.least_bits

    def _open_rungs(self) -> list[int]:
        return [bits for bits in self._rungs if bits >= self._rung.direction_bits]

    def _on(self, bits: int) -> ClusteredSdp:
        if bits not in self._copies:
            self._copies = {self._sdp.backend.prec: self._sdp}  # the old copy can go first
            self._copies[bits] = self._sdp.on(self._sdp.backend.with_precision(bits))
        return self._copies[bits]

    def _for_factors(self, bits: int) -> ClusteredSdp:
        if bits in self._copies or bits == self._open_rungs()[0]:
            return self._on(bits)
        return self._sdp.thinly_on(self._sdp.backend.with_precision(bits))

    def _is_ending(self, state: State) -> bool:
        options = self._options
        is_near = state.complementarity < self._end_gap
        return options.waits_for_a_side or options.watches_errors or is_near

    def _with_factors(self, bits: int, state: State, work: _Work) -> Trial | None:
        """The step from factors on this rung, if they are good enough."""
        rung, factors = self._rung, Factors(self._for_factors(bits), state.point, self._watch)
        spare = factors.resolved_bits - _CLEARANCE_BITS - _STEP_BITS
        is_top = bits == self._sdp.backend.prec
        if spare < 0 and not is_top:
            return None
        for lower in (b for b in self._open_rungs() if b <= bits):
            try:
                with self._sdp.ranks.together():
                    outcome, blames_factors = self._with_directions(lower, factors, state, work)
            except OverflowError:
                outcome, blames_factors = None, False
            if outcome is not None:
                # The condition of S can grow like 1 / mu^2, and the next step should be as deep.
                growth = -3 * math.log2(max(outcome.left, sys.float_info.min))
                rung.factor_bits += spare < growth and bits not in HARDWARE_RUNGS and not is_top
                return outcome
            if blames_factors and not is_top:
                return None
            rung.direction_bits = lower + 1
        if not is_top:
            return None
        rung.direction_bits, self._copies = bits, {bits: self._sdp}
        newton = RungNewton(self._sdp, state.precise, factors, self._watch)
        return work(newton, newton.direction(0), 0)

    def _with_directions(
        self, bits: int, factors: Factors, state: State, work: _Work
    ) -> tuple[Trial | None, bool]:
        """The step, or else whether better factors might allow one on this rung."""
        least_step_bits = _STEP_BITS if bits == factors.bits else _DEEP_STEP_BITS
        resolved, is_ending = bits - factors.lost_bits, self._is_ending(state)
        is_too_coarse = resolved < _CLEARANCE_BITS + least_step_bits
        if is_too_coarse or (bits in HARDWARE_RUNGS and not factors.fits_doubles):
            return None, False
        lower = self._on(bits)
        if state.P.backend.prec < bits:
            with self._watch("residuals"):
                state = measure(self._sdp, state.point, self._options, lower)
        newton = RungNewton(lower, state, factors, self._watch)
        predictor = newton.direction(0)
        defects = newton.defects(predictor.change, state.is_rough)
        below_errors = self._bits_below_errors(defects, state)
        if is_ending and below_errors < _END_DEFECT_BITS:
            return None, False
        # The bits that mu may fall in this step.
        harmless = max(below_errors, -float(lower.reals.mag(newton.effect(defects))))
        step_bits = int(min(harmless, resolved)) - _CLEARANCE_BITS
        blames_factors = bits == factors.bits or harmless > factors.resolved_bits - _ESTIMATE_BITS
        if step_bits < (_STEP_BITS if blames_factors else least_step_bits):
            return None, blames_factors
        outcome = work(newton, predictor, 2.0**-step_bits)
        if is_ending:  # correctors can be much larger than the predictor, and so can their defects
            defects = newton.defects(outcome.direction.change, state.is_rough)
            if self._bits_below_errors(defects, state) < _CLEARANCE_BITS:
                return None, False
        self._rung.direction_bits, self._rung.was_coarse = bits, step_bits < _AMPLE_BITS
        return outcome, False

    def _bits_below_errors(self, defects: Defects, state: State) -> float:
        """An error that is below its threshold counts as the threshold."""
        reals, (P_size, p, d) = self._sdp.reals, defects
        sizes = P_size, p.max_abs(), self._sdp.ranks.max_abs(d)
        errors = state.P_error, state.p_error, state.d_error
        return min(
            max(float(reals.mag(error)), -self._threshold_bits) - float(reals.mag(size))
            for error, size in zip(errors, sizes, strict=True)
        )
