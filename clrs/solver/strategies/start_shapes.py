"""Shapes for the first X that suit the scale of the data.

Only logarithms of sizes are used, and they only pick a starting point, so doubles are harmless.
"""

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.layout import Indices, as_indices
from clrs.linalg.matrices import Matrices
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.ranks import ALONE, Ranks
from clrs.sdp.units import units_of

# Differences of a few bits are noise in the data, not a scale.
_IGNORED_BITS = 3
_MANY = 1 / 8  # free variables for each row. A bootstrap has far fewer, and Cohn-Elkies a half


def equilibrated_sum(sdp: ClusteredSdp) -> Matrices:
    """Returns sum_p sign(trace A_p) A_p / (the size of c_p and B_p), which may be indefinite.

    If the A_p are definite, its inverse is a Y that gives each <A_p, Y> about the right size,
    whatever basis the user chose. Where B tells no size, the trace stands for it.
    """
    traces = sdp.apply(sdp.identity())
    sizes = traces.magnitudes() if hidden_bits(sdp) else _row_sizes(sdp)
    weights = (
        ((trace > 0) - (trace < 0), -round(size)) if size > -np.inf else (0, 0)
        for trace, size in zip(traces.reals(), sizes.tolist(), strict=True)
    )
    return sdp.adjoint(Matrices(sdp.backend, sdp.rows, sdp.backend.from_dyadics(weights)))


def hidden_bits(sdp: ClusteredSdp) -> float:
    """The bits that cancel among the free variables, if they are so many as to fill the rows.

    Then the entries of B say nothing of the size of B y, and the interior is thin.
    """
    rows = sum(sdp.ranks.gather(sdp.rows.size))
    return sdp.free.basis.lost_bits if sdp.free.basis and sdp.free.count > _MANY * rows else 0


def _row_sizes(sdp: ClusteredSdp) -> NDArray[np.float64]:
    free_row, free_column = sdp.free.coordinates()
    count = sdp.rows.size
    row = np.append(free_row, np.arange(count))
    col = np.append(free_column, np.full(count, sdp.free.count))
    logs = np.append(sdp.free.B.magnitudes(), sdp.c.magnitudes())
    nonzero = np.isfinite(logs)
    row, col, logs = row[nonzero], col[nonzero], logs[nonzero]
    # The free variables may have any units:  log |B_pi| = r_p + s_i
    units = np.zeros(sdp.free.count + 1)
    for _ in range(3):
        row_sizes = _means(row, logs - units[col], count, ALONE)
        units = _means(col, logs - row_sizes[row], len(units), sdp.ranks)
    units = _without_noise(units - np.median(units))
    sizes = np.full(count, -np.inf)
    np.maximum.at(sizes, row, logs - units[col])
    return sizes


def _without_noise(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    return logs - np.clip(logs, -_IGNORED_BITS, _IGNORED_BITS)


def _means(
    group: Indices, values: NDArray[np.float64], count: int, ranks: Ranks
) -> NDArray[np.float64]:
    local = np.bincount(group, values, count), np.bincount(group, minlength=count)
    totals, members = np.sum(ranks.gather(local), axis=0)
    return np.asarray(totals / np.maximum(1, members))


def balanced_diagonal(sdp: ClusteredSdp) -> Matrices:
    """Returns D^-2, for the diagonal D that brings the entries of each D A_p D near one size."""
    result = Matrices.zeros(sdp.backend, sdp.C.layout)
    exponents = as_indices(np.round(_without_noise(units_of(sdp).relative_diagonal)))
    diagonal = ((1, -2 * exponent) for exponent in exponents.tolist())
    result.data[result.layout.diagonal] = sdp.backend.from_dyadics(diagonal)
    return result
