"""Newton directions from one iterate, for any right side R."""

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.cone import Interior
from clrs.solver.schur import DirectSchur
from clrs.solver.state import State
from clrs.solver.timing import Stopwatch


class Newton:
    """Factors once; each direction then costs a few products and triangular solves."""

    def __init__(self, sdp: ClusteredSdp, state: State, watch: Stopwatch) -> None:
        self._sdp, self._state, self._watch = sdp, state, watch
        with watch("factor X and Y"):
            self.X, self.Y = Interior(sdp, "X", state.point.X), Interior(sdp, "Y", state.point.Y)
            g, h = self.X.inverse_scaling(), self.Y.scaling()
        self._schur = DirectSchur(sdp, g, h, watch)
        with watch("directions"):
            self._scaled_P = self._scaled(state.P, self.Y.matrix)

    def direction(self, target: Real, earlier: Point | None = None) -> Point:
        """The step for R = target I - X Y, less dX dY of an earlier direction."""
        sdp, state = self._sdp, self._state
        with self._watch("directions"):
            # H = sym(X^-1 R)
            H = self.X.inverse.times(target) - self.Y.matrix
            if earlier is not None:
                H = H - self._scaled(earlier.X, earlier.Y)
            # S dx - B dy = -d - <A, Z> with Z = sym(X^-1 P Y) - H,  B^T dx = p
            dx, dy = self._schur.solve(sdp.apply(H - self._scaled_P) - state.d, state.p)
            dX = state.P + sdp.adjoint(dx)
            return Point(dx, dX, dy, H - self._scaled(dX, self.Y.matrix))

    def step_lengths(self, direction: Point, gamma: Real) -> tuple[Real, Real]:
        with self._watch("step lengths"):
            return self.X.step_length(direction.X, gamma), self.Y.step_length(direction.Y, gamma)

    def _scaled(self, left: Matrices, right: Matrices) -> Matrices:
        """sym(X^-1 left right)"""
        return (self.X.inverse @ (left @ right)).symmetric_part()
