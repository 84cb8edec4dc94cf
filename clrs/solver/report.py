"""From the solver's iterate to a result in the user's terms."""

from dataclasses import replace
from typing import Any

from clrs.linalg.precision import flint_precision
from clrs.linalg.scalars import to_arb
from clrs.sdp.balls import BallEquations, largest_midpoint
from clrs.sdp.point import Solution
from clrs.sdp.presolve import Presolved
from clrs.sdp.sampled import SampledProblem
from clrs.solver.loop import Progress
from clrs.solver.options import Options
from clrs.solver.results import CLRSResults, Ray, Resumption
from clrs.solver.state import State
from clrs.solver.termination import ErrorCode, Status, Stop, Termination
from clrs.timing import Stopwatch

_NOT_CONFIRMED = Stop(
    ErrorCode.Breakdown,
    "Numerical breakdown: recomputed from the original data, the solution misses the thresholds. "
    'Try a higher prec, or prec="auto".',
    precision_may_help=True,
)
_NO_POINT = {
    Status.DualInfeasible: "Your constraints cannot hold: "
    "result.ray combines them into a contradiction",
    Status.PrimalInfeasible: "Your problem is unbounded, if its constraints can hold at all: "
    "result.ray improves the objective without limit",
}


def report(
    presolved: Presolved, options: Options, progress: Progress, stop: Stop, watch: Stopwatch
) -> tuple[CLRSResults, Stop]:
    """The result, and why it really stopped."""
    sdp, termination = presolved.sdp, Termination(presolved.sdp, options)
    state = progress.best if stop.is_failure else progress.state
    inner = sdp.solution(state.point)
    solution = presolved.restore(inner)
    # A checkpoint should be quick, and a claim of optimality should be right.
    if (
        presolved.changed
        or stop.code is ErrorCode.NoError
        or termination.status(state) is Status.Optimal
    ):
        with watch("final check"):
            state = _recomputed(presolved, solution, state)
        if stop.code is ErrorCode.NoError and not termination.reached(state):
            stop = _NOT_CONFIRMED
    result = CLRSResults(
        status=termination.status(state),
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
        **by_name(presolved.original, solution),
        ray=None,
        resumption=Resumption(progress.memory, inner if presolved.changed else None),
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


def by_name(problem: SampledProblem, solution: Solution) -> dict[str, Any]:
    x: list[list[Any]] = [[] for _ in problem.constraint_labels]
    for equation, value in zip(problem.equations, solution.x, strict=False):
        x[equation.constraint].append(value)
    names = [variable.name for variable in problem.psd_variables]
    return {
        "x": x,
        "X": dict(zip(names, solution.X, strict=False)),
        "y": dict(zip(problem.free_names, solution.y, strict=False)),
        "Y": dict(zip(names, solution.Y, strict=False)),
    }


def _recomputed(presolved: Presolved, solution: Solution, state: State) -> State:
    """The measures of the returned solution on the user's own data, with guard bits."""
    with flint_precision(presolved.bits):
        equations = BallEquations(presolved.original, midpoints=True)
        d, dual = equations.dual_residuals(solution.Y, solution.y)
        slacks, p = equations.primal_slacks(solution.x)
        P = (
            entry
            for slack, X in zip(slacks, solution.X, strict=True)
            for entry in (slack - X).entries()
        )
        primal = equations.primal_objective(solution.x)
        values = equations.sign * primal, equations.sign * dual, *map(largest_midpoint, (P, p, d))
    names = "primal_objective", "dual_objective", "P_error", "p_error", "d_error"
    return replace(
        state, **{name: state.real(value) for name, value in zip(names, values, strict=True)}
    )
