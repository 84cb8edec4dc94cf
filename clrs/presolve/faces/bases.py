"""Changes of basis of PSD variables, and the bases that a reducing certificate calls for."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import arb_mat, fmpq, fmpq_mat, fmpz, fmpz_mat

from clrs.exact.field_matrices import FieldMatrix
from clrs.numbers.ball_matrices import submatrix
from clrs.numbers.fields import RATIONALS
from clrs.numbers.real import is_zero
from clrs.rounding.factored import psd_proof
from clrs.sampling.equations import Coefficient, LinearForm, PsdVariable, SampledProblem, Vector
from clrs.sdp.blocks import Triangle

# A basis with longer integers than this is shortened by LLL, unless it has too many rows for that.
_SHORT_BITS, _MOST_REDUCED_ROWS = 4, 150

# A matrix by its rows, each of which has the pairs (column, entry) that are not zero.
Rows = Sequence[Sequence[tuple[int, fmpq]]]


class Split(NamedTuple):
    """A PSD matrix S. It is definite on the `pivots`, and zero outside the rows of its `support`.

    `kernel` and `range` are bases for S on its support, or None if it is definite there.
    """

    size: int
    support: list[int]
    pivots: list[int]
    kernel: fmpq_mat | None
    range: fmpq_mat | None

    @staticmethod
    def of(size: int, S: Triangle) -> "Split | None":
        """None if the rational matrix is not PSD."""
        support = sorted({i for position in S for i in position})
        if not all(S.get((i, i), fmpq()) > 0 for i in support):
            return None
        if len(S) == len(support):
            return Split(size, support, support, None, None)
        entries = [S.get((max(i, j), min(i, j)), 0) for i in support for j in support]
        if not (found := psd_proof(FieldMatrix.of(RATIONALS, len(support), len(support), entries))):
            return None
        pivots = [support[k] for k in found[1]]
        if (B := found[0].range) is None:
            return Split(size, support, pivots, None, None)
        kernel = _integer_kernel(B.parts[0].transpose())
        return Split(size, support, pivots, kernel, _integer_kernel(kernel.transpose()))

    def basis(self, side: str) -> "Basis":
        """Columns for the face of this side's matrix, and then for the other directions."""
        others = sorted(set(range(self.size)).difference(self.pivots))
        if self.kernel is None or self.range is None:
            return Basis(len(others), others + self.pivots, None)
        T, inside = fmpq_mat(self.size, self.size), set(self.support)
        for column, i in enumerate(others + self.pivots):
            T[i, column] = 1
        moved = self.kernel if side == "Y" else self.range
        columns = (
            [k for k, i in enumerate(others) if i in inside]
            if side == "Y"
            else range(len(others), self.size)
        )
        for a, column in enumerate(columns):
            for b, i in enumerate(self.support):
                T[i, column] = moved[b, a]
        return Basis(len(others), others + self.pivots, T)


def _integer_kernel(matrix: fmpq_mat) -> fmpq_mat:
    """Short integer columns that span the kernel of a matrix with independent rows."""
    (echelon, rank), size = matrix.rref(), matrix.ncols()
    pivots = [next(j for j in range(size) if echelon[i, j]) for i in range(rank)]
    columns = []
    for j in sorted(set(range(size)).difference(pivots)):
        column = fmpq_mat(1, size, [int(k == j) for k in range(size)])
        for i, pivot in enumerate(pivots):
            column[0, pivot] = -echelon[i, j]
        columns.append(column.numer_denom()[0].entries())
    bits = max(entry.bit_length() for column in columns for entry in column)
    if bits > _SHORT_BITS and size <= _MOST_REDUCED_ROWS:
        images = (matrix.numer_denom()[0].transpose() * fmpz(2) ** (bits + size + 8)).tolist()
        lattice = fmpz_mat(
            [[*(int(i == j) for j in range(size)), *row] for i, row in enumerate(images)]
        )
        short = [row[:size] for row in lattice.lll().tolist() if not any(row[size:])]
        columns = short if len(short) == len(columns) else columns
    return fmpq_mat(columns).transpose()


