"""The coefficient matrices of PSD variables, and the key of a sub-block."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

from flint import fmpq

from clrs.algebra.entries import Entry, Part, Vector, is_scalar, to_complex_vector, to_entry
from clrs.numbers.complex import complex_parts, is_complex
from clrs.numbers.containers import to_list
from clrs.numbers.real import describe, is_zero, to_integer
from clrs.support.errors import ModelError


@dataclass(frozen=True, slots=True)
class Block:
    """Sub-block (r, s), from 0, of the PSD variable `name`, cut into equal square sub-blocks."""

    name: Hashable
    r: int
    s: int


def variable_of(key: Hashable) -> Hashable:
    return key.name if isinstance(key, Block) else key


class LowRank(Part):
    """The matrix `sum_k weights[k] vectors[k] right[k]^T`; `right` is `vectors` unless given.

    With complex vectors, the transpose is the conjugate one.
    """

    weights: Vector = ()
    vectors: tuple[Vector, ...] = ()
    right: tuple[Vector, ...] = ()
    # If any number is complex, the fields above hold the real parts, and this one's the imaginary.
    imaginary: "LowRank | None" = None

    def __init__(self, weights: Any, vectors: Any, right: Any = None) -> None:
        try:
            self.weights, imaginary = to_complex_vector(weights, "the weights of LowRank")
            lefts = self._one_for_each_weight(vectors, "vector")
            rights = lefts if right is None else self._one_for_each_weight(right, "right vector")
            self.vectors, self.right = (tuple(real for real, _ in side) for side in (lefts, rights))
            lengths = sorted({len(vector) for vector in self.vectors + self.right})
            if len(lengths) > 1:
                raise ModelError(f"the vectors of LowRank differ in length: {lengths}")
            if imaginary or any(part for _, part in lefts + rights):
                sides = (
                    [part or [0] * len(real) for real, part in side] for side in (lefts, rights)
                )
                self.imaginary = LowRank(imaginary or [0] * len(lefts), *sides)
        except ModelError as error:
            self._fault = str(error)

    def _one_for_each_weight(self, vectors: Any, what: str) -> list[tuple[Vector, Vector | None]]:
        items = to_list(vectors, f"the {what}s of LowRank")
        result = [to_complex_vector(v, f"{what} {k} of LowRank") for k, v in enumerate(items)]
        if len(result) != len(self.weights):
            raise ModelError(
                f"LowRank has {len(self.weights)} weight(s) but {len(result)} {what}(s)"
            )
        return result

    @property
    def size(self) -> int | None:
        """None for a sum of no terms, which fits any variable."""
        return len(self.vectors[0]) if self.vectors else None

    def scalars(self) -> Iterable[Entry]:
        imaginary = self.imaginary.scalars() if self.imaginary else ()
        right = (w for v, w in zip(self.vectors, self.right, strict=True) if w is not v)
        return chain(self.weights, *self.vectors, *right, imaginary)

    def __repr__(self) -> str:
        return f"<LowRank: size {self.size}, {len(self.weights)} term(s)>"


class Sparse(Part):
    """A size x size matrix with the entries {(i, j): value}, from 0. Nothing is mirrored."""

    size: int = 0
    # If any entry is complex, `entries` holds the real parts, and this the imaginary.
    imaginary: "Sparse | None" = None

    def __init__(self, size: int, entries: Mapping[tuple[int, int], Any]) -> None:
        self.entries: dict[tuple[int, int], Entry] = {}
        try:
            self.size = to_integer(size, "the size of Sparse")
            if not isinstance(entries, Mapping):
                raise ModelError(f"Sparse needs a dict {{(i, j): value}}, got {describe(entries)}")
            for position, value in entries.items():
                if type(value) is fmpq and type(position) is tuple and len(position) == 2:
                    i, j = position
                    if type(i) is type(j) is int and 0 <= i < self.size > j >= 0:
                        self.entries[position] = value
                        continue
                self._store(position, value)
        except ModelError as error:
            self._fault = str(error)

    def _store(self, position: object, value: object) -> None:
        try:
            if not isinstance(position, tuple) or len(position) != 2:
                raise ModelError("a position must be a pair (i, j)")
            i, j = to_integer(position[0], "a row"), to_integer(position[1], "a column")
            if max(i, j) >= self.size:
                raise ModelError(f"outside a {self.size} x {self.size} matrix (indices start at 0)")
            if is_complex(value):
                value, part = complex_parts(value)
                self.imaginary = self.imaginary or Sparse(self.size, {})
                self.imaginary.entries[i, j] = to_entry(part)
            self.entries[i, j] = to_entry(value)
        except ModelError as error:
            raise ModelError(f"entry {position!r}: {error}") from None

    def scalars(self) -> Iterable[Entry]:
        return chain(self.entries.values(), self.imaginary.scalars() if self.imaginary else ())

    def __repr__(self) -> str:
        return f"<Sparse: size {self.size}, {len(self.entries)} entries>"


Matrix = LowRank | Sparse


def to_matrix(value: object) -> Matrix:
    """A checked coefficient matrix. A scalar or a dense matrix becomes its non-zero entries."""
    if isinstance(value, LowRank | Sparse):
        value.raise_fault()
        return value
    rows = [[value]] if is_scalar(value) else to_list(value, "a dense coefficient matrix")
    matrix = Sparse(len(rows), {})
    for i, items in enumerate(rows):
        row, imaginary = to_complex_vector(items, f"row {i}")
        if len(row) != len(rows):
            raise ModelError(
                f"the matrix is not square: it has {len(rows)} row(s), "
                f"and row {i} has length {len(row)}"
            )
        _add_row(matrix, i, row)
        if imaginary:
            matrix.imaginary = matrix.imaginary or Sparse(len(rows), {})
            _add_row(matrix.imaginary, i, imaginary)
    return matrix


def _add_row(matrix: Sparse, i: int, row: Vector) -> None:
    matrix.entries.update(((i, j), entry) for j, entry in enumerate(row) if not is_zero(entry))
