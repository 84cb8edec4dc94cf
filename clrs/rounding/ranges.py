"""A guess at the range of a nearly singular PSD matrix, which gives its face of the cone.

A Cholesky factorisation with pivoting gives rows P for which M = W M[P, P] W^T, as far as the large
eigenvalues of M go. Then W is the identity on those rows, so its entries have a chance to be short.
Everything runs at flint's current precision.
"""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from flint import arb, arb_mat

from clrs.exact.field_matrices import FieldMatrix
from clrs.numbers.ball_matrices import cholesky_steps, submatrix


class Range(NamedTuple):
    """The range W of a matrix M: M = W M[pivots, pivots] W^T, up to its small eigenvalues."""

    pivots: list[int]
    W: arb_mat


def range_on(matrix: arb_mat, rows: Sequence[int]) -> Range:
    """The range that these rows of the matrix span."""
    pivots = sorted(rows)
    whole_rows = submatrix(matrix, pivots, range(matrix.nrows()))
    solved = submatrix(matrix, pivots, pivots).solve(whole_rows, algorithm="approx")
    return Range(pivots, solved.transpose())


def numerical_range(matrix: arb_mat, bits: int) -> Range:
    """Returns the range of a matrix, without the eigenvalues below about 2^-bits."""
    least = arb((1, -bits))
    large = takewhile(lambda step: step[1] > least, cholesky_steps(matrix))
    return range_on(matrix, [row for row, _, _ in large])


def on_range(Y: arb_mat, B: FieldMatrix) -> arb_mat:
    """The Z for which B Z B^T is nearest to Y."""
    if not B.shape[1]:
        return arb_mat(0, 0)
    W = B.balls().mid()
    inverse = (W.transpose() * W).solve(W.transpose(), algorithm="approx")
    return (inverse * Y * inverse.transpose()).mid()
