"""An iterate together with its residuals and everything that is measured on it."""

from dataclasses import dataclass, replace
from functools import cached_property

from flint import arb, fmpq

from clrs.linalg.backend import Backend
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real, to_real
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.options import Options


@dataclass(frozen=True)
class State:
    """The objectives are those of the maximisation that the solver holds."""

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
    options: Options

    def on(self, backend: Backend) -> "State":
        P, p, d = (residual.on(backend) for residual in (self.P, self.p, self.d))
        return replace(self, point=self.point.on(backend), P=P, p=p, d=d)

    @cached_property
    def gap(self) -> Real:
        return abs(self.primal_objective - self.dual_objective) / self.objective_scale

    @cached_property
    def primal_feasible(self) -> bool:
        return bool(self.primal_error <= self.real(self.options.primal_error_threshold))

    @cached_property
    def dual_feasible(self) -> bool:
        return bool(self.d_error <= self.real(self.options.dual_error_threshold))

    def real(self, value: fmpq | arb) -> Real:
        return to_real(value, self.P.backend.prec)

    @property
    def feasible(self) -> bool:
        return self.primal_feasible and self.dual_feasible

    @property
    def primal_error(self) -> Real:
        return max(self.P_error, self.p_error)

    @property
    def objective_scale(self) -> Real:
        return max(1, abs(self.primal_objective + self.dual_objective))


def measure(sdp: ClusteredSdp, point: Point, options: Options) -> State:
    x, X, y, Y = point
    P = sdp.adjoint(x) - X - sdp.C
    p = sdp.b - sdp.free.transposed_times(sdp.free.B, x)
    d = sdp.c - sdp.apply(Y) - sdp.free.times(sdp.free.B, y)
    ranks = sdp.ranks
    primal = sdp.b0 + ranks.dot(sdp.c, x)
    dual = sdp.b0 + ranks.dot(sdp.C, Y) + sdp.b.dot(y)
    mu = ranks.dot(X, Y) / max(1, sdp.order)
    errors = ranks.max_abs(P), p.max_abs(), ranks.max_abs(d)
    return State(point, P, p, d, mu, primal, dual, *errors, options)
