"""Evidence from a run that a side has a strictly feasible point.

A certificate that Y has none would make the least eigenvalue of Y as small as the residual. Near
the central path, that eigenvalue is about mu over the largest one of X.
"""

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.units import units_of
from clrs.solver.correction import dual_is_correctable, primal_is_correctable
from clrs.solver.loop import Progress
from clrs.solver.newton.cone import is_interior
from clrs.solver.state import State

# The eigenvalue must exceed the residual by this much, beside the conditioning of the equations.
_CLEAR_BITS = 20
# It may lie this far below its value on the central path.
_OFF_CENTRE_BITS = 6
_BETTER = 16  # a later iterate must be this much better to make up for its conditioning
_LATE = 2.0**-30  # the gap from which S may be too ill-conditioned for the test


def _exceeds(sdp: ClusteredSdp, M: Matrices, bound: Real) -> bool:
    """Whether all the eigenvalues of M are above the bound."""
    return is_interior(sdp, M - Matrices.identity(M.backend, M.layout, bound))


def _error(state: State, side: str) -> Real:
    return state.d_error if side == "Y" else state.primal_error


def _is_far_inside(state: State, side: str, lost_bits: float) -> bool:
    """A cheap test, which fails on badly scaled data."""
    sdp, (x, X, y, Y) = state.sdp, state.point
    if _error(state, side) > state.mu:
        return False
    primal, dual = (max(map(sdp.ranks.max_abs, pair)) for pair in ((x, X), (y, Y)))
    own, other, size = (Y, X, primal) if side == "Y" else (X, Y, dual)
    # Rounding may hide a residual of this size in the products of the data and the point.
    hidden = sdp.reals.ldexp(primal * dual, round(units_of(sdp).range) - state.P.backend.prec)
    least = sdp.reals.ldexp(state.mu, -_CLEAR_BITS - round(min(lost_bits, sdp.backend.prec) / 2))
    if (_error(state, side) * size + hidden) * sdp.order >= least:
        return False
    central = state.mu / (sdp.ranks.max_abs(other) * sdp.order)
    # The bound lies far above the rounding of the residuals, so their precision will do.
    return _exceeds(sdp, own.on(state.P.backend), sdp.reals.ldexp(central, -_OFF_CENTRE_BITS))


def _is_correctable(state: State, side: str) -> bool:
    """A test that does not depend on the scaling, and takes a factorisation."""
    sdp, (_, X, _, Y) = state.sdp, state.point
    if side == "Y":
        return dual_is_correctable(sdp, Y, state.d, is_wary=True)
    return primal_is_correctable(sdp, X, state.P, state.p, is_wary=True)


class Evidence:
    """An observer. `sides` has "Y" and "X" once an iterate has shown their strict feasibility."""

    def __init__(self) -> None:
        self.sides: set[str] = set()
        self.lost_bits = {"X": 0.0, "Y": 0.0}  # to the condition of each side's equations
        # For each side, the early and the late iterate whose residual lay furthest below mu, with
        # that ratio. The last iterate is worse conditioned, and its residual may be above mu.
        self._promising: dict[str, dict[bool, tuple[Real, State]]] = {"X": {}, "Y": {}}

    def __call__(self, progress: Progress) -> None:
        state = progress.state
        for side in sorted({"X", "Y"} - self.sides) if state.mu > 0 else ():
            ratio = _error(state, side) / state.mu
            promising, is_late = self._promising[side], state.complementarity < _LATE
            if _is_far_inside(state, side, self.lost_bits[side]):
                self.sides.add(side)
                promising.clear()
            elif is_late not in promising or ratio < promising[is_late][0] / _BETTER:
                promising[is_late] = ratio, state

    def completed(self, last: State) -> frozenset[str]:
        """The sides, after the dearer test for each one that is still in doubt."""
        if not last.sdp.order:
            self.sides |= {"X", "Y"} if last.below_thresholds else set()
        elif last.options.schur_solver != "cg":
            for side in sorted({"X", "Y"} - self.sides):
                states = [state for _, state in self._promising[side].values()]
                states += [last] * all(state is not last for state in states)
                self._promising[side].clear()
                if any(_is_correctable(state.precise, side) for state in states):
                    self.sides.add(side)
        return frozenset(self.sides)
