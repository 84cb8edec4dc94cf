"""Newton directions from one iterate, for any right side R."""

from collections.abc import Callable, Sequence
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
        """Returns dx and dy with S dx - B dy = r and B^T dx = p."""


SchurSolver = Callable[[State, Scaling, Scaling], SchurSystem]


class Direction(NamedTuple):
    change: Point
    scaled_dX: Matrices  # the first product of G dX H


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
        system = schur(state, g, h) if schur else DirectSchur(sdp, g, h, watch)
        with watch("directions"):
            self._use(g.matrix, h.matrix, system)

    def _use(self, G: Matrices, H: Matrices, system: SchurSystem) -> None:
        self._G, self._H, self._schur = G, H, system
        self._scaled_P = self._second_product(self._first_product(self._state.P), H)

    def direction(self, target: Real, curvature: Matrices | None = None) -> Direction:
        """Returns the Newton direction for the right side R = target I - X Y - X curvature."""
        state = self._state
        with self._watch("directions"):
            # E = -sym(X^-1 R)
            E = self.Y.matrix if curvature is None else self.Y.matrix + curvature
            if target:
                E = E.plus(-target, self.X.inverse)
        return self.solved(E, state.p, state.d, with_P=True)

    def solved(self, E: Matrices, p: Matrices, d: Matrices, with_P: bool = False) -> Direction:
        """Returns the direction with dY + sym(G dX H) = -E that removes the residuals p and d.

        It removes the iterate's residual P too, if `with_P` is set.
        """
        sdp = self._sdp
        with self._watch("directions"):
            # S dx - B dy = -d - <A, Z> with Z = sym(G P H) + E,  B^T dx = p
            dx, dy = self._schur.solve(-(d + sdp.apply(self._scaled_P + E if with_P else E)), p)
            dX = self._state.P + sdp.adjoint(dx) if with_P else sdp.adjoint(dx)
            # dY = -E - sym(G dX H)
            scaled_dX = self._first_product(dX)
            dY = -(E + self._second_product(scaled_dX, self._H))
            return Direction(Point(dx, dX, dy, dY), scaled_dX)

    def curvature(self, direction: Direction) -> Matrices:
        """Returns sym(X^-1 dX dY), the second-order term of Mehrotra's corrector."""
        with self._watch("directions"):
            known = self._G is self.X.inverse
            scaled = direction.scaled_dX if known else self.X.inverse @ direction.change.X
            return self._second_product(scaled, direction.change.Y)

    def inverse_steps(
        self, direction: Direction, cheaper: Sequence[Backend] = ()
    ) -> tuple[Real, Real]:
        """Returns 1 over the longest feasible step for X and for Y, or 0 if there is no limit."""
        _, dX, _, dY = direction.change
        with self._watch("step lengths"):
            return self.X.inverse_step(dX, cheaper), self.Y.inverse_step(dY, cheaper)

    def _first_product(self, change: Matrices) -> Matrices:
        """Returns G M, the first of the two products in sym(G M N)."""
        return self._G @ change

    def _second_product(self, first_product: Matrices, right: Matrices) -> Matrices:
        """Returns sym(G M N), from the first product and N."""
        return (first_product @ right).symmetric_part()
