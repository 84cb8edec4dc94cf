"""From the solver's iterate to a result, which is checked on the user's own data."""

import math
from dataclasses import replace
from itertools import chain
from typing import Any

from flint import arb

from clrs.linalg.precision import flint_precision, flint_threads
from clrs.linalg.scalars import to_arb
from clrs.numbers.ball_matrices import largest_midpoint
from clrs.presolve.pipeline import Presolved
from clrs.problem.problem import is_of_sdpa_file
from clrs.results.by_name import by_name, in_problem_order
from clrs.results.result import CLRSResults, Notes, Ray, Resumption
from clrs.results.status import FAILURES, ErrorCode, Reason, Status, Stop
from clrs.sampling.ball_equations import BallEquations, objectives
from clrs.sampling.equations import SampledProblem
from clrs.sampling.sensitivity import is_sensitive
from clrs.sdp.point import Solution
from clrs.sdp.rank_assignment import local_part
from clrs.sdp.ranks import Ranks
from clrs.sdp.units import units_of
from clrs.solver.loop import Progress
from clrs.solver.state import State
from clrs.solver.termination import Termination, status_of
from clrs.support.progress_line import activity
from clrs.support.timing import Stopwatch

_NOT_CONFIRMED = Stop(
    Reason.Breakdown,
    "Numerical breakdown: recomputed from the original data, the solution misses the thresholds. "
    'Try a higher prec, or prec="auto".',
    precision_may_help=True,
    step_may_help=True,
)
_LARGE_COST = 100_000  # above this cost of a direction, threads and fewer bits pay in the check
# Errors are reported to about seven digits. The guard bits cover cancellation in their sums.
_ERROR_BITS, _ERROR_GUARD_BITS = 24, 36
_CROSSED = (
    "The objectives cross, so errors below the thresholds change the value. The problem may have "
    "no strictly feasible point, and its two sides different optima."
)
_NO_POINT = {
    Status.DualInfeasible: "Your constraints cannot hold: "
    "result.ray combines them into a contradiction",
    Status.PrimalInfeasible: "Your problem is unbounded, if its constraints can hold at all: "
    "result.ray improves the objective without limit",
}
_NO_POINT_IN_SDPA_FILE = {
    Status.DualInfeasible: "The file's dual is infeasible, so its primal is unbounded if it is "
    "feasible: result.ray lowers c.x without limit",
    Status.PrimalInfeasible: "The file's primal is infeasible: result.ray shows that no x makes "
    "x_1 F_1 + ... + x_m F_m - F_0 PSD",
}


def report(
    presolved: Presolved,
    termination: Termination,
    progress: Progress,
    stop: Stop,
    watch: Stopwatch,
    notes: Notes,
) -> tuple[CLRSResults, Stop]:
    """Returns the result, and the stop, which becomes a breakdown if the final check fails."""
    sdp = presolved.sdp
    state = (progress.best if stop.reason in FAILURES else progress.state).precise
    inner = sdp.solution(state.point)
    solution = presolved.restore(inner)
    named = by_name(presolved.original, solution)
    # The pattern of a Hermitian variable is imposed on the way out, which moves it a little.
    moved = any(variable.hermitian for variable in presolved.original.psd_variables)
    if moved:
        solution = in_problem_order(presolved.original, Ray(**named))
    # A checkpoint should be quick, and a claim of optimality should be right.
    if presolved.changed or stop.code is ErrorCode.NoError or status_of(state) is Status.Optimal:
        with watch("final check"), activity("checking the solution"):
            state = _recomputed(presolved, solution, state)
        if stop.code is ErrorCode.NoError and not termination.reached(state):
            stop = _NOT_CONFIRMED
    if state.crossed:
        stop = stop._replace(message=f"{_CROSSED} {stop.message}", step_may_help=False)
    result = CLRSResults(
        status=status_of(state),
        error_code=stop.code,
        message=stop.message,
        primal_objective=to_arb(sdp.sign * state.primal_objective),
        dual_objective=to_arb(sdp.sign * state.dual_objective),
        duality_gap=to_arb(state.gap),
        primal_error=to_arb(state.primal_error),
        dual_error=to_arb(state.d_error),
        iterations=len(progress.history),
        time=watch.elapsed(),
        prec=sdp.backend.prec,
        backend=sdp.backend.name,
        kernel=sdp.backend.kernel,
        history=list(progress.history),
        timings=dict(watch.seconds),
        **named,
        ray=None,
        _reason=stop.reason,
        _resumption=Resumption(
            progress.counters, inner if presolved.changed or moved else None, notes
        ),
    )
    if result.status is Status.Optimal:
        size = abs(result.dual_objective).max(1)
        result = replace(result, _is_sensitive=is_sensitive(presolved.original, *solution, size))
    return result, stop


