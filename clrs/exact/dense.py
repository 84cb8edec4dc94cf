"""Bases and linear combinations over the rationals, from flint's reduced row echelon form."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

from flint import fmpq, fmpq_mat

from clrs.support.memory import require_memory

# A vector by its entries that are not zero.
SparseVector = Mapping[Any, fmpq]
_Key = TypeVar("_Key", bound=Hashable)

# An entry takes 16 bytes, and the elimination makes two copies.
_ENTRY_BYTES = 48


def as_columns(vectors: Sequence[SparseVector]) -> tuple[list[Any], fmpq_mat]:
    """The places at which some vector has an entry, and the matrix with a row for each of them."""
    rows = {place: row for row, place in enumerate(dict.fromkeys(chain(*vectors)))}
    what = f"a {len(rows):,} x {len(vectors):,} matrix of rationals"
    require_memory(_ENTRY_BYTES * len(rows) * len(vectors), what)
    matrix = fmpq_mat(len(rows), len(vectors))
    for column, vector in enumerate(vectors):
        for place, value in vector.items():
            matrix[rows[place], column] = value
    return list(rows), matrix


def column_basis(matrix: Any) -> tuple[list[int], Any]:
    """The first columns that are a basis of the column space, and the reduced row echelon form.

    Column j of that form has the coordinates of column j in the basis. The matrix is an `fmpq_mat`
    or an `nmod_mat`.
    """
    echelon, rank = matrix.rref()
    pivots, column = [], 0
    for row in range(rank):
        while not echelon[row, column]:
            column += 1
        pivots.append(column)
    return pivots, echelon


def independent_columns(matrix: Any) -> list[int]:
    """The first columns that are a basis of the column space."""
    return column_basis(matrix)[0]


def independent(vectors: Mapping[_Key, SparseVector]) -> list[_Key]:
    """The keys of the first vectors that are a basis of what they all span."""
    keys = list(vectors)
    return [keys[j] for j in independent_columns(as_columns(list(vectors.values()))[1])]


def combination(vectors: Sequence[SparseVector], total: SparseVector) -> dict[int, fmpq] | None:
    """Weights of the vectors, by their numbers, that give this total. None if there are none."""
    (pivots, echelon), last = column_basis(as_columns([*vectors, total])[1]), len(vectors)
    if last in pivots:
        return None
    return {j: echelon[row, last] for row, j in enumerate(pivots) if echelon[row, last]}
