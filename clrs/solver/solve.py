"""`solve`: from the user's problem to the user's result."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace

from clrs.activity import activity, quietly
from clrs.errors import ModelError, OptionError, PrecisionWarning
from clrs.linalg.backend import Backend
from clrs.linalg.choice import make_backend
from clrs.linalg.native import BackendError
from clrs.model.accuracy import least_accurate
from clrs.model.problem import Problem
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Solution
from clrs.sdp.presolve import Presolved
from clrs.sdp.ranks import Ranks
from clrs.sdp.unisolvence import check_samples
from clrs.solver.loading import load
from clrs.solver.log import print_heading, print_row, print_text
from clrs.solver.loop import Observer, Progress, iterate, starting
from clrs.solver.observers import Checkpoints, calling_back, interruptible
from clrs.solver.options import OPTION_SPECS, Options, make_options, ranks_of
from clrs.solver.rays import RayCheck, ray_bits, search_bits, search_ray
from clrs.solver.report import report, with_ray
from clrs.solver.results import CLRSResults
from clrs.solver.resume import resumed
from clrs.solver.strategies.classic import Classic
from clrs.solver.strategies.fast import Fast
from clrs.solver.strategies.paths import AnalyticCentre, ShortStep, Wide
from clrs.solver.strategies.potential import Potential
from clrs.solver.strategies.strategy import Memory, Strategy
from clrs.solver.termination import ErrorCode, Stop
from clrs.solver.user_terms import Mismatch
from clrs.timing import Stopwatch

MOST_AUTOMATIC_BITS = 8192
_STRATEGIES: dict[str, Callable[[ClusteredSdp, Options, Stopwatch, Memory], Strategy]] = {
    "classic": Classic,
    "fast": Fast,
    "short-step": ShortStep,
    "wide": Wide,
    "potential": Potential,
    "centre": AnalyticCentre,
}
_CHECKPOINT = Stop(ErrorCode.LimitReached, "This is a checkpoint of a run that had not ended.")
# A run that came this near to a solution failed for another reason than infeasibility.
_NEAR = 1e-10
_OWN_OPTIONS = {"threads", "verbose", "callback", "comm", "start"}


def solve(problem: Problem, **options: object) -> CLRSResults:
    """Solve a semidefinite program. Failing to converge is a result, never an exception.

    The options, such as `prec`, `duality_gap_threshold` and `strategy`, are listed on the solver's
    page of the manual. Raises `ModelError` for a malformed problem and `OptionError` for a bad
    option.
    """
    return solve_with(problem, options)


def solve_with(
    problem: Problem, given: Mapping[str, object], strategy: str | None = None
) -> CLRSResults:
    """`strategy` is one that is no option of `solve`."""
    ranks = ranks_of(given)
    with ranks.together():
        options = make_options(given, ranks)
        options = replace(options, strategy=strategy or options.strategy)
        if not isinstance(problem, Problem):
            raise ModelError(f"solve needs a clrs.Problem, not a {type(problem).__name__}")
        if ranks.is_first:
            _warn_if_inaccurate(problem, options)
        run = _Run(problem, options, ranks)
        with interruptible(options, ranks), quietly(not options.verbose):
            result = run.to_the_end()
            result = replace(result, time=run.watch.elapsed(), timings=dict(run.watch.seconds))
            run.checkpoints.write(result)
        run.say(result.message)
    return result


class _Run:
    """One call of solve: an attempt, then a search for a ray, then attempts with more bits."""

    def __init__(self, problem: Problem, options: Options, ranks: Ranks) -> None:
        self._problem, self._options, self._ranks = problem, options, ranks
        self.watch, self.checkpoints = Stopwatch(), Checkpoints(options, ranks)

    def say(self, text: str) -> None:
        if self._options.verbose:
            print_text(text)

    def to_the_end(self) -> CLRSResults:
        options = self._options
        start = options.start
        earlier = start if start is None or isinstance(start, CLRSResults) else load(start)
        _require_agreement(self._ranks, options, earlier)
        if earlier is not None and options.automatic_prec:
            options = replace(options, prec=max(options.prec, earlier.prec))
        result, stop, progress = self._attempt(options, earlier)
        try:
            limit_is_ours = "max_iterations" not in options.given and stop.is_iteration_limit
            if result.ray is None and (stop.is_failure or limit_is_ours):
                result = self._with_any_ray(result, progress)
            while options.automatic_prec and stop.precision_may_help and result.ray is None:
                if 2 * options.prec > max(MOST_AUTOMATIC_BITS, 4 * self._options.prec):
                    break
                options = replace(options, prec=2 * options.prec)
                self.say(f"The precision ran out; going on with {options.prec} bits.")
                result, stop, progress = self._attempt(
                    options, result if result.iterations else None
                )
        except KeyboardInterrupt:
            return replace(
                result, error_code=ErrorCode.Breakdown, message=f"Interrupted. {result.message}"
            )
        return result

    def _attempt(
        self, options: Options, earlier: CLRSResults | None
    ) -> tuple[CLRSResults, Stop, Progress]:
        watch = self.watch
        with watch("setup"), activity("setting up"):
            backend = _backend(options, options.prec)
            presolved = Presolved(self._problem, backend, options.presolve, self._ranks)
            if options.check_samples:
                check_samples(self._problem, presolved)
            presolved.gram = None
        sdp, memory = presolved.sdp, Memory()
        self._sampled = presolved.original
        strategy = _STRATEGIES[options.strategy](sdp, options, watch, memory)
        if earlier is None:
            progress = starting(sdp, strategy.start(), options, memory)
        else:
            try:
                progress = resumed(presolved, earlier, options)
            except Mismatch as error:
                raise OptionError(f"the start does not fit: {error}") from None
            memory.update(progress.memory)
        if ray := _ray_from_presolve(presolved, options.prec):
            result, stop = report(presolved, options, progress, _CHECKPOINT, watch)
            return with_ray(result, presolved.original, ray), stop, progress
        progress, stop = iterate(
            sdp, strategy, options, progress, self._observers(presolved, options), watch
        )
        return (*report(presolved, options, progress, stop, watch), progress)

    def _observers(self, presolved: Presolved, options: Options) -> list[Observer]:
        def checkpoint(progress: Progress) -> None:
            if self.checkpoints.is_due(progress):
                self.checkpoints.write(
                    report(presolved, options, progress, _CHECKPOINT, self.watch)[0]
                )

        observers: list[Observer] = [checkpoint]
        if options.verbose:
            print_heading()
            observers.append(lambda progress: print_row(progress.history[-1]))
        return observers + ([calling_back(options.callback)] if options.callback else [])

    def _with_any_ray(self, result: CLRSResults, progress: Progress) -> CLRSResults:
        best, options = progress.best, self._options
        if best.feasible or max(best.gap, best.primal_error, best.d_error) < _NEAR:
            return result
        options = replace(options, prec=ray_bits(self._sampled, options.prec))
        self.say("Looking for a proof of infeasibility.")
        self.checkpoints.write(result)
        with self.watch("search for a ray"), activity("looking for a ray"):
            backend = _backend(options, search_bits(options.prec))
            presolved = Presolved(self._problem, backend, ranks=self._ranks)
            ray = _ray_from_presolve(presolved, options.prec)
            for dual, feasible in (True, best.dual_feasible), (False, best.primal_feasible):
                if ray is None and not feasible:
                    ray = search_ray(presolved, dual, options, self.watch)
        return result if ray is None else with_ray(result, presolved.original, ray)


def _require_agreement(ranks: Ranks, options: Options, earlier: CLRSResults | None) -> None:
    """Each rank takes every decision for itself, so all must take them on the same grounds."""
    if ranks.count == 1:
        return
    values = {name: getattr(options, name) for name in OPTION_SPECS if name not in _OWN_OPTIONS}
    values["prec"] = options.prec, options.automatic_prec
    values["start"] = earlier and (earlier.iterations, earlier.summary()["dual_objective"])
    values["set of options"] = options.given - _OWN_OPTIONS
    values["kernel (set CLRS_KERNEL)"] = _backend(options, options.prec).kernel
    if name := ranks.differing(values):
        raise OptionError(f"the {name} must be the same on all ranks")


def _ray_from_presolve(presolved: Presolved, prec: int) -> Solution | None:
    x, direction = presolved.found_rays()
    if x is None and direction is None:
        return None
    check = RayCheck(presolved.original, ray_bits(presolved.original, prec))
    return (check.of_multipliers(x) if x else None) or (direction and check.of_direction(direction))


def _warn_if_inaccurate(problem: Problem, options: Options) -> None:
    found, where = least_accurate(problem)
    # A few bits are always lost in building the data.
    needed = min(options.prec * 7 // 8, options.threshold_bits())
    if found < needed:
        warnings.warn(
            f"the data of {where} are accurate to only {found:.0f} bits, but this solve needs "
            f"{needed}. Build the model inside `with clrs.precision({options.prec}):`.",
            PrecisionWarning,
            stacklevel=4,
        )


def _backend(options: Options, prec: int) -> Backend:
    try:
        return make_backend(options.backend, prec, options.threads)
    except BackendError as error:
        raise OptionError(str(error)) from None
