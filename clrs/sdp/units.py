"""Estimates the natural scale of each equation and variable, by equilibrating the data.

All sizes are logarithms to base 2. They only pick starts and tolerances, so doubles are harmless.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.layout import Indices, as_indices, starts_of
from clrs.sdp.numeric_form import ClusteredSdp

Logs = NDArray[np.float64]

_MOST_ENTRIES = 60_000  # a sample of this size keeps the fit cheap on large problems
# The sample keeps this many entries for each unknown, so that no scale rests on a few tiny ones.
_FEWEST_ENTRIES = 24
_OUTLIER_BITS = 8  # entries further below the fit lose weight, as they may be nearly zero
# A single number this far below the size of its row or entry lowers that size.
_UNSEEN_BITS = 50


class Sizes(NamedTuple):
    """The log2 size of the typical and the smallest relevant term in each entry of a residual."""

    natural: Logs
    finest: Logs


class Units:
    """The scales from a least-squares fit of  log |A_p[i, j]| + r_p + d_i + d_j = 0.

    The objective is one more row, and the right side and the free variables are more columns.
    `X` and `Y` are the sizes of the diagonals, and `P`, `p` and `d` those of the residuals.
    `spread` is how far the data lie from the fit: a range that no choice of units removes.
    `range` is how far the sizes lie from 1.
    """

    def __init__(self, sdp: ClusteredSdp) -> None:
        ranks, local_order = sdp.ranks, int(sdp.C.layout.rows.sum())
        row_starts, d_starts = (starts_of(ranks.gather(n)) for n in (sdp.rows.size, local_order))
        objective = int(row_starts[-1])
        first_d = objective + 1
        first_free = first_d + sdp.order
        rhs = first_free + sdp.free.count
        local_row, local_d = row_starts[ranks.rank], first_d + d_starts[ranks.rank]
        block, i, j = sdp.C.layout.coordinates()
        corner = local_d + sdp.C.layout.row_starts[block]
        row, left, right, sizes = sdp.entry_sizes(_MOST_ENTRIES)
        free_row, free_column = sdp.free.coordinates()
        free, every_free = first_free + free_column, first_free + np.arange(sdp.free.count)
        C, b, c = (data.magnitudes() for data in (sdp.C, sdp.b, sdp.c))
        of_rows: list[tuple[Any, ...]] = [
            (local_row + row, local_d + left, local_d + right, sizes),
            (local_row + free_row, free, free, sdp.free.B.magnitudes()),
            (local_row + np.arange(sdp.rows.size), rhs, rhs, c),
        ]
        parts = [*of_rows, (objective, corner + i, corner + j, C)]
        if ranks.is_first:
            parts.append((objective, every_free, every_free, b))
        sampled = [_sample(part, _MOST_ENTRIES / ranks.count) for part in parts]
        table = np.concatenate(ranks.chain(sampled), axis=1)
        unknowns, logs = as_indices(table[:3]), table[3]
        fit = _robust_fit(unknowns, logs, rhs + 1)
        self.spread = float(np.ptp(np.append(logs + fit[unknowns].sum(0), 0)))

        # What the data leave open is set so that the middle variable has size 1.
        used = np.bincount(unknowns.ravel(), minlength=rhs + 1) > 0
        known = fit[first_d:first_free][used[first_d:first_free]]
        middle = float(np.median(known)) if len(known) else 0.0
        fit[first_d:][~used[first_d:]] = middle
        fit[objective] = fit[objective] if used[objective] else -2 * middle

        d = fit[local_d : local_d + local_order]
        self.relative_diagonal: Logs = d - middle
        self.X: Logs = -fit[objective] - 2 * d
        self.Y: Logs = 2 * (d - fit[rhs])
        self.P = _with_data(-fit[objective] - fit[corner + i] - fit[corner + j], C)
        self.p = _with_data(-fit[objective] - 2 * fit[every_free], b)
        rows = np.full(sdp.rows.size, -np.inf)
        for number, first, second, size in of_rows:
            np.maximum.at(rows, number - local_row, size + fit[first] + fit[second] - 2 * fit[rhs])
        natural, finest = _with_data(np.where(np.isfinite(rows), rows, 0), c)
        self.d = Sizes(natural, np.minimum(finest, natural - sdp.range_bits))
        every = np.concatenate([self.X, self.Y, self.p.natural, natural, [0]])
        self.range = max(ranks.gather(float(np.abs(every).max())))


def units_of(sdp: ClusteredSdp) -> Units:
    """Returns the problem's `Units`, computed once. All ranks must call this together."""
    if "units" not in sdp.derived:
        sdp.derived["units"] = Units(sdp)
    units: Units = sdp.derived["units"]
    return units


def _with_data(natural: Logs, data: Logs) -> Sizes:
    finest = np.where(data > -np.inf, np.minimum(natural, data + _UNSEEN_BITS), natural)
    return Sizes(natural, finest)


def _sample(part: tuple[Any, ...], most: float) -> Logs:
    """The nonzero entries, or a fixed random choice that leaves each unknown enough of them."""
    kept = np.flatnonzero(np.isfinite(part[3]))
    lines = np.broadcast_arrays(*part)
    if len(kept) > most:
        rarest = np.min([np.bincount(line[kept])[line[kept]] for line in lines[:3]], axis=0)
        chance = np.maximum(most / len(kept), _FEWEST_ENTRIES / rarest)
        kept = kept[(np.arange(len(kept)) * 0.6180339887498949) % 1 < chance]
    return np.stack([line[kept] for line in lines])


def _robust_fit(unknowns: Indices, logs: Logs, count: int) -> Logs:
    fit, weights = np.zeros(count), np.ones(len(logs))
    for _ in range(3):
        fit = _least_squares(unknowns, -logs, weights, fit)
        # An entry that is nearly zero says nothing about the scale.
        weights = (_OUTLIER_BITS / np.maximum(_OUTLIER_BITS, -logs - fit[unknowns].sum(0))) ** 2
    return fit


def _least_squares(unknowns: Indices, targets: Logs, weights: Logs, start: Logs) -> Logs:
    """Fits sum_k fit[unknowns[k, t]] = targets[t] to a fraction of a bit, by CG."""

    def spread(values: Logs) -> Logs:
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
