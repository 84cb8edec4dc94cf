"""The coefficients of polynomials: rationals, elements of a number field, and balls.

Their arithmetic is exact, so unlike flint's balls they need no working precision.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from flint import arb, fmpq, fmpq_poly

from clrs.numbers import real
from clrs.numbers.fields import RATIONALS, FieldNumber, NumberField
from clrs.numbers.real import Number
from clrs.support.cached import cached_property


class Irrational(ABC):
    """A coefficient that lies within `radius` of the rational `centre`. It is never zero."""

    centre: fmpq
    radius: fmpq

    @abstractmethod
    def number(self) -> Number:
        """The same number as users see it: an `arb`, or a number of a field."""

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, _KINDS):
            return NotImplemented
        return Ball(self.centre + centre(other), self.radius + radius(other))

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Irrational):
            if not isinstance(other, _KINDS):
                return NotImplemented
            factor = fmpq(other)  # type: ignore[arg-type]
            return Ball(self.centre * factor, self.radius * abs(factor)) if factor else fmpq()
        # |(p + e)(q + f) - p q| <= (|p| + e) f + e |q|
        error = (abs(self.centre) + self.radius) * other.radius + self.radius * abs(other.centre)
        return Ball(self.centre * other.centre, error)

    def __radd__(self, other: Any) -> Any:
        return self.__add__(other)

    def __rmul__(self, other: Any) -> Any:
        return self.__mul__(other)

    def __neg__(self) -> Any:
        return self * -1


_KINDS = fmpq, int, Irrational


class Ball(Irrational):
    """An interval with a positive radius. Two are equal if their centres and their radii are."""

    def __init__(self, centre: fmpq, radius: fmpq) -> None:
        self.centre, self.radius = centre, radius

    def number(self) -> Number:
        return real.enclose(self.centre, self.radius)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ball) and vars(self) == vars(other)


class FieldElement(Irrational):
    """A polynomial in the generator of a number field. With another field it gives a ball."""

    def __init__(self, field: NumberField, polynomial: fmpq_poly) -> None:
        self.field, self.polynomial = field, polynomial

    def number(self) -> Number:
        return self._number

    @cached_property
    def _number(self) -> Number:
        return FieldNumber(self.field, self.polynomial)

    @cached_property
    def centre(self) -> fmpq:
        return real.midpoint(self._number)

    @cached_property
    def radius(self) -> fmpq:
        return real.radius(self._number)

    def _in_field(self, other: Any) -> Any:
        """The other operand as a rational or a polynomial in the generator, or else None."""
        if isinstance(other, FieldElement):
            return other.polynomial if other.field == self.field else None
        return other if isinstance(other, fmpq | int) else None

    def __add__(self, other: Any) -> Any:
        exact = self._in_field(other)
        if exact is None:
            return super().__add__(other)
        return field_element(self.field, self.polynomial + exact)

    def __mul__(self, other: Any) -> Any:
        exact = self._in_field(other)
        if exact is None:
            return super().__mul__(other)
        return field_element(self.field, self.polynomial * exact)

    def __rtruediv__(self, other: Any) -> Any:
        return other * field_element(self.field, self.polynomial.xgcd(self.field.polynomial)[1])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FieldElement) and self._in_field(other) == self.polynomial

    def __reduce__(self) -> tuple[Any, ...]:
        return to_coefficient, (self._number,)


def field_element(field: NumberField, polynomial: fmpq_poly) -> Any:
    """The polynomial's value at the generator of the field, as a coefficient."""
    reduced = polynomial % field.polynomial
    return reduced[0] if reduced.degree() < 1 else FieldElement(field, reduced)


def common_field(coefficients: Iterable[Any]) -> NumberField | None:
    """The one field in which all the coefficients are exact, if there is one."""
    irrational = (c for c in coefficients if not isinstance(c, fmpq))
    fields = {c.field if isinstance(c, FieldElement) else None for c in irrational}
    return None if len(fields) > 1 else next(iter(fields), RATIONALS)


def to_coefficient(number: Number) -> Any:
    """A rational, a number of a field or a ball, as a coefficient."""
    if isinstance(number, FieldNumber):
        return FieldElement(number.field, number.polynomial)
    error = real.radius(number)
    return Ball(real.midpoint(number), error) if error else real.midpoint(number)


def as_number(coefficient: Any) -> Number:
    """The inverse of `to_coefficient`."""
    return coefficient if isinstance(coefficient, fmpq) else coefficient.number()


def as_arb(coefficient: Any) -> arb:
    """A ball that contains the coefficient, at flint's current precision."""
    if isinstance(coefficient, Irrational):
        return arb(coefficient.centre, coefficient.radius)
    return arb(coefficient)


def centre(coefficient: Any) -> fmpq:
    """A rational near the coefficient: itself, or the midpoint of its ball."""
    return coefficient.centre if isinstance(coefficient, Irrational) else coefficient


def radius(coefficient: Any) -> fmpq:
    """How far the coefficient can lie from its `centre`."""
    return coefficient.radius if isinstance(coefficient, Irrational) else fmpq()


def may_be_zero(coefficient: Any) -> bool:
    """Whether it is a ball that contains zero."""
    return isinstance(coefficient, Ball) and abs(coefficient.centre) <= coefficient.radius


def reciprocal(coefficient: Any) -> Any:
    """1 over the coefficient. Raises ZeroDivisionError if that may be zero."""
    if not coefficient or may_be_zero(coefficient):
        raise ZeroDivisionError("a polynomial is divided by zero, or by a ball that holds zero")
    if not isinstance(coefficient, Ball):
        return to_coefficient(1 / as_number(coefficient))
    # |1/(c + e) - 1/c| <= e / (|c| (|c| - e))
    size, error = abs(coefficient.centre), coefficient.radius
    return shortened(Ball(1 / coefficient.centre, error / (size * (size - error))))


def shortened(coefficient: Any) -> Any:
    """A ball without the digits far below its radius, which would pile up in products."""
    return to_coefficient(coefficient.number()) if isinstance(coefficient, Ball) else coefficient
