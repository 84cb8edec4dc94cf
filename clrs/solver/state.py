"""An iterate together with its residuals and everything that is measured on it."""

from dataclasses import dataclass, replace

import numpy as np
from flint import arb, fmpq

from clrs.linalg.backend import Backend
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real, to_real
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.sdp.units import Sizes, units_of
from clrs.solver.correction import dual_is_correctable, primal_is_correctable
from clrs.solver.options import Options
from clrs.support.cached import cached_property

# Data within this many bits of 1 leave the thresholds as they are.
_ORDINARY_BITS = 10


@dataclass(frozen=True)
class State:
    """An iterate with its residuals, and the objectives of the solver's maximisation.

    Steps are chosen by the thresholds alone. A claim needs more: see `primal_feasible`.
    The residuals may be those of a lower precision. Claims rest on the `precise` ones.
    """

    point: Point
    P: Matrices
    p: Matrices
    d: Matrices
    mu: Real
    primal_objective: Real
    dual_objective: Real
    P_error: Real
    p_error: Real
    d_error: Real
    sdp: ClusteredSdp
    options: Options

    def on(self, backend: Backend) -> "State":
        P, p, d = (residual.on(backend) for residual in (self.P, self.p, self.d))
        return replace(self, point=self.point.on(backend), P=P, p=p, d=d)

    @property
    def is_rough(self) -> bool:
        return self.P.backend is not self.point.X.backend

    @property
    def precise(self) -> "State":
        return self._remeasured if self.is_rough else self

    @cached_property
    def _remeasured(self) -> "State":
        return measure(self.sdp, self.point, self.options)

    def real(self, value: fmpq | arb) -> Real:
        return to_real(value, self.sdp.backend.prec)

    @cached_property
    def gap(self) -> Real:
        return abs(self.primal_objective - self.dual_objective) / self.objective_scale

    @cached_property
    def trusted_gap(self) -> Real:
        """The gap, unless it is small only through rounding or through cancelling residuals.

        At an exactly feasible point the objectives differ by <X, Y>; a factor 2 allows for noise.
        """
        return max(self.gap, self.complementarity / 2, self.sdp.reals.eps)

    @cached_property
    def complementarity(self) -> Real:
        return self.mu * self.sdp.order / self.objective_scale

    @property
    def gap_is_closed(self) -> bool:
        return bool(self.trusted_gap <= self.real(self.options.duality_gap_threshold))

    @property
    def primal_error(self) -> Real:
        return max(self.P_error, self.p_error)

    @cached_property
    def objective_scale(self) -> Real:
        return max(1, abs(self.primal_objective + self.dual_objective))

    @cached_property
    def primal_below_threshold(self) -> bool:
        return bool(self.primal_error <= self.real(self.options.primal_error_threshold))

    @cached_property
    def dual_below_threshold(self) -> bool:
        return bool(self.d_error <= self.real(self.options.dual_error_threshold))

    @property
    def below_thresholds(self) -> bool:
        return self.primal_below_threshold and self.dual_below_threshold

    @cached_property
    def crossed(self) -> bool:
        """Whether weak duality is violated although the errors are below their thresholds."""
        allowed = max(self.real(self.options.duality_gap_threshold), 256 * self.sdp.reals.eps)
        in_order = self.primal_objective >= self.dual_objective or self.gap <= allowed
        return self.below_thresholds and not in_order

    @cached_property
    def primal_feasible(self) -> bool:
        """Whether the error is below its threshold, and also relatively small or correctable."""
        if self.crossed or not self.primal_below_threshold:
            return False
        if self.is_rough:
            return self.precise.primal_feasible
        return self.strict_errors[0] <= self.real(self.options.primal_error_threshold) or (
            self._may_factor and primal_is_correctable(self.sdp, self.point.X, self.P, self.p)
        )

    @cached_property
    def dual_feasible(self) -> bool:
        if self.crossed or not self.dual_below_threshold:
            return False
        if self.is_rough:
            return self.precise.dual_feasible
        return self.strict_errors[1] <= self.real(self.options.dual_error_threshold) or (
            self._may_factor and dual_is_correctable(self.sdp, self.point.Y, self.d)
        )

    @property
    def feasible(self) -> bool:
        return self.below_thresholds and self.primal_feasible and self.dual_feasible

    @cached_property
    def relative_errors(self) -> tuple[Real, Real]:
        """The primal and the dual error, with each entry relative to the size of its terms."""
        if units_of(self.sdp).range <= _ORDINARY_BITS:
            return self.primal_error, self.d_error
        return self._errors(finest=False)

    @cached_property
    def strict_errors(self) -> tuple[Real, Real]:
        """The primal and the dual error, relative to the smallest terms that matter."""
        return self._errors(finest=True)

    @property
    def _may_factor(self) -> bool:
        return self.options.schur_solver != "cg"

    def _errors(self, finest: bool) -> tuple[Real, Real]:
        def worst(residual: Matrices, sizes: Sizes) -> float:
            logs = residual.magnitudes() - sizes.natural
            if finest:
                # Data that rounding has swallowed leave no residual.
                lost = sizes.natural - sizes.finest
                logs = np.where(lost > 0, np.maximum(logs, -residual.backend.prec), logs) + lost
            return float(np.max(logs, initial=-np.inf)) - _ORDINARY_BITS

        units, reals = units_of(self.sdp), self.sdp.reals
        local = max(worst(self.P, units.P), worst(self.p, units.p)), worst(self.d, units.d)
        primal, dual = (
            reals.ldexp(1, round(bits)) if bits > -np.inf else reals.zero
            for bits in map(max, zip(*self.sdp.ranks.gather(local), strict=True))
        )
        return primal, dual


def residuals(sdp: ClusteredSdp, point: Point) -> tuple[Matrices, Matrices]:
    """Returns the residuals p = b - B^T x and d = c - <A, Y> - B y."""
    x, _, y, Y = point
    p = sdp.b - sdp.free.transposed_times(sdp.free.B, x)
    return p, sdp.c - sdp.apply(Y) - sdp.free.times(sdp.free.B, y)


def measure(
    sdp: ClusteredSdp, point: Point, options: Options, lower: ClusteredSdp | None = None
) -> State:
    """Returns the state of a point. The residuals have the precision of `lower`, if given."""
    lower, ranks = lower or sdp, sdp.ranks
    x, X, y, Y = point
    rounded = point.on(lower.backend)
    P = lower.adjoint(rounded.x) - rounded.X - lower.C
    p, d = residuals(lower, rounded)
    primal = sdp.b0 + ranks.dot(sdp.c, x)
    dual = sdp.b0 + ranks.dot(sdp.C, Y) + sdp.b.dot(y)
    mu = ranks.dot(X, Y) / max(1, sdp.order)
    errors = map(sdp.reals.mpf, (ranks.max_abs(P), sdp.free.error(p), ranks.max_abs(d)))
    P_error, p_error, d_error = errors
    return State(point, P, p, d, mu, primal, dual, P_error, p_error, d_error, sdp, options)
