"""Shapes for the first X that suit the scale of the data.

Only logarithms of sizes are used, and they only pick a starting point, so doubles are harmless.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.layout import Indices, as_indices, starts_of
from clrs.linalg.matrices import Matrices
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.ranks import ALONE, Ranks

_MOST_ENTRIES = 60_000
# Differences of a few bits are noise in the data, not a scale.
_IGNORED_BITS = 3
_OUTLIER_BITS = 8


def equilibrated_sum(sdp: ClusteredSdp) -> Matrices:
    """sum_p sign(trace A_p) A_p / (the size of c_p and B_p), which may be indefinite.

    If the A_p are definite, its inverse is a Y that gives each <A_p, Y> about the right size,
    whatever basis the user chose.
    """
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
    traces = sdp.apply(Matrices.identity(sdp.backend, sdp.C.layout)).reals()
    weights = (
        ((trace > 0) - (trace < 0), -round(size)) if size > -np.inf else (0, 0)
        for trace, size in zip(traces, sizes.tolist(), strict=True)
    )
    return sdp.adjoint(Matrices(sdp.backend, sdp.rows, sdp.backend.from_dyadics(weights)))


def _without_noise(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    return logs - np.clip(logs, -_IGNORED_BITS, _IGNORED_BITS)


def _means(
    group: Indices, values: NDArray[np.float64], count: int, ranks: Ranks
) -> NDArray[np.float64]:
    own = np.bincount(group, values, count), np.bincount(group, minlength=count)
    totals, members = np.sum(ranks.gather(own), axis=0)
    return np.asarray(totals / np.maximum(1, members))


def balanced_diagonal(sdp: ClusteredSdp) -> Matrices:
    """D^-2, for the diagonal D that brings the entries of each D A_p D near one size."""
    result = Matrices.zeros(sdp.backend, sdp.C.layout)
    diagonal = ((1, -2 * exponent) for exponent in _balancing_exponents(sdp).tolist())
    result.data[result.layout.diagonal] = sdp.backend.from_dyadics(diagonal)
    return result


def _balancing_exponents(sdp: ClusteredSdp) -> Indices:
    """d for each row of X, from fitting log2 |A_p[i, j]| + r_p + d_i + d_j = 0.

    The objective is one more row, and the right side and the free variables are more columns.
    """
    ranks, own_order = sdp.ranks, int(sdp.C.layout.rows.sum())
    row_starts, d_starts = (starts_of(ranks.gather(n)) for n in (sdp.rows.size, own_order))
    objective = int(row_starts[-1])
    first_d = objective + 1
    first_free = first_d + sdp.order
    rhs = first_free + sdp.free.count
    own_row, own_d = row_starts[ranks.own], first_d + d_starts[ranks.own]
    block, i, j = sdp.C.layout.coordinates()
    corner = own_d + sdp.C.layout.row_starts[block]
    row, left, right, sizes = sdp.entry_sizes()
    free_row, free_column = sdp.free.coordinates()
    free, every_free = first_free + free_column, first_free + np.arange(sdp.free.count)
    parts: list[tuple[Any, ...]] = [
        (own_row + row, own_d + left, own_d + right, sizes),
        (objective, corner + i, corner + j, sdp.C.magnitudes()),
        (own_row + free_row, free, free, sdp.free.B.magnitudes()),
        (own_row + np.arange(sdp.rows.size), rhs, rhs, sdp.c.magnitudes()),
        *[(objective, every_free, every_free, sdp.b.magnitudes())] * ranks.is_first,
    ]
    most = _MOST_ENTRIES / ranks.count
    own = [_sample(np.stack(np.broadcast_arrays(*part)), most) for part in parts]
    table = np.concatenate(ranks.chain(own), axis=1)
    unknowns, logs = as_indices(table[:3]), table[3]

    fit, weights = np.zeros(rhs + 1), np.ones(len(logs))
    for _ in range(3):
        fit = _least_squares(unknowns, -logs, weights, fit)
        # An entry that is nearly zero says nothing about the scale.
        weights = (_OUTLIER_BITS / np.maximum(_OUTLIER_BITS, -logs - fit[unknowns].sum(0))) ** 2
    used = np.bincount(unknowns.ravel(), minlength=rhs + 1)[first_d:first_free] > 0
    d = fit[first_d:first_free]
    d = np.where(used, d - np.median(d[used]), 0) if used.any() else 0 * d
    return as_indices(np.round(_without_noise(d[own_d - first_d :][:own_order])))


def _sample(entries: NDArray[np.float64], most: float) -> NDArray[np.float64]:
    """The nonzero entries, or a fixed random choice of them."""
    kept = np.flatnonzero(np.isfinite(entries[3]))
    if len(kept) > most:
        kept = kept[(np.arange(len(kept)) * 0.6180339887498949) % 1 < most / len(kept)]
    return entries[:, kept]


def _least_squares(
    unknowns: Indices,
    targets: NDArray[np.float64],
    weights: NDArray[np.float64],
    start: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Conjugate gradients for sum_k fit[unknowns[k, t]] = targets[t], to a fraction of a bit."""

    def spread(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(unknowns.ravel(), np.tile(weights * values, 3), len(start)).astype(float)

    diagonal = spread(np.ones(len(targets))) + 1e-9
    fit, search, previous = start, np.zeros(len(start)), np.inf
    residual = spread(targets - fit[unknowns].sum(0))
    for _ in range(60):
        step = residual / diagonal
        if np.abs(step).max() < 0.05:
            break
        size = (residual * step).sum()
        search = step + size / previous * search
        image = spread(search[unknowns].sum(0))
        length = size / (search * image).sum()
        fit, residual, previous = fit + length * search, residual - length * image, size
    return fit
