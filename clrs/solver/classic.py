"""The predictor-corrector rule of SDPA, SDPB and ClusteredLowRankSolver."""

from clrs.linalg.scalars import to_real
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.newton import Newton
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategy import Step, identity_start
from clrs.solver.timing import Stopwatch


class Classic:
    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch) -> None:
        self._sdp, self._options, self._watch = sdp, options, watch
        self._gamma, self._beta_feasible, self._beta_infeasible = (
            to_real(value, sdp.backend.prec)
            for value in (options.gamma, options.beta_feasible, options.beta_infeasible)
        )
        # Of the previous iterate: the lag is ClusteredLowRankSolver's, and gives its log.
        self.was_feasible = False

    def start(self) -> Point:
        return identity_start(self._sdp, self._options.omega_p, self._options.omega_d)

    def step(self, state: State) -> Step:
        point, mu = state.point, state.mu
        newton = Newton(self._sdp, state, self._watch)

        predictor = newton.direction(0 if self.was_feasible else self._beta_infeasible * mu)

        # r = <X + dX, Y + dY> / (mu K)
        reached = (point.X + predictor.X).dot(point.Y + predictor.Y)
        r = reached / (mu * self._sdp.order) if mu else mu
        beta = r * r if r < 1 else r
        if self.was_feasible:
            beta = min(max(self._beta_feasible, beta), self._sdp.reals.one)
        else:
            beta = max(self._beta_infeasible, beta)

        corrector = newton.direction(beta * mu, predictor)

        primal, dual = newton.step_lengths(corrector, self._gamma)
        if state.feasible:
            primal = dual = min(primal, dual)
        self.was_feasible = state.feasible
        return Step(point.moved(corrector, primal, dual), primal, dual, beta)
