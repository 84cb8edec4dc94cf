"""One call of solve, in steps: an attempt, a search for a ray, and attempts with more bits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import arb

from clrs.linalg.choice import make_backend
from clrs.presolve.pipeline import Presolved
from clrs.presolve.sample_check import check_samples
from clrs.problem.problem import Problem
from clrs.results.by_name import Mismatch
from clrs.results.history import Iteration
from clrs.results.iteration_log import print_heading, print_row, print_text
from clrs.results.loading import load
from clrs.results.result import CLRSResults, Notes
from clrs.results.status import ASKED_TO_STOP, CHECKPOINT, FAILURES, ErrorCode, Reason, Stop
from clrs.sampling.equations import SampledProblem
from clrs.sampling.sensitivity import is_sensitive
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Solution
from clrs.sdp.ranks import Ranks
from clrs.sdp.working_precisions import HIGHEST_SHARE
from clrs.solver.faces.evidence import Evidence
from clrs.solver.feasibility_stops import reason_for_ray_of_x
from clrs.solver.final_check import report, with_ray
from clrs.solver.loop import Observer, Progress, iterate
from clrs.solver.observers import Checkpoints, calling_back
from clrs.solver.options import OPTION_SPECS, Options
from clrs.solver.rays import RayCheck, ray_bits, search_bits, search_ray
from clrs.solver.state import State
from clrs.solver.strategies.classic import Classic
from clrs.solver.strategies.fast import Fast
from clrs.solver.strategies.memory import Memory
from clrs.solver.strategies.mixed_precision import WorkingPrecision
from clrs.solver.strategies.paths import AnalyticCentre, ShortStep, Wide
from clrs.solver.strategies.potential import Potential
from clrs.solver.strategies.strategy import Strategy
from clrs.solver.termination import Termination
from clrs.solver.warm_start import resumed
from clrs.support.errors import OptionError
from clrs.support.memory import require_memory
from clrs.support.progress_line import activity
from clrs.support.timing import Stopwatch

MOST_AUTOMATIC_BITS = 8192  # where prec="auto" stops doubling, so that a hopeless solve ends
_STRATEGIES: dict[str, Callable[[ClusteredSdp, Options, Stopwatch, Memory], Strategy]] = {
    "classic": Classic,
    "fast": Fast,
    "short-step": ShortStep,
    "wide": Wide,
    "potential": Potential,
    "centre": AnalyticCentre,
}
_BY_PRESOLVE = Stop(Reason.Presolve, "Presolve found a ray.")
# A breakdown this near to a solution comes from the precision, and not from infeasibility.
_NEAR = 1e-10
_MOST_FINAL_CHECKS = 3  # each is a pass over the user's data; after these, more bits are tried
# An iteration holds at least X, Y, C, P, two factors and two directions.
_LEAST_COPIES = 8
_LOCAL_OPTIONS = {"threads", "verbose", "callback", "comm", "start"}


@dataclass
class _RaisedPrecision:
    prec: int | None = None  # set once the run has raised it


def earlier_result(start: Any) -> CLRSResults | None:
    """Returns the result that the option `start` gives, loading it if that is a path."""
    return start if start is None or isinstance(start, CLRSResults) else load(start)


class Hooks(NamedTuple):
    """For a caller that solves its problem in another form, or that looks for faces."""

    row: Callable[[Iteration], Iteration] = lambda row: row  # for the log and the callback
    checkpoint: Callable[[CLRSResults], CLRSResults] = lambda result: result
    # It is asked before a failed run starts again, and gets the evidence of strict feasibility.
    ends_here: Callable[[CLRSResults], bool] | None = None
    sampled: SampledProblem | None = None  # the problem, if it has no polynomials


class _Attempt(NamedTuple):
    result: CLRSResults
    stop: Stop
    best: State
    presolved: Presolved


class Run:
    """Holds what the attempts of one solve share: the options, the clock and the checkpoints."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        ranks: Ranks,
        notes: Notes,
        watch: Stopwatch,
        hooks: Hooks,
    ) -> None:
        self._problem, self._options, self._ranks, self._notes = problem, options, ranks, notes
        self.watch, self.checkpoints = watch, Checkpoints(options, ranks)
        self._hooks, self._evidence = hooks, Evidence()
        self._first_prec = options.prec
        self._iterations = self._least_working_bits = 0
        self._memory = Memory()

    def say(self, text: str) -> None:
        if self._options.verbose:
            print_text(text)

    def to_the_end(self, earlier: CLRSResults | None) -> CLRSResults:
        if earlier is not None:
            self._take_precision_of(earlier)
        attempt = self._attempt(earlier)
        try:
            if self._may_be_infeasible(attempt):
                attempt = self._search_for_a_ray(attempt)
            may_help = attempt.stop.reason in FAILURES and attempt.result.ray is None
            if (
                may_help
                and (ends_here := self._hooks.ends_here)
                and ends_here(self._with_evidence(attempt))
            ):
                return self._with_evidence(attempt)
            if self._failed_at_low_precision(attempt):
                self.say("Starting again, with every step at the full precision.")
                self._least_working_bits, self._iterations = attempt.result.prec, 0
                attempt = self._attempt(earlier)
            while self._raise_precision(attempt):
                attempt = self._attempt(attempt.result if attempt.result.iterations else None)
        except KeyboardInterrupt:
            result = replace(attempt.result, message=f"Interrupted. {attempt.result.message}")
            return replace(result, error_code=ErrorCode.Breakdown, _reason=Reason.Interrupt)
        return self._with_evidence(attempt)

    def _with_evidence(self, attempt: _Attempt) -> CLRSResults:
        result = attempt.result
        if (
            self._hooks.ends_here is None
            or result.ray is not None
            or result._reason in ASKED_TO_STOP
        ):
            return replace(result, _interior=frozenset(self._evidence.sides))
        with self.watch("final check"):
            return replace(result, _interior=self._evidence.completed(attempt.best))

    def _take_precision_of(self, earlier: CLRSResults) -> None:
        options = self._options
        if "prec" not in options.given:
            raised = Memory(earlier._resumption.memory).record(_RaisedPrecision).prec or 0
            reached = earlier.prec if options.automatic_prec else min(raised, self._most_bits())
            self._options = replace(options, prec=max(options.prec, reached))

    def _most_bits(self) -> int:
        automatic = MOST_AUTOMATIC_BITS if self._options.automatic_prec else 0
        return max(4 * self._first_prec, automatic)

    def _failed_at_low_precision(self, attempt: _Attempt) -> bool:
        """Returns whether the run failed below the full precision, which may then be the cause."""
        saved = Memory(attempt.result._resumption.memory).record(WorkingPrecision)
        reached = saved.direction_bits or self._memory.record(WorkingPrecision).direction_bits
        failed = attempt.stop.reason in FAILURES and attempt.result.ray is None
        return failed and 0 < reached <= HIGHEST_SHARE * attempt.result.prec

    def _raise_precision(self, attempt: _Attempt) -> bool:
        options = self._options
        helps = attempt.stop.precision_may_help and attempt.result.ray is None
        if not helps or "prec" in options.given or 2 * options.prec > self._most_bits():
            return False
        self._options = replace(options, prec=2 * options.prec)
        self.say(f"The precision ran out; going on with {2 * options.prec} bits.")
        return True

    def _attempt(self, earlier: CLRSResults | None) -> _Attempt:
        presolved = self.set_up()
        self._evidence.lost_bits = {"X": presolved.free_lost_bits, "Y": presolved.lost_bits}
        options, watch, sdp = self._options, self.watch, presolved.sdp
        if (bits := sdp.backend.prec) > options.prec:
            self.say(f"Some constraints are nearly dependent, so the solve uses {bits} bits.")
        strategy, progress = self._begin(presolved, earlier)
        termination = Termination(sdp, options, strategy)

        def report_on(progress: Progress, stop: Stop) -> _Attempt:
            result, stop = report(presolved, termination, progress, stop, watch, self._notes)
            return _Attempt(result, stop, progress.best, presolved)

        if ray := _ray_from_presolve(presolved, options.prec):
            return self._with_ray(report_on(progress, _BY_PRESOLVE), ray, presolved)
        observers = self._observers(lambda progress: report_on(progress, CHECKPOINT).result)
        if options.automatic_prec:  # the limit on iterations is then for each precision
            self._iterations = 0
        rejected = None
        for _ in range(_MOST_FINAL_CHECKS):
            before = len(progress.history)
            # Once the loop has moved on, no name here may keep its first point in memory.
            handed = [progress]
            del progress
            progress, stop = iterate(
                sdp, strategy, options, handed.pop(), observers, watch, self._iterations, rejected
            )
            self._iterations += len(progress.history) - before
            attempt = report_on(progress, stop)
            if not attempt.stop.step_may_help:
                break
            # An equation that presolve removed can have a larger scale, and need a further step.
            rejected = progress.state
        return attempt

    def set_up(self) -> Presolved:
        """Presolves the problem, and raises ModelError if it has too few samples."""
        options = self._options
        require_room(self._problem, options, self._ranks)
        with self.watch("setup"), activity("setting up"):
            backend = make_backend(options.backend, options.prec, options.threads)
            presolved = Presolved(
                self._problem,
                backend,
                options.presolve,
                self._ranks,
                in_shares=True,
                sampled=self._hooks.sampled,
            )
            if options.check_samples:
                check_samples(self._problem, presolved)
            if options.strategy == "fast":
                presolved.orthonormalise()
            presolved.gram = None
        return presolved

    def _begin(
        self, presolved: Presolved, earlier: CLRSResults | None
    ) -> tuple[Strategy, Progress]:
        options, sdp = self._options, presolved.sdp
        try:
            progress = None if earlier is None else resumed(presolved, earlier, options)
        except Mismatch as error:
            raise OptionError(f"the start does not fit: {error}") from None
        memory = self._memory = Memory(progress.counters if progress else None)
        if options.prec > self._first_prec:
            memory.record(_RaisedPrecision).prec = options.prec
        if self._least_working_bits:
            working = memory.record(WorkingPrecision)
            working.direction_bits = working.least_bits = self._least_working_bits
        strategy = _STRATEGIES[options.strategy](sdp, options, self.watch, memory)
        if progress is None:
            state = strategy.measure(strategy.start())
            progress = Progress(state, state, (), {})
        elif progress.counters:  # as it was measured before the break
            progress = progress._replace(state=strategy.measure(progress.state.point))
        return strategy, progress._replace(counters=memory.counters())

    def _observers(self, result_at: Callable[[Progress], CLRSResults]) -> list[Observer]:
        def checkpoint(progress: Progress) -> None:
            if self.checkpoints.is_due(progress):
                self.checkpoints.write(self._hooks.checkpoint(result_at(progress)))

        options, row = self._options, self._hooks.row
        observers: list[Observer] = [checkpoint, self._evidence]
        if options.verbose:
            print_heading()
            observers.append(lambda progress: print_row(row(progress.history[-1])))
        return observers + (
            [calling_back(lambda latest: options.callback(row(latest)))] if options.callback else []
        )

    def _may_be_infeasible(self, attempt: _Attempt) -> bool:
        result, stop, best, _ = attempt
        is_default = "max_iterations" not in self._options.given
        at_default_limit = is_default and stop.reason is Reason.IterationLimit
        failed = stop.reason in FAILURES or at_default_limit
        if result.ray is not None or not failed or best.feasible:
            return False
        near = max(best.gap, *best.strict_errors) < _NEAR
        return not (near and stop.reason is Reason.Breakdown)

    def _search_for_a_ray(self, attempt: _Attempt) -> _Attempt:
        result, _, best, presolved = attempt
        if (bits := ray_bits(presolved, self._options.prec)) is None:
            return attempt
        options = replace(self._options, prec=bits)
        self.say("Looking for a proof of infeasibility.")
        self.checkpoints.write(self._hooks.checkpoint(result))
        with self.watch("search for a ray"), activity("looking for a ray"):
            backend = make_backend(options.backend, search_bits(bits), options.threads)
            presolved = Presolved(self._problem, backend, ranks=self._ranks)
            ray = _ray_from_presolve(presolved, bits)
            for dual, feasible in (True, best.dual_feasible), (False, best.primal_feasible):
                if ray is None and not feasible:
                    ray = search_ray(presolved, dual, options, self.watch)
        return attempt if ray is None else self._with_ray(attempt, ray, presolved)

    def _with_ray(self, attempt: _Attempt, ray: Solution, presolved: Presolved) -> _Attempt:
        result = with_ray(attempt.result, presolved.original, ray)
        result = replace(result, _is_sensitive=is_sensitive(presolved.original, *ray, arb(1)))
        if ray.x and (reason := reason_for_ray_of_x(attempt.best)):
            result = replace(result, _reason=reason)
        return attempt._replace(result=result)


