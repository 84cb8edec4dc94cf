"""PSD matrices in the form that the checker takes: B (scale L L^T + R) B^T.

L has integers, and R is diagonally dominant. To round a positive definite matrix, a margin is taken
off its diagonal, and a Cholesky factor of what is left is cut to decimals. R is then that margin,
and it stays dominant under any changes that are small beside it.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat, fmpz_mat
from numpy.typing import NDArray

from clrs.algebra.polynomials.coefficients import centre, field_element, radius
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.modular import surely_independent_columns
from clrs.exact.sparse_vectors import Vector, add_to
from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.choice import current_backend
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices
from clrs.linalg.precision import flint_precision
from clrs.numbers.fields import NumberField
from clrs.numbers.real import log_size, midpoint

# The precisions at which a Cholesky factor is sought. The last suits a condition of 1e1000.
_PRECISIONS = 256, 1024, 4096

# The entries (i, j) of a symmetric matrix, for i >= j.
Triangle = dict[tuple[int, int], Any]


class Factored(NamedTuple):
    """The matrix B (scale L L^T + R) B^T. Without a `range` B, it is the part in brackets."""

    factor: list[list[int]]  # the rows of L, each of which may end early
    scale: fmpq
    rest: Triangle
    range: FieldMatrix | None = None

    @staticmethod
    def zero(size: int) -> "Factored":
        return Factored([[] for _ in range(size)], fmpq(), {})

    def changed(self, changes: Triangle) -> "Factored":
        """With these added to R."""
        add_to(rest := dict(self.rest), changes)
        return self._replace(rest=rest)

    def is_dominant(self) -> bool:
        """Whether R is surely diagonally dominant, so that the matrix is PSD."""
        margins = [fmpq()] * len(self.factor)
        for (i, j), c in self.rest.items():
            for k in {i, j}:
                margins[k] += (centre(c) if i == j else -abs(centre(c))) - radius(c)
        return self.scale >= 0 and all(margin >= 0 for margin in margins)

    def core(self, field: NumberField) -> FieldMatrix:
        """scale L L^T + R"""
        size = len(self.factor)
        padded = chain(*(row + [0] * (size - len(row)) for row in self.factor))
        L = fmpz_mat(size, size, list(padded))
        Z = FieldMatrix.rational(field, fmpq_mat(L * L.transpose()) * self.scale)
        for (i, j), value in self.rest.items():
            for part, c in zip(Z.parts, field.parts(value), strict=True):
                part[i, j] = part[j, i] = part[i, j] + c
        return Z

    def matrix(self, field: NumberField) -> FieldMatrix:
        Z, B = self.core(field), self.range
        return Z if B is None else B @ Z @ B.T

    def squares(self) -> Iterator[tuple[Any, Vector]]:
        """Pairs (c, v) with c > 0, for which the sum of the c v v^T is scale L L^T + R."""
        for j in range(max(map(len, self.factor), default=0)):
            rows = enumerate(self.factor)
            if column := {i: fmpq(row[j]) for i, row in rows if len(row) > j and row[j]}:
                yield self.scale, column
        diagonal: Vector = {}
        for (i, j), c in self.rest.items():
            if i == j:
                add_to(diagonal, {i: c})
            else:  # 2 c a b = |c| (a +- b)^2 - |c| (a^2 + b^2)
                sign = fmpq(1 if centre(c) > 0 else -1)
                yield c * sign, {i: fmpq(1), j: sign}
                add_to(diagonal, {i: c, j: c}, -sign)
        yield from ((c, {i: fmpq(1)}) for i, c in diagonal.items())


class Margins:
    """Rounds positive definite matrices, at flint's precision. Raises NotPositiveDefinite.

    Each margin is a power of ten, and the least is 10^-places. A 1 x 1 matrix is its own margin.
    """

    def __init__(self, matrices: Sequence[arb_mat]) -> None:
        self._matrices, self.places = matrices, 0
        self._factors: dict[int, tuple[fmpq, int, arb_mat]] = {}
        if not (live := [k for k, M in enumerate(matrices) if M.nrows()]):
            return
        sizes = [matrices[k].nrows() for k in live]
        entries, layout = chain(*(matrices[k].entries() for k in live)), Layout(sizes, sizes)
        Z = Matrices.from_values(current_backend(), entries, layout)
        # The least eigenvalue is above 1 / trace(Z^-1).
        inverse = Z.cholesky().invert_lower()
        traces = np.logaddexp2.reduceat(2 * inverse.magnitudes(), layout.starts[: len(layout)])
        exponents = [math.ceil((trace + 3) * math.log10(2)) for trace in traces]
        margins, self.places = [fmpq(10) ** -k for k in exponents], max(exponents)
        shifts = (-margin for margin, size in zip(margins, sizes, strict=True) for _ in range(size))
        Z.add_at(layout.diagonal, Matrices.from_values(Z.backend, shifts))
        L = Z.cholesky()
        largest = np.maximum.reduceat(L.magnitudes(), layout.starts[: len(layout)])
        digits = np.ceil(largest * math.log10(2) + np.log10(sizes)).astype(int).tolist()
        self._factors = dict(
            zip(live, zip(margins, digits, L.arb_mats(), strict=True), strict=True)
        )

    def rounded(self, places: int) -> list[Factored]:
        """The matrices, with errors below 10^-places."""
        found = []
        for k, M in enumerate(self._matrices):
            if M.nrows() < 2:
                rest = {(0, 0): to_places(midpoint(M[0, 0]), places)} if M.nrows() else {}
                found.append(Factored.zero(M.nrows()).changed(rest))
                continue
            margin, digits, L = self._factors[k]
            unit = fmpq(10) ** -(places + digits)
            rows = (row[: i + 1] for i, row in enumerate(L.tolist()))
            factor = [[int((midpoint(a) / unit + fmpq(1, 2)).floor()) for a in r] for r in rows]
            found.append(Factored(factor, unit**2, {(i, i): margin for i in range(M.nrows())}))
        return found


def is_definite(matrix: arb_mat) -> bool:
    """Whether a Cholesky factorisation at flint's precision succeeds, which proves nothing."""
    size = matrix.nrows()
    try:
        if size:
            Matrices.from_values(
                current_backend(), matrix.entries(), Layout([size], [size])
            ).cholesky()
    except NotPositiveDefinite:
        return False
    return True


