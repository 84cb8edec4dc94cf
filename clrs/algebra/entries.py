"""Copies of the user's scalars, vectors and points, checked and made exact."""

from collections.abc import Hashable
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import Polynomial, is_polynomial, to_polynomial
from clrs.numbers.complex import complex_parts, is_complex
from clrs.numbers.containers import to_list, vector_items
from clrs.numbers.real import Number, describe, number_key, to_number
from clrs.numbers.sympy_input import is_symbolic
from clrs.support.errors import ModelError

# A constant is always a number, never a polynomial of degree 0.
Entry = Number | Function
Vector = tuple[Entry, ...]
Point = tuple[Number, ...]


class Part:
    """A piece of a model. If malformed it keeps the fault for `Problem`, which knows its place."""

    _fault: str | None = None

    def raise_fault(self) -> None:
        if self._fault is not None:
            raise ModelError(self._fault)


def is_scalar(value: object) -> bool:
    return isinstance(value, Function) or is_polynomial(value) or is_complex(value)


def to_entry(value: object) -> Entry:
    if isinstance(value, fmpq):
        return value
    if is_complex(value):
        raise ModelError(
            f"only the coefficients of PSD variables can be complex, got {describe(value)}"
        )
    if isinstance(value, Polynomial) or is_symbolic(value):
        return to_polynomial(value).simplest()
    return value if isinstance(value, Function) else to_number(value)


def to_vector(values: Any, what: str) -> Vector:
    items = vector_items(values, what)
    try:
        return tuple(map(to_entry, items))
    except ModelError as error:
        raise ModelError(f"{what}: {error}") from None


def to_complex_vector(values: Any, what: str) -> tuple[Vector, Vector | None]:
    """The real parts, and the imaginary parts if an entry is complex."""
    items = vector_items(values, what)
    if set(map(type, items)) == {fmpq}:
        return tuple(items), None
    if not any(map(is_complex, items)):
        return to_vector(items, what), None
    real, imaginary = zip(*map(complex_parts, items), strict=True)
    return to_vector(real, what), to_vector(imaginary, what)


def point_key(point: Point) -> Hashable:
    return tuple(map(number_key, point))


def to_points(points: object) -> tuple[Point, ...]:
    """Sample points of one length; a bare number is a point with one coordinate."""
    result: list[Point] = []
    for index, point in enumerate(to_list(points, "the samples")):
        entries = to_vector([point] if is_scalar(point) else point, f"sample {index}")
        numbers = tuple(entry for entry in entries if not isinstance(entry, Function))
        if len(numbers) < len(entries):
            raise ModelError(f"sample {index} holds a polynomial, where numbers are needed")
        if result and len(numbers) != len(result[0]):
            raise ModelError(
                f"sample {index} has {len(numbers)} coordinate(s), sample 0 has {len(result[0])}"
            )
        result.append(numbers)
    if not result:
        raise ModelError("the list of samples is empty")
    return tuple(result)