def with_ray(result: CLRSResults, problem: SampledProblem, ray: Solution) -> CLRSResults:
    status = Status.DualInfeasible if ray.x else Status.PrimalInfeasible
    named = Ray(**by_name(problem, ray))
    involved = [
        label
        for label, x in zip(problem.constraint_labels, named.x, strict=True)
        if any(a != 0 for a in x)
    ]
    is_sdpa = is_of_sdpa_file(problem.constraint_labels)
    message = (_NO_POINT_IN_SDPA_FILE if is_sdpa else _NO_POINT)[status]
    message += f" ({', '.join(involved)})." if 0 < len(involved) <= 6 else "."
    return replace(result, status=status, error_code=ErrorCode.Diverged, message=message, ray=named)


def _recomputed(presolved: Presolved, solution: Solution, state: State) -> State:
    """Returns the state with objectives and errors recomputed on the user's data, in balls."""
    sdp, options, most = presolved.sdp, state.options, presolved.bits
    problem, solution = local_part(presolved.original, solution, sdp.ranks)
    is_large = sdp.costs.direction > _LARGE_COST
    # In a large problem, an error far below its threshold is only bounded from above.
    resolution = options.threshold_bits() + _ERROR_BITS
    enough = 64 * math.ceil((resolution + _ERROR_GUARD_BITS + units_of(sdp).range) / 64)
    for bits in [enough, most] if is_large and enough < 0.75 * most else [most]:
        with flint_precision(bits), flint_threads(options.threads if is_large else 1):
            balls = largest_errors(problem, solution, sdp.ranks)
            errors = [ball.mid() if bits == most else ball.upper() for ball in balls]
            allowed = [max(e * arb((1, -_ERROR_BITS)), arb((1, -resolution))) for e in errors]
            if all(ball.rad() <= radius for ball, radius in zip(balls, allowed, strict=True)):
                break
    with flint_precision(most):
        shares = sdp.ranks.gather(objectives(problem, solution.x, solution.Y, solution.y))
        both = [sdp.sign * sum(parts, arb(0)) for parts in zip(*shares, strict=True)]
    names = "primal_objective", "dual_objective", "P_error", "p_error", "d_error"
    values: Any = dict(zip(names, map(state.real, [*both, *errors]), strict=True))
    return replace(state, **values)


def largest_errors(problem: SampledProblem, solution: Solution, ranks: Ranks) -> list[arb]:
    """Returns balls around the largest entries of the residuals P, p and d."""
    equations = BallEquations(problem, midpoints=True)
    d, _ = equations.dual_residuals(solution.Y, solution.y)
    slacks, p = equations.primal_slacks(solution.x)
    P = list(chain(*((M - X).entries() for M, X in zip(slacks, solution.X, strict=True))))
    p = [sum(parts, arb(0)) for parts in zip(*ranks.gather(p), strict=True)]
    return [_largest(ranks.gather(_largest(local))) for local in (P, p, d)]


def _largest(values: list[arb]) -> arb:
    return arb(largest_midpoint(values), max(map(arb.rad, values), default=0))
