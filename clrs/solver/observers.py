"""What watches the loop from outside: the user's callback, checkpoints and signals."""

import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from clrs.results.history import Iteration
from clrs.results.result import CLRSResults
from clrs.results.status import CHECKPOINT, Reason, Status, Stop
from clrs.sdp.ranks import Ranks
from clrs.solver.loop import Observer, Progress, StopRun
from clrs.solver.options import Options

_BY_CALLBACK = Stop(Reason.Callback, "Stopped by the callback.")


def calling_back(callback: Callable[[Iteration], object]) -> Observer:
    def observe(progress: Progress) -> None:
        try:
            callback(progress.history[-1])
        except StopIteration:
            raise StopRun(_BY_CALLBACK) from None

    return observe


class Checkpoints:
    """Saves the run at intervals. The first rank keeps the time and writes the file."""

    def __init__(self, options: Options, ranks: Ranks) -> None:
        self._options, self._ranks, self._last = options, ranks, time.monotonic()

    def is_due(self, progress: Progress) -> bool:
        if not self._options.checkpoint:
            return False
        every = self._options.checkpoint_iterations
        late = time.monotonic() - self._last >= float(self._options.checkpoint_seconds)
        return self._ranks.gather(late)[0] or bool(every and not len(progress.history) % every)

    def write(self, result: CLRSResults) -> None:
        """Saves the result. A failure only warns, and leaves the last checkpoint as it was."""
        if (path := self._options.checkpoint) and self._ranks.is_first:
            if self._options.is_provisional and result.status is Status.Optimal:
                result = replace(
                    result,
                    status=Status.NotConverged,
                    error_code=CHECKPOINT.code,
                    message=CHECKPOINT.message,
                    _reason=CHECKPOINT.reason,
                )
            try:
                result.save(path)
            except OSError as error:
                message = f"cannot write the checkpoint {path}: {error.strerror}"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._last = time.monotonic()


@contextmanager
def interruptible(options: Options, ranks: Ranks) -> Iterator[None]:
    """Installs signal handlers for the block, so that a signal to one rank stops them all.

    SIGUSR1 is the one that Open MPI's mpiexec passes on without killing the ranks soon after.
    """
    numbers = [signal.SIGINT] if ranks.count > 1 else []
    if options.checkpoint or options.stops_on_sigterm:
        numbers.append(signal.SIGTERM)
        if hasattr(signal, "SIGUSR1") and signal.getsignal(signal.SIGUSR1) is signal.SIG_DFL:
            numbers.append(signal.SIGUSR1)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    previous = {number: signal.signal(number, ranks.interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
