"""A line on the terminal that says what a long step is doing. Pipes and files never get it."""

import shutil
import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

_T = TypeVar("_T")
# A step that is over within the first of these is not shown.
_PATIENCE_SECONDS, _REDRAW_SECONDS = 1.0, 0.2

_steps: ContextVar[list[str] | None] = ContextVar("steps", default=None)
_quiet: ContextVar[bool] = ContextVar("quiet", default=False)


@contextmanager
def quietly(quiet: bool) -> Iterator[None]:
    token = _quiet.set(quiet or _quiet.get())
    try:
        yield
    finally:
        _quiet.reset(token)


@contextmanager
def activity(label: str) -> Iterator[None]:
    """Names the step in the block. Steps within it share its line."""
    steps = _steps.get()
    if steps is not None:
        depth = len(steps)
        steps.append(label)
        try:
            yield
        finally:
            del steps[depth:]
    elif _quiet.get() or not _is_terminal():
        yield
    else:
        with _drawing([label]):
            yield


def counted(items: Collection[_T]) -> Iterator[_T]:
    """Yields the items, while the progress line shows how many of them are done."""
    steps = _steps.get() or [""]
    depth, label = len(steps) - 1, steps[-1]
    for number, item in enumerate(items):
        steps[depth] = f"{label} {number}/{len(items)}"
        yield item
    steps[depth] = label


def _is_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


@contextmanager
def _drawing(steps: list[str]) -> Iterator[None]:
    done = threading.Event()
    thread = threading.Thread(target=_draw, args=(steps, done), daemon=True)
    token = _steps.set(steps)
    thread.start()
    try:
        yield
    finally:
        _steps.reset(token)
        done.set()
        thread.join()


def _draw(steps: list[str], done: threading.Event) -> None:
    """Redraws the line until `done`. It runs in a thread, since a kernel can take minutes."""
    began, width, wait = time.monotonic(), 0, _PATIENCE_SECONDS
    with suppress(OSError):  # a terminal that has gone away is no reason to stop
        while not done.wait(wait):
            text = f"{', '.join(steps).capitalize()} ({time.monotonic() - began:.0f} s)"
            text = text[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text:<{width}}", end="", file=sys.stderr, flush=True)
            width, wait = max(width, len(text)), _REDRAW_SECONDS
        if width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)
