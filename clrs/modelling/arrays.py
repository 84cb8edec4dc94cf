"""Arrays of expressions, in which each library's matrices keep their own arithmetic.

For numpy's arrays `*` goes entry by entry. For the matrices of numpy, SymPy, mpmath and flint it is
the matrix product, and stays so for whatever is made from them.
"""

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


class ExpressionArray(ArrayArithmetic, np.ndarray[Any, Any]):
    """A numpy array of expressions, which can also be combined with other libraries' matrices."""

    def __imul__(self, other: Any) -> Any:  # type: ignore[misc]
        self[...] = self * other
        return self

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: Any = False) -> Any:
        """A sum or a trace is an expression, and not an array with no axes."""
        return array.view(type(self)) if array.ndim else array[()]


class ExpressionMatrix(ExpressionArray):
    """What comes of a SymPy, mpmath or flint matrix. As in those, one index counts the entries."""

    __array_priority__ = 20.0  # above np.matrix

    def __getitem__(self, position: Any) -> Any:
        if self.ndim == 2 and isinstance(position, int | np.integer | slice):
            return np.asarray(self).ravel()[position]
        return super().__getitem__(position)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.flat)

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        raise ModelError("a power of a matrix of unknowns is not affine in them")


def combined(symbol: str, left: Any, right: Any) -> Any:
    """One of + - * / @, where at least one side holds expressions and one is an array or matrix."""
    a, b = _entries(left), _entries(right)
    kinds = {_matrix_type(left), _matrix_type(right)}
    kind = next((own for own in (ExpressionMatrix, np.matrix) if own in kinds), ExpressionArray)
    if kind is not ExpressionArray and symbol == "*" and a.ndim and b.ndim:
        symbol = "@"
    if symbol == "@" and (not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(2, b.ndim)]):
        raise ModelError(f"there is no matrix product of the shapes {a.shape} and {b.shape}")
    # The libraries disagree on these: a number may go to each entry, or to the diagonal.
    if kind is ExpressionMatrix and symbol in "+-" and a.shape != b.shape:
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
