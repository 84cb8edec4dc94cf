"""The Newton system at a low working precision, and the measure of its rounding errors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clrs.linalg.backend import Backend
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.schur_system import DirectSchur
from clrs.sdp.working_precisions import HARDWARE_PRECISIONS
from clrs.solver.newton.cone import Interior
from clrs.solver.newton.lanczos import is_large
from clrs.solver.newton.metrics import hkm
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.state import State, residuals
from clrs.support.timing import Stopwatch

_SPARSE_SHARE = 1 / 32  # with fewer nonzero entries, the kernels' product skips the zeros


class Factors:
    """Factors X, Y and S at the precision of `sdp`. The worst keeps `resolved_bits` correct."""

    def __init__(self, sdp: ClusteredSdp, point: Point, watch: Stopwatch) -> None:
        with watch("factor X and Y"):
            self.bits, self.point = sdp.backend.prec, point.on(sdp.backend)
            self.X, self.Y = Interior(sdp, "X", self.point.X), Interior(sdp, "Y", self.point.Y)
            if self.bits in HARDWARE_PRECISIONS and not self.fits_doubles:
                raise OverflowError("X or Y is near the end of the range of doubles")
            g, h = hkm(self.X, self.Y)
            self.is_sparse = all(sdp.ranks.gather(_is_sparse(self.point.X)))
            self.lost_bits = max(self.X.lost_bits, self.Y.lost_bits)
        self.schur = DirectSchur(sdp, g, h, watch)
        with watch("factor S"):
            self.resolved_bits = self.bits - max(self.lost_bits, *self.schur.conditions)

    @property
    def fits_doubles(self) -> bool:
        return self.X.fits_doubles and self.Y.fits_doubles


def _is_sparse(X: Matrices) -> bool:
    return is_large(X.layout) and np.isfinite(X.magnitudes()).mean() < _SPARSE_SHARE


class Defects(NamedTuple):
    """The residuals that rounding would leave after a full step. Of P, only the size is kept."""

    P_size: Real
    p: Matrices
    d: Matrices


class LowPrecisionNewton(Newton):
    """The HKM system for a low precision, which takes X^-1 M N as L^-T ((L^-1 M) N).

    Relative to Y, the rounding is then about eps / mu. With (X^-1 M) N it would be eps / mu^1.5.
    Where X is sparse, so are its changes M, and L^-T (L^-1 (M N)) is as accurate and cheaper.
    """

    def __init__(self, sdp: ClusteredSdp, state: State, factors: Factors, watch: Stopwatch) -> None:
        with watch("directions"):
            self._sdp, self._watch = sdp, watch
            self._state = replace(state, point=factors.point).on(sdp.backend)
            self.X, self.Y = factors.X.on(sdp.backend), factors.Y.on(sdp.backend)
            self._is_sparse = factors.is_sparse
            self._use(self.X.inverse, self.Y.matrix, factors.schur.on(sdp))

    def defects(self, change: Point, rough: bool) -> Defects:
        """Returns a direction's defects. If `rough`, the residuals' own rounding counts too."""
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
        """Returns the size, relative to X and Y, of the correction that removes the defects."""
        sdp, (_, p, d) = self._sdp, defects
        with self._watch("directions"):
            # u^T S u / mu, for S u - B v = d and B^T u = p
            u, v = self._schur.solve(d, p)
            return sdp.reals.sqrt((abs(sdp.ranks.dot(u, d)) + abs(v.dot(p))) / self._state.mu)

    def inverse_steps(
        self, direction: Direction, cheaper: Sequence[Backend] = ()
    ) -> tuple[Real, Real]:
        (_, dX, _, dY), halfway = direction
        with self._watch("step lengths"):
            known = None if self._is_sparse else halfway
            return self.X.inverse_step(dX, cheaper, known), self.Y.inverse_step(dY, cheaper)

    def _first_product(self, change: Matrices) -> Matrices:
        return change if self._is_sparse else self.X.inverse_factor @ change

    def _second_product(self, first_product: Matrices, right: Matrices) -> Matrices:
        inverse, half = self.X.inverse_factor, first_product @ right
        return (inverse.T @ (inverse @ half if self._is_sparse else half)).symmetric_part()
