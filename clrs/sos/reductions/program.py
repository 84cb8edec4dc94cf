"""A polynomial optimisation problem, and the certificate of a bound on it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_mat

from clrs.algebra.evaluation import coefficient_table, evaluate
from clrs.algebra.polynomial import Exponents, Polynomial, to_polynomial, unify


class Program(NamedTuple):
    """Minimise f over the xs, where the inequalities are >= 0 and the equalities are 0."""

    xs: list[Polynomial]
    f: Polynomial
    inequalities: list[Polynomial]
    equalities: list[Polynomial]

    @property
    def names(self) -> list[str]:
        return [name for x in self.xs for name in x.used_names]

    @property
    def constraints(self) -> list[Polynomial]:
        return [*self.inequalities, *self.equalities]

    def values(self, polynomials: Sequence[Polynomial], points: Any, bits: int) -> list[list[arb]]:
        return [list(map(arb, row)) for row in evaluate(polynomials, points, self.names, bits)]

    def terms(self, polynomial: Polynomial) -> dict[Exponents, Any]:
        """The coefficients, keyed by the exponents of the xs."""
        place = {name: axis for axis, name in enumerate(polynomial.names)}
        axes = [place.get(name) for name in self.names]
        return {
            tuple(0 if axis is None else powers[axis] for axis in axes): value
            for powers, value in polynomial.terms().items()
        }


class Gram(NamedTuple):
    """The polynomial b^T matrix b, for a basis b of rational polynomials."""

    basis: list[Polynomial]
    matrix: fmpq_mat

    def expand(self) -> Polynomial:
        if not self.basis:
            return to_polynomial(0)
        basis = unify(self.basis)
        monomials, table = coefficient_table([b.centre for b in basis])
        context, zero = basis[0].centre.context(), basis[0].error
        images = (
            context.from_dict(dict(zip(monomials, column, strict=True)))
            for column in (table * self.matrix).transpose().tolist()
        )
        total = sum((b.centre * image for b, image in zip(basis, images, strict=True)), zero)
        return basis[0].with_parts(total, zero)

    def squares(self) -> list[tuple[fmpq, Polynomial]]:
        """Pairs (c, q) with sum c q^2, from matrix = L diag(c) L^T."""
        squares, rest = [], self.matrix.tolist()
        for k in range(len(rest)):
            if pivot := rest[k][k]:
                column = [value / pivot for value in rest[k]]
                squares.append((pivot, combination(self.basis, column)))
                rest = [[a - row[k] * b for a, b in zip(row, column, strict=True)] for row in rest]
        return squares


class Decomposition(NamedTuple):
    """f - bound = sum g_i s_i + sum h_j t_j, with g_0 = 1. Each s_i is a sum of Gram forms."""

    squares: list[list[Gram]]
    multipliers: list[Polynomial]

    def sums_of_squares(self) -> list[Polynomial]:
        return [sum(map(Gram.expand, grams), to_polynomial(0)) for grams in self.squares]


def combination(basis: list[Polynomial], weights: Any) -> Polynomial:
    return sum((b * w for b, w in zip(basis, weights, strict=True)), to_polynomial(0))
