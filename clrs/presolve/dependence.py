"""Finds which vectors are linear combinations of the others, from their Gram matrix."""

import math
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat
from numpy.typing import ArrayLike, NDArray

from clrs.linalg.backend import Backend
from clrs.linalg.factors import solve_factored
from clrs.linalg.layout import Layout, as_indices
from clrs.linalg.matrices import Matrices, product
from clrs.numbers.ball_matrices import cleaned

# One round in doubles takes the pivots down to this share of the largest.
_ROUND = 2.0**-30


class Dependence(NamedTuple):
    """The dropped vectors are `combinations` times the kept ones."""

    kept: list[int]
    dropped: list[int]
    combinations: arb_mat


class Resolution(NamedTuple):
    """A rank tolerance of 2^-bits, for vectors that are known to `accuracy` bits."""

    backend: Backend
    bits: int
    accuracy: float

    def limited_by(self, accuracy: float) -> "Resolution":
        accuracy = min(self.accuracy, accuracy)
        return Resolution(self.backend, int(min(self.bits, 0.75 * accuracy)), accuracy)


def row_dependence(matrix: arb_mat, resolution: Resolution) -> Dependence:
    # A ball around zero has no relative accuracy, and would make all rows seem dependent.
    entries = cleaned(matrix).entries()
    known = min((e.rel_accuracy_bits() for e in entries if not e.is_exact()), default=math.inf)
    layout = Layout([matrix.nrows()], [matrix.ncols()])
    rows = Matrices.from_values(resolution.backend, entries, layout)
    return gram_dependence(product(rows, rows.T, symmetric=True), resolution.limited_by(known))


def gram_dependence(gram: Matrices, resolution: Resolution) -> Dependence:
    """Finds the dependent vectors by pivoted Cholesky. Doubles only choose the pivots."""
    lengths = gram.diagonal_magnitudes() / 2
    rest = np.flatnonzero(np.isfinite(lengths))
    kept: list[int] = []
    remainder, lost = _part(gram, rest, rest), 0.0
    while len(rest):
        distances = remainder.diagonal_magnitudes() / 2 - lengths[rest]
        if distances.max() < -resolution.bits:
            break
        scales = np.round(lengths[rest] + distances.max())
        scaled = remainder.doubles((scales[:, None] + scales).ravel()).reshape(len(rest), -1)
        now = _pivots(scaled, 4.0 ** max(-100, -resolution.bits - distances.max()) / 4)
        later = np.setdiff1d(np.arange(len(rest)), now)
        half = _part(remainder, now, now).cholesky().solve_lower(_part(remainder, now, later))
        remainder = _part(remainder, later, later) - product(half.T, half, symmetric=True)
        kept += rest[now].tolist()
        rest, lost = rest[later], 30 - 2 * distances.max()
    kept.sort()
    dropped = sorted(set(range(len(lengths))) - set(kept))
    if not dropped:
        return Dependence(kept, [], arb_mat(0, len(kept)))
    factor = _part(gram, kept, kept).cholesky()
    solved = solve_factored(factor, _part(gram, kept, dropped))
    error = max(lost + 16 - gram.backend.prec, lost / 2 - resolution.accuracy)
    rows = solved.arb_mats()[0].transpose().tolist()
    entries = [
        arb(value, arb((1, math.ceil(error + lengths[d] - lengths[k])))) if value != 0 else value
        for d, row in zip(dropped, rows, strict=True)
        for k, value in zip(kept, row, strict=True)
    ]
    return Dependence(kept, dropped, arb_mat(len(dropped), len(kept), entries))


def _part(matrix: Matrices, rows: ArrayLike, cols: ArrayLike) -> Matrices:
    i, j = as_indices(rows), as_indices(cols)
    positions = i[:, None] * matrix.layout.cols[0] + j
    return matrix.take(positions.ravel(), Layout([len(i)], [len(j)]))


def _pivots(gram: NDArray[np.float64], floor: float) -> list[int]:
    diagonal, columns, chosen = np.diag(gram).copy(), np.zeros(gram.shape), []
    floor = min(max(floor, _ROUND), diagonal.max() / 2)
    for k in range(len(gram)):
        best = int(np.argmax(diagonal))
        if diagonal[best] < floor:
            break
        columns[k] = (gram[best] - columns[:k, best] @ columns[:k]) / math.sqrt(diagonal[best])
        diagonal -= columns[k] ** 2
        chosen.append(best)
    return chosen
