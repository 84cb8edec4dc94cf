"""The writer of an equivalent model, which has only entries of PSD matrices and scalar equations.

Its certificates are dense, in the monomials of the unit variables, and know of no symmetry.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

import clrs
from campaigns.differential.algebra import CONSTANT, Poly, divides, exponents, monomial, total
from campaigns.differential.oracle import Oracle
from campaigns.differential.sets import EVERYWHERE

# A free number is a nonnegative one minus this, which is far beyond any optimal value.
SHIFT = 10**8


def markov_lukacs_weights(u, low, high, degree):
    """With sums of squares, they give all of this degree that is nonnegative on the interval."""
    if low is None or high is None:
        return [Poly.of(1), high - u if low is None else u - low]
    return [u - low, high - u] if degree % 2 else [Poly.of(1), (u - low) * (high - u)]


class Entrywise(Oracle):
    """`sign` is 1 for a maximum and -1 for a minimum."""

    def __init__(self, style):
        super().__init__(style)
        self.model, self.sign, self._matrices = clrs.Model(), None, []

    def _gram(self, size):
        number = len(self._matrices)
        self._matrices.append(self.model.psd(number, size))
        rows = [
            [Poly.term(unknown=(number, *sorted((i, j)))) for j in range(size)] for i in range(size)
        ]
        return np.array(rows, object)

    def _squares(self, basis, size=1):
        """A sum-of-squares matrix of this size, as nested lists."""
        count, gram = len(basis), self._gram(size * len(basis))
        products = [(a, b, basis[a] * basis[b]) for a, b in np.ndindex(count, count)]

        def entry(r, s):
            return total(gram[r * count + a, s * count + b] * p for a, b, p in products)

        return [[entry(r, s) for s in range(size)] for r in range(size)]

    def _monomials(self, axes, degree):
        us = [self.style.to_unit(x) for x in self.xs]
        return [monomial(powers, us) for powers in exponents(axes, degree)]

    def scalar(self, name, nonnegative):
        return self._gram(1)[0, 0] - (0 if nonnegative else SHIFT)

    def polynomial(self, name, axes, degree, basis):
        return total(self.scalar(name, False) * p for p in basis or self._monomials(axes, degree))

    def sum_of_squares(self, name, axes, degree, basis):
        return self._squares(basis or self._monomials(axes, degree // 2))[0][0]

    def psd(self, name, size, hermitian):
        if not hermitian:
            return self._gram(size)
        Z, first, second = self._gram(2 * size), slice(size), slice(size, None)
        imaginary = (Z[second, first] - Z[first, second]) * self.imaginary_unit
        return Z[first, first] + Z[second, second] + imaginary

    def moments(self, name, axes, ball, monomials):
        return self.require_moments(axes, [self.scalar(name, False) for _ in monomials])

    def nonnegative(self, expression, domain=EVERYWHERE):
        rows, (gs, hs) = _real_form(self.rows(expression)), self.description(domain)
        if domain.denominator is not None:
            q = self.in_unit_variables(domain.denominator)
            rows = [[q * entry for entry in row] for row in rows]
        used = [*(entry for row in rows for entry in row), *gs, *hs]
        axes = sorted(set().union(*(p.axes() for p in used)))
        least = max(p.degree() for p in used)
        if domain.interval:
            [axis], degree = axes, domain.degree or least
            weights = markov_lukacs_weights(Poly.variable(axis), *self.ends(domain), degree)
        else:  # Putinar's form, modulo the equalities
            weights, degree = [Poly.of(1), *gs], domain.degree or least + least % 2
            weights += [g * h for g, h in combinations(gs, 2) if domain.products == 2]
        certificate = []
        for weight in weights:
            every = exponents(axes, (degree - weight.degree()) // 2)
            basis = [Poly.term(a) for a in every if not any(divides(h.leading(), a) for h in hs)]
            if basis:
                certificate.append((weight, self._squares(basis, len(rows))))
        for G in map(self.rows, domain.matrices):  # its entries are linear
            every = exponents(axes, (degree - 1) // 2)
            basis = [Poly.term(a) for a in every if not any(divides(h.leading(), a) for h in hs)]
            S = np.array(self._squares(basis, 2 * len(rows)), object)
            certificate += [(G[i][j], S[i::2, j::2]) for i, j in np.ndindex(2, 2)]
        for r, s in zip(*np.tril_indices(len(rows)), strict=True):
            rest = rows[r][s] - total(weight * squares[r][s] for weight, squares in certificate)
            self._match(rest.remainder(hs))

    def zero(self, expression):
        rows = self.rows(expression)
        for r, s in zip(*np.tril_indices(len(rows)), strict=True):
            self._match(rows[r][s])

    def _coefficients(self, polynomial):
        """By exponents, as expressions of the model."""
        found = defaultdict(int)
        for (powers, unknown), c in polynomial.terms.items():
            found[powers] += c if unknown is None else self._matrices[unknown[0]][unknown[1:]] * c
        return found

    def _match(self, polynomial):
        for coefficient in self._coefficients(polynomial).values():
            self.model.zero(coefficient)

    def _objective(self, expression):
        coefficients = self._coefficients(expression)
        assert list(coefficients) == [CONSTANT], "the objective is not a real number"
        return coefficients[CONSTANT]

    def maximize(self, expression):
        self.sign = 1
        self.model.maximize(self._objective(expression))

    def minimize(self, expression):
        self.sign = -1
        self.model.minimize(self._objective(expression))


def _real_form(rows):
    """A real symmetric matrix that is PSD just if this Hermitian one is."""
    real, imaginary = (np.array([[p.parts()[k] for p in row] for row in rows]) for k in (0, 1))
    if not any(p.terms for p in imaginary.flat):
        return rows
    return np.block([[real, -imaginary], [imaginary, real]]).tolist()
