"""Picking a back end by name."""

import warnings
from functools import cache

from clrs.linalg.arb import ArbBackend
from clrs.linalg.backend import Backend
from clrs.linalg.native import NativeBackend, extension


@cache
def _warn_once() -> None:
    warnings.warn(
        "clrs was installed without its C++ extension, so it uses the much slower arb back end. "
        'Reinstall with a C++ compiler, or pass backend="arb" to silence this.',
        RuntimeWarning,
        stacklevel=4,
    )


def make_backend(name: str, prec: int, threads: int) -> Backend:
    if name == "auto" and extension() is None:
        _warn_once()
        name = "arb"
    return ArbBackend(prec) if name == "arb" else NativeBackend(prec, threads)
