"""The coefficient matrices of PSD variables, and the key of a sub-block."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

from clrs.errors import ModelError
from clrs.model.entries import Entry, Part, is_scalar, to_entry, to_list, to_vector
from clrs.model.numbers import describe, is_zero, to_integer


@dataclass(frozen=True, slots=True)
class Block:
    """Sub-block (r, s), from 0, of the PSD variable `name`, cut into equal square sub-blocks."""

    name: Hashable
    r: int
    s: int


class LowRank(Part):
    """The matrix sum_k weights[k] vectors[k] right[k]^T; `right` is `vectors` unless given."""

    weights: tuple[Entry, ...] = ()
    vectors: tuple[tuple[Entry, ...], ...] = ()
    right: tuple[tuple[Entry, ...], ...] = ()

    def __init__(self, weights: Any, vectors: Any, right: Any = None) -> None:
        try:
            self.weights = to_vector(weights, "the weights of LowRank")
            self.vectors = self._one_for_each_weight(vectors, "vector")
            self.right = (
                self.vectors if right is None else self._one_for_each_weight(right, "right vector")
            )
            lengths = sorted({len(vector) for vector in self.vectors + self.right})
            if len(lengths) > 1:
                raise ModelError(f"the vectors of LowRank differ in length: {lengths}")
        except ModelError as error:
            self._fault = str(error)

    def _one_for_each_weight(self, vectors: Any, what: str) -> tuple[tuple[Entry, ...], ...]:
        items = to_list(vectors, f"the {what}s of LowRank")
        result = tuple(to_vector(item, f"{what} {k} of LowRank") for k, item in enumerate(items))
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
        return chain(self.weights, *self.vectors, *self.right)

    def __repr__(self) -> str:
        return f"<LowRank: size {self.size}, {len(self.weights)} term(s)>"


class Sparse(Part):
    """A size x size matrix with the entries {(i, j): value}, from 0. None is mirrored."""

    size: int = 0

    def __init__(self, size: int, entries: Mapping[tuple[int, int], Any]) -> None:
        self.entries: dict[tuple[int, int], Entry] = {}
        try:
            self.size = to_integer(size, "the size of Sparse")
            if not isinstance(entries, Mapping):
                raise ModelError(f"Sparse needs a dict {{(i, j): value}}, got {describe(entries)}")
            for position, value in entries.items():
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
            self.entries[i, j] = to_entry(value)
        except ModelError as error:
            raise ModelError(f"entry {position!r}: {error}") from None

    def scalars(self) -> Iterable[Entry]:
        return self.entries.values()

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
        row = to_vector(items, f"row {i}")
        if len(row) != len(rows):
            raise ModelError(
                f"the matrix is not square: it has {len(rows)} row(s), "
                f"and row {i} has length {len(row)}"
            )
        matrix.entries.update(((i, j), entry) for j, entry in enumerate(row) if not is_zero(entry))
    return matrix
