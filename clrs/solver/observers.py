"""What watches the loop from outside: the log, the user's callback and checkpoints."""

import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from clrs.solver.history import Iteration
from clrs.solver.loop import Observer, Progress, StopRun
from clrs.solver.options import Options
from clrs.solver.results import CLRSResults
from clrs.solver.termination import ErrorCode, Stop

_BY_CALLBACK = Stop(ErrorCode.Breakdown, "Stopped by the callback.")


def calling_back(callback: Callable[[Iteration], object]) -> Observer:
    def observe(progress: Progress) -> None:
        try:
            callback(progress.history[-1])
        except StopIteration:
            raise StopRun(_BY_CALLBACK) from None

    return observe


class Checkpoints:
    def __init__(self, options: Options) -> None:
        self._options, self._last = options, time.monotonic()

    def is_due(self, progress: Progress) -> bool:
        every = self._options.checkpoint_iterations
        late = time.monotonic() - self._last >= float(self._options.checkpoint_seconds)
        return bool(self._options.checkpoint) and (
            late or bool(every and not len(progress.history) % every)
        )

    def write(self, result: CLRSResults) -> None:
        """A failure leaves the last checkpoint as it was, and is no reason to stop."""
        if self._options.checkpoint:
            try:
                result.save(self._options.checkpoint)
            except OSError as error:
                message = (
                    f"cannot write the checkpoint {self._options.checkpoint}: {error.strerror}"
                )
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            self._last = time.monotonic()

    @contextmanager
    def on_termination(self) -> Iterator[None]:
        """SIGTERM, as a batch system sends it, acts like Ctrl-C."""
        if (
            not self._options.checkpoint
            or threading.current_thread() is not threading.main_thread()
        ):
            yield
            return
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)
