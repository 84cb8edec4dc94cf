"""The constraints on a group of blocks, with one class for each Schur complement formula.

Each gives <A_p, M> for all rows p, sum_p x_p A_p, and its share of S_pq = <A_p, G A_q H>.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.backend import Backend
from clrs.linalg.layout import Indices, Layout, as_indices, column, runs, starts_of
from clrs.linalg.matrices import HoldsMatrices, Matrices, lower_product, product
from clrs.linalg.patterns import lower_entries
from clrs.linalg.plans import Contraction, PairingPlan, RowPairs
from clrs.linalg.scalars import Real
from clrs.sdp.blocks import BlockData, Piece, Triplets, dense_pieces, vector_rows
from clrs.sdp.clusters import MOSTLY

_LEAST_HALVED = 48  # below this size, a product gains too little from a triangular factor


class Scaling(NamedTuple):
    """A positive definite matrix, and a square root: matrix = root root^T, or root^T root."""

    matrix: Matrices
    root: Matrices
    transposed: bool = False

    def times(self, factor: Real) -> "Scaling":
        return Scaling(self.matrix.times(factor), self.root.times(factor**0.5), self.transposed)

    def on(self, backend: Backend) -> "Scaling":
        return Scaling(self.matrix.on(backend), self.root.on(backend), self.transposed)

    def part(self, blocks: slice) -> "Scaling":
        return Scaling(self.matrix[blocks], self.root[blocks], self.transposed)


class EntrySizes(NamedTuple):
    """The sizes log2 |A_row[i, j]| of some entries. i and j count through a group's blocks."""

    row: Indices
    i: Indices
    j: Indices
    size: NDArray[np.float64]


class Operator(Protocol):
    def on(self, backend: Backend) -> "Operator": ...

    def apply(self, matrices: Matrices) -> Matrices:
        """Returns <A_p, M> for each row p, for symmetric M."""

    def adjoint(self, x: Matrices) -> Matrices: ...

    def add_schur(self, schur: Matrices, g: Scaling, h: Scaling) -> None:
        """Adds these blocks' share of <A_p, G A_q H> to the lower triangles of `schur`."""

    def entry_sizes(self, most: int | None) -> EntrySizes: ...


class _Entries(HoldsMatrices):
    """Symmetric sparse matrices K_p, where entry t is on row `row[t]` and at `position[t]`."""

    def __init__(
        self, rows: Layout, row: Indices, layout: Layout, position: Indices, entries: Triplets
    ) -> None:
        count = np.arange(len(row))
        self._values = entries.values
        # An entry off the diagonal stands for two.
        doubling = Contraction(column(len(row)), count, count, as_indices(entries.i != entries.j))
        one_two = Matrices.from_values(entries.values.backend, [1, 2])
        self._weights = entries.values.contract(doubling, one_two)
        self._apply = Contraction(rows, row, position, count)
        self._adjoint = Contraction(layout, position, row, count)

    def apply(self, matrices: Matrices) -> Matrices:
        return matrices.contract(self._apply, self._weights)

    def lower_adjoint(self, x: Matrices) -> Matrices:
        return x.contract(self._adjoint, self._values)

    def listed(self) -> tuple[Indices, Indices, NDArray[np.float64]]:
        """The row, position and log2 size of each entry."""
        row, _ = runs(np.diff(self._apply.starts))
        return row, as_indices(self._apply.source), self._values.magnitudes()[self._apply.factor]


class _EntryOperator(HoldsMatrices):
    """What the two formulas for coefficients given by their entries have in common."""

    _entries: _Entries
    _layout: Layout

    def apply(self, matrices: Matrices) -> Matrices:
        return self._entries.apply(matrices)

    def adjoint(self, x: Matrices) -> Matrices:
        return self._entries.lower_adjoint(x).mirror_lower()

    def entry_sizes(self, most: int | None) -> EntrySizes:
        row, position, sizes = self._entries.listed()
        block, i, j = (index[position] for index in self._layout.coordinates())
        corner = self._layout.row_starts[block]
        return EntrySizes(row, corner + i, corner + j, sizes)


