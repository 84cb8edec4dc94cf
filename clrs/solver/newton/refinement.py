"""Iterative refinement of the optimality conditions, on one factorisation at a central point.

At X = L L^T and Y = mu X^-1, scale by L so that both are the identity. If the solution is strictly
complementary and mu is small, it is near a pair of projections, X* = P and Y* = I - P. Newton's
equation for X Y = tau I then reads

    dX + dY = sym(R + P (R - R^T)),    R = tau I - X Y,

and its left side is that of the interior-point step. So every step gains about as many digits as
the central point has, and only the residuals need more bits than the factors.
"""

import math
from contextlib import suppress
from typing import NamedTuple

from clrs.linalg.matrices import Matrices, product
from clrs.linalg.scalars import Real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.units import units_of
from clrs.solver.newton.cone import is_interior
from clrs.solver.newton.system import Direction, Newton
from clrs.solver.state import State, residuals
from clrs.support.timing import Stopwatch

# The error should end this far below the new mu, so that the point is well centred. Where the
# solution is not unique it cannot, and the smaller distance will do.
_CENTRED_BITS, _INSIDE_BITS = 14, 5
# The residuals should end this far below their thresholds, since their last fall is only predicted.
_FEASIBLE_BITS = 10
_LEAST_GAIN_BITS = 3  # a step that gains less has stalled
_TRUSTED_SHARE = 0.75  # of the last step's gain, which the next one is sure to have


class Refined(NamedTuple):
    """The step to an interior point, at which mu is smaller by the factor `beta`."""

    change: Point
    beta: Real
    has_stalled: bool


class _Errors(NamedTuple):
    """Logarithms to base 2: of the scaled right side, and of p and d over their thresholds."""

    scaled: float
    linear: float


def _excess_bits(state: State, p: Matrices, d: Matrices) -> float:
    """Returns by how many bits the residuals have yet to fall."""
    sdp, options = state.sdp, state.options
    excess = max(
        sdp.free.error(p) / state.real(options.primal_error_threshold),
        sdp.ranks.max_abs(d) / state.real(options.dual_error_threshold),
    )
    return _FEASIBLE_BITS + float(sdp.reals.mag(excess or sdp.reals.eps))


def made_feasible(state: State, newton: Newton, point: Point, watch: Stopwatch) -> Point:
    """Removes the residuals that rounding has left in the point after a full step from `state`.

    Those stay whose removal would take it out of the cone, as P does if no X is strictly feasible.
    """
    sdp, low, given = state.sdp, newton.X.matrix.backend, point
    excess, zero = math.inf, Matrices.zeros(low, sdp.C.layout)
    with suppress(OverflowError), sdp.ranks.together():
        while True:
            with watch("residuals"):
                p, d = residuals(sdp, point)
                previous, excess = excess, _excess_bits(state, p, d)
            if excess <= 0 or previous - excess < _LEAST_GAIN_BITS:
                break
            unit = max(p.max_abs(), sdp.ranks.max_abs(d))
            p, d = (M.times(1 / unit).on(low) for M in (p, d))
            point = point.moved(newton.solved(zero, p, d).change, unit, unit)
            if previous < math.inf and excess <= _TRUSTED_SHARE * (previous - excess):
                break
    with watch("residuals"):
        X = sdp.adjoint(point.x) - sdp.C
    with watch("factor X and Y"):
        if not is_interior(sdp, point.Y):
            return given
        if is_interior(sdp, X):
            return point._replace(X=X)
        return point if is_interior(sdp, point.X) else given


