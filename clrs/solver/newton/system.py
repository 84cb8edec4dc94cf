"""Newton directions from one iterate, for any right side R."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from clrs.linalg.backend import Backend
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.point import Point
from clrs.sdp.schur_system import DirectSchur
from clrs.solver.newton.cone import Interior
from clrs.solver.newton.metrics import Metric, hkm
from clrs.solver.state import State
from clrs.support.timing import Stopwatch


class SchurSystem(Protocol):
    def solve(self, r: Matrices, p: Matrices) -> tuple[Matrices, Matrices]:
        """dx and dy with S dx - B dy = r and B^T dx = p."""


SchurSolver = Callable[[State, Scaling, Scaling], SchurSystem]


class Direction(NamedTuple):
    change: Point
    scaled_dX: Matrices  # G dX


class Newton:
    """Prepares S_pq = <A_p, G A_q H> once; each direction then costs a few products and a solve."""

    def __init__(
        self,
        sdp: ClusteredSdp,
        state: State,
        watch: Stopwatch,
        metric: Metric = hkm,
        schur: SchurSolver | None = None,
    ) -> None:
        self._sdp, self._state, self._watch = sdp, state, watch
        with watch("factor X and Y"):
            self.X, self.Y = Interior(sdp, "X", state.point.X), Interior(sdp, "Y", state.point.Y)
            g, h = metric(self.X, self.Y)
        self._G, self._H = g.matrix, h.matrix
        self._schur = schur(state, g, h) if schur else DirectSchur(sdp, g, h, watch)
        with watch("directions"):
            self._scaled_P = (self._G @ state.P @ self._H).symmetric_part()

    def direction(self, target: Real, curvature: Matrices | None = None) -> Direction:
        """The step for R = target I - X Y - X curvature."""
        sdp, state = self._sdp, self._state
        with self._watch("directions"):
            # E = -sym(X^-1 R)
            E = self.Y.matrix if curvature is None else self.Y.matrix + curvature
            if target:
                E = E.plus(-target, self.X.inverse)
            # S dx - B dy = -d - <A, Z> with Z = sym(G P H) + E,  B^T dx = p
            dx, dy = self._schur.solve(-(state.d + sdp.apply(self._scaled_P + E)), state.p)
            dX = state.P + sdp.adjoint(dx)
            # dY = -E - sym(G dX H)
            scaled_dX = self._G @ dX
            dY = -(E + (scaled_dX @ self._H).symmetric_part())
            return Direction(Point(dx, dX, dy, dY), scaled_dX)

    def curvature(self, direction: Direction) -> Matrices:
        """sym(X^-1 dX dY): what the linearised equation X Y = target I leaves out."""
        with self._watch("directions"):
            known = self._G is self.X.inverse
            scaled = direction.scaled_dX if known else self.X.inverse @ direction.change.X
            return (scaled @ direction.change.Y).symmetric_part()

    def defects(self, direction: Direction) -> tuple[Real, Real, Real, Real]:
        """The sizes of what rounding would leave of P, p and d after a full step.

        Last comes their effect: the size, relative to X and Y, of the change that removes them.
        """
        sdp, state, (dx, dX, dy, dY) = self._sdp, self._state, direction.change
        with self._watch("directions"):
            p = state.p - sdp.free.transposed_times(sdp.free.B, dx)
            d = state.d - sdp.apply(dY) - sdp.free.times(sdp.free.B, dy)
            rounding = 16 * sdp.reals.eps * max(sdp.ranks.max_abs(dX), state.P_error)
            # u^T S u / mu, for S u - B v = d and B^T u = p
            u, v = self._schur.solve(d, p)
            effect = sdp.reals.sqrt((abs(sdp.ranks.dot(u, d)) + abs(v.dot(p))) / state.mu)
            return rounding, p.max_abs(), sdp.ranks.max_abs(d), effect

    def closing_rates(
        self, direction: Direction, hardware: Backend | None = None
    ) -> tuple[Real, Real]:
        """For X and for Y, 1 / (the step that reaches the boundary), or 0 if none does."""
        _, dX, _, dY = direction.change
        with self._watch("step lengths"):
            if hardware is None or hardware.prec == dX.backend.prec:
                return self.X.closing_rate(dX), self.Y.closing_rate(dY)
            return self.X.rough_closing_rate(dX, hardware), self.Y.rough_closing_rate(dY, hardware)
