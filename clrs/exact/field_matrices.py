"""Matrices over a number field Q(theta), as sum_k parts[k] theta^k with rational parts."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from flint import arb_mat, fmpq, fmpq_mat, fmpq_poly

from clrs.numbers.ball_matrices import submatrix
from clrs.numbers.fields import NumberField


class FieldMatrix(NamedTuple):
    field: NumberField
    parts: list[fmpq_mat]

    @staticmethod
    def of(field: NumberField, rows: int, cols: int, entries: Sequence[Any]) -> "FieldMatrix":
        """The matrix with these entries, row by row."""
        if field.degree == 1:
            return FieldMatrix(field, [fmpq_mat(rows, cols, list(entries))])
        split = [field.parts(entry) for entry in entries]
        parts = [fmpq_mat(rows, cols, [entry[k] for entry in split]) for k in range(field.degree)]
        return FieldMatrix(field, parts)

    @staticmethod
    def rational(field: NumberField, matrix: fmpq_mat) -> "FieldMatrix":
        """A rational matrix, as one over the field."""
        zeros = [fmpq_mat(matrix.nrows(), matrix.ncols()) for _ in range(field.degree - 1)]
        return FieldMatrix(field, [matrix, *zeros])

    @staticmethod
    def identity(field: NumberField, size: int, columns: Sequence[int]) -> "FieldMatrix":
        """These columns of the identity matrix."""
        matrix = fmpq_mat(size, len(columns))
        for j, i in enumerate(columns):
            matrix[i, j] = 1
        return FieldMatrix.rational(field, matrix)

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts[0].nrows(), self.parts[0].ncols()

    def __matmul__(self, other: "FieldMatrix") -> "FieldMatrix":
        return FieldMatrix(self.field, self.field.product(self.parts, other.parts))

    def __add__(self, other: "FieldMatrix") -> "FieldMatrix":  # type: ignore[override]
        return self - other.scaled(fmpq(-1))

    def __sub__(self, other: "FieldMatrix") -> "FieldMatrix":
        pairs = zip(self.parts, other.parts, strict=True)
        return FieldMatrix(self.field, [a - b for a, b in pairs])

    def scaled(self, factor: fmpq) -> "FieldMatrix":
        return FieldMatrix(self.field, [part * factor for part in self.parts])

    @property
    def T(self) -> "FieldMatrix":
        return FieldMatrix(self.field, [part.transpose() for part in self.parts])

    def is_zero(self) -> bool:
        return not any(chain(*(part.entries() for part in self.parts)))

    def pick(self, rows: Sequence[int], cols: Sequence[int]) -> "FieldMatrix":
        return FieldMatrix(self.field, [submatrix(part, rows, cols) for part in self.parts])

    def above(self, other: "FieldMatrix") -> "FieldMatrix":
        """The matrix with the rows of both."""
        rows, cols = self.shape[0] + other.shape[0], self.shape[1]
        pairs = zip(self.parts, other.parts, strict=True)
        return FieldMatrix(
            self.field, [fmpq_mat(rows, cols, a.entries() + b.entries()) for a, b in pairs]
        )

    def solve(self, right: "FieldMatrix") -> "FieldMatrix":
        """The Z with  self Z = right.  Raises ZeroDivisionError if the matrix is singular.

        Each part of Z is an unknown of its own, so this is one rational system for Dixon's method.
        """
        field, (size, cols) = self.field, right.shape
        powers = (field.parts(field.generator**k) for k in range(field.degree))
        # multiples[k][i] is the coefficient of theta^i in the matrix times theta^k.
        multiples = [[M.tolist() for M in field.product(self.parts, power)] for power in powers]
        rows = (
            multiple[i][row]
            for i in range(field.degree)
            for row in range(size)
            for multiple in multiples
        )
        whole = size * field.degree
        known = fmpq_mat(whole, cols, list(chain(*(part.entries() for part in right.parts))))
        system: Any = fmpq_mat(whole, whole, list(chain(*rows)))
        found = system.solve(known, algorithm="dixon").entries()
        parts = (found[k * size * cols : (k + 1) * size * cols] for k in range(field.degree))
        return FieldMatrix(field, [fmpq_mat(size, cols, part) for part in parts])

    def entries(
        self, number: Callable[[NumberField, fmpq_poly], Any] = NumberField.number
    ) -> list[Any]:
        """Its entries, row by row. `number` makes each from a polynomial in the generator."""
        if self.field.degree == 1:
            return list(self.parts[0].entries())
        split = zip(*(part.entries() for part in self.parts), strict=True)
        return [number(self.field, fmpq_poly(list(parts))) for parts in split]

    def tolist(self) -> list[list[Any]]:
        entries, (rows, cols) = self.entries(), self.shape
        return [entries[i * cols : (i + 1) * cols] for i in range(rows)]

    def balls(self) -> arb_mat:
        """Balls around its entries, at flint's precision."""
        total = arb_mat(self.parts[-1])
        for part in reversed(self.parts[:-1]):
            total = total * self.field.root + arb_mat(part)
        return total
