"""Polynomials that are known by their values, and never expanded.

Arithmetic only records what is to be done. The values are computed when a solve asks for them,
so one model serves every precision.
"""

from __future__ import annotations

from typing import Any

from flint import arb_mat

from clrs.algebra.deferred_arithmetic import GraphValues, Node, Operation
from clrs.algebra.entries import Point, point_key, to_points
from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import (
    Polynomial,
    is_polynomial,
    point_names,
    to_polynomial,
)
from clrs.numbers.containers import to_list
from clrs.numbers.real import Number, accuracy_bits, to_integer, to_number
from clrs.support.errors import ModelError


class SampledPolynomial(Node):
    """A polynomial, or a list of values, on a set of points. It supports `+ - * / **`.

    It can stand wherever a polynomial does in a constraint, and be substituted into one.
    """

    __array_ufunc__ = None
    points: tuple[Point, ...]

    def __init__(self, source: Any, points: Any) -> None:
        self.points = to_points(points)
        if is_polynomial(source):
            self._hold(to_polynomial(source))
            point_names([self], len(self.points[0]))
            return
        values = list(map(to_number, to_list(source, "the values")))
        if len(values) != len(self.points):
            raise ModelError(f"there are {len(values)} values for {len(self.points)} points")
        self.operation, self.tabulated = "table", True
        self.data = dict(zip(map(point_key, self.points), values, strict=True))
        if len(self.data) < len(values):
            raise ModelError("a point of the sampled polynomial is given twice")
        self.declarations, self.used_names = frozenset(), frozenset()
        self.accuracy = min(map(accuracy_bits, values))

    def _hold(self, polynomial: Polynomial) -> None:
        self.operation, self.data = "polynomial", polynomial
        self.declarations, self.used_names = polynomial.declarations, polynomial.used_names
        self.accuracy = polynomial.accuracy

    def lift(self, other: Any) -> SampledPolynomial:
        """A number or a polynomial, as a sampled polynomial on the same points."""
        if isinstance(other, SampledPolynomial):
            return other
        node = SampledPolynomial.__new__(SampledPolynomial)
        node.points = self.points
        node._hold(to_polynomial(other))
        return node

    def _combine(self, operation: Operation, other: Any, reflected: bool = False) -> Any:
        if not isinstance(other, Function) and not is_polynomial(other):
            return NotImplemented
        operands = self, self.lift(other)
        return derived(operation, operands[::-1] if reflected else operands, self.points)

    def __add__(self, other: Any) -> Any:
        return self._combine("+", other)

    def __sub__(self, other: Any) -> Any:
        return self._combine("-", other)

    def __rsub__(self, other: Any) -> Any:
        return self._combine("-", other, reflected=True)

    def __mul__(self, other: Any) -> Any:
        return self._combine("*", other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __truediv__(self, other: Any) -> Any:
        return self * (to_polynomial(1) / other)

    def __pow__(self, exponent: int) -> Any:
        exponent = to_integer(exponent, "the exponent of a polynomial")
        if exponent < 2:
            return self if exponent else self.lift(1)
        root = self ** (exponent // 2)
        return root * root * self if exponent % 2 else root * root

    def values(self, prec: int = 256) -> list[Number]:
        """Balls that contain its values at its points."""
        coordinates = point_names([self], len(self.points[0]))
        return GraphValues(self.points, coordinates, prec).columns([self])[0]

    def __repr__(self) -> str:
        return f"<SampledPolynomial on {len(self.points)} point(s)>"


def derived(
    operation: Operation,
    operands: tuple[SampledPolynomial, ...],
    points: tuple[Point, ...],
    data: arb_mat | int | None = None,
) -> SampledPolynomial:
    """The result of an operation. "products" is the row of the operands times the matrix `data`,
    and "column" is the entry number `data` of such a row."""
    node = SampledPolynomial.__new__(SampledPolynomial)
    node.operation, node.operands, node.points, node.data = operation, operands, points, data
    node.declarations = operands[0].declarations.union(*(a.declarations for a in operands[1:]))
    node.used_names = operands[0].used_names.union(*(a.used_names for a in operands[1:]))
    node.accuracy = min(operand.accuracy for operand in operands)
    node.tabulated = any(operand.tabulated for operand in operands)
    return node