def excess_digits(matrix: Factored, changes: Triangle) -> float:
    """log10 of the largest ratio of a row of changes to its margin. Below 0, R stays dominant."""
    bits: dict[int, float] = {}
    for position, value in changes.items():
        for i in set(position):
            ratio = log_size(centre(value)) - log_size(matrix.rest[i, i])
            bits[i] = np.logaddexp2(bits.get(i, -math.inf), ratio)
    return (max(bits.values(), default=-math.inf) + 0.1) * math.log10(2)


def to_places(value: fmpq, places: int) -> fmpq:
    """The nearest decimal with this many places."""
    unit = fmpq(10) ** -places
    return (value / unit + fmpq(1, 2)).floor() * unit


def as_array(matrix: FieldMatrix) -> NDArray[Any]:
    """The matrix as a numpy array of coefficients."""
    array = np.empty(math.prod(matrix.shape), object)
    array[:] = matrix.entries(field_element)
    return array.reshape(matrix.shape)


def from_array(field: NumberField, array: NDArray[Any]) -> FieldMatrix:
    return FieldMatrix.of(field, len(array), array.shape[1], array.ravel().tolist())


def psd_proof(X: FieldMatrix) -> tuple[Factored, Sequence[int]] | None:
    """An exact matrix as B Z B^T, and the rows of its submatrix Z. None if it is not PSD."""
    pivots, every = surely_independent_columns(X), range(X.shape[0])
    Z = X.pick(pivots, pivots)
    for bits in _PRECISIONS:
        with flint_precision(bits):
            try:
                margins = Margins([Z.balls().mid()])
            except NotPositiveDefinite:
                continue
            [rounded] = margins.rounded(margins.places + len(str(len(pivots))) + 1)
        rows = as_array(Z - rounded.core(X.field)).tolist()
        changes = {(i, j): c for i, row in enumerate(rows) for j, c in enumerate(row[: i + 1]) if c}
        if (proof := rounded.changed(changes)).is_dominant():
            if len(pivots) == len(every):
                return proof, pivots
            rows_of_X = X.pick(pivots, every)
            B = Z.solve(rows_of_X).T if pivots else rows_of_X.T
            return (proof._replace(range=B), pivots) if B @ rows_of_X == X else None
    return None
