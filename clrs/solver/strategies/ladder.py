"""The ladder of precisions: each step is worked out on the lowest rung that is safe for it.

Iterates keep the full precision. An inexact direction only adds its defect to the next residuals.
So the defect is measured, and the run climbs before it can matter.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol, TypeVar

from clrs.linalg.scalars import to_real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.rungs import HARDWARE_RUNGS, lower_rungs
from clrs.solver.newton.rung import Defects, RungNewton
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.options import Options
from clrs.solver.state import State, measure
from clrs.solver.strategies.memory import Memory
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch


class _HasDirection(Protocol):
    @property
    def direction(self) -> Direction: ...


_T = TypeVar("_T", bound=_HasDirection)
# A step must leave mu this many bits above what is uncertain in its direction.
_CLEARANCE_BITS = 4
# The bits that mu must be free to fall on a rung. Doubles are so cheap that short steps pay.
_HARDWARE_STEP_BITS, _STEP_BITS = 8, 24
# The defects must be this far below the errors and their thresholds, once the gap is this near.
_END_DEFECT_BITS, _END_GAP_BITS = 12, 20
# With fewer spare bits than this, the next step would waste a factorisation on the same rung.
_COMFORTABLE_BITS = 12


@dataclass
class Rung:
    direction_bits: int = 0  # no rung below this is tried again


class Ladder:
    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._options, self._watch = sdp, options, watch
        self._rung, self._lower = memory.record(Rung), sdp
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

    def on_lowest_rung(
        self, state: State, work: Callable[[Newton, Direction, float], _T]
    ) -> _T | None:
        """work(system, direction for R = -X Y, least beta), or None if only the top will do."""
        for bits in self._open_rungs():
            with suppress(Breakdown, OverflowError):
                with self._sdp.ranks.together():
                    outcome = self._try(bits, state, work)
                if outcome is not None:
                    return outcome
        self._rung.direction_bits, self._lower = self._sdp.backend.prec, self._sdp
        return None

    def climb_from_hardware(self) -> None:
        """For a run that has stalled, in case that is why."""
        if self._rung.direction_bits in HARDWARE_RUNGS:
            self._rung.direction_bits += 1

    def _open_rungs(self) -> list[int]:
        return [bits for bits in self._rungs if bits >= self._rung.direction_bits]

    def _on(self, bits: int) -> ClusteredSdp:
        if self._lower.backend.prec != bits:
            self._lower = self._sdp  # the old copy can go first
            self._lower = self._sdp.on(self._sdp.backend.with_precision(bits))
        return self._lower

    def _is_ending(self, state: State) -> bool:
        options = self._options
        is_near = state.complementarity < self._end_gap
        return options.waits_for_a_side or options.watches_errors or is_near

    def _try(
        self, bits: int, state: State, work: Callable[[Newton, Direction, float], _T]
    ) -> _T | None:
        lower = self._on(bits)
        if state.P.backend.prec < bits:
            with self._watch("residuals"):
                state = measure(self._sdp, state.point, self._options, lower)
        newton = RungNewton(lower, state.on(lower.backend), self._watch)
        if bits in HARDWARE_RUNGS and not (newton.X.fits_doubles and newton.Y.fits_doubles):
            return None
        predictor, is_ending = newton.direction(0), self._is_ending(state)
        defects = newton.defects(predictor.change, state.is_rough)
        below_errors = self._bits_below_errors(defects, state)
        if is_ending and below_errors < _END_DEFECT_BITS:
            return None
        # The bits that mu may fall in this step.
        harmless = max(below_errors, -float(lower.reals.mag(newton.effect(defects))))
        resolved = bits - max(newton.X.lost_bits, newton.Y.lost_bits)
        step_bits = int(min(harmless, resolved)) - _CLEARANCE_BITS
        spare = step_bits - (_HARDWARE_STEP_BITS if bits in HARDWARE_RUNGS else _STEP_BITS)
        if spare < 0:
            return None
        outcome = work(newton, predictor, 2.0**-step_bits)
        if is_ending:  # correctors can be much larger than the predictor, and so can their defects
            defects = newton.defects(outcome.direction.change, state.is_rough)
            if (below_errors := self._bits_below_errors(defects, state)) < _CLEARANCE_BITS:
                return None
            spare = min(spare, int(min(below_errors, bits)) - _END_DEFECT_BITS)
        self._rung.direction_bits = bits + (
            spare < _COMFORTABLE_BITS and bits not in HARDWARE_RUNGS
        )
        return outcome

    def _bits_below_errors(self, defects: Defects, state: State) -> float:
        """An error that is below its threshold counts as the threshold."""
        reals, (P_size, p, d) = self._sdp.reals, defects
        sizes = P_size, p.max_abs(), self._sdp.ranks.max_abs(d)
        errors = state.P_error, state.p_error, state.d_error
        return min(
            max(float(reals.mag(error)), -self._threshold_bits) - float(reals.mag(size))
            for error, size in zip(errors, sizes, strict=True)
        )
