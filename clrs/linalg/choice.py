"""Picking a back end by name."""

import warnings
from functools import cache

from clrs.linalg.arb import ArbBackend
from clrs.linalg.backend import Backend
from clrs.linalg.native import NativeBackend, extension, why_no_extension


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
