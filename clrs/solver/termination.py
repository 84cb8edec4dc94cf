"""When to stop, and what may be claimed about an iterate."""

from enum import Enum, IntEnum
from typing import NamedTuple

from flint import fmpq

from clrs.errors import Breakdown
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real, to_real
from clrs.sdp.clustered import ClusteredSdp
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.strategy import Step

_NEAR_OPTIMAL_GAP = fmpq(1, 10**8)


class Status(Enum):
    """What is known about the returned point, whatever the reason for stopping."""

    Optimal = "Optimal"
    NearOptimal = "NearOptimal"
    Feasible = "Feasible"
    PrimalFeasible = "PrimalFeasible"
    DualFeasible = "DualFeasible"
    NotConverged = "NotConverged"
    PrimalInfeasible = "PrimalInfeasible"
    DualInfeasible = "DualInfeasible"

    def __str__(self) -> str:
        return self.name


class ErrorCode(IntEnum):
    """Why the solver stopped before it reached what was asked."""

    NoError = 0
    Breakdown = 1
    LimitReached = 2
    Diverged = 3
    StepTooShort = 4


class Stop(NamedTuple):
    code: ErrorCode
    message: str
    is_failure: bool = False  # so the best iterate is returned, and not the last
    precision_may_help: bool = False
    is_iteration_limit: bool = False


INTERRUPTED = Stop(ErrorCode.Breakdown, "Interrupted; this is the last complete iterate.")


class Termination:
    def __init__(self, sdp: ClusteredSdp, options: Options) -> None:
        self._sdp, self._options = sdp, options

    def status(self, state: State) -> Status:
        if state.feasible:
            gap = self.trusted_gap(state)
            if gap <= self._real(self._options.duality_gap_threshold):
                return Status.Optimal
            return Status.NearOptimal if gap < self._real(_NEAR_OPTIMAL_GAP) else Status.Feasible
        if state.primal_feasible:
            return Status.PrimalFeasible
        return Status.DualFeasible if state.dual_feasible else Status.NotConverged

    def trusted_gap(self, state: State) -> Real:
        """The gap, unless it is small only through rounding or through cancelling residuals.

        At an exactly feasible point the objectives differ by <X, Y>; a factor 2 allows for noise.
        """
        complementarity = state.mu * self._sdp.order / state.objective_scale
        return max(state.gap, complementarity / 2, self._sdp.reals.eps)

    def distance(self, state: State) -> tuple[int, Real]:
        """Orders iterates from better to worse."""
        worst = max(self.trusted_gap(state), state.primal_error, state.d_error)
        near = worst < self._real(_NEAR_OPTIMAL_GAP)
        return 0 if near else 3 - state.primal_feasible - state.dual_feasible, worst

    def reached(self, state: State) -> Stop | None:
        options = self._options
        if options.strategy == "centre":
            found = state.feasible and self._is_centred(state)
            return Stop(ErrorCode.NoError, "Analytic center found") if found else None
        if self.status(state) is Status.Optimal:
            return Stop(ErrorCode.NoError, "Optimal solution found")
        if options.need_primal_feasible and state.primal_feasible:
            return Stop(ErrorCode.NoError, "Primal feasible solution found")
        if options.need_dual_feasible and state.dual_feasible:
            return Stop(ErrorCode.NoError, "Dual feasible solution found")
        return None

    def _is_centred(self, state: State) -> bool:
        _, X, _, Y = state.point
        off = self._sdp.ranks.max_abs(X @ Y - Matrices.identity(X.backend, X.layout, state.mu))
        return bool(off <= state.mu * self._real(self._options.duality_gap_threshold))

    def before_step(self, state: State, iterations: int, seconds: float) -> Stop | None:
        options = self._options
        if stop := self.reached(state):
            return stop
        if state.mu > self._real(options.max_complementary_gap):
            return Stop(
                ErrorCode.Diverged,
                "mu passed max_complementary_gap. The problem is probably infeasible or "
                "unbounded; if its solution is merely huge, raise omega_p, omega_d and this limit.",
                is_failure=True,
            )
        if iterations >= options.max_iterations:
            return Stop(
                ErrorCode.LimitReached,
                f"Reached max_iterations = {options.max_iterations}. Raise it, or try other "
                "values of omega_p and omega_d.",
                is_iteration_limit=True,
            )
        limit = options.time_limit
        if limit is not None and max(self._sdp.ranks.gather(seconds)) >= float(limit):
            return Stop(
                ErrorCode.LimitReached, "Reached time_limit. Pass this result as start= to go on."
            )
        return None

    def after_step(self, step: Step) -> Stop | None:
        lengths = abs(step.primal_length), abs(step.dual_length)
        if (max if step.either_side else min)(lengths) >= self._real(
            self._options.step_length_threshold
        ):
            return None
        side = "primal" if step.primal_length < step.dual_length else "dual"
        return Stop(
            ErrorCode.StepTooShort,
            f"The {side} step is shorter than step_length_threshold. Try a higher prec, larger "
            "omega_p and omega_d, or a smaller gamma.",
            is_failure=True,
            precision_may_help=True,
        )

    def require_progress(self, before: State, step: Step, after: State) -> None:
        """Raises Breakdown if mu is far past its goal, and only rounding is left to work on."""
        goal = max(self._real(self._options.duality_gap_threshold), self._sdp.reals.eps)
        if after.mu * self._sdp.order > goal * after.objective_scale * 1e-10 or self.reached(after):
            return
        errors = (before.primal_error, after.primal_error), (before.d_error, after.d_error)
        lengths, feasible = (
            (step.primal_length, step.dual_length),
            (after.primal_feasible, after.dual_feasible),
        )
        stuck = [new > (1 - a / 2) * old for (old, new), a in zip(errors, lengths, strict=True)]
        if after.feasible and after.gap > before.gap / 2:
            raise Breakdown("rounding keeps the gap above its threshold")
        if any(is_stuck and not met for is_stuck, met in zip(stuck, feasible, strict=True)):
            raise Breakdown("rounding keeps the errors above their thresholds")

    def breakdown(self, where: str, iterations: int) -> Stop:
        cure = (
            f'Try a higher prec than {self._sdp.backend.prec}, prec="auto", or looser thresholds.'
        )
        if not iterations and not self._options.presolve:
            cure = "The constraints or free variables seem to be dependent: turn presolve on."
        return Stop(ErrorCode.Breakdown, f"Numerical breakdown: {where}. {cure}", True, True)

    def _real(self, value: fmpq) -> Real:
        return to_real(value, self._sdp.backend.prec)
