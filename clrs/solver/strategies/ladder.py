"""The ladder of precisions: each step is worked out on the lowest rung that is safe for it.

Iterates and residuals keep the full precision. An inexact direction only adds its defect to the
next residuals. So the defect is measured, and the run climbs before it can matter.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from clrs.linalg.native import HARDWARE_BITS
from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.memory import Memory
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

_T = TypeVar("_T")
_RUNGS = (HARDWARE_BITS, 128, 192, 256, 320, 384, 512, 768, 1024, 1536, 2048, 3072, 4096, 8192)
# Below this cost of a direction, the time goes to Python and not to the arithmetic.
_WORTHWHILE_COST = 30_000
# A step must leave mu this many bits above what is uncertain in its direction.
_CLEARANCE_BITS = 4
# The bits that mu must be free to fall on a rung. Doubles are so cheap that short steps pay.
_HARDWARE_STEP_BITS, _STEP_BITS = 8, 24
# The defects must be this far below the errors and their thresholds, once the gap is this near.
_END_DEFECT_BITS, _END_GAP_BITS = 12, 20
# With fewer spare bits than this, the next step would waste a factorisation on the same rung.
_COMFORTABLE_BITS = 12


@dataclass
class _Rung:
    direction_bits: int = 0  # no rung below this is tried again


class Ladder:
    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._options, self._watch = sdp, options, watch
        self._rung, self._lower = memory.record(_Rung), sdp
        worthwhile = sdp.backend.name == "native" and sdp.costs.direction > _WORTHWHILE_COST
        self._is_used = worthwhile and (options.direction, options.schur_solver) == (
            "hkm",
            "direct",
        )
        # Step lengths can come from here, whatever the rung.
        self.hardware = sdp.backend.with_precision(HARDWARE_BITS) if self._is_used else None

    def on_lowest_rung(
        self, state: State, work: Callable[[Newton, Direction, Real], _T]
    ) -> _T | None:
        """work(system, direction for R = -X Y, least beta), or None if only the top will do."""
        sdp, rung = self._sdp, self._rung
        for bits in _RUNGS if self._is_used else ():
            if not rung.direction_bits <= bits <= 0.8 * sdp.backend.prec:
                continue
            try:
                with sdp.ranks.together():
                    if (outcome := self._try(bits, state, work)) is not None:
                        return outcome
            except (Breakdown, OverflowError):
                continue
        rung.direction_bits, self._lower = sdp.backend.prec, sdp
        return None

    def climb_from_hardware(self) -> None:
        """For a run that has stalled, in case that is why."""
        self._rung.direction_bits = max(self._rung.direction_bits, HARDWARE_BITS + 1)

    def _try(
        self, bits: int, state: State, work: Callable[[Newton, Direction, Real], _T]
    ) -> _T | None:
        if self._lower.backend.prec != bits:
            self._lower = self._sdp  # the old copy can go first
            self._lower = self._sdp.on(self._sdp.backend.with_precision(bits))
        newton = Newton(self._lower, state.on(self._lower.backend), self._watch)
        if bits == HARDWARE_BITS and not (newton.X.fits_doubles and newton.Y.fits_doubles):
            return None
        direction = newton.direction(0)
        step_bits, spare = self._room(newton, direction, state)
        if spare < 0:
            return None
        self._rung.direction_bits = bits + (spare < _COMFORTABLE_BITS and bits > HARDWARE_BITS)
        return work(newton, direction, self._sdp.reals.ldexp(1, -step_bits))

    def _room(self, newton: Newton, direction: Direction, state: State) -> tuple[int, float]:
        """The bits that mu may fall in this step, and how many more the rung has than it needs."""
        reals, bits, options = self._sdp.reals, self._lower.backend.prec, self._options
        *defects, effect = newton.defects(direction)
        floor = reals.ldexp(1, -options.threshold_bits())
        errors = state.P_error, state.p_error, state.d_error
        below_errors = min(
            float(reals.mag(max(error, floor)) - reals.mag(defect))
            for error, defect in zip(errors, defects, strict=True)
        )
        certain = min(
            max(below_errors, -float(reals.mag(effect))),
            bits - max(newton.X.lost_bits, newton.Y.lost_bits),
        )
        step_bits = int(certain) - _CLEARANCE_BITS
        spare: float = step_bits - (_STEP_BITS if bits > HARDWARE_BITS else _HARDWARE_STEP_BITS)
        goal = state.real(options.duality_gap_threshold) * 2**_END_GAP_BITS
        if options.waits_for_a_side or options.watches_errors or state.trusted_gap < goal:
            spare = min(spare, below_errors - _END_DEFECT_BITS)
        return step_bits, spare
