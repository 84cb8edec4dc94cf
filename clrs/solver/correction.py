"""Tests whether the least-norm correction that removes a residual stays well inside the cone.

That does not depend on scaling. The rounding of the data is added to the residual.
"""

import numpy as np

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.schur_system import DirectSchur
from clrs.sdp.units import Sizes, units_of
from clrs.sdp.working_precisions import cheapest_system
from clrs.solver.newton.cone import Interior
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

_LARGEST_CHANGE = 2.0**-12  # any bound below 1 keeps the point PSD; this leaves room for error
_LARGEST_WARY_CHANGE = 2.0**-3  # with all cancellation allowed for, less room is needed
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
            system = _system(sdp, inside.inverse_scaling(), inside, is_wary)
            low, (unit, P, p) = system.sdp, _normalised(sdp, system.sdp, P, p)
            inside = inside.on(low.backend)
            G = inside.inverse
            dx, _ = system.solve(-low.apply((G @ P @ G).symmetric_part()), p)
            return _is_small(sdp, inside.relative(P + low.adjoint(dx)), unit, is_wary)
    except (Breakdown, OverflowError):
        return False


def dual_is_correctable(sdp: ClusteredSdp, Y: Matrices, d: Matrices, is_wary: bool = False) -> bool:
    """Returns whether the least L^-1 dY L^-T with <A, dY> + B dy = d is small (Y = L L^T)."""
    d = _with_rounding(d, units_of(sdp).d)
    try:
        with sdp.ranks.together():
            inside = Interior(sdp, "Y", Y)
            system = _system(sdp, inside.scaling(), inside, is_wary)
            low, (unit, d, p) = system.sdp, _normalised(sdp, system.sdp, d, sdp.b.times(0))
            u, _ = system.solve(d, p)
            return _is_small(sdp, inside.on(low.backend).paired_with(low.adjoint(u)), unit, is_wary)
    except (Breakdown, OverflowError):
        return False


def _system(sdp: ClusteredSdp, metric: Scaling, inside: Interior, is_wary: bool) -> DirectSchur:
    """`is_wary` allows for the worst cancellation in its entries, as with no interior point."""
    spare = _TRUSTED_BITS + (2 * inside.lost_bits if is_wary else 0)
    # A lower precision must allow for that cancellation in any case.
    lower_spare = _TRUSTED_BITS + 2 * inside.lost_bits
    system = cheapest_system(sdp, metric, lambda lost: lost + lower_spare, Stopwatch())
    if system.lost_bits() + spare > system.sdp.backend.prec:
        raise Breakdown("the change would be mere rounding")
    return system


def _normalised(
    sdp: ClusteredSdp, low: ClusteredSdp, first: Matrices, second: Matrices
) -> tuple[Real, Matrices, Matrices]:
    """Returns a unit, and the residuals in it at the lower precision, whose range is limited."""
    unit = max(sdp.ranks.max_abs(first), second.max_abs()) or sdp.reals.one
    return unit, first.times(1 / unit).on(low.backend), second.times(1 / unit).on(low.backend)


def _with_rounding(residual: Matrices, sizes: Sizes) -> Matrices:
    rounding = np.round(sizes.natural - residual.backend.prec)
    return residual + Matrices.noise(residual.backend, residual.layout, rounding)


def _is_small(sdp: ClusteredSdp, change: Matrices, unit: Real, is_wary: bool) -> bool:
    size = change.max_abs() * int(change.layout.rows.max(initial=0))
    return bool(unit * sdp.ranks.max(size) < (_LARGEST_WARY_CHANGE if is_wary else _LARGEST_CHANGE))
