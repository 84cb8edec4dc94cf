"""Tests whether the least-norm correction that removes a residual stays well inside the cone.

That does not depend on scaling. The rounding of the data is added to the residual.
"""

import numpy as np

from clrs.linalg.matrices import Matrices
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.schur_system import DirectSchur
from clrs.sdp.units import Sizes, units_of
from clrs.solver.newton.cone import Interior
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

_LARGEST_CHANGE = 2.0**-12  # any bound below 1 keeps the point PSD; this leaves room for error
_TRUSTED_BITS = 32  # with fewer left after the conditioning, the correction could be mere rounding


def primal_is_correctable(
    sdp: ClusteredSdp, X: Matrices, P: Matrices, p: Matrices, is_wary: bool = False
) -> bool:
    """Returns whether the least L^-1 (P + sum dx A) L^-T with B^T dx = p is small (X = L L^T)."""
    units = units_of(sdp)
    P, p = _with_rounding(P, units.P).symmetric_part(), _with_rounding(p, units.p)
    try:
        with sdp.ranks.together():
            inside = Interior(sdp, "X", X)
            metric, G = inside.inverse_scaling(), inside.inverse
            pull = -sdp.apply((G @ P @ G).symmetric_part())
            dx, _ = _system(sdp, metric, inside, is_wary).solve(pull, p)
    except Breakdown:
        return False
    return _is_small(sdp, inside.relative(P + sdp.adjoint(dx)))


def dual_is_correctable(sdp: ClusteredSdp, Y: Matrices, d: Matrices, is_wary: bool = False) -> bool:
    """Returns whether the least L^-1 dY L^-T with <A, dY> + B dy = d is small (Y = L L^T)."""
    d = _with_rounding(d, units_of(sdp).d)
    try:
        with sdp.ranks.together():
            inside = Interior(sdp, "Y", Y)
            metric = inside.scaling()
            u, _ = _system(sdp, metric, inside, is_wary).solve(d, sdp.b.times(0))
    except Breakdown:
        return False
    return _is_small(sdp, inside.paired_with(sdp.adjoint(u)))


def _system(sdp: ClusteredSdp, metric: Scaling, inside: Interior, is_wary: bool) -> DirectSchur:
    """`is_wary` allows for the worst cancellation in its entries, as with no interior point."""
    system = DirectSchur(sdp, metric, metric, Stopwatch())
    cancelled = 2 * inside.lost_bits if is_wary else 0
    if system.lost_bits() + cancelled > sdp.backend.prec - _TRUSTED_BITS:
        raise Breakdown("the change would be mere rounding")
    return system


def _with_rounding(residual: Matrices, sizes: Sizes) -> Matrices:
    rounding = np.round(sizes.natural - residual.backend.prec)
    return residual + Matrices.noise(residual.backend, residual.layout, rounding)


def _is_small(sdp: ClusteredSdp, change: Matrices) -> bool:
    size = change.max_abs() * int(change.layout.rows.max(initial=0))
    return bool(sdp.ranks.max(size) < _LARGEST_CHANGE)