def require_room(problem: Problem, options: Options, ranks: Ranks) -> None:
    """Raises ModelError if the matrices of an iterate would not fit into memory."""
    sizes = problem.psd_sizes.values()
    entries = sum(size * size for size in sizes) / ranks.count
    what = f"the problem, with {max(sizes, default=0):,} rows in its largest PSD matrix,"
    require_memory(entries * _LEAST_COPIES * (8 + options.prec // 8), what, share=1)


def require_agreement(ranks: Ranks, options: Options, earlier: CLRSResults | None) -> None:
    """Raises OptionError unless all ranks have the same options, start and kernel."""
    if ranks.count == 1:
        return
    values = {name: getattr(options, name) for name in OPTION_SPECS if name not in _LOCAL_OPTIONS}
    values["prec"] = options.prec, options.automatic_prec
    values["start"] = earlier and (earlier.iterations, earlier.summary()["dual_objective"])
    values["set of options"] = options.given - _LOCAL_OPTIONS
    values["kernel (set CLRS_KERNEL)"] = make_backend(options.backend, options.prec, 1).kernel
    if name := ranks.differing(values):
        raise OptionError(f"the {name} must be the same on all ranks")


def _ray_from_presolve(presolved: Presolved, prec: int) -> Solution | None:
    x, direction = presolved.found_rays()
    if (x is None and direction is None) or (bits := ray_bits(presolved, prec)) is None:
        return None
    check = RayCheck(presolved.original, bits)
    return (check.of_multipliers(x) if x else None) or (direction and check.of_direction(direction))
