"""A polynomial optimisation problem, and the certificate of a bound on it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import fmpq_mat

from clrs.algebra.polynomial import Polynomial, unify
from clrs.algebra.terms import ONE, Monomial, Terms, add_to, from_terms, graded, product, to_terms
from clrs.sos.groups.elements import Element


class Program(NamedTuple):
    """Minimise f over `size` variables, where the inequalities are >= 0 and the equalities 0."""

    size: int
    f: Terms
    inequalities: list[Terms]
    equalities: list[Terms]
    symmetry: tuple[Element, ...] = ()  # the generators of a group that keeps it

    @property
    def constraints(self) -> list[Terms]:
        return [*self.inequalities, *self.equalities]

    @property
    def weights(self) -> list[Terms]:
        """Of the sums of squares."""
        return [ONE, *self.inequalities]


class Statement(NamedTuple):
    """A program in the user's polynomials. Its variable number i is xs[i]."""

    xs: list[Polynomial]
    f: Polynomial
    inequalities: list[Polynomial]
    equalities: list[Polynomial]
    symmetry: tuple[Element, ...] = ()

    @property
    def names(self) -> list[str]:
        return [name for x in self.xs for name in x.used_names]

    @property
    def axes(self) -> dict[str, int]:
        return {name: axis for axis, name in enumerate(self.names)}

    def program(self) -> Program:
        axes = self.axes
        gs, hs = ([to_terms(p, axes) for p in own] for own in (self.inequalities, self.equalities))
        return Program(len(axes), to_terms(self.f, axes), gs, hs, self.symmetry)

    def polynomials(self, every: Sequence[Terms]) -> list[Polynomial]:
        zero = unify(self.xs)[0] * 0
        place = {name: number for number, name in enumerate(zero.names)}
        places = {axis: place[name] for name, axis in self.axes.items()}
        return [from_terms(terms, zero, places) for terms in every]


class Gram(NamedTuple):
    """The polynomial b^T matrix b, for monomials b in the graded order."""

    basis: list[Monomial]
    matrix: fmpq_mat

    @staticmethod
    def over(polynomials: Sequence[Terms], matrix: fmpq_mat) -> "Gram":
        """For a basis of rational polynomials."""
        basis = sorted(set[Monomial]().union(*polynomials), key=graded)
        entries = [p.get(a, 0) for p in polynomials for a in basis]
        change = fmpq_mat(len(polynomials), len(basis), entries)
        return Gram(basis, change.transpose() * matrix * change)

    def expand(self) -> Terms:
        total: Terms = {}
        for i, (a, row) in enumerate(zip(self.basis, self.matrix.tolist(), strict=True)):
            add_to(total, dict(zip(self.basis[:i], row, strict=False)), 2, a)
            add_to(total, {a: row[i]}, 1, a)
        return total


class Decomposition(NamedTuple):
    """f - bound = sum g_i s_i + sum h_j t_j, with g_0 = 1. Each s_i is a sum of Gram forms."""

    squares: list[list[Gram]]
    multipliers: list[Terms]

    def sums_of_squares(self) -> list[Terms]:
        totals: list[Terms] = [{} for _ in self.squares]
        for total, grams in zip(totals, self.squares, strict=True):
            for gram in grams:
                add_to(total, gram.expand())
        return totals

    def residual(self, program: Program, bound: Any) -> Terms:
        """The left side less the right side."""
        rest, parts = dict(program.f), [*self.sums_of_squares(), *self.multipliers]
        add_to(rest, ONE, -bound)
        for weight, part in zip([ONE, *program.constraints], parts, strict=True):
            add_to(rest, product(weight, part), -1)
        return rest
