"""Picking a back end by name."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from flint import ctx

from clrs.linalg.arb import ArbBackend
from clrs.linalg.backend import Backend
from clrs.linalg.native import NativeBackend, extension, why_no_extension
from clrs.linalg.precision import flint_precision, flint_threads

_backend_name: ContextVar[str] = ContextVar("backend", default="auto")


@cache
def _warn_once() -> None:
    warnings.warn(
        f"{why_no_extension()}, so the much slower arb back end is used. "
        'Pass backend="arb" to silence this.',
        RuntimeWarning,
        stacklevel=4,
    )


def make_backend(name: str, prec: int, threads: int) -> Backend:
    if name == "auto" and extension() is None:
        _warn_once()
        name = "arb"
    return ArbBackend(prec) if name == "arb" else NativeBackend(prec, threads)


@contextmanager
def arithmetic(bits: int, backend: str, threads: int) -> Iterator[None]:
    """Sets flint's precision and threads, and the back end that `current_backend` gives."""
    token = _backend_name.set(backend)
    try:
        with flint_precision(bits), flint_threads(threads):
            yield
    finally:
        _backend_name.reset(token)


def current_backend() -> Backend:
    """The back end of the enclosing `arithmetic`, at flint's precision."""
    return make_backend(_backend_name.get(), ctx.prec, ctx.threads)
