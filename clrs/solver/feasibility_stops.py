"""Stopping as soon as one side is feasible, with SDPB's order of tests.

With a zero objective, x = 0 is always primal feasible. Someone who waits for either side wants to
know whether a y exists, so a primal point counts for them only if it shows that none does.
"""

from dataclasses import dataclass

from clrs.results.status import Reason, Stop
from clrs.solver.correction import dual_is_correctable, primal_is_correctable
from clrs.solver.state import State
from clrs.solver.strategies.step import Step

# A certificate of infeasibility must gain this many times what its errors could account for.
_CLEAR = 1000


@dataclass
class Jumps:
    """Records which sides have taken a step of length 1, which removes their residual."""

    primal_jump: bool = False
    dual_jump: bool = False

    def note(self, step: Step) -> None:
        self.primal_jump = not step.is_restart and (self.primal_jump or step.primal_length == 1)
        self.dual_jump = not step.is_restart and (self.dual_jump or step.dual_length == 1)


def feasibility_stop(state: State, jumps: Jumps) -> Stop | None:
    options, sdp, (_, X, _, Y) = state.options, state.sdp, state.point
    if options.need_dual_feasible and state.dual_feasible:
        return Stop(Reason.DualFeasible, "Dual feasible solution found")
    if options.need_primal_feasible and state.primal_feasible and _primal_counts(state, False):
        return Stop(Reason.PrimalFeasible, "Primal feasible solution found")
    # A full step along an inexact direction leaves a residual, so that must be correctable.
    unchecked = options.schur_solver == "cg"
    jumped = options.detect_dual_feasible_jump and jumps.dual_jump
    if jumped and (unchecked or dual_is_correctable(sdp, Y, state.d)):
        return Stop(Reason.DualJump, "Dual feasible jump detected")
    jumped = options.detect_primal_feasible_jump and jumps.primal_jump
    counts = jumped and _primal_counts(state, True)
    if counts and (unchecked or primal_is_correctable(sdp, X, state.P, state.p)):
        return Stop(Reason.PrimalJump, "Primal feasible jump detected")
    return None


def reason_for_ray_of_x(state: State) -> Reason | None:
    """Returns the reason for stopping, if a ray of x is the primal point that was asked for."""
    if state.options.need_primal_feasible and _has_no_objective(state):
        return Reason.PrimalFeasible
    if state.options.detect_primal_feasible_jump and _has_no_objective(state):
        return Reason.PrimalJump
    return None


def _has_no_objective(state: State) -> bool:
    return not state.sdp.b.max_abs() and not state.sdp.ranks.max_abs(state.sdp.C)


def _primal_counts(state: State, after_jump: bool) -> bool:
    """Returns whether a primal point may end the run. With no objective it needs c.x < 0."""
    options, sdp = state.options, state.sdp
    either_side = options.need_dual_feasible or options.detect_dual_feasible_jump
    if not either_side or not _has_no_objective(state):
        return True
    # For a feasible Y and y, c.x is at least <P, Y> - p.y. The iterate stands for their sizes.
    x, _, y, Y = state.point
    sizes = sdp.ranks.max_abs(Y) * sdp.order**2, y.max_abs() * sdp.free.count
    rounding = sdp.ranks.max_abs(x) * sdp.ranks.max_abs(sdp.c) * sdp.reals.eps**0.75
    doubt = state.P_error * sizes[0] + state.p.max_abs() * sizes[1] + rounding
    if not sdp.b0 - state.primal_objective > _CLEAR * doubt:
        return False
    allowed = state.real(options.primal_error_threshold) * sdp.ranks.max_abs(state.point.X)
    return after_jump or bool(state.primal_error <= allowed)
