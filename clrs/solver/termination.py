"""When to stop, and what may be claimed about an iterate."""

from flint import fmpq

from clrs.linalg.scalars import Real, to_real
from clrs.results.status import Reason, Status, Stop
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.solver.feasibility_stops import Jumps, feasibility_stop
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.step import Step
from clrs.solver.strategies.strategy import Strategy
from clrs.support.errors import Breakdown

_NEAR_OPTIMAL_GAP = fmpq(1, 10**8)  # about what a solver in doubles would call optimal
# By default mu may always grow this far beyond that of the start.
_MOST_GROWTH_BITS = 256


def status_of(state: State) -> Status:
    if state.feasible:
        if state.gap_is_closed:
            return Status.Optimal
        near = state.trusted_gap < state.real(_NEAR_OPTIMAL_GAP)
        return Status.NearOptimal if near else Status.Feasible
    if state.primal_feasible:
        return Status.PrimalFeasible
    return Status.DualFeasible if state.dual_feasible else Status.NotConverged


class Termination:
    def __init__(self, sdp: ClusteredSdp, options: Options, strategy: Strategy) -> None:
        self._sdp, self._options, self._strategy = sdp, options, strategy
        self._jumps = strategy.memory.record(Jumps)
        self._near = self._real(_NEAR_OPTIMAL_GAP)
        self._gap = self._real(options.duality_gap_threshold)

    def distance(self, state: State) -> tuple[int, Real]:
        """Returns a key that sorts iterates from better to worse."""
        worst = max(state.trusted_gap, *state.relative_errors)
        near = worst < self._near
        return 0 if near else 3 - state.primal_below_threshold - state.dual_below_threshold, worst

    def reached(self, state: State) -> Stop | None:
        return self._strategy.done(state) or feasibility_stop(state, self._jumps)

    def limit(self, state: State, iterations: int, seconds: float) -> Stop | None:
        options = self._options
        mu_limit, limit_is_ours = self._real(options.max_complementary_gap), False
        if "max_complementary_gap" not in options.given:
            first = self._strategy.starts.mu_bits
            mu_limit = max(mu_limit, self._sdp.reals.ldexp(1, first + _MOST_GROWTH_BITS))
            limit_is_ours = not options.given >= {"omega_p", "omega_d"}
        if state.mu > mu_limit:
            return Stop(
                Reason.MuLimit,
                "mu passed max_complementary_gap. The problem is probably infeasible or "
                "unbounded; if its solution is merely huge, raise omega_p, omega_d and this limit.",
                precision_may_help=limit_is_ours,  # more bits allow a larger start
            )
        if iterations >= options.max_iterations:
            return Stop(
                Reason.IterationLimit,
                f"Reached max_iterations = {options.max_iterations}. Raise it, or try other "
                "values of omega_p and omega_d.",
            )
        limit = options.time_limit
        if limit is not None and max(self._sdp.ranks.gather(seconds)) >= float(limit):
            message = "Reached time_limit. Pass this result as start= to go on."
            return Stop(Reason.TimeLimit, message)
        return None

    def after_step(self, step: Step) -> Stop | None:
        lengths = abs(step.primal_length), abs(step.dual_length)
        length = max(lengths) if step.either_side else min(lengths)
        if length >= self._real(self._options.step_length_threshold):
            self._jumps.note(step)
            return None
        side = "primal" if step.primal_length < step.dual_length else "dual"
        return Stop(
            Reason.PrimalStep if side == "primal" else Reason.DualStep,
            f"The {side} step is shorter than step_length_threshold. Try a higher prec, larger "
            "omega_p and omega_d, or a smaller gamma.",
            precision_may_help=True,
        )

    def require_progress(self, before: State, step: Step, after: State) -> None:
        """Raises Breakdown if mu is far past its goal, and only rounding is left to work on."""
        goal = max(self._gap, self._sdp.reals.eps)
        far_past = after.mu * self._sdp.order <= goal * after.objective_scale * 1e-10
        if not far_past or step.is_restart or self.reached(after):
            return
        errors = (before.primal_error, after.primal_error), (before.d_error, after.d_error)
        lengths = step.primal_length, step.dual_length
        stuck = [new > (1 - a / 2) * old for (old, new), a in zip(errors, lengths, strict=True)]
        if after.gap > before.gap / 2 and (after.feasible or (after.crossed and any(stuck))):
            raise Breakdown("rounding keeps the gap above its threshold")
        if after.crossed:
            return
        if (stuck[0] and not after.primal_feasible) or (stuck[1] and not after.dual_feasible):
            raise Breakdown("rounding keeps the errors above their thresholds")

    def breakdown(self, where: str, iterations: int) -> Stop:
        prec = self._sdp.backend.prec
        cure = f'Try a higher prec than {prec}, prec="auto", or looser thresholds.'
        if dependent := not iterations and not self._options.presolve:
            cure = "The constraints or free variables seem to be dependent: turn presolve on."
        return Stop(Reason.Breakdown, f"Numerical breakdown: {where}. {cure}", not dependent)

    def _real(self, value: fmpq) -> Real:
        return to_real(value, self._sdp.backend.prec)
