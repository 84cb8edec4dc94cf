"""Index patterns for sparse sums. They are made once and used in every iteration."""

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.layout import Indices, Layout, as_indices, starts_of


def _compact(index: Indices) -> tuple[NDArray[np.int32], int]:
    """The indices as int32, and the least length of an array that they can index."""
    needed = int(index.max(initial=-1)) + 1
    if needed >= 2**31:
        raise MemoryError("a batch of matrices has more than 2^31 entries")
    if index.min(initial=0) < 0:
        raise ValueError("negative index")
    return index.astype(np.int32), needed


class Contraction:
    """Plans out[target[t]] += factors[factor[t]] * values[source[t]]. Factors are optional."""

    def __init__(
        self, layout: Layout, target: Indices, source: Indices, factor: Indices | None = None
    ) -> None:
        order = np.argsort(target, kind="stable")
        self.layout = layout
        self.starts = starts_of(np.bincount(target, minlength=layout.size))
        if len(self.starts) != layout.size + 1:
            raise ValueError("a target lies outside the layout")
        self.source, self.values_needed = _compact(source[order])
        self.factor, self.factors_needed = _compact(order[:0] if factor is None else factor[order])


class RowPairs:
    """Plans inner products of the distinct pairs of rows i[t] >= j[t] of matrix[t] in a batch."""

    def __init__(self, layout: Layout, matrix: Indices, i: Indices, j: Indices) -> None:
        self.layout, zero = layout, np.zeros_like(matrix)
        left, right = layout.position(matrix, i, zero), layout.position(matrix, j, zero)
        self.rows = np.stack([left, right, layout.cols[matrix]], axis=1)
        # Each row sums the rows that it is paired with.
        distinct, pair = i != j, np.arange(len(matrix))
        corner = layout.row_starts[matrix]
        target = np.append(corner + i, (corner + j)[distinct])
        terms = np.append(right, left[distinct]), np.append(pair, pair[distinct])
        self.terms = np.stack(terms, axis=1)[np.argsort(target, kind="stable")]
        self.starts = starts_of(np.bincount(target, minlength=layout.row_starts[-1]))
        self.row_starts = starts_of(np.repeat(layout.cols, layout.rows))


class PairingPlan:
    """Index arrays for assembling the Schur complement from constraint matrices of low rank.

    It plans out_pq += w_t w_u g[right_t, left_u] h[left_t, right_u], over the terms t of rank one
    in row p and u in row q <= p. Term t belongs to the pair of matrices number block[t] of the
    batches g and h, and to row row[t] of the matrix number target[block[t]] of out. A piece is the
    terms of one block and row. The weights must be given in the order `order`. g and h are
    symmetric, and only their lower triangles are read.
    """

    def __init__(
        self,
        pairings: Layout,
        out: Layout,
        target: Indices,
        block: Indices,
        row: Indices,
        left: Indices,
        right: Indices,
    ) -> None:
        self.pairings, self.out = pairings, out
        self.order = np.lexsort((right, row, block))
        block, row = block[self.order], row[self.order]
        self.left, self.right = as_indices(left[self.order]), as_indices(right[self.order])
        corner = pairings.row_starts[block]
        spans = np.maximum.accumulate(corner + np.maximum(self.left, self.right)) + 1 - corner
        first_term = np.flatnonzero(np.diff(block, prepend=-1) | np.diff(row, prepend=-1))
        end_term = np.append(first_term, len(block))[1:]
        block, row = block[first_term], row[first_term]
        first_piece = np.searchsorted(block, block)
        row_start = out.position(target[block], row, np.zeros_like(row))
        terms = first_term, end_term, first_piece, row
        matrix = pairings.starts[block], pairings.rows[block]
        self.pieces = np.stack([*terms, *matrix, row_start, spans[end_term - 1]], axis=1)
        # One task adds everything to one row of out, in a fixed order; the long rows go first.
        self.task_pieces = np.argsort(-row_start, kind="stable")
        self.task_starts = starts_of(np.unique(-row_start, return_counts=True)[1])
        self.pairs = float((end_term - first_term) @ (end_term - first_term[first_piece]))
