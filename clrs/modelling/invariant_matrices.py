"""Unknown PSD matrices that a group of permutations keeps."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from flint import fmpq

from clrs.algebra.polynomials.terms import ONE, Terms, is_rational
from clrs.groups.matrices import InvariantMatrices
from clrs.modelling.expression import Expression
from clrs.modelling.matrices import PsdMatrix
from clrs.modelling.unknowns import Unknowns
from clrs.numbers.containers import to_list
from clrs.numbers.real import to_integer
from clrs.problem.affine import Affine, Cell, InvariantCell, Pairing
from clrs.support.errors import ModelError
from clrs.support.memory import require_memory

# The bytes for each entry and each generator, while the orbits on pairs are found.
_PAIR_BYTES = 32


def invariant_matrices(size: int, symmetry: Any) -> InvariantMatrices | None:
    """The matrices that the user's permutations keep. None if those move nothing."""
    permutations = []
    for number, given in enumerate(to_list(() if symmetry is None else symmetry, "symmetry")):
        what = f"generator {number} of the symmetry"
        if isinstance(given, dict):
            raise ModelError(f"{what} must be the list of the images of 0 to {size - 1}")
        images = [to_integer(k, f"each image in {what}") for k in to_list(given, what)]
        if sorted(images) != list(range(size)):
            raise ModelError(f"{what} must list each number from 0 to {size - 1} once")
        permutations += [images] * (images != sorted(images))
    require_memory(_PAIR_BYTES * len(permutations) * size**2, f"a symmetry on {size:,} rows")
    return InvariantMatrices(permutations) if permutations else None


class InvariantPsdMatrix(PsdMatrix):
    """A PSD matrix whose entries are one unknown for each orbit of the group on pairs."""

    def __init__(self, unknowns: Unknowns, name: Hashable, matrices: InvariantMatrices) -> None:
        super().__init__(unknowns, name, matrices.size)
        self._matrices, self._cells = matrices, dict[int, Expression]()

    def _entry(self, i: int, j: int) -> Expression:
        if (first := int(self._matrices.firsts[i, j])) not in self._cells:
            key = InvariantCell(self._name, *divmod(first, self._size), self._matrices)
            self._cells[first] = Expression(self._unknowns, Affine({}, {key: ONE}))
        return self._cells[first]

    def _key(self, i: int, j: int) -> Hashable:
        [key] = self._entry(i, j)._affine.coefficients
        return key

    def _integer_inner(self, A: Any) -> Expression | None:
        try:
            table = np.asarray(A if isinstance(A, list | np.ndarray) else ())
        except (ValueError, TypeError):  # the general way has the message for it
            return None
        if table.shape != (self._size, self._size) or table.dtype.kind not in "iuf":
            return None
        if table.dtype.kind == "f" and not ((abs(table) < 2**31) & (table == table.round())).all():
            return None
        firsts, numbers = np.unique(self._matrices.firsts, return_inverse=True)
        totals = np.zeros(len(firsts), object)
        table = table.astype(np.int64) if table.dtype.kind == "f" else table
        np.add.at(totals, numbers.ravel(), table.ravel().astype(object))
        pairs = zip(firsts.tolist(), totals, strict=True)
        terms = {self._key(*divmod(at, self._size)): {(): fmpq(c)} for at, c in pairs if c}
        return Expression(self._unknowns, Affine({}, terms))

    def _own_terms(self, affine: Affine) -> Affine:
        def terms() -> Iterator[tuple[Hashable, Terms]]:
            for cell, p in affine.expanded(lambda key: type(key) is Pairing).coefficients.items():
                assert isinstance(cell, Cell)
                yield self._key(cell.i, cell.j), p

        if any(getattr(key, "imaginary", False) for key in affine.coefficients):
            raise ModelError("a matrix with a symmetry is real, so it takes no complex coefficient")
        return Affine.of([], terms())

    def _values(self, value_of: Any) -> list[list[Any]]:
        """All its entries, where this gives the value of an expression."""
        firsts, numbers = np.unique(self._matrices.firsts, return_inverse=True)
        distinct = np.empty(len(firsts), object)
        distinct[:] = [value_of(self._entry(*divmod(at, self._size))) for at in firsts.tolist()]
        found: list[list[Any]] = distinct[numbers.reshape(self._size, self._size)].tolist()
        return found


def repeat_key(kind: str, value: Any, unknowns: Unknowns) -> Hashable | None:
    """What a constraint on one rational combination of invariant entries says. Otherwise None."""
    if not isinstance(value, Expression) or value._unknowns is not unknowns:
        return None
    constant, coefficients = value._affine
    numbers = [constant, *coefficients.values()]
    if InvariantCell not in set(map(type, coefficients)):
        return None
    if not all(p.keys() <= {()} and is_rational(p) for p in numbers):
        return None
    keys = (None, *coefficients)
    return kind, frozenset(
        (k, c.p, c.q) for k, p in zip(keys, numbers, strict=True) for c in p.values()
    )
