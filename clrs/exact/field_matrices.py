"""Matrices over a number field Q(theta), as sum_k parts[k] theta^k with rational parts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import arb_mat, fmpq_mat, fmpq_poly

from clrs.exact.dense import column_basis
from clrs.numbers.ball_matrices import submatrix
from clrs.numbers.fields import NumberField


class FieldMatrix(NamedTuple):
    field: NumberField
    parts: list[fmpq_mat]

    @staticmethod
    def of(field: NumberField, rows: int, cols: int, entries: Sequence[Any]) -> "FieldMatrix":
        split = [field.parts(entry) for entry in entries]
        parts = [fmpq_mat(rows, cols, [entry[k] for entry in split]) for k in range(field.degree)]
        return FieldMatrix(field, parts)

    def __matmul__(self, other: "FieldMatrix") -> "FieldMatrix":
        return FieldMatrix(self.field, self.field.product(self.parts, other.parts))

    def __sub__(self, other: "FieldMatrix") -> "FieldMatrix":
        return FieldMatrix(
            self.field, [a - b for a, b in zip(self.parts, other.parts, strict=True)]
        )

    @property
    def T(self) -> "FieldMatrix":
        return FieldMatrix(self.field, [part.transpose() for part in self.parts])

    def pick(self, rows: Sequence[int], cols: Sequence[int]) -> "FieldMatrix":
        return FieldMatrix(self.field, [submatrix(part, rows, cols) for part in self.parts])

    def entries(self) -> list[Any]:
        if self.field.degree == 1:
            return list(self.parts[0].entries())
        split = zip(*(part.entries() for part in self.parts), strict=True)
        return [self.field.number(fmpq_poly(list(parts))) for parts in split]

    def tolist(self) -> list[list[Any]]:
        entries, cols = self.entries(), self.parts[0].ncols()
        return [entries[i * cols : (i + 1) * cols] for i in range(self.parts[0].nrows())]

    def balls(self) -> arb_mat:
        total = arb_mat(self.parts[-1])
        for part in reversed(self.parts[:-1]):
            total = total * self.field.root + arb_mat(part)
        return total


class AffineSpace:
    """The solutions z of M z = r, from the rows of [M | r]. `solvable` says whether any exist.

    Each unknown is written in the power basis of the field, so the elimination is over Q.
    """

    def __init__(self, field: NumberField, rows: list[list[Any]], unknowns: int) -> None:
        self._field, degree = field, field.degree
        parts = FieldMatrix.of(
            field, len(rows), unknowns + 1, [a for row in rows for a in row]
        ).parts
        # multiples[k][i] is the coefficient of theta^i in [M | r] theta^k.
        multiples = [
            [part.tolist() for part in field.product(parts, field.parts(field.generator**k))]
            for k in range(degree)
        ]
        entries = [
            multiples[k][i][row][j]
            for row in range(len(rows))
            for i in range(degree)
            for j in range(unknowns + 1)
            for k in range(degree if j < unknowns else 1)
        ]
        system = fmpq_mat(len(rows) * degree, unknowns * degree + 1, entries)
        self._pivots, self._echelon = column_basis(system)
        self.solvable = unknowns * degree not in self._pivots

    def point(self, guess: Sequence[Any]) -> list[Any]:
        """The solution that agrees with the rational guess in all the unknowns that are free."""
        degree = self._field.degree
        z = [part for value in guess for part in self._field.parts(value)]
        residuals = (self._echelon * fmpq_mat(len(z) + 1, 1, [*z, -1])).entries()
        for pivot, residual in zip(self._pivots, residuals, strict=False):
            z[pivot] -= residual
        return [self._field.number(fmpq_poly(z[j : j + degree])) for j in range(0, len(z), degree)]