class _Group:
    """The layout of a group of blocks, and the row of S that each coefficient belongs to."""

    def __init__(self, blocks: Sequence[BlockData], rows: Layout) -> None:
        self.layout = Layout.of((block.size, block.size) for block in blocks)
        self.cluster = as_indices([block.cluster for block in blocks])
        self.schur_layout = Layout(rows.rows, rows.rows)
        self.pieces = [piece for block in blocks for piece in block.pieces.values()]
        self.block, _ = runs([len(block.pieces) for block in blocks])
        self.local_row = as_indices([row for block in blocks for row in block.pieces])
        self.row = rows.starts[self.cluster[self.block]] + self.local_row

    def pairing(self, pairings: Layout, lower: Triplets) -> tuple[PairingPlan, Matrices]:
        owner, left, right, weights = lower.both_triangles()
        where = self.cluster, self.block[owner], self.local_row[owner]
        plan = PairingPlan(pairings, self.schur_layout, *where, left, right)
        return plan, weights.take(plan.order)


class SparseOperator(_EntryOperator):
    """Sums S_pq = a_ij a_kl G_jk H_il over the entries (i, j) of A_p and (k, l) of A_q."""

    def __init__(self, backend: Backend, blocks: Sequence[BlockData], rows: Layout) -> None:
        group = _Group(blocks, rows)
        entries = Triplets.of(backend, [piece.entries for piece in group.pieces])
        position = group.layout.position(group.block[entries.owner], entries.i, entries.j)
        self._entries = _Entries(rows, group.row[entries.owner], group.layout, position, entries)
        self._layout = group.layout
        self._pairing = group.pairing(group.layout, entries)

    def add_schur(self, schur: Matrices, g: Scaling, h: Scaling) -> None:
        schur.add_pairings(*self._pairing, g.matrix, h.matrix)


class LowRankOperator(HoldsMatrices):
    """Applies the sparse formula to V G V^T and V H V^T, for coefficients A_p = V^T K_p V."""

    def __init__(self, backend: Backend, blocks: Sequence[BlockData], rows: Layout) -> None:
        group = _Group(blocks, rows)
        self._vectors = vector_rows(backend, blocks)
        vectors = self._vectors.layout
        pairings = Layout(vectors.rows, vectors.rows)
        terms = Triplets.of(backend, [piece.terms for piece in group.pieces])
        self._pairing = group.pairing(pairings, terms)

        # Only the pairs of vectors that occur in some K_p are ever needed outside S.
        block = group.block[terms.owner]
        position = pairings.position(block, terms.i, terms.j)
        _, first, pair_of_term = np.unique(position, return_index=True, return_inverse=True)
        pairs = column(len(first))
        self._terms = _Entries(rows, group.row[terms.owner], pairs, pair_of_term, terms)
        self._pairs = block[first], terms.i[first], terms.j[first]
        self._rows = RowPairs(vectors, *self._pairs)
        is_large = vectors.cols.max(initial=0) >= _LEAST_HALVED
        self._has_only_squares = is_large and bool((terms.i == terms.j).all())

    def apply(self, matrices: Matrices) -> Matrices:
        # <A_p, M> = <K_p, V M V^T>
        if not self._has_only_squares:
            images = self._vectors @ matrices
            return self._terms.apply(images.row_products(self._rows, self._vectors))
        # v^T M v = 2 v^T T v, for the lower triangle T with half the diagonal: half the work.
        images = self._vectors @ matrices.lower_half()
        return self._terms.apply(images.row_products(self._rows, self._vectors)).times(2)

    def adjoint(self, x: Matrices) -> Matrices:
        # sum x_p A_p = V^T ((sum x_p K_p) V)
        combined = self._vectors.row_sums(self._rows, self._terms.lower_adjoint(x))
        return product(self._vectors.T, combined, symmetric=True)

    def add_schur(self, schur: Matrices, g: Scaling, h: Scaling) -> None:
        first = self._gram(g)
        schur.add_pairings(*self._pairing, first, first if h is g else self._gram(h))

    def entry_sizes(self, most: int | None) -> EntrySizes:
        """Returns sizes from the row and column through the largest entry of each term v w^T."""
        layout, sizes = self._vectors.layout, self._vectors.magnitudes()
        row, pair, weight = self._terms.listed()
        block, left, right = (np.tile(index[pair], 2) for index in self._pairs)
        left[len(pair) :], right[len(pair) :] = right[: len(pair)], left[: len(pair)]
        matrices = (sizes[at : at + rows * cols].reshape(rows, cols) for rows, cols, at in layout)
        peaks = np.concatenate([matrix.argmax(1) for matrix in matrices])
        peak = peaks[layout.row_starts[block] + right]
        scale = np.tile(weight, 2) + sizes[layout.position(block, right, peak)]
        lengths = layout.cols[block]
        if most is None or lengths.sum() <= most:
            term, col = runs(lengths)
        else:
            # Each block has the same share, so that a small one is not left to chance.
            share = most // (len(layout) * np.bincount(block)[block])
            counts = np.minimum(lengths, np.maximum(2, share))
            term, place = runs(counts)
            stride = np.where(counts < lengths, 1 + 7919 * np.arange(len(block)), 1)
            largest = peaks[layout.row_starts[block] + left]
            col = (largest[term] + place * stride[term]) % lengths[term]
        corner = starts_of(layout.cols)[block[term]]
        size = scale[term] + sizes[layout.position(block[term], left[term], col)]
        return EntrySizes(np.tile(row, 2)[term], corner + col, corner + peak[term], size)

    def _gram(self, scaling: Scaling) -> Matrices:
        half = self._vectors @ (scaling.root.T if scaling.transposed else scaling.root)
        return lower_product(half, half.T)


