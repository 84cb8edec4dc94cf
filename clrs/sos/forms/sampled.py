"""One equation of rank one for each sample point."""

import random
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from math import prod
from typing import Any

from flint import arb, fmpq

from clrs.algebra.bases import basis_chebyshev
from clrs.algebra.polynomial import Polynomial, to_polynomial, zero_in
from clrs.algebra.terms import (
    Monomial,
    Terms,
    add_to,
    from_terms,
    is_closed_below,
    powers_of,
    scaled,
    to_terms,
)
from clrs.numbers.real import midpoint
from clrs.problem.coefficients import LowRank
from clrs.sos.domains import Squares, Template, interval_template, unisolvent_points
from clrs.sos.forms.form import Form, Site, SquaresAt
from clrs.sos.forms.target import Pairing, Target, for_vectors
from clrs.sos.nonnegative import Affine
from clrs.sos.reductions.cliques import Clique
from clrs.sos.reductions.program import Gram, Program, Statement
from clrs.sos.reductions.signs import Signs


class Coordinates:
    """Some variables, declared anew so that they are the coordinates of a sample."""

    def __init__(self, variables: Sequence[int], names: Sequence[str]) -> None:
        self.axes = {names[axis]: axis for axis in variables}
        self._zero = zero_in(tuple(self.axes))
        self._places = {self.axes[own]: place for place, own in enumerate(self._zero.names)}

    def polynomial(self, terms: Terms) -> Polynomial:
        return from_terms(terms, self._zero, self._places)

    def monomial(self, monomial: Monomial) -> Polynomial:
        return self.polynomial({monomial: fmpq(1)})

    def negated(self, target: Target) -> dict[Hashable, Polynomial]:
        """The coefficients of its unknowns, on the side of the certificate."""
        vector = for_vectors(self.polynomial)
        return {
            key.with_vectors(vector) if isinstance(key, Pairing) else key: self.polynomial(
                scaled(terms, -1)
            )
            for key, terms in target.free.items()
        }


class _Sampled(Form):
    """`_axes` has the number of each name in the template, and `_numbers` that of each weight."""

    _template: Template
    _axes: dict[str, int]
    _numbers: list[int]
    _signs: Signs | None = None

    def _write(self, coordinates: Coordinates, target: Target, template: Template) -> None:
        self._template, self._axes = template, coordinates.axes
        squares = {
            self.site.block(i): LowRank([weight], [basis])
            for i, (weight, basis) in enumerate(template.squares)
            if basis
        }
        free = coordinates.negated(target)
        for (j, h), own in zip(self.equalities.items(), template.multipliers, strict=True):
            equality = coordinates.polynomial(h)
            free |= {self._multiplier_name(j, k): equality * m for k, m in enumerate(own)}
        rhs = coordinates.polynomial(target.constant)
        self.constraints = [
            self._constraint(rhs, squares, free, template.samples, template.scalings)
        ]

    def squares_at(self, point: Sequence[arb]) -> Iterator[SquaresAt]:
        arguments = [midpoint(point[self._axes[name]]) for name in sorted(self._axes)]
        for i, (_, basis) in enumerate(self._template.squares):
            if basis:
                vector = [arb(self._value(b, arguments)) for b in basis]
                yield SquaresAt((self.site.name, i), *self._weight(i), [vector])

    def _value(self, p: Polynomial, arguments: list[fmpq]) -> fmpq:
        if len(p.names) == len(arguments) > 0:
            return p.centre(*arguments)
        own = dict(zip(sorted(self._axes), arguments, strict=True))
        return midpoint(p(**{name: own.get(name, 0) for name in p.names}))

    def _weight(self, block: int) -> tuple[Sequence[int], Sequence[Any]]:
        """The inequalities whose product is the weight of the block, and the factor for that."""
        return [self._numbers[block] - 1] * bool(self._numbers[block]), [1]

    def grams(self, Y: Mapping[Hashable, Any]) -> list[tuple[int, Gram]]:
        return [
            (
                weight,
                Gram.over([to_terms(b, self._axes) for b in basis], self._matrix(Y, i, len(basis))),
            )
            for i, (weight, (_, basis)) in enumerate(
                zip(self._numbers, self._template.squares, strict=True)
            )
            if basis
        ]

    def multipliers(
        self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any], grams: Any = None
    ) -> dict[int, Terms]:
        multipliers: dict[int, Terms] = {j: {} for j in self.equalities}
        for (j, t), basis in zip(multipliers.items(), self._template.multipliers, strict=True):
            for k, b in enumerate(basis):
                add_to(t, to_terms(b, self._axes), midpoint(y[self._multiplier_name(j, k)]))
        return multipliers

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        """The multipliers are the weights of a measure on the samples."""
        if self._signs and self._signs.character(monomial):
            return arb(0)
        if not self._is_known(monomial):
            return None
        places, [constraint] = [self.variables.index(axis) for axis in monomial], self.constraints
        scalings: Any = constraint.scalings or [1] * len(x[0])
        triples = zip(x[0], scalings, constraint.samples or (), strict=True)
        return arb(sum(prod((z[i] for i in places), start=w * s) for w, s, z in triples))

    @abstractmethod
    def _is_known(self, monomial: Monomial) -> bool: ...


