"""How much memory this process may use, and the refusal of what would not fit."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from clrs.support.errors import TooLarge

# One object may take this share of the memory: whatever is done with it next makes copies.
_SHARE = 0.25
# Anything smaller fits, and is not worth a call to the system.
_ALWAYS_FITS = 2**24
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> float:
    """The least of the machine's memory and the limits on the process and its container."""
    if not hasattr(os, "sysconf"):
        return math.inf
    import resource  # not on Windows

    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
        resource.getrlimit(resource.RLIMIT_AS)[0],
    ]
    return min((limit for limit in limits + _container_limits() if limit > 0), default=math.inf)


def require_memory(size: float, what: str, share: float = _SHARE) -> None:
    """Raises TooLarge if `what` is estimated at more bytes than this share of the memory."""
    if size > _ALWAYS_FITS and size > (allowed := share * available_bytes()):
        raise TooLarge(
            f"{what} is too large: it would take about {rough(size // 10**6)} MB, and the limit "
            f"here is {allowed / 1e6:,.0f} MB"
        )


def rough(count: float) -> str:
    """Formats a count for a message: in full, or as a power of ten if it is huge."""
    return f"{int(count):,}" if count < 10**15 else f"10^{math.log10(count):.0f}"


def count_of_monomials(variables: int, degree: int) -> int:
    """The number of monomials up to this degree. Beyond 10^100 it is only a lower bound."""
    count = 1
    for k in range(1, min(variables, degree) + 1):
        count = count * (max(variables, degree) + k) // k
        if count > 10**100:
            break
    return count


@cache
def _container_limits() -> list[int]:
    limits = []
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return limits
