"""Starting points X = omega_p M, Y = omega_d M^-1.

The iteration is invariant under a change of basis in each block, apart from its start. So choosing
the shape M scales the problem, while residuals and thresholds stay in the user's units.
"""

from contextlib import suppress
from dataclasses import dataclass

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real, to_real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.units import units_of
from clrs.sdp.working_precisions import cheapest_system
from clrs.solver.newton.cone import Interior
from clrs.solver.options import Options
from clrs.solver.strategies.memory import Memory
from clrs.solver.strategies.start_shapes import balanced_diagonal, equilibrated_sum, hidden_bits
from clrs.support.errors import Breakdown
from clrs.support.progress_line import activity
from clrs.support.timing import Stopwatch

# A start that is too large costs a little, and one that is too small costs a lot.
_SAFETY_BITS = 13
# The solution lies beyond the least-norm one by about this share of the bits that cancel in B y.
_HIDDEN_SHARE = 0.17
_FIRST_RESTART_BITS = 24  # doubles with each restart, so that few are needed at any scale
# Only the order of magnitude of the least-norm solutions is needed.
_SPARE_BITS = 16
# An iterate this much larger than the start shows that the start was too small.
_OUTGROWN = 100
_OMEGAS = ("omega_p", "omega_d")


@dataclass
class _LastStart:
    omega_p_bits: int | None = None
    omega_d_bits: int | None = None
    plain_start: bool | None = None
    restarts: int = 0
    is_warm: bool = False


WARM = {"is_warm": True}  # the counters of a run that starts from the solution of another problem


class Start:
    """Chooses the first point, and larger ones for restarts. A user's omega never changes."""

    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._options, self._watch = sdp, options, watch
        self._last = memory.record(_LastStart)
        self._given = [name in options.given for name in _OMEGAS]
        self._omegas = [to_real(getattr(options, name), sdp.reals.prec) for name in _OMEGAS]

    @property
    def mu_bits(self) -> int:
        """Roughly log2 of mu at the last start, or 0 if that is not known."""
        return (self._last.omega_p_bits or 0) + (self._last.omega_d_bits or 0)

    @property
    def is_warm(self) -> bool:
        return bool(self._last.is_warm)

    def plain(self) -> Point:
        """Returns the start whose X and Y are the options' omegas times the identity."""
        return self._point(self._omegas, None)

    def from_data(self) -> Point:
        """Returns a start whose omegas come from the least-norm solutions of the equations."""
        reals, omegas, plain = self._sdp.reals, self._omegas, any(self._given)
        with self._watch("start"), activity("choosing the start"):
            shape = None if all(self._given) else self._shape(plain)
            if shape is not None:
                safety = min(_SAFETY_BITS, reals.prec // 12) + round(
                    _HIDDEN_SHARE * hidden_bits(self._sdp)
                )
                # A singular system is left for the first iteration to report.
                with suppress(Breakdown), self._sdp.ranks.together():
                    sizes = self._sizes(shape)
                    omegas = [reals.ldexp(1, reals.mag(size or 1) + safety) for size in sizes]
            return self._point(omegas, None if plain else shape)

    def replacement(self, point: Point) -> Point | None:
        """Returns a larger start for a stalled run, or None if nothing shows the need for one."""
        sdp, last, reals = self._sdp, self._last, self._sdp.reals
        if all(self._given):
            return None
        plain = last.omega_p_bits is None or bool(last.plain_start)
        saved = zip((last.omega_p_bits, last.omega_d_bits), self._omegas, strict=True)
        omegas = [reals.ldexp(1, reals.mag(omega) if b is None else b) for b, omega in saved]
        if plain and not any(self._given) and self._data_exceed(omegas):
            return self.from_data()
        shape = self._shape(plain)
        pairs = (shape.inverse, point.X), (shape.matrix, point.Y)
        sizes = [sdp.ranks.dot(*pair) / sdp.order for pair in pairs]
        sides = zip(sizes, omegas, self._given, strict=True)
        if all(given or size < _OUTGROWN * omega for size, omega, given in sides):
            return None
        bits = _FIRST_RESTART_BITS << last.restarts
        omegas = [reals.ldexp(max(pair), bits) for pair in zip(sizes, omegas, strict=True)]
        limit = to_real(self._options.max_complementary_gap, reals.prec)
        limited = "max_complementary_gap" in self._options.given and omegas[0] * omegas[1] > limit
        if limited or 4 * bits > reals.prec:
            return None
        last.restarts += 1
        return self._point(omegas, None if plain else shape)

    def _data_exceed(self, omegas: list[Real]) -> bool:
        units, mag = units_of(self._sdp), self._sdp.reals.mag
        pairs = zip((units.X, units.Y), omegas, strict=True)
        local = any((sizes > mag(omega)).any() for sizes, omega in pairs)
        return any(self._sdp.ranks.gather(local))

    def _point(self, wanted: list[Real], shape: Interior | None) -> Point:
        """With no `shape`, X and Y are multiples of the identity."""
        sdp = self._sdp
        sides = zip(self._omegas, wanted, self._given, strict=True)
        omegas = [given if is_given else chosen for given, chosen, is_given in sides]
        self._last.omega_p_bits, self._last.omega_d_bits = (int(sdp.reals.mag(w)) for w in omegas)
        self._last.plain_start, self._last.is_warm = shape is None, False
        x, y = (Matrices.zeros(sdp.backend, data.layout) for data in (sdp.c, sdp.b))
        if shape is None:
            X, Y = (Matrices.identity(sdp.backend, sdp.C.layout, omega) for omega in omegas)
            return Point(x, X, y, Y)
        return Point(x, shape.matrix.times(omegas[0]), y, shape.inverse.times(omegas[1]))

    def _sizes(self, shape: Interior) -> tuple[Real, Real]:
        """Returns max |L^-1 X L^-T| and max |L^T Y L|, for the least-norm X, Y and M = L L^T."""
        sdp = self._sdp
        if self._options.schur_solver == "cg":  # which must never form S
            C = sdp.ranks.max_abs(shape.relative(sdp.C))
            return C + sdp.b.max_abs() + 1, sdp.c.max_abs() + 1
        spare = _SPARE_BITS + shape.lost_bits
        metric = shape.inverse_scaling()
        schur = cheapest_system(sdp, metric, lambda lost: lost + spare, self._watch)
        low = schur.sdp
        shape = shape if low is sdp else Interior(low, "X", shape.matrix.on(low.backend))
        # X = sum x A - C, and Y = M^-1 (sum u A) M^-1
        pull = low.apply((shape.inverse @ low.C @ shape.inverse).symmetric_part())
        (x, _), (u, _) = schur.solve(pull, low.b), schur.solve(low.c, low.b.times(0))
        X, C = (sdp.ranks.max_abs(shape.relative(M)) for M in (low.adjoint(x) - low.C, low.C))
        return max(X, C), sdp.ranks.max_abs(shape.relative(low.adjoint(u)))

    def _shape(self, plain: bool) -> Interior:
        sdp = self._sdp
        if plain:
            return Interior(sdp, "X", sdp.identity())
        with suppress(Breakdown), sdp.ranks.together():
            shape = Interior(sdp, "X", equilibrated_sum(sdp))
            # A singular sum can pass for definite through rounding.
            if shape.lost_bits < sdp.backend.prec / 3:
                return shape
        return Interior(sdp, "X", balanced_diagonal(sdp))
