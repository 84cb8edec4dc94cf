"""Small dense matrices of balls, at flint's current precision."""

from collections.abc import Iterable, Iterator, Sequence
from operator import mul
from typing import Any

from flint import arb, arb_mat

from clrs.numbers.real import Number


def cholesky_steps(
    matrix: arb_mat, order: Iterable[int] | None = None
) -> Iterator[tuple[int, arb, arb_mat | None]]:
    """A Cholesky factorisation of the midpoints, which proves nothing: (row, pivot, column of L).

    The rows come in this order, or else with the largest pivot first. A pivot that is not positive
    has no column.
    """
    rest, every = matrix.mid(), range(matrix.nrows())
    waiting = list(every if order is None else order)
    while waiting:
        row = max(waiting, key=lambda i: rest[i, i]) if order is None else waiting[0]
        waiting.remove(row)
        pivot = rest[row, row]
        column = (submatrix(rest, every, [row]) / pivot.sqrt()).mid() if pivot > 0 else None
        yield row, pivot, column
        if column is not None:
            rest = (rest - column * column.transpose()).mid()


def is_positive_definite(matrix: arb_mat) -> bool:
    """Whether a Cholesky factorisation in balls shows it for every symmetric matrix in the ball."""
    factor: list[list[arb]] = []
    for row in matrix.tolist():
        new: list[arb] = []
        for above, entry in zip(factor, row, strict=False):
            new.append((entry - sum(map(mul, new, above))) / above[-1])
        pivot = row[len(new)] - sum(map(mul, new, new))
        if not pivot > 0:
            return False
        factor.append([*new, pivot.sqrt()])
    return True


def live_rows(matrix: arb_mat) -> list[int]:
    """The rows that are not exactly zero."""
    every = range(matrix.nrows())
    return [i for i in every if not all(matrix[i, j].is_zero() for j in (i, *every))]


def without_zero_rows(matrix: arb_mat) -> arb_mat:
    """A symmetric matrix without the rows that are exactly zero, and without their columns."""
    live = live_rows(matrix)
    return matrix if len(live) == matrix.nrows() else submatrix(matrix, live, live)


def submatrix(matrix: Any, rows: Sequence[int], cols: Sequence[int]) -> Any:
    entries = [matrix[i, j] for i in rows for j in cols]
    return type(matrix)(len(rows), len(cols), entries)


def cleaned(matrix: arb_mat) -> arb_mat:
    """With exact zeros for the balls that contain zero."""
    entries = [0 if entry.contains(0) else entry for entry in matrix.entries()]
    return arb_mat(matrix.nrows(), matrix.ncols(), entries)


def widened(matrix: arb_mat, bits: int) -> arb_mat:
    """With a radius of 2^-bits (1 + its largest entry) on every entry."""
    error = arb(0, (1 + largest_midpoint(matrix.entries())) * arb((1, -bits)))
    return arb_mat(matrix.nrows(), matrix.ncols(), list(map(error.__add__, matrix.entries())))


def as_column(values: Sequence[Number | int]) -> arb_mat:
    return arb_mat(len(values), 1, list(values))


def largest_midpoint(values: Iterable[arb]) -> arb:
    return max(map(abs, map(arb.mid, values)), default=arb(0))
