"""Where the entries of a symmetric matrix are stored, for a dense or a sparse Cholesky factor.

The matrix is a sum of patches: dense symmetric matrices on some of its rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import chain

import numpy as np

from clrs.linalg.factors import Factor, Level, SparseFactor
from clrs.linalg.layout import Indices, Layout, as_indices, column, runs, starts_of
from clrs.linalg.matrices import Matrices
from clrs.linalg.ordering import Front, elimination_levels
from clrs.linalg.plans import Contraction
from clrs.support.cached import cached_property

IN_PRODUCT = 0.08  # the cost of a multiply-add inside a matrix product, beside one outside
_PER_LEVEL = 3000  # the Python calls for one level of a sparse factor, in multiply-adds
_SOLVES_OF_A_FACTOR = 12  # weighs solves against the factorisation, in the choice of pattern
_FEWEST_SPARSE_ROWS = 120  # below this, the calls of a sparse factor outweigh what it saves


class Pattern(ABC):
    """The lower triangle of `size` rows is stored in `entries` numbers, as a batch `layout`."""

    size: int
    entries: int
    layout: Layout
    factor_cost: float
    solve_cost: float

    @abstractmethod
    def positions(self, i: Indices, j: Indices) -> Indices: ...

    @abstractmethod
    def factor(self, stored: Matrices) -> Factor:
        """Factors `stored` in place. NotPositiveDefinite names a row of the whole matrix."""

    @cached_property
    def diagonal(self) -> Indices:
        return self.positions(np.arange(self.size), np.arange(self.size))

    def assembly(self, sizes: Indices, rows: Indices) -> Contraction:
        """Returns the plan that sums patches of these sizes, whose rows are listed in `rows`."""
        source, i, j = lower_entries(sizes, rows)
        return Contraction(self.layout, self.positions(i, j), source)


class DensePattern(Pattern):
    def __init__(self, size: int) -> None:
        self.size, self.entries, self.layout = size, size**2, Layout([size], [size])
        self.factor_cost, self.solve_cost = IN_PRODUCT * size**3 / 6 + 8 * size**2, size**2

    def positions(self, i: Indices, j: Indices) -> Indices:
        return as_indices(np.maximum(i, j) * self.size + np.minimum(i, j))

    def factor(self, stored: Matrices) -> Factor:
        return stored.cholesky(in_place=True)


class SparsePattern(Pattern):
    """Supernodal storage: each front has a square for its pivots, and a rectangle beside it."""

    def __init__(self, size: int, levels: list[list[Front]]) -> None:
        self.size, self._fronts = size, levels
        fronts = list(chain(*levels))
        p, b = as_indices([[len(part) for part in front] for front in fronts]).T
        self._pivot_counts, self._below_counts = p, b
        self.entries = int(p @ (p + b))
        self.layout = column(self.entries)
        products = IN_PRODUCT * (p * (p * p / 6 + (p + b) * b / 2)).sum()
        self.factor_cost = float(products + (8 * p * (p + b) + 3 * b * b).sum())
        self.solve_cost = float(p @ (p + 2 * b)) + _PER_LEVEL * len(levels)

        order = as_indices([row for front in fronts for row in front.pivots])
        self._rank = np.argsort(order)
        self._front, self._place = (index[self._rank] for index in runs(p))
        below = as_indices([row for front in fronts for row in front.below])
        self._below_keys = runs(b)[0] * size + below
        # A level has all its squares, and then all its rectangles.
        firsts = starts_of([len(level) for level in levels])
        level, _ = runs(np.diff(firsts))
        squares, rectangles = starts_of(p * p), starts_of(p * b)
        self._square_starts = squares[:-1] + rectangles[firsts[level]]
        self._rectangle_starts = rectangles[:-1] + squares[firsts[level + 1]]

    def positions(self, i: Indices, j: Indices) -> Indices:
        is_ordered = self._rank[i] < self._rank[j]
        early, late = np.where(is_ordered, i, j), np.where(is_ordered, j, i)
        front, place = self._front[early], self._place[early]
        square = self._square_starts[front] + self._place[late] * self._pivot_counts[front] + place
        keys = front * self.size
        col = self._below_keys.searchsorted(keys + late) - self._below_keys.searchsorted(keys)
        rectangle = self._rectangle_starts[front] + place * self._below_counts[front] + col
        return as_indices(np.where(self._front[late] == front, square, rectangle))

    @cached_property
    def _levels(self) -> list[Level]:
        levels, start = [], 0
        for fronts in self._fronts:
            pivots, below = (as_indices(list(chain(*part))) for part in zip(*fronts, strict=True))
            p, b = as_indices([[len(part) for part in front] for front in fronts]).T
            source, i, j = lower_entries(b, below)
            positions, target = np.unique(self.positions(i, j), return_inverse=True)
            update = positions, Contraction(column(len(positions)), target, source)
            levels.append(Level(start, Layout(p, p), Layout(p, b), pivots, below, update))
            start += int(p @ (p + b))
        return levels

    def factor(self, stored: Matrices) -> Factor:
        return SparseFactor(self._levels, stored)


def lower_entries(sizes: Indices, rows: Indices) -> tuple[Indices, Indices, Indices]:
    """Returns the position, row and column of each entry in the patches' lower triangles."""
    patch, i, j = Layout(sizes, sizes).coordinates()
    lower = np.flatnonzero(i >= j)
    first = starts_of(sizes)[patch[lower]]
    return lower, rows[first + i[lower]], rows[first + j[lower]]


def cheapest_pattern(size: int, patches: Sequence[Sequence[int]]) -> Pattern:
    dense = DensePattern(size)
    if size < _FEWEST_SPARSE_ROWS or sum(len(patch) ** 2 for patch in patches) > 2 * size**2:
        return dense
    if 4 * max(map(len, patches), default=0) > 3 * size:
        return dense
    sparse = SparsePattern(size, elimination_levels(size, patches))
    return min(dense, sparse, key=lambda p: p.factor_cost + _SOLVES_OF_A_FACTOR * p.solve_cost)
