"""The run with a solution's values, in SymPy's arithmetic, for the models that use SymPy."""

import sympy

from campaigns.differential.algebra import NAMES, Poly, total
from campaigns.differential.plain import Plain


class PlainSympy(Plain):
    def __init__(self, style, values):
        super().__init__(style, values)
        self.xs, self.imaginary_unit = sympy.symbols(NAMES), sympy.I
        self._ring = sympy.ring([*self.xs, sympy.Dummy("i")], sympy.QQ)[0]

    def number(self, fraction):
        return sympy.Rational(fraction)

    def matrix(self, rows):
        is_own = self.style.matrices == "sympy.Matrix"
        return sympy.Matrix(rows) if is_own else super().matrix(rows)

    def array(self, rows):
        is_own = self.style.matrices == "sympy.Matrix"
        return sympy.Matrix(rows) if is_own else super().array(rows)

    def parts(self, entry):
        return entry.as_real_imag()

    def _in_ring(self, expression):
        return self._ring(sympy.sympify(expression).xreplace({sympy.I: self._ring.symbols[-1]}))

    def derivative(self, expression, axis):
        return sympy.diff(expression, self.xs[axis])

    def integral(self, expression, axis, low, high):
        flat = sympy.Poly(self._in_ring(expression).as_expr(), *self.xs)
        primitive = flat.integrate(self.xs[axis]).as_expr()
        return self.substitute(primitive, {axis: high}) - self.substitute(primitive, {axis: low})

    def substitute(self, expression, values):
        return expression.xreplace({self.xs[axis]: sympy.sympify(v) for axis, v in values.items()})

    def expanded(self, expression):
        return total(Poly.term(a) * Poly.of(c) for a, c in self._in_ring(expression).terms())
