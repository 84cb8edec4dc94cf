"""Starting points X = omega_p M, Y = omega_d M^-1.

The iteration is invariant under a change of basis in each block, apart from its start. So choosing
the shape M scales the problem, while residuals and thresholds stay in the user's units.
"""

from contextlib import suppress
from functools import cached_property

from clrs.activity import activity
from clrs.errors import Breakdown
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real, to_real
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.scaling import balanced_diagonal, equilibrated_sum
from clrs.sdp.schur import DirectSchur
from clrs.solver.cone import Interior
from clrs.solver.options import Options
from clrs.solver.strategies.strategy import Memory
from clrs.timing import Stopwatch

# A start that is too large costs a little, and one that is too small costs a lot.
_SAFETY_BITS = 13
_FIRST_RESTART_BITS = 24


def start_at(sdp: ClusteredSdp, X: Matrices, Y: Matrices) -> Point:
    x, y = (Matrices.zeros(sdp.backend, data.layout) for data in (sdp.c, sdp.b))
    return Point(x, X, y, Y)


class DataStart:
    """Omegas from the least-norm solutions of the equations, unless the user gave them."""

    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._options, self._watch, self._memory = sdp, options, watch, memory

    def first(self) -> Point:
        options, reals = self._options, self._sdp.reals
        with self._watch("start"), activity("choosing the start"):
            omegas = [to_real(omega, reals.prec) for omega in (options.omega_p, options.omega_d)]
            given = [name in options.given for name in ("omega_p", "omega_d")]
            if not all(given):
                safety = min(_SAFETY_BITS, reals.prec // 12)
                # A singular system is left for the first iteration to report.
                with suppress(Breakdown), self._sdp.ranks.together():
                    found = [
                        reals.ldexp(1, reals.mag(size or 1) + safety) for size in self._sizes()
                    ]
                    omegas = [
                        a if own else b for a, b, own in zip(omegas, found, given, strict=True)
                    ]
            return self._point(*omegas)

    def larger(self, point: Point, outgrown: int) -> Point | None:
        """A much larger start, if the point has outgrown the last one and the limits allow it."""
        sdp, memory, reals = self._sdp, self._memory, self._sdp.reals
        if "omega_p bits" not in memory:
            return None
        omegas = [reals.ldexp(1, memory[f"omega_{side} bits"]) for side in "pd"]
        shape = self._shape
        pairs = (shape.inverse, point.X), (shape.matrix, point.Y)
        sizes = [sdp.ranks.dot(*pair) / sdp.order for pair in pairs]
        if all(size < outgrown * omega for size, omega in zip(sizes, omegas, strict=True)):
            return None
        bits = _FIRST_RESTART_BITS << memory.get("restarts", 0)
        omega_p, omega_d = (
            reals.ldexp(max(pair), bits) for pair in zip(sizes, omegas, strict=True)
        )
        limit = to_real(self._options.max_complementary_gap, reals.prec)
        if 4 * bits > reals.prec or omega_p * omega_d > limit:
            return None
        memory["restarts"] = memory.get("restarts", 0) + 1
        return self._point(omega_p, omega_d)

    def _point(self, omega_p: Real, omega_d: Real) -> Point:
        for side, omega in ("p", omega_p), ("d", omega_d):
            self._memory[f"omega_{side} bits"] = int(self._sdp.reals.mag(omega))
        shape = self._shape
        return start_at(self._sdp, shape.matrix.times(omega_p), shape.inverse.times(omega_d))

    def _sizes(self) -> tuple[Real, Real]:
        """For M = L L^T, the largest entries of L^-1 X L^-T and L^T Y L for the least X and Y."""
        sdp, shape = self._sdp, self._shape
        C = sdp.ranks.max_abs(shape.relative(sdp.C))
        if self._options.schur_solver == "cg":  # which must never form S
            return C + sdp.b.max_abs() + 1, sdp.c.max_abs() + 1
        metric = shape.inverse_scaling()
        schur = DirectSchur(sdp, metric, metric, self._watch)
        # X = sum x A - C, and Y = M^-1 (sum u A) M^-1
        x, _ = schur.solve(
            sdp.apply((shape.inverse @ sdp.C @ shape.inverse).symmetric_part()), sdp.b
        )
        u, _ = schur.solve(sdp.c, sdp.b.times(0))
        X, Y = (
            sdp.ranks.max_abs(shape.relative(M)) for M in (sdp.adjoint(x) - sdp.C, sdp.adjoint(u))
        )
        return max(X, C), Y

    @cached_property
    def _shape(self) -> Interior:
        sdp = self._sdp
        if self._options.given >= {"omega_p", "omega_d"}:
            return Interior(sdp, "X", Matrices.identity(sdp.backend, sdp.C.layout))
        with suppress(Breakdown), sdp.ranks.together():
            shape = Interior(sdp, "X", equilibrated_sum(sdp))
            # A singular sum can pass for definite through rounding.
            if shape.lost_bits() < sdp.backend.prec / 3:
                return shape
        return Interior(sdp, "X", balanced_diagonal(sdp))
