"""The lists and matrices of other libraries. Only those whose meaning is known are accepted."""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np
from flint import acb_mat, arb_mat, fmpq_mat, fmpz_mat
from mpmath.matrices.matrices import _matrix as mpmath_matrix

from clrs.numbers import sympy_input
from clrs.numbers.real import describe
from clrs.support.errors import ModelError

_MATRIX_TYPES = (np.matrix, acb_mat, arb_mat, fmpq_mat, fmpz_mat, mpmath_matrix)
# Many objects of these can be iterated over, though they are no lists: a polynomial gives its
# coefficients in some basis and order, a table its column labels, a permutation its images.
_LIBRARIES = {"numpy", "scipy", "pandas", "sympy", "mpmath", "flint"}


def is_matrix(value: object) -> bool:
    """Whether it is a matrix of numpy, SymPy, mpmath or flint, whose `*` is the matrix product."""
    return isinstance(value, _MATRIX_TYPES) or sympy_input.is_symbolic_matrix(value)


def to_list(values: Any, what: str) -> list[Any]:
    """The items of an ordered collection, or the rows of a matrix."""
    if type(values) in (list, tuple):
        return list(values)
    if isinstance(values, np.ndarray) and np.any(getattr(values, "mask", False)):
        raise ModelError(f"{what} has masked entries")
    items = values.tolist() if hasattr(values, "tolist") else values
    if not _is_list(items):
        raise ModelError(f"{what} must be a list, got {describe(values)}")
    return list(items)


def _is_list(value: object) -> bool:
    if isinstance(value, list | tuple | Iterator) or sympy_input.is_collection(value):
        return True
    if str(type(value).__module__).partition(".")[0] in _LIBRARIES:
        return False
    # A lone variable can be unpacked, as in `x, = variables("x")`.
    is_other = isinstance(value, str | bytes | Mapping | Set) or hasattr(value, "used_names")
    return isinstance(value, Iterable) and not is_other


def vector_items(values: Any, what: str) -> list[Any]:
    """The items of a list, or of a matrix with one row or one column."""
    items = to_list(values, what)
    if type(values) in (list, tuple):
        return items
    if is_matrix(values) and (len(items) == 1 or all(len(row) == 1 for row in items)):
        return [item for row in items for item in row]
    return items
