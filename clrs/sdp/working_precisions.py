"""The working precisions below the full one, and the choice of one for a Schur system."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from clrs.linalg.native import DOUBLE_BITS, DOUBLE_DOUBLE_BITS
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.schur_system import DirectSchur
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

HARDWARE_PRECISIONS = DOUBLE_BITS, DOUBLE_DOUBLE_BITS
# Whole limbs, in steps that grow, since each change of precision rounds all the data again.
_LIMB_PRECISIONS = 128, 192, 256, 320, 384, 512, 768, 1024, 1536, 2048, 3072, 4096, 8192
# A working precision nearer than this to the full precision would save too little.
HIGHEST_SHARE = 0.8
# Below this cost of a factorisation and a direction, the time goes to Python anyway.
_WORTHWHILE_COST = 35_000
_USUAL_BITS = 512  # beyond this the arithmetic outweighs Python sooner, by the square of the bits
# Below this, doubles are no quicker than pairs of them, and only allow shorter steps.
_DOUBLES_COST = 100_000
# An entry of S has up to eight factors, and none of its terms may leave the range of doubles.
_HARDWARE_DATA_BITS = 125


def lower_precisions(sdp: ClusteredSdp) -> list[int]:
    """Returns the working precisions, in bits, that would save time on this problem."""
    cost = sum(sdp.costs) * max(1, sdp.backend.prec / _USUAL_BITS) ** 2
    if sdp.backend.name != "native" or cost <= _WORTHWHILE_COST:
        return []
    hardware = HARDWARE_PRECISIONS if sum(sdp.costs) > _DOUBLES_COST else (DOUBLE_DOUBLE_BITS,)
    highest = HIGHEST_SHARE * sdp.backend.prec
    return [bits for bits in (*hardware, *_LIMB_PRECISIONS) if bits <= highest]


def cheapest_system(
    sdp: ClusteredSdp, metric: Scaling, bits_needed: Callable[[float], float], watch: Stopwatch
) -> DirectSchur:
    """Factors at the lowest precision that is at least `bits_needed(the bits that it loses)`."""
    precisions, lost = lower_precisions(sdp), 0.0
    if precisions and not all(sdp.ranks.gather(_fits_hardware(sdp, metric))):
        precisions = [bits for bits in precisions if bits not in HARDWARE_PRECISIONS]
    for bits in precisions:
        if bits < bits_needed(lost):
            continue
        lost = bits  # if the factorisation fails
        with suppress(Breakdown, OverflowError):
            with sdp.ranks.together():
                system = _system_on(sdp.lazily_on(sdp.backend.with_precision(bits)), metric, watch)
                lost = system.lost_bits()
            if bits >= bits_needed(lost):
                return system
            del system  # before the next is made
        if bits not in HARDWARE_PRECISIONS and lost >= bits:
            break  # it may be singular at every precision
    return DirectSchur(sdp, metric, metric, watch)


def _system_on(lower: ClusteredSdp, metric: Scaling, watch: Stopwatch) -> DirectSchur:
    rounded = metric.on(lower.backend)
    return DirectSchur(lower, rounded, rounded, watch)


def _fits_hardware(sdp: ClusteredSdp, metric: Scaling) -> bool:
    diagonal = metric.matrix.take(metric.matrix.layout.diagonal)
    sizes = np.concatenate([M.magnitudes() for M in (diagonal, *sdp.held_matrices())])
    return bool((np.abs(sizes[np.isfinite(sizes)]) < _HARDWARE_DATA_BITS).all())
