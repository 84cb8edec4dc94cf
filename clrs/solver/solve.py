"""`solve`: from the user's problem to the user's result."""

import warnings
from collections.abc import Callable

from flint import arb

from clrs.errors import ModelError, PrecisionWarning
from clrs.linalg.backend import Backend
from clrs.linalg.choice import make_backend
from clrs.linalg.native import BackendError
from clrs.linalg.scalars import to_arb
from clrs.model.accuracy import least_accurate
from clrs.model.problem import Problem
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.sampled import SampledProblem
from clrs.sdp.sampling import sample
from clrs.solver.classic import Classic
from clrs.solver.fast import Fast
from clrs.solver.log import print_heading, print_row
from clrs.solver.loop import Observer, Progress, iterate
from clrs.solver.options import OptionError, Options, make_options
from clrs.solver.results import CLRSResults
from clrs.solver.strategy import Memory, Strategy
from clrs.solver.termination import Stop, Termination
from clrs.solver.timing import Stopwatch

_STRATEGIES: dict[str, Callable[[ClusteredSdp, Options, Stopwatch, Memory], Strategy]] = {
    "classic": Classic,
    "fast": Fast,
}


def solve(problem: Problem, **options: object) -> CLRSResults:
    """Solve a semidefinite program. Failing to converge is a result, never an exception."""
    settings = make_options(options)
    if not isinstance(problem, Problem):
        raise ModelError(f"solve needs a clrs.Problem, not a {type(problem).__name__}")
    watch = Stopwatch()
    _warn_if_inaccurate(problem, settings)
    backend = _backend(settings)
    with watch("setup"):
        sampled = sample(problem, settings.prec)
        sdp = ClusteredSdp(sampled, backend)
    observers: list[Observer] = []
    if settings.verbose:
        print_heading()
        observers.append(lambda progress: print_row(progress.history[-1]))
    progress, stop = iterate(
        sdp, _STRATEGIES[settings.strategy](sdp, settings, watch, {}), settings, observers, watch
    )
    if settings.verbose:
        print(stop.message, flush=True)
    return _results(sampled, sdp, settings, progress, stop, watch)


def _warn_if_inaccurate(problem: Problem, options: Options) -> None:
    found, where = least_accurate(problem)
    # A few bits are always lost in building the data.
    needed = min(options.prec * 7 // 8, options.threshold_bits())
    if found < needed:
        warnings.warn(
            f"the data of {where} are accurate to only {found:.0f} bits, but this solve needs "
            f"{needed}. Build the model inside `with clrs.precision({options.prec}):`.",
            PrecisionWarning,
            stacklevel=3,
        )


def _backend(options: Options) -> Backend:
    try:
        return make_backend(options.backend, options.prec, options.threads)
    except BackendError as error:
        raise OptionError(str(error)) from None


def _results(
    problem: SampledProblem,
    sdp: ClusteredSdp,
    options: Options,
    progress: Progress,
    stop: Stop,
    watch: Stopwatch,
) -> CLRSResults:
    state = progress.state
    with watch("other"):
        solution = sdp.solution(state.point)
    x: list[list[arb]] = [[] for _ in problem.constraint_labels]
    for equation, value in zip(problem.equations, solution.x, strict=True):
        x[equation.constraint].append(value)
    names = [variable.name for variable in problem.psd_variables]
    return CLRSResults(
        status=Termination(sdp, options).status(state),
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
        x=x,
        X=dict(zip(names, solution.X, strict=True)),
        y=dict(zip(problem.free_names, solution.y, strict=True)),
        Y=dict(zip(names, solution.Y, strict=True)),
    )
