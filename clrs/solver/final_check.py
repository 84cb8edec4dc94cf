"""From the solver's iterate to a result, which is checked on the user's own data."""

from dataclasses import replace
from itertools import chain

from flint import arb

from clrs.linalg.precision import flint_precision, flint_threads
from clrs.linalg.scalars import to_arb
from clrs.presolve.pipeline import Presolved
from clrs.results.by_name import by_name, in_problem_order
from clrs.results.result import CLRSResults, Notes, Ray, Resumption
from clrs.results.status import FAILURES, ErrorCode, Reason, Status, Stop
from clrs.sampling.ball_equations import BallEquations, largest_midpoint
from clrs.sampling.equations import SampledProblem
from clrs.sdp.point import Solution
from clrs.sdp.rank_assignment import own_part
from clrs.solver.loop import Progress
from clrs.solver.state import State
from clrs.solver.termination import Termination, status_of
from clrs.support.progress_line import activity
from clrs.support.timing import Stopwatch

NOT_CONFIRMED = Stop(
    Reason.Breakdown,
    "Numerical breakdown: recomputed from the original data, the solution misses the thresholds. "
    'Try a higher prec, or prec="auto".',
    precision_may_help=True,
)
_WORTH_THREADS = 100_000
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


def report(
    presolved: Presolved,
    termination: Termination,
    progress: Progress,
    stop: Stop,
    watch: Stopwatch,
    notes: Notes,
) -> tuple[CLRSResults, Stop]:
    """The result, and why it really stopped."""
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
            stop = NOT_CONFIRMED
    if state.crossed:
        stop = stop._replace(message=f"{_CROSSED} {stop.message}")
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
    return result, stop


def with_ray(result: CLRSResults, problem: SampledProblem, ray: Solution) -> CLRSResults:
    status = Status.DualInfeasible if ray.x else Status.PrimalInfeasible
    named = Ray(**by_name(problem, ray))
    involved = [
        label
        for label, x in zip(problem.constraint_labels, named.x, strict=True)
        if any(a != 0 for a in x)
    ]
    message = _NO_POINT[status] + (f" ({', '.join(involved)})." if 0 < len(involved) <= 6 else ".")
    return replace(result, status=status, error_code=ErrorCode.Diverged, message=message, ray=named)


def _recomputed(presolved: Presolved, solution: Solution, state: State) -> State:
    """The measures of the returned solution on the user's own data, with guard bits."""
    ranks = presolved.sdp.ranks
    problem, solution = own_part(presolved.original, solution, ranks)
    threads = state.options.threads if presolved.sdp.costs.direction > _WORTH_THREADS else 1
    with flint_precision(presolved.bits), flint_threads(threads):
        equations = BallEquations(problem, midpoints=True)
        d, dual = equations.dual_residuals(solution.Y, solution.y)
        slacks, p = equations.primal_slacks(solution.x)
        P = chain(*((M - X).entries() for M, X in zip(slacks, solution.X, strict=True)))
        shares = ranks.gather([equations.primal_objective(solution.x), dual, *p])
        primal, dual, *p = (sum(parts, arb(0)) for parts in zip(*shares, strict=True))
        P_error, d_error = (max(ranks.gather(largest_midpoint(own))) for own in (P, d))
        values = (
            equations.sign * primal,
            equations.sign * dual,
            P_error,
            largest_midpoint(p),
            d_error,
        )
    names = "primal_objective", "dual_objective", "P_error", "p_error", "d_error"
    return replace(
        state, **{name: state.real(value) for name, value in zip(names, values, strict=True)}
    )
