"""One equation of rank one for each sample point."""

from collections.abc import Hashable, Mapping, Sequence
from math import prod
from typing import Any

from flint import arb, fmpq

from clrs.algebra.bases import basis_chebyshev
from clrs.algebra.polynomial import Polynomial, zero_in
from clrs.algebra.terms import Monomial, Terms, add_to, from_terms, powers_of, to_terms
from clrs.numbers.real import midpoint
from clrs.sos.domains import Squares, Template, unisolvent_points
from clrs.sos.forms.form import Form, Part, Target
from clrs.sos.nonnegative import Affine
from clrs.sos.reductions.cliques import Clique
from clrs.sos.reductions.program import Gram, Program, Statement
from clrs.sos.reductions.signs import Signs


class _Sampled(Form):
    """`_axes` has the number of each name in the template, and `_numbers` that of each weight."""

    _template: Template
    _axes: dict[str, int]
    _numbers: list[int]
    _signs: Signs | None = None

    def part(self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any]) -> Part:
        squares = [
            (weight, Gram.over([to_terms(b, self._axes) for b in basis], self._matrix(Y, i)))
            for i, (weight, (_, basis)) in enumerate(
                zip(self._numbers, self._template.squares, strict=True)
            )
            if basis
        ]
        multipliers: dict[int, Terms] = {j: {} for j in self.equalities}
        for (j, t), basis in zip(multipliers.items(), self._template.multipliers, strict=True):
            for k, b in enumerate(basis):
                add_to(t, to_terms(b, self._axes), midpoint(y[self._multiplier_name(j, k)]))
        return Part(squares, multipliers)

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        """The multipliers are the weights of a measure on the samples."""
        if self._signs and self._signs.character(monomial):
            return arb(0)
        if not self._is_known(monomial):
            return None
        places = [self.variables.index(axis) for axis in monomial]
        pairs = zip(x[0], self._template.samples, strict=True)
        return sum((prod((z[i] for i in places), start=w) for w, z in pairs), arb(0))

    def _is_known(self, monomial: Monomial) -> bool:
        return True


class Sampled(_Sampled):
    def __init__(
        self, name: Hashable, clique: Clique, target: Target, names: Sequence[str]
    ) -> None:
        self.name, self.variables, self.weights = name, clique.variables, clique.weights
        self.equalities, self._signs = clique.equalities, clique.signs
        self._axes = {names[axis]: axis for axis in clique.variables}
        self._numbers = [block.weight for block in clique.blocks]
        zero = zero_in(tuple(self._axes))
        places = {self._axes[own]: place for place, own in enumerate(zero.names)}

        def polynomial(terms: Terms) -> Polynomial:
            return from_terms(terms, zero, places)

        xs = {axis: polynomial({(axis,): fmpq(1)}) for axis in clique.variables}
        chebyshev = {axis: basis_chebyshev(clique.degree // 2, x) for axis, x in xs.items()}

        def basis(monomials: list[Monomial]) -> list[Polynomial]:
            if not _is_closed_below(monomials):
                return [polynomial({a: fmpq(1)}) for a in monomials]
            return [
                prod((chebyshev[i][k] for i, k in powers_of(a)), start=zero + 1) for a in monomials
            ]

        self._monomials = clique.monomials().union(target.constant, *target.free.values())
        exponents = [tuple(map(a.count, clique.variables)) for a in self._monomials]
        self._template = Template(
            [Squares(polynomial(self.weights[w]), basis(own)) for w, own in clique.blocks],
            [
                [polynomial({a: fmpq(1)}) for k, a in clique.multiples if k == j]
                for j in self.equalities
            ],
            unisolvent_points(sorted(exponents)),
        )
        free = {key: polynomial(terms) for key, terms in target.free.items()}
        affine = Affine(polynomial(target.constant), {}, free)
        equalities = list(map(polynomial, self.equalities.values()))
        self.constraints = affine.constraints(name, self._template, equalities)

    def _is_known(self, monomial: Monomial) -> bool:
        return monomial in self._monomials


def _is_closed_below(monomials: list[Monomial]) -> bool:
    """Whether products of Chebyshev polynomials span the same space."""
    lowered = {a[:i] + a[i + 2 :] for a in monomials for i in range(len(a) - 1) if a[i] == a[i + 1]}
    return lowered <= set(monomials)


class Unreduced(_Sampled):
    """As `nonnegative` writes it, which is what results of earlier releases fit."""

    def __init__(
        self,
        name: Hashable,
        statement: Statement,
        program: Program,
        affine: Affine,
        template: Template,
    ) -> None:
        self.name, self.variables = name, tuple(range(program.size))
        self.weights = dict(enumerate(program.weights))
        self.equalities = dict(enumerate(program.equalities))
        self._template, self._axes, self._numbers = template, statement.axes, list(self.weights)
        self.constraints = affine.constraints(name, template, statement.equalities)
        linear = {a.index(1) for a in template.exponents if sum(a) == 1}
        self._seen = set(self.variables) if program.constraints else linear

    def _is_known(self, monomial: Monomial) -> bool:
        return self._seen.issuperset(monomial)
