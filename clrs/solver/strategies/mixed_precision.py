"""Mixed precision: each part of a step is computed at the lowest working precision that is safe.

Iterates keep the full precision. An inexact direction only adds its defect to the next residuals.
So the defect is measured, and the precision rises before it can matter. Forming S loses twice as
many bits as using its factor does, so the factors may have more bits than the directions.
"""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from clrs.linalg.scalars import to_real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.working_precisions import HARDWARE_PRECISIONS, lower_precisions
from clrs.solver.newton.low_precision import Defects, Factors, LowPrecisionNewton
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.options import Options
from clrs.solver.state import State, measure
from clrs.solver.strategies.memory import Memory
from clrs.solver.strategies.step import Trial
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

# work(system, direction for R = -X Y, the bits by which mu may fall)
_Work = Callable[[Newton, Direction, float], Trial]
# A step must leave mu this many bits above what is uncertain in its direction.
_CLEARANCE_BITS = 4
STEP_BITS = 8  # a working precision must let mu fall by this many bits in a step
_AMPLE_BITS = 24  # if it lets mu fall by this many, a stall is not due to rounding
# A direction with fewer bits than the factors is cheap to improve, so it must let mu fall this far.
_DEEP_STEP_BITS = 16
# Once the gap is closed, the defects must lie this far below the errors and their thresholds.
_END_DEFECT_BITS = 12
# The estimate of a condition may fall short by this much.
_ESTIMATE_BITS = 12


@dataclass
class WorkingPrecision:
    """The current working precisions. No lower ones are tried again until a restart."""

    direction_bits: int = 0
    factor_bits: int = 0
    least_bits: int = 0  # for a new start
    was_coarse: bool = False  # the last step had few bits to spare


