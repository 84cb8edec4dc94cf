"""The one loop of the interior-point method."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from clrs.errors import Breakdown, EndOfRun
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.history import Iteration, record
from clrs.solver.options import Options
from clrs.solver.state import State, measure
from clrs.solver.stops import INTERRUPTED, Stop
from clrs.solver.strategies.strategy import Memory, Strategy
from clrs.solver.termination import Termination
from clrs.solver.verdicts import note_jumps
from clrs.timing import Stopwatch


class Progress(NamedTuple):
    """Replaced whole after each iteration, so that an interrupt never sees half of one."""

    state: State
    best: State
    history: tuple[Iteration, ...]
    memory: Memory


class StopRun(EndOfRun):
    """How an observer ends the run."""

    def __init__(self, stop: Stop) -> None:
        self.stop = stop


Observer = Callable[[Progress], None]


def starting(
    sdp: ClusteredSdp,
    point: Point,
    options: Options,
    memory: Memory,
    history: Sequence[Iteration] = (),
) -> Progress:
    state = measure(sdp, point, options)
    return Progress(state, state, tuple(history), dict(memory))


def iterate(
    sdp: ClusteredSdp,
    strategy: Strategy,
    options: Options,
    progress: Progress,
    observers: Sequence[Observer],
    watch: Stopwatch,
    spent: int = 0,
) -> tuple[Progress, Stop]:
    """`spent` iterations count towards the limit already."""
    termination, uncounted = Termination(sdp, options), len(progress.history) - spent
    began = watch.elapsed() - (progress.history[-1].time if progress.history else 0)
    try:
        with sdp.ranks.together():
            least = termination.distance(progress.best)
            while True:
                state, best, history, memory = progress
                count = len(history) - uncounted
                if stop := termination.before_step(state, memory, count, watch.elapsed()):
                    return progress, stop
                watch.counts.clear()
                step = strategy.step(state)
                if stop := termination.after_step(step):
                    return progress, stop
                note_jumps(options, step, strategy.memory)
                with watch("residuals"):
                    reached = measure(sdp, step.point, options)
                row = record(
                    len(history) + 1, watch.elapsed() - began, sdp.sign, state, step, watch.counts
                )
                if (distance := termination.distance(reached)) < least:
                    best, least = reached, distance
                progress = Progress(reached, best, (*history, row), dict(strategy.memory))
                for observe in observers:
                    observe(progress)
                termination.require_progress(state, step, reached, progress.memory)
    except Breakdown as failure:
        return progress, termination.breakdown(str(failure), len(progress.history))
    except StopRun as request:
        return progress, request.stop
    except KeyboardInterrupt:
        return progress, INTERRUPTED
