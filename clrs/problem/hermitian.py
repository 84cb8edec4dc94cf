"""Hermitian variables as real ones of twice the size.

E replaces each entry a + ib by [[a, -b], [b, a]]. A coefficient A becomes E(A), and the variable Y
becomes E(Y) / 2, so that <E(A), E(Y) / 2> = Re sum conj(A_ij) Y_ij. The real variable needs no
constraints to keep that pattern: its average over the pattern is PSD, with the same inner products.
"""

from typing import Any

from flint import acb, acb_mat, arb, arb_mat, fmpq

from clrs.algebra.entries import Vector
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import is_zero, negated
from clrs.problem.coefficients import LowRank, Matrix, Sparse

# What E(M) is multiplied by in the real problem.
_SCALES = {"X": fmpq(1), "Y": fmpq(1, 2)}


def embedded(matrix: Matrix) -> Matrix:
    """E(A)"""
    return _low_rank(matrix) if isinstance(matrix, LowRank) else _sparse(matrix)


def _sparse(matrix: Sparse) -> Sparse:
    entries = {}
    for (i, j), a in matrix.entries.items():
        entries[2 * i, 2 * j] = entries[2 * i + 1, 2 * j + 1] = a
    for (i, j), b in matrix.imaginary.entries.items() if matrix.imaginary else ():
        entries[2 * i + 1, 2 * j], entries[2 * i, 2 * j + 1] = b, negated(b)
    return Sparse(2 * matrix.size, entries)


def _low_rank(matrix: LowRank) -> LowRank:
    """E(v w^H) = E(v) E(w)^T, and E(v) has the two columns that hold v and iv."""
    zeros = [[0] * len(vector) for vector in matrix.vectors]
    imaginary = matrix.imaginary or LowRank([0] * len(zeros), zeros)
    terms = []
    for k, (p, q) in enumerate(zip(matrix.weights, imaginary.weights, strict=True)):
        v = _in_pairs(matrix.vectors[k], imaginary.vectors[k])
        w = _in_pairs(matrix.right[k], imaginary.right[k])
        terms += [(p, v, w), (p, _times_i(v), _times_i(w))]
        if not is_zero(q):
            terms += [(q, _times_i(v), w), (negated(q), v, _times_i(w))]
    return LowRank(*zip(*terms, strict=True)) if terms else matrix


def _in_pairs(real: Vector, imaginary: Vector) -> Vector:
    return tuple(part for pair in zip(real, imaginary, strict=True) for part in pair)


def _times_i(vector: Vector) -> Vector:
    return _in_pairs(tuple(map(negated, vector[1::2])), vector[::2])


def to_pairs(rows: list[list[Any]], side: str) -> list[list[tuple[Any, Any]]]:
    """The real and imaginary parts of X or Y, from the real problem's matrix."""
    factor, every = 1 / (2 * _SCALES[side]), range(0, len(rows), 2)
    return [
        [
            (
                (rows[i][j] + rows[i + 1][j + 1]) * factor,
                (rows[i + 1][j] - rows[i][j + 1]) * factor,
            )
            for j in every
        ]
        for i in every
    ]


def to_complex(matrix: arb_mat, side: str) -> acb_mat:
    with flint_precision(_longest(matrix)):
        pairs = to_pairs(matrix.tolist(), side)
        return acb_mat([[acb(a.mid(), b.mid()) for a, b in row] for row in pairs])


def to_real(matrix: acb_mat, side: str) -> arb_mat:
    """The inverse of `to_complex`, without rounding."""
    result = arb_mat(2 * matrix.nrows(), 2 * matrix.ncols())
    with flint_precision(max(_longest(matrix.real), _longest(matrix.imag))):
        for i, row in enumerate(matrix.tolist()):
            for j, entry in enumerate(row):
                a, b = entry.real * _SCALES[side], entry.imag * _SCALES[side]
                result[2 * i, 2 * j] = result[2 * i + 1, 2 * j + 1] = a
                result[2 * i + 1, 2 * j], result[2 * i, 2 * j + 1] = b, -b
    return result


def _longest(matrix: arb_mat) -> int:
    return max(64, *map(arb.bits, matrix.entries()), 0)
