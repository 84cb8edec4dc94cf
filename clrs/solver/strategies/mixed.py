"""Newton directions at a lower precision than the iterate's, for as long as that is harmless.

Iterates and residuals keep the full precision. An inexact direction only adds its defect to the
next residuals, so the defect is measured, and the precision rises before it can matter.
"""

from dataclasses import dataclass

from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.memory import Memory
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

_LEVELS = (128, 192, 256, 320, 384, 512, 768, 1024, 1536, 2048, 3072, 4096, 8192)
# With fewer spare bits than the first a direction is refused; below the second, it is the last.
_NEEDED_BITS, _COMFORTABLE_BITS = 12, 28
# Below this cost of a direction, the time goes to Python and not to the arithmetic.
_WORTHWHILE_COST = 30_000


@dataclass
class _Level:
    direction_bits: int = 0


class MixedPrecision:
    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._options, self._watch = sdp, options, watch
        self._level = memory.record(_Level)
        self._cheaper = sdp

    def predictor(self, state: State) -> tuple[Newton, Direction] | None:
        """The Newton system and its direction for R = -X Y, if a lower precision is safe."""
        sdp, level = self._sdp, self._level
        worthwhile = sdp.backend.name == "native" and sdp.costs.direction > _WORTHWHILE_COST
        plain = (self._options.direction, self._options.schur_solver) == ("hkm", "direct")
        for bits in _LEVELS if worthwhile and plain else ():
            if not level.direction_bits <= bits <= 0.8 * sdp.backend.prec:
                continue
            if self._cheaper.backend.prec != bits:
                self._cheaper = sdp.on(sdp.backend.with_precision(bits))
            try:
                with sdp.ranks.together():
                    newton = Newton(self._cheaper, state.on(self._cheaper.backend), self._watch)
            except Breakdown:
                continue
            direction = newton.direction(0)
            spare = self._spare_bits(newton, direction, state)
            if spare >= _NEEDED_BITS:
                level.direction_bits = bits + (spare < _COMFORTABLE_BITS)
                return newton, direction
        level.direction_bits, self._cheaper = sdp.backend.prec, sdp
        return None

    def _spare_bits(self, newton: Newton, direction: Direction, state: State) -> Real:
        reals, bits = self._sdp.reals, self._cheaper.backend.prec
        floor = reals.ldexp(1, -self._options.threshold_bits())
        errors = state.P_error, state.p_error, state.d_error
        margins = [
            reals.mag(max(error, floor)) - reals.mag(defect)
            for error, defect in zip(errors, newton.defects(direction), strict=True)
        ]
        # The longest step makes X and Y worse conditioned by 40 bits.
        return min(*margins, bits - 40 - max(newton.X.lost_bits(), newton.Y.lost_bits()))
