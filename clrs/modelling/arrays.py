"""Arrays of expressions, in which each library's matrices keep their own arithmetic.

For numpy's arrays `*` goes entry by entry. For the matrices of numpy, SymPy, mpmath and flint it is
the matrix product, and stays so for whatever is made from them.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from clrs.numbers.containers import is_matrix, to_list
from clrs.numbers.real import describe
from clrs.support.errors import ModelError

_UFUNCS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "@": np.matmul}


def _operator(symbol: str, reflected: bool = False) -> Any:
    def method(self: Any, other: Any) -> Any:
        return combined(symbol, other, self) if reflected else combined(symbol, self, other)

    return method


class ArrayArithmetic:
    """The operators of a class that numpy can turn into an array of expressions."""

    # So that SymPy's matrices leave the arithmetic to this class.
    _op_priority = 100

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __matmul__, __rmatmul__ = _operator("@"), _operator("@", reflected=True)
    __truediv__ = _operator("/")

    @property
    def imag(self) -> Any:
        """For `np.imag`, which would otherwise give zeros even for a Hermitian matrix."""
        return np.frompyfunc(np.imag, 1, 1)(np.asarray(self)).view(ExpressionArray)


class ExpressionArray(ArrayArithmetic, np.ndarray[Any, Any]):  # type: ignore[override]
    """A numpy array of expressions, which can also be combined with other libraries' matrices."""

    def __imul__(self, other: Any) -> Any:  # type: ignore[misc]
        self[...] = self * other
        return self

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: Any = False) -> Any:
        """A sum or a trace is an expression, and not an array with no axes."""
        return array.view(type(self)) if array.ndim else array[()]


class ExpressionMatrix(ExpressionArray):
    """What comes of a SymPy, mpmath or flint matrix. One index gives an entry of a column."""

    __array_priority__ = 20.0  # above np.matrix

    def __getitem__(self, position: Any) -> Any:
        if self.ndim != 2 or not isinstance(position, int | np.integer | slice):
            return super().__getitem__(position)
        if self.shape[1] == 1:
            return np.asarray(self)[position, 0]
        warnings.warn(
            "one index gives rows of this matrix, as in numpy, where SymPy would count its "
            "entries. Give two indices.",
            stacklevel=2,
        )
        return self.view(ExpressionArray)[position]

    def __iter__(self) -> Iterator[Any]:
        is_column = self.shape[1:] == (1,)
        return iter(self.flat if is_column else self.view(ExpressionArray))

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        raise ModelError("a power of a matrix of unknowns is not affine in them")


def combined(symbol: str, left: Any, right: Any) -> Any:
    """One of + - * / @, where at least one side holds expressions and one is an array or matrix."""
    a, b = _entries(left), _entries(right)
    kinds = {_matrix_type(left), _matrix_type(right)}
    kind = next((k for k in (ExpressionMatrix, np.matrix) if k in kinds), ExpressionArray)
    if kind is not ExpressionArray and symbol == "*" and a.ndim and b.ndim:
        symbol = "@"
    if symbol == "@" and (not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(2, b.ndim)]):
        raise ModelError(f"there is no matrix product of the shapes {a.shape} and {b.shape}")
    # The libraries disagree on these: a number may go to each entry, or to the diagonal.
    adds_zero = any(type(side) is int and side == 0 for side in (left, right))  # as `sum` does
    if kind is ExpressionMatrix and symbol in "+-" and a.shape != b.shape and not adds_zero:
        raise ModelError(f"matrices of the shapes {a.shape} and {b.shape} cannot be added")
    if kind is ExpressionMatrix and symbol == "/" and b.ndim:
        raise ModelError("a matrix can only be divided by a number")
    result = _UFUNCS[symbol](a, b)
    return result.view(kind) if isinstance(result, np.ndarray) else result


def _matrix_type(value: object) -> type | None:
    """The type that keeps the meaning of its `*`, if that is the matrix product."""
    if isinstance(value, np.matrix):
        return np.matrix
    return ExpressionMatrix if isinstance(value, ExpressionMatrix) or is_matrix(value) else None


def _entries(value: Any) -> np.typing.NDArray[Any]:
    """A plain array of Python's objects, with no axes for a number or an expression."""
    if isinstance(value, ArrayArithmetic) or type(value) in (np.ndarray, np.matrix):
        return np.asarray(value, object)
    if is_matrix(value) or isinstance(value, list | tuple | range | np.ndarray):
        return np.array(to_list(value, "a matrix"), object)
    if getattr(value, "shape", ()) != ():
        raise ModelError(
            f"{describe(value)} cannot be combined with unknowns: make it a numpy array"
        )
    entry = np.empty((), object)
    entry[()] = value
    return entry
