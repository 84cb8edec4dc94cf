"""Sums of ratios of polynomials, as objectives."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from functools import reduce
from math import prod
from typing import Any

from clrs.algebra.polynomials.polynomial import Polynomial, is_polynomial, to_polynomial
from clrs.numbers import sympy_input
from clrs.numbers.real import to_integer
from clrs.support.errors import ModelError
from clrs.support.stored import Stored

# A numerator, and the factors of its denominator as the user wrote them.
_Part = tuple[Polynomial, tuple[Polynomial, ...]]


class RationalFunction(Stored):
    """A sum of ratios, which dividing by a polynomial gives. Nothing is cancelled.

    It has arithmetic, and can be called like a polynomial. `minimize` and `maximize` take it.
    """

    _stored = ("_parts",)
    _op_priority = 100  # SymPy then defers to the operators of this class

    def __init__(self, parts: Iterable[_Part]) -> None:
        merged: dict[tuple[Polynomial, ...], Polynomial] = {}
        for p, factors in parts:
            merged[factors] = merged[factors] + p if factors in merged else p
        self._parts = [(p, factors) for factors, p in merged.items()]

    def _ratios(self) -> list[tuple[Polynomial, Polynomial]]:
        """The pairs (numerator, denominator), with one for each denominator."""
        merged: dict[Polynomial, Polynomial] = {}
        for p, factors in self._parts:
            q = prod(factors, start=to_polynomial(1))
            merged[q] = merged[q] + p if q in merged else p
        return [(p, q) for q, p in merged.items()]

    def _fraction(self) -> tuple[Polynomial, Polynomial]:
        """The numerator and the denominator of the sum, over the product of the denominators."""
        top, bottom = to_polynomial(0), to_polynomial(1)
        for p, q in self._ratios():
            top, bottom = top * q + p * bottom, bottom * q
        return top, bottom

    def __add__(self, other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        return RationalFunction([*self._parts, *to_rational_function(other)._parts])

    def __mul__(self, other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        parts = to_rational_function(other)._parts
        return RationalFunction((p * r, qs + ss) for p, qs in self._parts for r, ss in parts)

    def __truediv__(self, other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        top, bottom = to_rational_function(other)._fraction()
        if bottom.used_names:  # cancelling it would hide where the function is not defined
            raise ModelError("a divisor must be a polynomial, and not a ratio itself")
        if not top.used_names:
            return self * (bottom / top)
        return self * RationalFunction([(bottom, (top,))])

    def __rtruediv__(self, other: Any) -> Any:
        return to_rational_function(other) / self if _is_operand(other) else NotImplemented

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> RationalFunction:
        return self

    def __sub__(self, other: Any) -> Any:
        return self + -to_rational_function(other) if _is_operand(other) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: int) -> Any:
        count = to_integer(exponent, "the exponent of a ratio")
        return prod([self] * count, start=to_rational_function(1))

    def __call__(self, /, *point: Any, **by_name: Any) -> Any:
        top, bottom = self._fraction()
        # Both are given all the variables, so that a point means the same to them.
        return (top + 0 * bottom)(*point, **by_name) / (bottom + 0 * top)(*point, **by_name)

    def __repr__(self) -> str:
        return " + ".join(f"({p})/({q})" if q != 1 else f"{p}" for p, q in self._ratios())


def _is_operand(value: object) -> bool:
    return isinstance(value, RationalFunction) or is_polynomial(value)


def to_rational_function(value: Any) -> RationalFunction:
    """A ratio, a polynomial, a number or a SymPy expression, as a sum of ratios."""
    if isinstance(value, RationalFunction):
        return value
    if not sympy_input.has_symbolic_divisor(value):
        return RationalFunction([(to_polynomial(value), ())])
    if value.is_Add or value.is_Mul:
        parts = map(to_rational_function, value.args)
        found: RationalFunction = reduce(operator.add if value.is_Add else operator.mul, parts)
    elif value.is_Pow and value.exp.is_Integer:
        found = to_rational_function(value.base) ** abs(int(value.exp))
        found = found if value.exp > 0 else 1 / found
    else:
        raise ModelError(f"{value} is not a sum of ratios of polynomials")
    return found
