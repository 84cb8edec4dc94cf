"""Newton directions from one iterate, for any right side R."""

from typing import NamedTuple

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.schur import DirectSchur
from clrs.solver.cone import Interior
from clrs.solver.state import State
from clrs.timing import Stopwatch


class Direction(NamedTuple):
    change: Point
    scaled_dX: Matrices  # X^-1 dX


class Newton:
    """Factors once; each direction then costs a few products and triangular solves."""

    def __init__(self, sdp: ClusteredSdp, state: State, watch: Stopwatch) -> None:
        self._sdp, self._state, self._watch = sdp, state, watch
        with watch("factor X and Y"):
            self.X, self.Y = Interior(sdp, "X", state.point.X), Interior(sdp, "Y", state.point.Y)
            g, h = self.X.inverse_scaling(), self.Y.scaling()
        self._schur = DirectSchur(sdp, g, h, watch)
        with watch("directions"):
            self._scaled_P = (self.X.inverse @ (state.P @ self.Y.matrix)).symmetric_part()

    def direction(self, target: Real, curvature: Matrices | None = None) -> Direction:
        """The step for R = target I - X Y - X curvature."""
        sdp, state = self._sdp, self._state
        with self._watch("directions"):
            # -H = -sym(X^-1 R)
            minus_H = self.Y.matrix if curvature is None else self.Y.matrix + curvature
            if target:
                minus_H = minus_H.plus(-target, self.X.inverse)
            # S dx - B dy = -d - <A, Z> with Z = sym(X^-1 P Y) - H,  B^T dx = p
            r = -(state.d + sdp.apply(self._scaled_P + minus_H))
            dx, dy = self._schur.solve(r, state.p)
            dX = state.P + sdp.adjoint(dx)
            # dY = H - sym(X^-1 dX Y)
            scaled_dX = self.X.inverse @ dX
            dY = -(minus_H + (scaled_dX @ self.Y.matrix).symmetric_part())
            return Direction(Point(dx, dX, dy, dY), scaled_dX)

    def curvature(self, direction: Direction) -> Matrices:
        """sym(X^-1 dX dY): what the linearised equation X Y = target I leaves out."""
        with self._watch("directions"):
            return (direction.scaled_dX @ direction.change.Y).symmetric_part()

    def defects(self, direction: Direction) -> tuple[Real, Real, Real]:
        """The sizes of what rounding would leave of P, p and d after a full step."""
        sdp, state, (dx, dX, dy, dY) = self._sdp, self._state, direction.change
        with self._watch("directions"):
            p = state.p - sdp.free.transposed_times(sdp.free.B, dx)
            d = state.d - sdp.apply(dY) - sdp.free.times(sdp.free.B, dy)
            return 16 * sdp.reals.eps * max(dX.max_abs(), state.P_error), p.max_abs(), d.max_abs()

    def closing_rates(self, direction: Direction) -> tuple[Real, Real]:
        """For X and for Y, 1 / (the step that reaches the boundary), or 0 if none does."""
        with self._watch("step lengths"):
            return self.X.closing_rate(direction.change.X), self.Y.closing_rate(direction.change.Y)
