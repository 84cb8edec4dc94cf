"""The symmetric parts of the coefficients of one PSD variable."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from clrs.linalg.backend import Backend
from clrs.linalg.layout import Indices, Layout, as_indices, runs
from clrs.linalg.matrices import Matrices, product
from clrs.linalg.plans import Contraction
from clrs.numbers.real import is_zero
from clrs.sampling.equations import Coefficient, Value, Vector

# A sparse symmetric matrix, by its entries (i, j) with i >= j.
Triangle = dict[tuple[int, int], Value]


class Piece(NamedTuple):
    """One symmetric coefficient A = entries + V^T terms V, with the block's vectors as V's rows."""

    entries: Triangle
    terms: Triangle


@dataclass
class BlockData:
    """A PSD variable, and its coefficient in each row of its patch that mentions it."""

    variable: int
    size: int
    cluster: int  # the number of its patch
    vectors: list[Vector]
    pieces: dict[int, Piece]


def symmetric_piece(coefficient: Coefficient) -> Piece:
    """Returns the symmetric part of a coefficient, rounded at flint's current precision."""
    terms = (((left, right), weight) for weight, left, right in coefficient.terms)
    return Piece(
        _symmetric_part(coefficient.entries.items()) if coefficient.entries else {},
        _symmetric_part(terms) if coefficient.terms else {},
    )


def expanded_triangle(coefficient: Coefficient, vectors: Sequence[Vector]) -> Triangle:
    """The symmetric part entry by entry, at flint's current precision."""
    products = (
        ((i, j), scaled * b)
        for weight, left, right in coefficient.terms
        for i, a in enumerate(vectors[left].values, vectors[left].offset)
        for scaled in [weight * a]
        for j, b in enumerate(vectors[right].values, vectors[right].offset)
    )
    return _symmetric_part(chain(coefficient.entries.items(), products))


def _symmetric_part(entries: Iterable[tuple[tuple[int, int], Value]]) -> Triangle:
    sums: Triangle = {}
    for key, value in entries:
        key = key if key[0] >= key[1] else key[::-1]
        sums[key] = sums[key] + value if key in sums else value
    return {key: a if key[0] == key[1] else a / 2 for key, a in sums.items() if not is_zero(a)}


class Triplets(NamedTuple):
    """The entries of many triangles: entry t is (i[t], j[t]) of triangle number owner[t]."""

    owner: Indices
    i: Indices
    j: Indices
    values: Matrices

    @staticmethod
    def of(backend: Backend, triangles: Sequence[Triangle]) -> "Triplets":
        owner, _ = runs([len(triangle) for triangle in triangles])
        i, j = np.fromiter(chain.from_iterable(chain(*triangles)), np.int64).reshape(-1, 2).T
        values = chain.from_iterable(map(dict.values, triangles))
        return Triplets(owner, i, j, Matrices.from_values(backend, values))

    def both_triangles(self) -> "Triplets":
        """Returns the entries with those off the diagonal mirrored, still sorted by owner."""
        source, second = runs(1 + (self.i != self.j))
        i, j = self.i[source], self.j[source]
        i, j = np.where(second, j, i), np.where(second, i, j)
        return Triplets(self.owner[source], i, j, self.values.take(source))


def vector_rows(backend: Backend, blocks: Sequence[BlockData]) -> Matrices:
    """Returns for each block the matrix V whose rows are its vectors."""
    layout = Layout.of((len(block.vectors), block.size) for block in blocks)
    vectors = [vector for block in blocks for vector in block.vectors]
    matrix, row = runs(layout.rows)
    starts = layout.position(matrix, row, as_indices([vector.offset for vector in vectors]))
    which, place = runs([len(vector.values) for vector in vectors])
    rows = Matrices.zeros(backend, layout)
    values = chain.from_iterable(vector.values for vector in vectors)
    rows.data[starts[which] + place] = Matrices.from_values(backend, values).data
    return rows


def dense_pieces(
    backend: Backend, blocks: Sequence[BlockData], block_of: Indices, pieces: Sequence[Piece]
) -> Matrices:
    """Returns each piece as a full matrix. Piece p belongs to blocks[block_of[p]]."""
    sizes = as_indices([block.size for block in blocks])[block_of]
    dense = Matrices.zeros(backend, Layout(sizes, sizes))
    entries = Triplets.of(backend, [piece.entries for piece in pieces])
    dense.data[dense.layout.position(entries.owner, entries.i, entries.j)] = entries.values.data
    dense.mirror_lower()
    terms = Triplets.of(backend, [piece.terms for piece in pieces]).both_triangles()
    if not len(terms.owner):
        return dense
    # V^T K V = L^T R, where row t of L is K_ij V_i and row t of R is V_j
    vectors = vector_rows(backend, blocks)
    stacked = Layout(np.bincount(terms.owner, minlength=len(pieces)), sizes)
    term, col = runs(sizes[terms.owner])
    left, right = (
        vectors.layout.position(block_of[terms.owner[term]], index[term], col)
        for index in (terms.i, terms.j)
    )
    scaled = vectors.contract(Contraction(stacked, np.arange(len(term)), left, term), terms.values)
    return dense + product(scaled.T, vectors.take(right, stacked), symmetric=True)