class Basis:
    """An invertible T, whose first `rank` columns span a face. Use it at flint's precision.

    In this basis Y becomes T^-1 Y T^-T, and X becomes T^T X T.
    With no matrix, T permutes to `order`.
    """

    def __init__(self, rank: int, order: list[int], T: fmpq_mat | None) -> None:
        self.rank, self.order, self.T = rank, order, T
        self._inverse = None if T is None else T.inv()
        entries = (
            [] if T is None or self._inverse is None else T.entries() + self._inverse.entries()
        )
        self.bits = max((entry.height_bits() for entry in entries), default=0)

    def rows(self, columns: int) -> Rows:
        """The first columns of T."""
        if self.T is not None:
            return [[(j, a) for j, a in enumerate(row[:columns]) if a] for row in self.T.tolist()]
        places = {i: j for j, i in enumerate(self.order[:columns])}
        return [[(places[i], fmpq(1))] if i in places else [] for i in range(len(self.order))]

    def into(self, side: str, M: arb_mat) -> arb_mat:
        if self.T is None or self._inverse is None:
            return arb_mat(submatrix(M, self.order, self.order))
        return _congruent(self._inverse if side == "Y" else self.T.transpose(), M)

    def out_of(self, side: str, M: arb_mat) -> arb_mat:
        if self.T is None or self._inverse is None:
            back = sorted(range(len(self.order)), key=self.order.__getitem__)
            return arb_mat(submatrix(M, back, back))
        return _congruent(self.T if side == "Y" else self._inverse.transpose(), M)


def _congruent(exact: fmpq_mat, M: arb_mat) -> arb_mat:
    left = arb_mat(exact)
    found = left * M * left.transpose()
    return ((found + found.transpose()) / 2).mid()


def substituted(problem: SampledProblem, changes: Mapping[int, tuple[Rows, int]]) -> SampledProblem:
    """The problem with W Z W^T for PSD variable k, where changes[k] is W and its width."""
    variables, is_live = list(problem.psd_variables), dict[int, list[bool]]()
    for k, (rows, size) in changes.items():
        vectors = [_image(vector, rows, size) for vector in variables[k].vectors]
        variables[k] = PsdVariable(variables[k].name, size, vectors)
        is_live[k] = [not all(map(is_zero, vector.values)) for vector in vectors]

    def coefficient(k: int, old: Coefficient) -> Coefficient:
        terms = [term for term in old.terms if is_live[k][term[1]] and is_live[k][term[2]]]
        return Coefficient(_entries(old.entries, *changes[k]), terms)

    def form(old: LinearForm) -> LinearForm:
        if changes.keys().isdisjoint(old.psd):
            return old
        psd = {k: coefficient(k, a) if k in changes else a for k, a in old.psd.items()}
        return LinearForm({k: a for k, a in psd.items() if a.entries or a.terms}, old.free)

    return problem.with_forms(map(form, problem.forms()), psd_variables=variables)


def _image(vector: Vector, rows: Rows, size: int) -> Vector:
    values: list[Any] = [fmpq()] * size
    for i, value in enumerate(vector.values, vector.offset):
        for j, a in rows[i]:
            values[j] = value * a + values[j]
    return Vector(0, values)


def _entries(entries: Triangle, rows: Rows, size: int) -> Triangle:
    """W^T A W, in two passes. It has only a lower triangle, with the same symmetric part."""
    half: dict[tuple[int, int], Any] = {}
    for (i, j), value in entries.items():
        for s, b in rows[j]:
            half[i, s] = value * b + half.get((i, s), 0)
    found: dict[tuple[int, int], Any] = {}
    for (i, s), value in half.items():
        for r, a in rows[i]:
            position = (r, s) if r >= s else (s, r)
            found[position] = value * a + found.get(position, 0)
    return {position: a for position, a in found.items() if not is_zero(a)}
