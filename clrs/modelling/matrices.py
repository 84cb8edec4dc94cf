"""Unknown PSD matrices, and their inner products with known ones."""

from collections.abc import Hashable, Iterator
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np

from clrs.algebra.by_values import SampledPolynomial
from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, to_polynomial
from clrs.algebra.polynomials.terms import ONE, Terms
from clrs.exact.sparse_vectors import scaled
from clrs.modelling.arrays import ArrayArithmetic, ExpressionArray
from clrs.modelling.expression import Expression
from clrs.modelling.unknowns import OffDiagonal, Unknowns, text_of
from clrs.numbers.real import describe
from clrs.problem.affine import CELL_BYTES, Affine, Cell, Pairing, for_vectors
from clrs.problem.coefficients import LowRank, Sparse, to_matrix
from clrs.support.errors import ModelError
from clrs.support.memory import require_memory

_Coefficients = Iterator[tuple[Hashable, Terms]]


class PsdMatrix(ArrayArithmetic):
    """An unknown PSD matrix, with the entries `Y[i, j]` from 0.

    In arithmetic and slices it is a numpy array of them, and it has `T` and `trace()`.
    """

    def __init__(self, unknowns: Unknowns, name: Hashable, size: int) -> None:
        self._unknowns, self._name, self._size = unknowns, name, size

    def _entry(self, i: int, j: int) -> Expression:
        key = (Cell if i == j else OffDiagonal)(self._name, self._size, int(i), int(j))
        return Expression(self._unknowns, Affine({}, {key: ONE}))

    def _integer_inner(self, A: Any) -> Expression | None:
        """Its inner product with a dense matrix of integers, if it has a faster way to that."""
        return None

    def _own_terms(self, affine: Affine) -> Affine:
        """A sum of cells and pairings, in the terms that it has for its entries."""
        return affine

    def __getitem__(self, position: Any) -> Any:
        size, name = self._size, text_of(self._name)
        is_pair = isinstance(position, tuple) and len(position) == 2
        if is_pair and all(isinstance(k, Integral) and -size <= int(k) < size for k in position):
            return self._entry(*(int(k) % size for k in position))
        require_memory(8 * size, f"a row of {name}")
        columns = np.broadcast_to(np.arange(size), (size, size))
        try:
            i, j = columns.T[position], columns[position]
        except IndexError:
            raise ModelError(
                f"{name} has the entries {name}[i, j] for i and j from 0 to {size - 1}, but got "
                f"{describe(position)}"
            ) from None
        require_memory(CELL_BYTES * i.size, f"an array of {i.size:,} entries of {name}")
        entries = np.frompyfunc(self._entry, 2, 1)(i, j)
        return entries.view(ExpressionArray) if i.ndim else entries

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(self._size))

    @property
    def T(self) -> Any:
        return self[:].T

    def trace(self) -> Any:
        return sum(self[i, i] for i in range(self._size))

    def __neg__(self) -> Any:
        return -self[:]

    def __pos__(self) -> Any:
        return self[:]

    def __pow__(self, exponent: Any) -> Any:
        return self[:] ** exponent

    __lt__ = __le__ = __gt__ = __ge__ = Expression._refuse_comparison
    _sympy_ = Expression._sympy_

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **options: Any) -> Any:
        arrays = (a[:] if isinstance(a, PsdMatrix) else a for a in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def tolist(self) -> list[list[Expression]]:
        """Its entries, row by row."""
        return list(map(list, self[:]))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.typing.NDArray[Any]:
        return np.asarray(self[:])

    def __repr__(self) -> str:
        return f"<{text_of(self._name)}: {self._unknowns.kinds[self._name]}>"


def inner(A: Any, Y: PsdMatrix) -> Expression:
    """The sum of A[i, j] Y[i, j], for any coefficient matrix A and a matrix from `Model.psd`.

    A may hold polynomials, and a `LowRank` stays low rank. A complex A makes Y Hermitian, and
    then this is the real part of the sum of conj(A[i, j]) Y[i, j].
    """
    if isinstance(A, PsdMatrix):
        if isinstance(Y, PsdMatrix):
            names = text_of(A._name), text_of(Y._name)
            raise ModelError("inner({}, {}) is a product of unknowns".format(*names))
        A, Y = Y, A
    if not isinstance(Y, PsdMatrix):
        raise ModelError(f"inner needs a matrix from Model.psd, got {describe(Y)}")
    if (found := Y._integer_inner(A)) is not None:
        return found
    try:
        matrix = to_matrix(A)
        if matrix.size not in (None, Y._size):
            raise ModelError(f"the coefficient has size {matrix.size}, and not {Y._size}")
        if any(isinstance(entry, SampledPolynomial) for entry in matrix.scalars()):
            raise ModelError("a model chooses its own samples, so it takes no SampledPolynomial")
        terms = (
            _cells(matrix, Y._name) if isinstance(matrix, Sparse) else _pairings(matrix, Y._name)
        )
        affine = Y._own_terms(Affine.of([], terms))
    except ModelError as error:
        raise ModelError(f"inner(..., {text_of(Y._name)}): {error}") from None
    polynomials = (entry for entry in matrix.scalars() if isinstance(entry, Polynomial))
    return Expression(Y._unknowns, affine, declarations_of(polynomials))


def _cells(matrix: Sparse, name: Hashable) -> _Coefficients:
    for imaginary, part in (False, matrix), (True, matrix.imaginary):
        for (i, j), value in part.entries.items() if part else ():
            cell, sign = Cell.at(name, matrix.size, i, j, imaginary)
            yield cell, scaled(to_polynomial(value)._terms, sign)


def _pairings(matrix: LowRank, name: Hashable) -> _Coefficients:
    """The terms of each w v r^H, where each factor has a real part and perhaps an imaginary one."""
    # The part number k goes with i^k, and the conjugate of r has i^-k.
    parts = list(enumerate(filter(None, [matrix, matrix.imaginary])))
    vector = for_vectors(lambda entry: to_polynomial(entry)._terms)
    for k in range(len(matrix.weights)):
        weights = [(a, to_polynomial(part.weights[k])._terms) for a, part in parts]
        lefts = [(b, vector(part.vectors[k])) for b, part in parts]
        rights = [(-c, vector(part.right[k])) for c, part in parts]
        for (a, weight), (b, left), (c, right) in product(weights, lefts, rights):
            if any(left) and any(right):
                key = Pairing(name, left, right, imaginary=(a + b + c) % 2 == 1)
                yield key, weight if (a + b + c) % 4 < 2 else scaled(weight, -1)
