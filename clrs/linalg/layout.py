"""The shapes and offsets of matrices that are stored consecutively in one flat array."""

import threading
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import ClassVar, TypeAlias
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clrs.support.cached import cached_property

Indices: TypeAlias = NDArray[np.int64]
_LOCK = threading.RLock()


def as_indices(values: ArrayLike) -> Indices:
    return np.ascontiguousarray(values, dtype=np.int64)


def starts_of(lengths: ArrayLike) -> Indices:
    """Returns where consecutive runs of these lengths begin, and then their total length."""
    lengths = as_indices(lengths)
    starts = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=starts[1:])
    return starts


def runs(lengths: ArrayLike) -> tuple[Indices, Indices]:
    """For consecutive runs of these lengths: each element's run, and its index within that."""
    lengths = as_indices(lengths)
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - starts_of(lengths)[run]


class Layout:
    """The shapes of matrices that are stored one after another, each row by row.

    Equal layouts are one object, so that they are quick to compare.
    """

    rows: Indices
    cols: Indices
    starts: Indices
    size: int
    table: Indices
    _known: ClassVar[WeakValueDictionary[bytes, "Layout"]] = WeakValueDictionary()

    def __new__(cls, rows: ArrayLike, cols: ArrayLike) -> "Layout":
        table = np.empty((np.broadcast(rows, cols).size, 3), np.int64)
        table[:, 0], table[:, 1] = rows, cols
        key = table[:, :2].tobytes()
        with _LOCK:
            if (self := cls._known.get(key)) is None:
                self = object.__new__(cls)
                self.rows, self.cols = as_indices(table[:, 0]), as_indices(table[:, 1])
                self.starts = starts_of(self.rows * self.cols)
                table[:, 2], self.table, self.size = self.starts[:-1], table, int(self.starts[-1])
                cls._known[key] = self
        return self

    def __reduce__(self) -> tuple[type, tuple[Indices, Indices]]:
        return Layout, (self.rows, self.cols)

    @staticmethod
    def of(shapes: Iterable[tuple[int, int]]) -> "Layout":
        return Layout(*as_indices(list(shapes)).reshape(-1, 2).T)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[list[int]]:
        """Yields each matrix's number of rows, number of columns and start."""
        rows: list[list[int]] = self.table.tolist()
        return iter(rows)

    def __repr__(self) -> str:
        return f"Layout.of({[(rows, cols) for rows, cols, _ in self]})"

    def position(self, matrix: Indices, row: Indices, col: Indices) -> Indices:
        return as_indices(self.starts[matrix] + row * self.cols[matrix] + col)

    def coordinates(self) -> tuple[Indices, Indices, Indices]:
        """The matrix, row and column of every entry."""
        matrix, place = runs(self.rows * self.cols)
        row, col = np.divmod(place, self.cols[matrix])
        return matrix, row, col

    @cached_property
    def is_square(self) -> bool:
        return bool(np.array_equal(self.rows, self.cols))

    @cached_property
    def row_starts(self) -> Indices:
        """The number of each matrix's first row, when all rows are numbered consecutively."""
        return starts_of(self.rows)

    @cached_property
    def column_numbers(self) -> NDArray[np.int32]:
        """The column of each entry, when the columns of all matrices are numbered consecutively."""
        matrix, _, col = self.coordinates()
        return (starts_of(self.cols)[matrix] + col).astype(np.int32)

    @cached_property
    def above_diagonal(self) -> Indices:
        _, row, col = self.coordinates()
        return np.flatnonzero(col > row)

    @cached_property
    def diagonal(self) -> Indices:
        matrix, place = runs(self.rows)
        return self.position(matrix, place, place)


@lru_cache(maxsize=1024)
def product_layout(a: Layout, transpose_a: bool, b: Layout, transpose_b: bool) -> Layout:
    rows, inner = (a.cols, a.rows) if transpose_a else (a.rows, a.cols)
    other_inner, cols = (b.cols, b.rows) if transpose_b else (b.rows, b.cols)
    if not np.array_equal(inner, other_inner):
        raise ValueError(f"cannot multiply {a} by {b}")
    return Layout(rows, cols)


@lru_cache(maxsize=1024)
def sublayout(layout: Layout, first: int | None, last: int | None) -> tuple[Layout, slice]:
    """Returns the layout of the matrices first:last, and the slice that has their entries."""
    first, last, _ = slice(first, last).indices(len(layout))
    entries = slice(int(layout.starts[first]), int(layout.starts[last]))
    return Layout(layout.rows[first:last], layout.cols[first:last]), entries


@lru_cache(maxsize=1024)
def joined_layout(layouts: tuple[Layout, ...]) -> Layout:
    return Layout(
        np.concatenate([layout.rows for layout in layouts]),
        np.concatenate([layout.cols for layout in layouts]),
    )


@lru_cache(maxsize=1024)
def column(size: int) -> Layout:
    return Layout([size], [1])
