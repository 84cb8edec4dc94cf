"""Polynomial identities as a sparse linear system: one equation for each of their coefficients.

In bases of about one monomial each, most entries of a Gram matrix add a single term. So most of the
system is triangular, and is solved with short numbers. An entry's column is only made, and only
eliminated, when the residual needs it.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, groupby
from typing import Any

import numpy as np
from flint import arb_mat, fmpq, fmpq_mat

from clrs.algebra.polynomials.coefficients import field_element
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import (
    ONE,
    Monomial,
    Terms,
    degree_of,
    graded,
    is_rational,
    times,
    variables_of,
)
from clrs.exact.dense import as_columns, column_basis
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.sparse_vectors import OrderedEchelon, Vector, add_to, scaled
from clrs.numbers.ball_matrices import submatrix
from clrs.numbers.fields import NumberField
from clrs.problem.affine import Affine, Cell, Pairing
from clrs.rounding.factored import as_array
from clrs.rounding.feasible_points import ExactPoint

# Updates of one entry that the elimination may take: at first, and for each entry of a column.
_FIRST_WORK, _WORK_PER_ENTRY = 20_000, 20

# An equation: the number of an identity, and a monomial.
Row = tuple[int, Monomial]


def _last_first(row: Row) -> Any:
    return -row[0], len(row[1]), row[1]


class _Echelon(OrderedEchelon):
    """It counts more work for long numbers, which the elimination of dense columns makes."""

    def _add(self, total: Vector, vector: Vector, factor: Any) -> None:
        parts = [factor] if isinstance(factor, fmpq) else factor.polynomial.coeffs()
        self.work_left -= len(vector) * (max(part.height_bits() for part in parts) // 256)
        super()._add(total, vector, factor)


class Identities:
    """Each of the polynomials must vanish. Its methods may raise TooMuchWork.

    Any multiple of the `multiples`, each given with the number of its identity, may be added. Then
    the `preferred` PSD variables take up the residual, and then the others: the simplest first.
    """

    def __init__(
        self,
        field: NumberField,
        identities: Sequence[Affine],
        ranges: Mapping[Hashable, FieldMatrix],
        multiples: Mapping[Hashable, tuple[int, Terms]],
        preferred: Collection[Hashable],
    ) -> None:
        self._field, self.ranges, self._preferred = field, ranges, preferred
        self._identities = [on_ranges(identity, ranges) for identity in identities]
        columns = {key: {(k, a): c for a, c in p.items()} for key, (k, p) in multiples.items()}
        self._echelon = _Echelon(columns, _last_first)
        self._echelon.work_left = _FIRST_WORK
        self._groups = self._groups_of_columns()
        self._waiting: dict[Hashable, Vector] = {}
        self._holders: dict[Row, list[Hashable]] = {}

    def correction(self, point: ExactPoint) -> dict[Hashable, Any] | None:
        changes, left = self._echelon.divide(scaled(self.residual(point), -1), self._find_pivot)
        return None if left else changes

    def coefficients(self) -> Iterator[tuple[Hashable, Any]]:
        for key, terms in chain(*(identity.coefficients.items() for identity in self._identities)):
            yield from () if isinstance(key, Cell | Pairing) else ((key, c) for c in terms.values())

    def multiples_for(self, point: ExactPoint) -> dict[Hashable, Any]:
        """The factors of the multiples at a point that needs no other correction."""
        return self._echelon.divide(scaled(self.residual(point), -1))[0]

    def residual(self, point: ExactPoint) -> Vector:
        """The coefficients of the polynomials at a point. A variable that it lacks is zero."""
        Z, Y = {name: M.core(self._field) for name, M in point.Y.items()}, {}
        found: Vector = {}
        for number, (constant, coefficients) in enumerate(self._identities):
            total = dict(constant)
            for key, terms in coefficients.items():
                if isinstance(key, Pairing) and key.name in Z:
                    add_to(total, product(terms, bilinear_form(key.left, Z[key.name], key.right)))
                elif isinstance(key, Cell) and key.name in Z:
                    if key.name not in Y:
                        B = self.ranges.get(key.name)
                        Y[key.name] = as_array(B @ Z[key.name] @ B.T if B else Z[key.name])
                    add_to(total, terms, Y[key.name][key.i, key.j])
                elif key in point.y:
                    add_to(total, terms, point.y[key])
            found.update(((number, a), c) for a, c in total.items())
        return found

    def _find_pivot(self, row: Row) -> bool:
        """Extends the echelon form until a row of it has this leading place, if it can."""
        while True:
            held = (key for key in self._holders.get(row, ()) if key in self._waiting)
            for key in sorted(held, key=lambda key: len(self._waiting[key])):
                if row not in self._echelon.rows and self._echelon.insert(
                    key, self._waiting[key], row
                ):
                    del self._waiting[key]
            if row in self._echelon.rows:
                return True
            if (group := next(self._groups, None)) is None:
                break
            self._add(group)
        for key in list(self._waiting):
            if row not in self._echelon.rows:
                self._echelon.insert(key, self._waiting.pop(key))
        return row in self._echelon.rows

    def _add(self, columns: Iterable[tuple[Hashable, Vector]]) -> None:
        """Inserts the columns that need no elimination. Others wait, unless they add nothing."""
        rows = self._echelon.rows
        for key, column in columns:
            self._echelon.work_left += _WORK_PER_ENTRY * len(column)
            if not column:
                continue
            if (lead := max(column, key=_last_first)) not in rows:
                self._echelon.insert(key, column)
            elif len(column) > 1 or len(rows[lead]) > 1:
                self._waiting[key] = column
                for row in column:
                    self._holders.setdefault(row, []).append(key)

    def _groups_of_columns(self) -> Iterator[Iterable[tuple[Hashable, Vector]]]:
        uses: dict[tuple[bool, Hashable], list[tuple[int, Any, Terms]]] = {}
        for number, identity in enumerate(self._identities):
            for key, terms in identity.coefficients.items():
                variable = (True, key.name) if isinstance(key, Cell | Pairing) else (False, key)
                uses.setdefault(variable, []).append((number, key, terms))

        def rank(variable: tuple[bool, Hashable]) -> tuple[int, int]:
            is_preferred = variable[0] and variable[1] in self._preferred
            return not is_preferred, _column_length(uses[variable]).bit_length() // 2

        ranks = {variable: rank(variable) for variable in uses}
        for _, group in groupby(sorted(uses, key=ranks.__getitem__), ranks.__getitem__):
            yield chain(*(self._columns(*variable, uses[variable]) for variable in group))

    def _columns(
        self, is_matrix: bool, name: Hashable, uses: list[tuple[int, Any, Terms]]
    ) -> Iterator[tuple[Hashable, Vector]]:
        if not is_matrix:
            yield name, {(number, a): c for number, _, terms in uses for a, c in terms.items()}
            return
        columns: dict[tuple[int, int], Vector] = {}
        rows = as_array(self.ranges[name]).tolist() if name in self.ranges else None
        for number, key, terms in uses:
            if isinstance(key, Pairing):
                left, right = (dict(enumerate(side)) for side in (key.left, key.right))
            elif rows is None:
                left, right = {key.i: ONE}, {key.j: ONE}
            else:
                left, right = (
                    {k: {(): c} for k, c in enumerate(rows[i]) if c} for i in (key.i, key.j)
                )
            is_square = isinstance(key, Pairing) and key.left is key.right
            for i, p in left.items():
                weighted = product(terms, p)
                doubled = scaled(weighted, 2) if is_square else weighted
                for j, q in right.items():
                    if j <= i or not is_square:
                        added = product(weighted if i == j else doubled, q)
                        column = columns.setdefault((max(i, j), min(i, j)), {})
                        add_to(column, {(number, a): c for a, c in added.items()})
        # The diagonal comes first, since a change there needs no further square.
        for i, j in sorted(columns, key=lambda position: position[0] != position[1]):
            yield Cell(name, 0, i, j), columns[i, j]


def _column_length(uses: list[tuple[int, Any, Terms]]) -> int:
    """About how many terms one number of a variable adds to the identities."""
    length, cells = 0, set()
    for _, key, terms in uses:
        if isinstance(key, Pairing):
            pairs = sum(map(len, key.left)) * sum(map(len, key.right))
            length += len(terms) * -(-pairs // max(1, len(key.left) ** 2))
        else:
            cells.add(key)
    return length + sum(len(terms) for _, key, terms in uses if key in cells) // max(1, len(cells))


def on_ranges(affine: Affine, ranges: Mapping[Hashable, FieldMatrix]) -> Affine:
    """With the vectors B^T v in its pairings, which makes them pairings with Z, for Y = B Z B^T."""
    coefficients: dict[Hashable, Terms] = {}
    for key, terms in affine.coefficients.items():
        if isinstance(key, Pairing) and (B := ranges.get(key.name)):
            left = combinations(B, key.left)
            key = replace(
                key, left=left, right=left if key.right is key.left else combinations(B, key.right)
            )
        coefficients[key] = terms
    return Affine(affine.constant, coefficients)


def combinations(B: FieldMatrix, vector: Sequence[Terms]) -> list[Terms]:
    """The vector B^T v of polynomials."""
    monomials, C = _coefficients(B.field, vector)
    rows = as_array((C @ B).T).tolist()
    return [{a: c for a, c in zip(monomials, row, strict=True) if c} for row in rows]


def bilinear_form(left: Sequence[Terms], Z: FieldMatrix, right: Sequence[Terms]) -> Terms:
    """The polynomial left^T Z right."""
    rows, U = _coefficients(Z.field, left)
    columns, V = (rows, U) if right is left else _coefficients(Z.field, right)
    # By Kronecker's substitution, a monomial is an integer, and a product is their sum.
    base = 1 + degree_of(rows) + degree_of(columns)
    units = {x: base**k for k, x in enumerate(variables_of(rows + columns))}
    codes = (np.array([sum(units[x] for x in a) for a in side], object) for side in (rows, columns))
    sums, places = np.add.outer(*codes).ravel().tolist(), dict[int, int]()
    firsts = np.array([places.setdefault(code, k) for k, code in enumerate(sums)], np.int64)
    parts = []
    for integers, denominator in (part.numer_denom() for part in (U @ Z @ V.T).parts):
        totals = np.zeros(len(sums), object)
        np.add.at(totals, firsts, np.fromiter(integers.entries(), object, len(sums)))
        parts.append(fmpq_mat(len(places), 1, totals[[*places.values()]].tolist()) / denominator)
    monomials = (times(rows[k // len(columns)], columns[k % len(columns)]) for k in places.values())
    pairs = zip(monomials, FieldMatrix(Z.field, parts).entries(field_element), strict=True)
    return {a: c for a, c in pairs if c}


def _coefficients(
    field: NumberField, vector: Sequence[Terms]
) -> tuple[list[Monomial], FieldMatrix]:
    """The monomials of a vector, and the matrix with a column for each of its polynomials."""
    if all(map(is_rational, vector)):
        monomials, matrix = as_columns(vector)
        return monomials, FieldMatrix.rational(field, matrix)
    monomials = list(dict.fromkeys(chain(*vector)))
    entries = [p.get(a, fmpq()) for a in monomials for p in vector]
    return monomials, FieldMatrix.of(field, len(monomials), len(vector), entries)


def with_short_bases(
    field: NumberField,
    identities: Sequence[Affine],
    Z: Mapping[Hashable, arb_mat],
    ranges: Mapping[Hashable, FieldMatrix],
    names: Iterable[Hashable],
) -> tuple[dict[Hashable, arb_mat], dict[Hashable, FieldMatrix]]:
    """The same matrices B Z B^T, with a B that puts these variables' B^T v in echelon form.

    That turns Chebyshev polynomials into monomials, for example. It runs at flint's precision.
    """
    vectors: dict[Hashable, list[Sequence[Terms]]] = {name: [] for name in names}
    for key in chain(*(identity.coefficients for identity in identities)):
        if isinstance(key, Pairing) and key.varies and key.name in vectors:
            vectors[key.name] += [key.left] if key.left is key.right else [key.left, key.right]
    new_Z, new_ranges = dict(Z), dict(ranges)
    for name, every in vectors.items():
        B = ranges.get(name)
        every = [combinations(B, vector) for vector in every] if B else every
        polynomials = list(chain(*every))
        if all(len(p) < 2 for p in polynomials) or not all(map(is_rational, polynomials)):
            continue
        # If T [C | I] is in reduced echelon form, then T^-1 is on the pivot columns of [C | I].
        size, columns = len(every[0]), list[Vector]()
        for vector in every:
            by_monomial: dict[Monomial, Vector] = {}
            for i, p in enumerate(vector):
                for a, c in p.items():
                    by_monomial.setdefault(a, {})[i] = c
            columns += (by_monomial[a] for a in sorted(by_monomial, key=graded, reverse=True))
        matrix = fmpq_mat(size, len(columns) + size)
        for j, column in enumerate([*columns, *({i: fmpq(1)} for i in range(size))]):
            for i, c in column.items():
                matrix[i, j] = c
        pivots, echelon = column_basis(matrix)
        inverse = arb_mat(submatrix(matrix, range(size), pivots))
        T = submatrix(echelon, range(size), range(len(columns), len(columns) + size))
        new_Z[name] = (inverse.transpose() * Z[name] * inverse).mid()
        change = FieldMatrix.rational(field, T.transpose())
        new_ranges[name] = B @ change if B else change
    return new_Z, new_ranges
