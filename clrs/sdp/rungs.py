"""The precisions below a problem's own, and the cheapest Schur system that is good enough."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from clrs.linalg.native import DOUBLE_BITS, DOUBLE_DOUBLE_BITS
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.schur_system import DirectSchur
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

HARDWARE_RUNGS = DOUBLE_BITS, DOUBLE_DOUBLE_BITS
_RUNGS = (*HARDWARE_RUNGS, 128, 192, 256, 320, 384, 512, 768, 1024, 1536, 2048, 3072, 4096, 8192)
# A rung nearer than this to the full precision would save too little.
HIGHEST_SHARE = 0.8
# Below this cost of a factorisation and a direction, the time goes to Python anyway.
_WORTHWHILE_COST = 35_000
# Below this, doubles are no quicker than pairs of them, and only allow shorter steps.
_DOUBLES_COST = 100_000
# An entry of S has up to eight factors, and none of its terms may leave the range of doubles.
_HARDWARE_DATA_BITS = 125


def lower_rungs(sdp: ClusteredSdp) -> list[int]:
    """Those that would save time."""
    if sdp.backend.name != "native" or sum(sdp.costs) <= _WORTHWHILE_COST:
        return []
    rungs = _RUNGS if sum(sdp.costs) > _DOUBLES_COST else _RUNGS[1:]
    return [bits for bits in rungs if bits <= HIGHEST_SHARE * sdp.backend.prec]


def cheapest_system(
    sdp: ClusteredSdp, metric: Scaling, bits_needed: Callable[[float], float], watch: Stopwatch
) -> DirectSchur:
    """On the lowest rung with `bits_needed(the bits that it loses)`, or else on the top one."""
    rungs, lost = lower_rungs(sdp), 0.0
    if rungs and not all(sdp.ranks.gather(_fits_hardware(sdp, metric))):
        rungs = [bits for bits in rungs if bits not in HARDWARE_RUNGS]
    for bits in rungs:
        if bits < bits_needed(lost):
            continue
        lost = bits  # if the factorisation fails
        with suppress(Breakdown, OverflowError):
            with sdp.ranks.together():
                system = _system_on(sdp.thinly_on(sdp.backend.with_precision(bits)), metric, watch)
                lost = system.lost_bits()
            if bits >= bits_needed(lost):
                return system
            del system  # before the next is made
        if bits not in HARDWARE_RUNGS and lost >= bits:
            break  # it may be singular on every rung
    return DirectSchur(sdp, metric, metric, watch)


def _system_on(lower: ClusteredSdp, metric: Scaling, watch: Stopwatch) -> DirectSchur:
    own = metric.on(lower.backend)
    return DirectSchur(lower, own, own, watch)


def _fits_hardware(sdp: ClusteredSdp, metric: Scaling) -> bool:
    diagonal = metric.matrix.take(metric.matrix.layout.diagonal)
    sizes = np.concatenate([M.magnitudes() for M in (diagonal, *sdp.held_matrices())])
    return bool((np.abs(sizes[np.isfinite(sizes)]) < _HARDWARE_DATA_BITS).all())
