"""Sparse and block-diagonal Cholesky factors. Dense ones are plain `Matrices`."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np
from flint import arb_mat

from clrs.linalg.backend import Backend, NotPositiveDefinite
from clrs.linalg.layout import Indices, Layout, as_indices, column
from clrs.linalg.matrices import HoldsMatrices, Matrices, lower_product
from clrs.linalg.plans import Contraction


class Factor(Protocol):
    def on(self, backend: Backend) -> "Factor": ...

    def solve_lower(self, right: Matrices, transpose: bool = False) -> Matrices:
        """Returns L^-1 right, or L^-T right."""


def solve_factored(factor: Factor, right: Matrices) -> Matrices:
    """Returns (L L^T)^-1 right."""
    return factor.solve_lower(factor.solve_lower(right), transpose=True)


class _Right(NamedTuple):
    """The positions of a level's rows in a right-hand side with some number of columns."""

    pivots: tuple[Indices, Layout]
    below: tuple[Indices, Layout]
    update: tuple[Indices, Contraction]


class Level:
    """The fronts on one level of the elimination tree. `update` scatters their updates."""

    def __init__(
        self,
        start: int,
        squares: Layout,
        rectangles: Layout,
        pivots: Indices,
        below: Indices,
        update: tuple[Indices, Contraction],
    ) -> None:
        self.start, self.squares, self.rectangles = start, squares, rectangles
        self.pivots, self.below, self.update = pivots, below, update
        self._rights: dict[int, _Right] = {}

    def right(self, width: int) -> _Right:
        if width not in self._rights:
            pivots, below = (
                as_indices((rows[:, None] * width + np.arange(width)).ravel())
                for rows in (self.pivots, self.below)
            )
            positions, target = np.unique(below, return_inverse=True)
            self._rights[width] = _Right(
                (pivots, Layout(self.rectangles.rows, width)),
                (below, Layout(self.rectangles.cols, width)),
                (positions, Contraction(column(len(positions)), target, np.arange(len(below)))),
            )
        return self._rights[width]


class SparseFactor(HoldsMatrices):
    """The supernodal Cholesky factor of one matrix, triangular in the order of elimination."""

    def __init__(self, levels: Sequence[Level], stored: Matrices) -> None:
        self._levels = levels
        self._parts: list[tuple[Matrices, Matrices]] = []
        for level in levels:
            middle = level.start + level.squares.size
            # A front [[D, E], [E^T, F]] has D = L L^T and W = L^-1 E, and leaves F - W^T W.
            try:
                L = _part(stored, level.start, level.squares).cholesky()
            except NotPositiveDefinite as failure:
                row = level.pivots[level.squares.row_starts[failure.matrix] + failure.row]
                raise NotPositiveDefinite(0, int(row)) from None
            W = L.solve_lower(_part(stored, middle, level.rectangles))
            _subtract(stored, level.update, lower_product(W.T, W))
            self._parts.append((L, W))

    def solve_lower(self, right: Matrices, transpose: bool = False) -> Matrices:
        result, width = right.copy(), int(right.layout.cols[0])
        steps = list(zip(self._levels, self._parts, strict=True)) if width else []
        for level, (L, W) in reversed(steps) if transpose else steps:
            pivots, below, update = level.right(width)
            part = result.take(*pivots)
            if transpose and W.layout.size:
                part = part - W @ result.take(*below)
            part = L.solve_lower(part, transpose)
            result.data[pivots[0]] = part.data
            if not transpose and W.layout.size:
                _subtract(result, update, W.T @ part)
        return result

    def columns(self) -> Iterator[tuple[list[int], arb_mat]]:
        """Yields for each front the numbers of its rows, and its columns of L on those rows."""
        for level, (L, W) in zip(self._levels, self._parts, strict=True):
            pivots, below = iter(level.pivots.tolist()), iter(level.below.tolist())
            for square, rest in zip(L.arb_mats(), W.arb_mats(), strict=True):
                rows = [*islice(pivots, rest.nrows()), *islice(below, rest.ncols())]
                entries = square.entries() + rest.transpose().entries()
                yield rows, arb_mat(len(rows), square.ncols(), entries)


def _part(stored: Matrices, start: int, layout: Layout) -> Matrices:
    return Matrices(stored.backend, layout, stored.data[start : start + layout.size])


def _subtract(stored: Matrices, update: tuple[Indices, Contraction], terms: Matrices) -> None:
    positions, sums = update
    stored.data[positions] = (stored.take(positions, sums.layout) - terms.contract(sums)).data


class JoinedFactor(HoldsMatrices):
    """A block-diagonal factor: a batch of dense blocks, and then single ones of any kind."""

    def __init__(self, dense: Matrices, others: list[Factor]) -> None:
        self._dense, self._others = dense, others

    def solve_lower(self, right: Matrices, transpose: bool = False) -> Matrices:
        count = len(self._dense.layout)
        parts = [self._dense.solve_lower(right[:count], transpose)]
        for k, factor in enumerate(self._others, count):
            parts.append(factor.solve_lower(right[k : k + 1], transpose))
        return Matrices.join(parts)