class Sampled(_Sampled):
    def __init__(self, site: Site, clique: Clique, target: Target, names: Sequence[str]) -> None:
        self.site, self.variables, self.weights = site, clique.variables, clique.weights
        self.equalities, self._signs = clique.equalities, clique.signs
        self._numbers = [block.weight for block in clique.blocks]
        own = Coordinates(clique.variables, names)
        chebyshev = {
            axis: basis_chebyshev(clique.degree // 2, own.monomial((axis,)))
            for axis in clique.variables
        }

        def basis(monomials: list[Monomial]) -> list[Polynomial]:
            if not is_closed_below(monomials):
                return list(map(own.monomial, monomials))
            one = own.monomial(())
            return [prod((chebyshev[i][k] for i, k in powers_of(a)), start=one) for a in monomials]

        self._monomials = clique.monomials() | target.support()
        exponents = [tuple(map(a.count, clique.variables)) for a in self._monomials]
        template = Template(
            [Squares(own.polynomial(self.weights[w]), basis(b)) for w, b in clique.blocks],
            [[own.monomial(a) for k, a in clique.multiples if k == j] for j in self.equalities],
            unisolvent_points(sorted(exponents)),
        )
        self._write(own, target, template)

    def _is_known(self, monomial: Monomial) -> bool:
        return monomial in self._monomials


class OnInterval(_Sampled):
    """For one variable, between one or two linear inequalities with rational slopes."""

    def __init__(
        self, site: Site, inequalities: Sequence[Terms], degree: int, target: Target, name: str
    ) -> None:
        self._slopes = [g[0,] for g in inequalities]
        roots = {g[0,] > 0: to_polynomial(g.get((), 0)) / -g[0,] for g in inequalities}
        ends: Any = [
            roots[is_low].simplest() if is_low in roots else None for is_low in (True, False)
        ]
        own, self.site, self.variables, self.equalities = Coordinates([0], [name]), site, (0,), {}
        template = interval_template(own.monomial((0,)), ends[0], ends[1], degree)
        self.weights = {k: to_terms(g, own.axes) for k, (g, _) in enumerate(template.squares)}
        self._numbers, self._degree = list(self.weights), degree
        self._write(own, target, template)

    def _weight(self, block: int) -> tuple[Sequence[int], Sequence[Any]]:
        every = range(len(self._slopes))
        own = [block] if len(every) == 2 and self._degree % 2 else every if block else []
        return own, [1 / abs(prod((self._slopes[i] for i in own), start=fmpq(1)))]

    def point(self, count: int, rng: random.Random) -> list[fmpq]:
        samples = self._template.samples
        k, share = rng.randrange(len(samples) // 2 + 1), fmpq(rng.randint(3, 13), 16)
        return [samples[k] + share * (samples[min(k + 1, len(samples) - 1)] - samples[k])]

    def _is_known(self, monomial: Monomial) -> bool:
        return len(monomial) <= self._degree


class Unreduced(_Sampled):
    """As `nonnegative` writes it, which is what results of earlier releases fit.

    Its equations have the other sign, and so have its moments.
    """

    def __init__(
        self,
        name: Hashable,
        statement: Statement,
        program: Program,
        affine: Affine,
        template: Template,
    ) -> None:
        self.site, self.variables = Site(name), tuple(range(program.size))
        self.weights = dict(enumerate(program.weights))
        self.equalities = dict(enumerate(program.equalities))
        self._template, self._axes, self._numbers = template, statement.axes, list(self.weights)
        self.constraints = affine.constraints(name, template, statement.equalities)
        linear = {a.index(1) for a in template.exponents if sum(a) == 1}
        self._seen = set(self.variables) if program.constraints else linear

    def _is_known(self, monomial: Monomial) -> bool:
        return self._seen.issuperset(monomial)
