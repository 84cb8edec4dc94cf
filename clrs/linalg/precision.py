"""Safe use of python-flint's precision, which is one value for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

MIN_PREC, MAX_PREC = 64, 1_000_000  # one limb, and a cap that catches a mistyped precision
GUARD_BITS = 64  # one more limb, so that the rounding of intermediate results does not show
_LOCK = threading.RLock()


@contextmanager
def flint_precision(bits: int) -> Iterator[None]:
    """Run flint arithmetic at `bits`, while solves in other threads wait their turn."""
    with _LOCK:
        previous = ctx.prec
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec = previous


@contextmanager
def flint_threads(count: int) -> Iterator[None]:
    """Let flint share its matrix products among threads, which end with the block."""
    with _LOCK:
        previous = ctx.threads
        try:
            ctx.threads = max(count, previous)
            yield
        finally:
            ctx.threads = previous


def exchange_flint_precision(bits: int) -> int:
    """Sets the precision and returns the old one. It keeps no lock, so user code may follow."""
    with _LOCK:
        previous, ctx.prec = ctx.prec, bits
    return previous