class DenseOperator(_EntryOperator):
    """Forms S as one product of the lower triangles of the A_p and of the folded H A_q G.

    Blocks on the same rows form a bundle: their triangles lie side by side in one product.
    """

    def __init__(self, backend: Backend, blocks: Sequence[BlockData], rows: Layout) -> None:
        bundles: dict[tuple[int, tuple[int, ...]], int] = {}
        keys = [(block.cluster, _bundle_rows(block, rows)) for block in blocks]
        bundle = as_indices([bundles.setdefault(key, len(bundles)) for key in keys])
        pieces = [
            block.pieces.get(row, Piece({}, {}))
            for block, (_, block_rows) in zip(blocks, keys, strict=True)
            for row in block_rows
        ]
        sizes = as_indices([block.size for block in blocks])
        heights = as_indices([len(block_rows) for _, block_rows in keys])
        block_of, place = runs(heights)
        dense = dense_pieces(backend, blocks, block_of, pieces)
        self._stacks = dense.reshape(Layout(heights * sizes, sizes))

        piece, i, j = dense.layout.coordinates()
        self._transposes = dense.layout.position(piece, j, i)
        widths, offsets = np.zeros(len(bundles), np.int64), np.zeros_like(sizes)
        for b, size in enumerate(sizes):
            offsets[b] = widths[bundle[b]]
            widths[bundle[b]] += size * (size + 1) // 2
        folded = Layout([len(bundle_rows) for _, bundle_rows in bundles], widths)
        block, high, low = block_of[piece], np.maximum(i, j), np.minimum(i, j)
        slot = offsets[block] + high * (high + 1) // 2 + low
        slot = folded.position(bundle[block], place[piece], slot)
        self._fold = Contraction(folded, slot, np.arange(len(slot)))
        lower = np.flatnonzero(i >= j)
        self._triangles = dense.take(lower[np.argsort(slot[lower])], folded)

        bundle_cluster = as_indices([cluster for cluster, _ in bundles])
        bundle_row = as_indices([row for _, bundle_rows in bundles for row in bundle_rows])
        first_row = folded.row_starts
        self._scatter = _scatter(folded.rows, bundle_cluster, bundle_row, rows)

        used = lower[np.isfinite(dense.magnitudes()[lower])]
        block, layout = block[used], Layout(sizes, sizes)
        self._layout = layout
        row = bundle_row[first_row[bundle[block]] + place[piece[used]]]
        self._entries = _Entries(
            rows,
            rows.starts[bundle_cluster[bundle[block]]] + row,
            layout,
            layout.position(block, i[used], j[used]),
            Triplets(piece[used], i[used], j[used], dense.take(used)),
        )

    def add_schur(self, schur: Matrices, g: Scaling, h: Scaling) -> None:
        turned = (self._stacks @ h.matrix).take(self._transposes, self._stacks.layout)
        folded = (turned @ g.matrix).contract(self._fold)
        shares = product(self._triangles, folded.T, symmetric=True)
        positions, sums = self._scatter
        schur.add_at(positions, shares.contract(sums))


def _bundle_rows(block: BlockData, rows: Layout) -> tuple[int, ...]:
    cluster_rows = int(rows.rows[block.cluster])
    is_on_most_rows = len(block.pieces) >= MOSTLY * cluster_rows
    return tuple(range(cluster_rows) if is_on_most_rows else block.pieces)


def _scatter(
    heights: Indices, cluster: Indices, bundle_row: Indices, rows: Layout
) -> tuple[Indices, Contraction]:
    """Returns the entries of S that the bundles add to, and the plan for those sums."""
    lower, p, q = lower_entries(heights, bundle_row)
    matrix = np.repeat(cluster, heights * (heights + 1) // 2)
    position = Layout(rows.rows, rows.rows).position(matrix, p, q)
    positions, target = np.unique(position, return_inverse=True)
    return positions, Contraction(column(len(positions)), target, lower)
