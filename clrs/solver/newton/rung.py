"""The Newton system at a precision with few bits to spare, and the measure of its errors."""

from collections.abc import Sequence
from typing import NamedTuple

from clrs.linalg.backend import Backend
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.point import Point
from clrs.sdp.schur_system import DirectSchur
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.state import residuals

_RESOLVED_BITS = 4


class Defects(NamedTuple):
    """What rounding would leave of the residuals after a full step. Of P, only its size."""

    P_size: Real
    p: Matrices
    d: Matrices


class RungNewton(Newton):
    """For the HKM direction. It takes X^-1 M N as L^-T ((L^-1 M) N).

    Beside Y, the rounding is then about eps / mu. With (X^-1 M) N it would be eps / mu^1.5.
    """

    _schur: DirectSchur

    def defects(self, change: Point, rough: bool) -> Defects:
        """With `rough`, the residuals had only this precision, so their rounding counts too."""
        sdp, state, (dx, dX, dy, dY) = self._sdp, self._state, change
        with self._watch("directions"):
            size = max(sdp.ranks.max_abs(dX), state.P_error)
            if rough:
                x, X, y, Y = state.point
                p, d = residuals(sdp, Point(x + dx, X, y + dy, Y + dY))
                size = max(size, sdp.ranks.max_abs(X))
            else:
                p = state.p - sdp.free.transposed_times(sdp.free.B, dx)
                d = state.d - sdp.apply(dY) - sdp.free.times(sdp.free.B, dy)
            return Defects(16 * sdp.reals.eps * size, p, d)

    def effect(self, defects: Defects) -> Real:
        """The size, relative to X and Y, of the change that removes them."""
        sdp, (_, p, d) = self._sdp, defects
        with self._watch("directions"):
            # Where S is singular but for its rounding, it says nothing about that change.
            if max(self._schur.conditions) > sdp.backend.prec - _RESOLVED_BITS:
                return sdp.reals.one
            # u^T S u / mu, for S u - B v = d and B^T u = p
            u, v = self._schur.solve(d, p)
            return sdp.reals.sqrt((abs(sdp.ranks.dot(u, d)) + abs(v.dot(p))) / self._state.mu)

    def closing_rates(
        self, direction: Direction, cheaper: Sequence[Backend] = ()
    ) -> tuple[Real, Real]:
        (_, dX, _, dY), halfway = direction
        with self._watch("step lengths"):
            return self.X.closing_rate(dX, cheaper, halfway), self.Y.closing_rate(dY, cheaper)

    def _begun(self, change: Matrices) -> Matrices:
        return self.X.inverse_factor @ change

    def _finished(self, begun: Matrices, right: Matrices) -> Matrices:
        return (self.X.inverse_factor.T @ (begun @ right)).symmetric_part()
