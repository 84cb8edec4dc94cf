"""What the oracle's writers share: the meaning of each operation, on its own polynomials."""

import numpy as np

from campaigns.differential.algebra import IMAGINARY, NAMES, Poly, exponents, square_root

ROOT_2 = square_root(2)


def _conjugate(value):
    return value.conjugate() if isinstance(value, complex) else value


class Oracle:
    """Matrices are numpy's, so it is numpy that says what `*` and `@` mean."""

    def __init__(self, style):
        self.style = style
        self.xs = [Poly.variable(axis) for axis in range(len(NAMES))]
        self.imaginary_unit = Poly.variable(IMAGINARY)

    def irrational(self, a, b):
        return a + b * ROOT_2

    def matrix(self, rows):
        array = np.array(rows, object)
        return array if self.style.matrices == "ndarray" else array.view(np.matrix)

    def array(self, rows):
        return np.array(rows, object)

    def trace(self, Y):
        return sum(Y[i, i] for i in range(Y.shape[0]))

    def inner(self, coefficient, Y):
        """The real part of the sum of conj(A[i, j]) Y[i, j]."""
        _, size, entries, factors = coefficient
        terms = [(1, a, place) for place, a in (entries or {}).items()]
        for weight, left, right in factors or []:
            terms += [
                (weight, left[i] * _conjugate(right[j]), (i, j)) for i, j in np.ndindex(size, size)
            ]
        found = 0
        for weight, a, place in terms:
            real, imaginary = self.parts(Y[place])
            if isinstance(a, complex):  # its parts are small integers
                found += weight * (int(a.real) * real + int(a.imag) * imaginary)
            else:
                found += weight * a * real
        return found

    def parts(self, entry):
        return entry.parts()

    def derivative(self, expression, axis):
        return expression.derivative(axis)

    def integral(self, expression, axis, low, high):
        return expression.integral(axis, low, high)

    def substitute(self, expression, values):
        return expression.substitute(values)

    def expanded(self, expression):
        return Poly.of(expression)

    def in_unit_variables(self, expression):
        polynomial = self.expanded(expression)
        images = {axis: self.style.from_unit(Poly.variable(axis)) for axis in polynomial.axes()}
        return polynomial.substitute(images)

    def rows(self, expression):
        """A matrix, or a scalar as one of size 1, in the unit variables."""
        if hasattr(expression, "tolist"):
            expression = expression.tolist()
        rows = expression if isinstance(expression, list) else [[expression]]
        return [[self.in_unit_variables(entry) for entry in row] for row in rows]

    def description(self, domain):
        """The g of g >= 0 and the h of h = 0, in the unit variables."""
        return [
            list(map(self.in_unit_variables, own))
            for own in (domain.inequalities, domain.equalities)
        ]

    def require_moments(self, axes, moments):
        """The moment matrix and the localising matrix of the unit ball, for the degree 4."""
        known = dict(zip(exponents(axes, 4), moments, strict=True))

        def at(*factors):
            return known[tuple(map(sum, zip(*factors, strict=True)))]

        high, low = exponents(axes, 2), exponents(axes, 1)
        self.nonnegative([[at(a, b) for a in high] for b in high])
        self.nonnegative(
            [[at(a, b) - sum(at(a, b, u, u) for u in low[1:]) for a in low] for b in low]
        )
        return moments

    def ends(self, domain):
        """Of the interval, in the unit variable."""
        return [
            None if end is None else self.style.to_unit(end)
            for end in domain.interval or (None, None)
        ]
