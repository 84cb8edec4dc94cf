"""The one loop of the interior-point method."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from clrs.linalg.scalars import to_arb
from clrs.results.history import Iteration
from clrs.results.status import INTERRUPTED, Stop
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.options import Options
from clrs.solver.state import State, measure
from clrs.solver.strategies.memory import Counters
from clrs.solver.strategies.step import Step
from clrs.solver.strategies.strategy import Strategy
from clrs.solver.termination import Termination
from clrs.support.errors import Breakdown, EndOfRun
from clrs.support.timing import Stopwatch


class Progress(NamedTuple):
    """The state of a run. It is replaced whole, so an interrupt never sees half an iteration."""

    state: State
    best: State
    history: tuple[Iteration, ...]
    counters: Counters


class StopRun(EndOfRun):
    """Raised by an observer to end the run."""

    def __init__(self, stop: Stop) -> None:
        self.stop = stop


Observer = Callable[[Progress], None]


def starting(
    sdp: ClusteredSdp,
    point: Point,
    options: Options,
    counters: Counters,
    history: Sequence[Iteration] = (),
) -> Progress:
    state = measure(sdp, point, options)
    return Progress(state, state, tuple(history), counters)


def iterate(
    sdp: ClusteredSdp,
    strategy: Strategy,
    options: Options,
    progress: Progress,
    observers: Sequence[Observer],
    watch: Stopwatch,
    spent: int = 0,
    rejected: State | None = None,
) -> tuple[Progress, Stop]:
    """Iterates until a stop. `spent` iterations already count; `rejected` cannot end the run."""
    termination = Termination(sdp, options, strategy)
    uncounted = len(progress.history) - spent
    began = watch.elapsed() - (progress.history[-1].time if progress.history else 0)
    try:
        with sdp.ranks.together():
            least = termination.distance(progress.best)
            while True:
                state, best, history, _ = progress
                count = len(history) - uncounted
                stop = None if state is rejected else termination.reached(state)
                if stop := stop or termination.limit(state, count, watch.elapsed()):
                    return progress, stop
                watch.counts.clear()
                step = strategy.step(state)
                if stop := termination.after_step(step):
                    return progress, stop
                with watch("residuals"):
                    new = strategy.measure(step.point)
                seconds = watch.elapsed() - began
                row = _row(len(history) + 1, seconds, sdp.sign, state, step, watch.counts)
                if (distance := termination.distance(new)) < least:
                    best, least = new, distance
                progress = Progress(new, best, (*history, row), strategy.memory.counters())
                for observe in observers:
                    observe(progress)
                termination.require_progress(state, step, new)
    except Breakdown as failure:
        return progress, termination.breakdown(str(failure), len(progress.history))
    except StopRun as request:
        return progress, request.stop
    except KeyboardInterrupt:
        return progress, INTERRUPTED


def _row(
    number: int, time: float, sign: int, state: State, step: Step, work: Counter[str]
) -> Iteration:
    objectives = sign * state.primal_objective, sign * state.dual_objective
    errors = state.P_error, state.p_error, state.d_error
    columns = state.mu, *objectives, state.gap, *errors, step.primal_length, step.dual_length
    values: Any = (*map(to_arb, (*columns, step.beta)), work["factorisations"], work["cg_steps"])
    return Iteration(number, time, *values)