class MixedPrecision:
    def __init__(
        self,
        sdp: ClusteredSdp,
        options: Options,
        watch: Stopwatch,
        memory: Memory,
        top: Callable[[State], Newton],
    ):
        """Chooses the working precisions. `top` builds the Newton system at the full one."""
        self._top = top
        self._sdp, self._options, self._watch = sdp, options, watch
        self._working = memory.record(WorkingPrecision)
        self._rounded_sdps = {sdp.backend.prec: sdp}
        is_used = (options.direction, options.schur_solver) == ("hkm", "direct")
        self._precisions = lower_precisions(sdp) if is_used else []
        # Step lengths can come from these, whatever the working precision.
        hardware = (bits for bits in self._precisions if bits in HARDWARE_PRECISIONS)
        self.hardware = list(map(sdp.backend.with_precision, hardware))
        self._end_gap = to_real(options.duality_gap_threshold * 2, sdp.reals.prec)
        self._threshold_bits = options.threshold_bits()

    def measure(self, point: Point) -> State:
        """Returns the state, with residuals at the working precision until the end is near."""
        sdp, options = self._sdp, self._options
        if precisions := self._allowed_precisions():
            try:
                with sdp.ranks.together():
                    state = measure(sdp, point, options, self._on(precisions[0]))
            except OverflowError:
                return measure(sdp, point, options)
            return state.precise if self._is_ending(state) else state
        return measure(sdp, point, options)

    def trial(self, state: State, work: _Work, wanted: int = STEP_BITS) -> Trial:
        """Returns the step that `work` finds, at the lowest working precisions that are safe.

        They must let mu fall by the `wanted` number of bits.
        """
        working, top = self._working, self._sdp.backend.prec
        for bits in [*self._allowed_precisions(), top] if state.mu else []:
            if bits < max(working.factor_bits, min(wanted, top)) or not self._allowed_precisions():
                continue
            working.factor_bits = bits
            with suppress(Breakdown, OverflowError):
                with self._sdp.ranks.together():
                    outcome = self._with_factors(bits, state, work, wanted)
                if outcome is not None:
                    return outcome
        working.direction_bits, self._rounded_sdps = top, {top: self._sdp}
        newton = self._top(state.precise)
        return work(newton, newton.direction(0), math.inf)

    def raise_if_coarse(self) -> None:
        """Raises the precision after a stall, if the last step had few bits to spare."""
        working = self._working
        if working.was_coarse and working.direction_bits < working.factor_bits:
            working.direction_bits += 1
        elif working.was_coarse:
            working.factor_bits += 1

    def raise_to(self, bits: int) -> None:
        """Leaves behind the working precisions with fewer bits."""
        working = self._working
        working.direction_bits = max(working.direction_bits, min(bits, self._sdp.backend.prec))

    def reset(self) -> None:
        """Returns to the lowest working precision, for a restart."""
        self._working.factor_bits = self._working.direction_bits = self._working.least_bits

    def _allowed_precisions(self) -> list[int]:
        return [bits for bits in self._precisions if bits >= self._working.direction_bits]

    def _on(self, bits: int) -> ClusteredSdp:
        if bits not in self._rounded_sdps:
            self._rounded_sdps = {self._sdp.backend.prec: self._sdp}  # the old copy can go first
            self._rounded_sdps[bits] = self._sdp.on(self._sdp.backend.with_precision(bits))
        return self._rounded_sdps[bits]

    def _for_factors(self, bits: int) -> ClusteredSdp:
        if bits in self._rounded_sdps or bits == self._allowed_precisions()[0]:
            return self._on(bits)
        return self._sdp.lazily_on(self._sdp.backend.with_precision(bits))

    def _is_ending(self, state: State) -> bool:
        options = self._options
        is_near = state.complementarity < self._end_gap
        return options.waits_for_a_side or options.watches_errors or is_near

    def _with_factors(self, bits: int, state: State, work: _Work, wanted: int) -> Trial | None:
        """Returns the step from factors with these bits, or None if they are too inaccurate."""
        working = self._working
        factors = Factors(self._for_factors(bits), state.point, self._watch)
        spare = factors.resolved_bits - _CLEARANCE_BITS - wanted
        is_top = bits == self._sdp.backend.prec
        if spare < 0 and not is_top:
            return None
        for lower in (b for b in self._allowed_precisions() if b <= bits):
            try:
                with self._sdp.ranks.together():
                    outcome, blames_factors = self._with_directions(
                        lower, factors, state, work, wanted
                    )
            except OverflowError:
                outcome, blames_factors = None, False
            if outcome is not None:
                # The condition of S can grow like 1 / mu^2, and the next step should be as deep.
                growth = -3 * math.log2(max(outcome.mu_ratio, sys.float_info.min))
                if spare < growth and bits not in HARDWARE_PRECISIONS and not is_top:
                    working.factor_bits += 1
                return outcome
            if blames_factors and not is_top:
                return None
            working.direction_bits = lower + 1
        if not is_top:
            return None
        working.direction_bits, self._rounded_sdps = bits, {bits: self._sdp}
        newton = LowPrecisionNewton(self._sdp, state.precise, factors, self._watch)
        return work(newton, newton.direction(0), math.inf)

    def _with_directions(
        self, bits: int, factors: Factors, state: State, work: _Work, wanted: int
    ) -> tuple[Trial | None, bool]:
        """Returns the step or None, and whether more accurate factors might allow one."""
        least_step_bits = wanted if bits == factors.bits else max(wanted, _DEEP_STEP_BITS)
        resolved, is_ending = bits - factors.lost_bits, self._is_ending(state)
        is_too_coarse = resolved < _CLEARANCE_BITS + least_step_bits
        if is_too_coarse or (bits in HARDWARE_PRECISIONS and not factors.fits_doubles):
            return None, False
        lower = self._on(bits)
        if state.P.backend.prec < bits:
            with self._watch("residuals"):
                state = measure(self._sdp, state.point, self._options, lower)
        newton = LowPrecisionNewton(lower, state, factors, self._watch)
        predictor = newton.direction(0)
        defects = newton.defects(predictor.change, state.is_rough)
        below_errors = self._bits_below_errors(defects, state)
        if is_ending and below_errors < _END_DEFECT_BITS:
            return None, False
        # The bits that mu may fall in this step.
        harmless = max(below_errors, -float(lower.reals.mag(newton.effect(defects))))
        step_bits = int(min(harmless, resolved)) - _CLEARANCE_BITS
        blames_factors = bits == factors.bits or harmless > factors.resolved_bits - _ESTIMATE_BITS
        if step_bits < (wanted if blames_factors else least_step_bits):
            return None, blames_factors
        outcome = work(newton, predictor, step_bits)
        if is_ending:  # correctors can be much larger than the predictor, and so can their defects
            defects = newton.defects(outcome.change, state.is_rough)
            if self._bits_below_errors(defects, state) < _CLEARANCE_BITS:
                return None, False
        self._working.direction_bits, self._working.was_coarse = bits, step_bits < _AMPLE_BITS
        return outcome, False

    def _bits_below_errors(self, defects: Defects, state: State) -> float:
        """Returns by how many bits the defects lie below the errors, or their thresholds."""
        reals, (P_size, p, d) = self._sdp.reals, defects
        sizes = P_size, self._sdp.free.error(p), self._sdp.ranks.max_abs(d)
        errors = state.P_error, state.p_error, state.d_error
        return min(
            max(float(reals.mag(error)), -self._threshold_bits) - float(reals.mag(size))
            for error, size in zip(errors, sizes, strict=True)
        )
