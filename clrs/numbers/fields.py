"""Real number fields Q(theta), with exact arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import add, mul, sub, truediv
from typing import Any

from flint import arb, fmpq, fmpq_poly, fmpz, fmpz_poly

from clrs.linalg.precision import flint_precision
from clrs.numbers import sympy_input
from clrs.numbers.containers import to_list
from clrs.numbers.real import is_number, is_zero, to_number
from clrs.support.errors import ModelError
from clrs.support.memory import require_memory

# A number of a field is also a ball of this accuracy, which is what a solve sees of it.
BALL_BITS = 4096


class NumberField:
    """Q(theta), where theta is the real root nearest to `near` of an irreducible polynomial.

    `coefficients` are rational, from the constant term up: `NumberField([-5, 0, 1], 2.2)` is
    Q(sqrt 5). Numbers made from `generator` stay exact as the data of a problem.
    """

    def __init__(self, coefficients: Any, near: Any) -> None:
        if sympy_input.is_symbolic(coefficients):
            coefficients = sympy_input.coefficients(coefficients)
        elif isinstance(coefficients, fmpq_poly | fmpz_poly):
            coefficients = coefficients.coeffs()
        elif hasattr(coefficients, "used_names"):  # a polynomial in one variable
            if len(coefficients.used_names) > 1:
                raise ModelError("the polynomial of a number field must have one variable")
            terms = {sum(powers): value for powers, value in coefficients.terms().items()}
            coefficients = [terms.get(k, 0) for k in range(max(terms, default=0) + 1)]
        numbers: Any = list(map(to_number, to_list(coefficients, "the coefficients of a field")))
        if not all(isinstance(value, fmpq) for value in numbers):
            raise ModelError("the polynomial of a number field must have rational coefficients")
        rational = fmpq_poly(numbers)
        self.polynomial = rational / rational.leading_coefficient() if rational else rational
        self.degree = int(rational.degree())
        integral: Any = fmpz_poly(self.polynomial.numer())
        if self.degree < 1 or [power for _, power in integral.factor()[1]] != [1]:
            raise ModelError(f"the polynomial {rational} of a number field must be irreducible")
        with flint_precision(BALL_BITS):
            real = [root.real for root, _ in integral.complex_roots() if root.imag.is_zero()]
            if not real:
                raise ModelError(f"the polynomial {rational} has no real root")
            distances = [abs(root - to_number(near)).mid() for root in real]
        self._index = distances.index(min(distances))
        self.root: arb = real[self._index]

    @property
    def generator(self) -> Any:
        """theta, as an exact number."""
        return self.number(fmpq_poly([0, 1]))

    def number(self, polynomial: fmpq_poly) -> fmpq | FieldNumber:
        """The polynomial's value at theta."""
        reduced = polynomial % self.polynomial
        return reduced[0] if reduced.degree() < 1 else FieldNumber(self, reduced)

    def parts(self, value: Any) -> list[fmpq]:
        """The coefficients of 1, theta, theta^2, ... in an exact number."""
        polynomial = value.polynomial if hasattr(value, "field") else fmpq_poly([value])
        return [polynomial[k] for k in range(self.degree)]

    def product(self, a: Sequence[Any], b: Sequence[Any]) -> list[Any]:
        """For parts that are rational numbers, polynomials or matrices."""
        degree = self.degree
        parts = [
            sum((a[i] * b[k - i] for i in range(low + 1, k - low + 1)), a[low] * b[k - low])
            for k in range(2 * degree - 1)
            for low in [max(0, k - degree + 1)]
        ]
        while len(parts) > degree:
            top = parts.pop()
            for k in range(degree):
                parts[k - degree] = parts[k - degree] - top * self.polynomial[k]
        return parts

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, NumberField):
            return NotImplemented
        return self.polynomial == other.polynomial and self._index == other._index

    def __hash__(self) -> int:
        return hash(str(self.polynomial))

    def __reduce__(self) -> tuple[Any, ...]:
        return NumberField, (self.polynomial.coeffs(), self.root)

    def __repr__(self) -> str:
        root = self.root.str(15, radius=False)
        return (
            "Q"
            if self.degree == 1
            else f"Q(a), where {self.polynomial.str(var='a')} = 0 and a = {root}"
        )


def _exact_operator(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def method(self: FieldNumber, other: Any) -> Any:
        if not is_number(other):
            return NotImplemented
        other, field = to_number(other), self.field
        order = -1 if reflected else 1
        if isinstance(other, arb) and getattr(other, "field", None) != field:
            return operation(*(arb(self), arb(other))[::order])
        a, b = (self.polynomial, fmpq_poly(field.parts(other)))[::order]
        if operation is not truediv:
            return field.number(operation(a, b))
        if not b:
            raise ZeroDivisionError("a number of a field is divided by zero")
        return field.number(a * b.xgcd(field.polynomial)[1])

    return method


class FieldNumber(arb):
    """An irrational number of a `NumberField`. With rationals it stays exact under + - * / **."""

    def __init__(self, field: NumberField, polynomial: fmpq_poly) -> None:
        self.field, self.polynomial = field, polynomial
        with flint_precision(BALL_BITS):
            value = arb(0)
            for coefficient in reversed(polynomial.coeffs()):
                value = value * field.root + coefficient
        super().__init__(value)

    __add__ = __radd__ = _exact_operator(add)
    __mul__ = __rmul__ = _exact_operator(mul)
    __sub__, __rsub__ = _exact_operator(sub), _exact_operator(sub, reflected=True)
    __truediv__, __rtruediv__ = _exact_operator(truediv), _exact_operator(truediv, reflected=True)

    def __neg__(self) -> Any:
        return self.field.number(-self.polynomial)

    def __pow__(self, exponent: Any, modulus: Any = None) -> Any:
        if not isinstance(exponent, int | fmpz):
            return arb(self) ** exponent
        if exponent < 0:
            return 1 / self**-exponent
        if exponent < 2:
            return self if exponent else fmpq(1)
        parts = [*self.polynomial.coeffs(), *self.field.polynomial.coeffs()]
        bits = int(exponent) * sum(part.height_bits() for part in parts)
        require_memory(self.field.degree * bits, f"({self})**{exponent}")
        root = self ** (exponent // 2)
        return root * root * self if exponent % 2 else root * root

    def __eq__(self, other: object) -> bool:
        return is_number(other) and is_zero(self - other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(str(self.polynomial))

    def _sympy_(self) -> None:
        raise ModelError("SymPy would round a number of a field to a double: use clrs.variables")

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.field, self.polynomial.coeffs())

    def __repr__(self) -> str:
        return str(self.polynomial.str(var="a"))

    __str__ = __repr__


def _restored(field: NumberField, parts: list[fmpq]) -> Any:
    return field.number(fmpq_poly(parts))


RATIONALS = NumberField([0, 1], 0)
