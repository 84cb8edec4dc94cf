"""The writer that makes a `clrs.Model`, with the calls and types that a user would choose."""

import numpy as np
from flint import arb, fmpq, fmpq_mat

import clrs
from campaigns.differential.algebra import NAMES
from campaigns.differential.sets import EVERYWHERE

ROOT_2 = clrs.NumberField([-2, 0, 1], near=1.4).generator


class Modelled:
    def __init__(self, style):
        self.style, self.model, self.unknowns = style, clrs.Model(), {}
        if style.needs_sympy:
            import sympy

            self._sympy = sympy
        self.xs = (sympy.symbols if style.symbols else clrs.variables)(" ".join(NAMES))

    def irrational(self, a, b):
        """a + b sqrt(2)."""
        if self.style.numbers == "NumberField":
            return a + b * ROOT_2
        if self.style.numbers == "SymPy roots":
            return a + b * self._sympy.sqrt(2)
        with clrs.precision(1024):
            return fmpq(*a.as_integer_ratio()) + fmpq(*b.as_integer_ratio()) * arb(2).sqrt()

    def matrix(self, rows):
        if self.style.matrices == "sympy.Matrix":
            return self._sympy.Matrix(rows)
        types = {"ndarray": np.array, "np.matrix": np.matrix, "fmpq_mat": fmpq_mat}
        return types[self.style.matrices](rows)

    def array(self, rows):
        return np.array(rows, object)

    def _kept(self, name, unknown):
        self.unknowns[name] = unknown
        return unknown

    def _span(self, axes, degree, basis):
        if basis:
            return {"basis": basis}
        return {"variables": [self.xs[axis] for axis in axes], "degree": degree}

    def scalar(self, name, nonnegative):
        return self._kept(name, self.model.scalar(name, nonnegative))

    def polynomial(self, name, axes, degree, basis):
        return self._kept(name, self.model.polynomial(name, **self._span(axes, degree, basis)))

    def sum_of_squares(self, name, axes, degree, basis):
        return self._kept(name, self.model.sum_of_squares(name, **self._span(axes, degree, basis)))

    def psd(self, name, size, hermitian):
        return self._kept(name, self.model.psd(name, size))

    def moments(self, name, axes, ball, monomials):
        mu = self.model.measure(name, [self.xs[axis] for axis in axes], 4, [ball])
        return self._kept(name, list(map(mu, monomials)))

    def trace(self, Y):
        return Y.trace()

    def inner(self, coefficient, Y):
        form, size, entries, factors = coefficient
        if form == "dense":
            return clrs.inner([[entries[i, j] for j in range(size)] for i in range(size)], Y)
        if form == "Sparse":
            return clrs.inner(clrs.Sparse(size, entries), Y)
        weights, left, right = map(list, zip(*factors, strict=True))
        is_symmetric = all(v is w for _, v, w in factors)
        return clrs.inner(clrs.LowRank(weights, left, *[right] * (not is_symmetric)), Y)

    def derivative(self, expression, axis):
        return expression.derivative(self.xs[axis])

    def integral(self, expression, axis, low, high):
        return expression.integral(self.xs[axis], low, high)

    def substitute(self, expression, values):
        return expression(**{NAMES[axis]: value for axis, value in values.items()})

    def nonnegative(self, expression, domain=EVERYWHERE):
        symmetry = [{self.xs[axis]: v for axis, v in own.items()} for own in domain.symmetry]
        options = domain._replace(symmetry=symmetry or None)._asdict()
        options["inequalities"] += options.pop("matrices")
        self.model.nonnegative(expression, **options)

    def zero(self, expression):
        self.model.zero(expression)

    def maximize(self, expression):
        self.model.maximize(expression)

    def minimize(self, expression):
        self.model.minimize(expression)
