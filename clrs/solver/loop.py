"""The one loop of the interior-point method."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from clrs.sdp.clustered import ClusteredSdp
from clrs.solver.breakdown import Breakdown
from clrs.solver.history import Iteration, record
from clrs.solver.options import Options
from clrs.solver.state import State, measure
from clrs.solver.strategy import Strategy
from clrs.solver.termination import INTERRUPTED, Stop, Termination
from clrs.solver.timing import Stopwatch


class Progress(NamedTuple):
    """Replaced whole after each iteration, so that an interrupt never sees half of one."""

    state: State
    history: tuple[Iteration, ...]


Observer = Callable[[Progress], None]


def iterate(
    sdp: ClusteredSdp,
    strategy: Strategy,
    options: Options,
    observers: Sequence[Observer],
    watch: Stopwatch,
) -> tuple[Progress, Stop]:
    termination = Termination(sdp, options)
    progress = Progress(measure(sdp, strategy.start(), options), ())
    began = watch.elapsed()
    try:
        while not (stop := termination.before_step(progress.state, len(progress.history))):
            state, history = progress
            step = strategy.step(state)
            if stop := termination.after_step(step):
                break
            with watch("residuals"):
                reached = measure(sdp, step.point, options)
            row = record(len(history) + 1, watch.elapsed() - began, sdp.sign, state, step)
            progress = Progress(reached, (*history, row))
            for observe in observers:
                observe(progress)
    except Breakdown as failure:
        stop = termination.breakdown(str(failure), len(progress.history))
    except KeyboardInterrupt:
        stop = INTERRUPTED
    return progress, stop