class Refinement:
    """`safe_bits` are those that rounding leaves of a direction from `newton`."""

    def __init__(
        self, state: State, newton: Newton, predictor: Direction, safe_bits: float, watch: Stopwatch
    ) -> None:
        self._state, self._newton, self._watch = state, newton, watch
        self._predictor, self._sdp = predictor.change, state.sdp
        self._low = newton.X.matrix.backend
        self._lost_bits = max(0, self._low.prec - safe_bits)
        with watch("directions"):
            # X + dX is the solution, to first order.
            self._projection = newton.X.relative(newton.X.matrix + predictor.change.X)

    def gain_bits(self) -> float:
        """Estimates, from P^2 - P, the bits that a step gains if the point is exactly central."""
        P = self._projection
        with self._watch("directions"):
            return -self._bits(product(P, P.T, symmetric=True) - P)

    def refined(self, beta: Real, gain: float, most_bits: float) -> Refined | None:
        """Aims at X Y = beta mu I, and settles for less after a stall or after `most_bits`.

        `gain` is the expected number of bits for each step. Returns None if there is no progress.
        """
        state, reals = self._state, self._sdp.reals
        goal = float(reals.mag(beta)) - _CENTRED_BITS
        point, change, unit = state.point, self._predictor, reals.one
        errors, has_stalled, may_add_bits = _Errors(0, math.inf), False, True
        while True:
            expected = max(errors.scaled - gain, goal - gain)
            sdp = self._with_bits(-max(expected - gain, goal), expected - gain <= goal)
            moved, unit = self._moved(point, change, unit, sdp), reals.ldexp(1, round(expected))
            moved, right_sides, new = self._residuals(sdp, moved, beta * state.mu, unit)
            gained = _Errors(errors.scaled - new.scaled, errors.linear - new.linear)
            is_deep = new.scaled <= goal + _CENTRED_BITS - _INSIDE_BITS
            if is_deep and new.linear <= 0:
                point, error = moved, new.scaled
                break
            if (gained.linear if is_deep else gained.scaled) < _LEAST_GAIN_BITS:
                if not may_add_bits or sdp is self._sdp or not errors.scaled:
                    if is_deep and new.linear > max(0, self._first_excess()):
                        return None  # with no interior point, P has only been moved into p
                    point = moved if is_deep or gained.scaled > 0 else point
                    error, has_stalled = min(errors.scaled, new.scaled), True
                    break
                # The residuals may cancel more than the direction did.
                self._lost_bits, may_add_bits = self._lost_bits + sdp.backend.prec, False
            elif not is_deep:
                gain = gained.scaled
            point, errors, change = moved, new, self._correction(*right_sides)
            error = new.scaled - _TRUSTED_SHARE * gain
            is_feasible = new.linear <= _TRUSTED_SHARE * min(gain, gained.linear)
            if (error <= goal and is_feasible) or error <= -most_bits:
                point = self._moved(point, change, unit, sdp)
                break
        return self._interior(point, sdp, beta, error, has_stalled)

    def _first_excess(self) -> float:
        return _excess_bits(self._state, *residuals(self._sdp, self._state.point))

    def _interior(
        self, point: Point, sdp: ClusteredSdp, beta: Real, error: float, has_stalled: bool
    ) -> Refined | None:
        """The step to the point, or else to one a little before it, which convexity puts inside."""
        start, reals = self._state.point, self._sdp.reals
        with self._watch("residuals"):
            whole = point.moved(start, -1, -1)
        shares = [reals.zero] if error <= reals.mag(beta) - _INSIDE_BITS else []
        if error + _CENTRED_BITS < -_LEAST_GAIN_BITS:
            shares.append(reals.ldexp(1, round(error) + _CENTRED_BITS))
        for share in shares:
            change = Point(*(part.times(1 - share) for part in whole)) if share else whole
            with self._watch("factor X and Y"):
                sides = (start.X, change.X), (start.Y, change.Y)
                if all(is_interior(sdp, (M + dM.on(M.backend)).on(sdp.backend)) for M, dM in sides):
                    return Refined(change, beta + share, has_stalled)
        return None

    def _with_bits(self, resolved: float, is_ending: bool) -> ClusteredSdp:
        """The problem at a precision that resolves so many bits in the scaled space."""
        sdp, bits = self._sdp, self._lost_bits + resolved
        if is_ending and sdp.free.basis:  # the user's residual p may be far larger than ours
            return sdp
        if is_ending:
            threshold = self._state.options.threshold_bits() + units_of(sdp).range
            bits = max(bits, threshold + 2 * _FEASIBLE_BITS)
        prec = 64 * math.ceil(max(bits, self._low.prec + 1, 128) / 64)
        return sdp if prec >= sdp.backend.prec else sdp.lazily_on(sdp.backend.with_precision(prec))

    def _moved(self, point: Point, change: Point, unit: Real, sdp: ClusteredSdp) -> Point:
        with self._watch("residuals"):
            return point.on(sdp.backend).moved(change, unit, unit)

    def _residuals(
        self, sdp: ClusteredSdp, point: Point, target: Real, unit: Real
    ) -> tuple[Point, tuple[Matrices, Matrices, Matrices], _Errors]:
        """The point with no residual P, the right sides divided by `unit`, and their sizes."""
        state, X, mag = self._state, self._newton.X, self._sdp.reals.mag
        with self._watch("residuals"):
            point = point._replace(X=sdp.adjoint(point.x) - sdp.C)
            R = Matrices.identity(sdp.backend, sdp.C.layout, target) - point.X @ point.Y
            p, d = residuals(sdp, point)
            linear = _excess_bits(state, p, d)
            R, p, d = (M.times(1 / unit).on(self._low) for M in (R, p, d))
        with self._watch("directions"):
            R = (X.inverse_factor @ R @ X.factor).times(1 / state.mu)
            symmetric = R.symmetric_part()
            right = symmetric.plus(2, (self._projection @ (R - symmetric)).symmetric_part())
        return point, (right, p, d), _Errors(self._bits(right) + mag(unit) - 1, linear)

    def _correction(self, right: Matrices, p: Matrices, d: Matrices) -> Point:
        inverse = self._newton.X.inverse_factor
        with self._watch("directions"):
            E = product(inverse.T @ right, inverse, symmetric=True).times(-self._state.mu)
        return self._newton.solved(E, p, d).change

    def _bits(self, M: Matrices) -> float:
        """log2 of the largest entry, with a finite value for zero."""
        size = self._sdp.ranks.max_abs(M)
        return float(size.context.mag(size)) if size else -4.0 * self._sdp.backend.prec
