"""What the ways of writing an identity have in common: certificate - polynomial = 0."""

import random
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from flint import arb, fmpq

from clrs.algebra.polynomials.matrices import components
from clrs.algebra.polynomials.polynomial import Polynomial, declare, polynomial_of
from clrs.algebra.polynomials.terms import Monomial, Terms, renamed
from clrs.exact.sparse_vectors import scaled
from clrs.numbers.real import midpoint
from clrs.problem.affine import Affine, Values, separated
from clrs.problem.coefficients import Block, Matrix
from clrs.problem.problem import Constraint
from clrs.sos.certificate import Basis, Gram, SumOfSquares
from clrs.sos.claim import Clique, Place
from clrs.support.cached import cached_property


class Site(NamedTuple):
    """Where an identity stands. The names of its variables begin with `name`, messages use the
    `label`, and `entry` is its place if it is part of a matrix."""

    name: Hashable
    label: str | None = None
    entry: Place = None

    def block(self, number: int) -> Hashable:
        """The key of its part of the PSD variable (name, number)."""
        return Block((self.name, number), *self.entry) if self.entry else (self.name, number)

    def free(self, *parts: Hashable) -> Hashable:
        """The name of one of its free variables."""
        return self.name, *parts, *(self.entry or (0, 0))


class IdentityForm(ABC):
    """The `constraints` which say that one clique's certificate equals its share of a claim."""

    constraints: list[Constraint]

    def __init__(self, site: Site, clique: Clique) -> None:
        self.site, self.clique, self.variables = site, clique, clique.variables

    def squares(self, Y: Values) -> list[SumOfSquares]:
        """Its sums of squares, with their Gram matrices from a solution."""
        return [
            sum_of_squares(self.clique, weight, vector, Y[self.site.name, number])
            for number, (weight, vector) in enumerate(self._vectors)
        ]

    @cached_property
    def _vectors(self) -> list[tuple[int, list[Terms]]]:
        """For each Gram matrix, the number of its weight and its basis: by default, monomials."""
        return [(weight, [{a: fmpq(1)} for a in basis]) for weight, basis in self.clique.blocks]

    @abstractmethod
    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        """A moment, from the multipliers of its constraints. None if they do not determine it."""

    def multipliers(self, y: Values, Y: Values) -> dict[int, Terms]:
        """The multiplier t_j of each equality, by the equality's number."""
        found: dict[int, Terms] = {}
        for name, (j, monomial) in zip(self._multiple_names(), self.clique.multiples, strict=True):
            found.setdefault(j, {})[monomial] = midpoint(y[name])
        return found

    def grams(self, Y: Values) -> list[tuple[int, Gram]]:
        """Its sums of squares over monomials, each with the number of its weight."""
        pairs = zip(self._vectors, self.squares(Y), strict=True)
        return [(weight, Gram.of([square], self.site.entry)) for (weight, _), square in pairs]

    def random_point(self, size: int, rng: random.Random) -> list[fmpq]:
        """A point with this many coordinates, in the region where its equations are posed."""
        return [fmpq(2 * rng.randint(40, 115) + 1, rng.choice([-256, 256])) for _ in range(size)]

    @property
    def has_points_on_variety(self) -> bool:
        """Whether its random points meet the equalities, so that the audit needs no multipliers."""
        return False

    def _multiple_names(self) -> list[Hashable]:
        """The names of the unknown factors of the clique's multiples."""
        positions = {j: position for position, j in enumerate(self.clique.equalities)}
        return [self.site.free(positions[j], k) for k, (j, _) in enumerate(self.clique.multiples)]


def sum_of_squares(clique: Clique, weight: int, basis: list[Terms], matrix: Any) -> SumOfSquares:
    """The term of a certificate that has this weight of the clique, this basis and this matrix."""
    if weight >= 0:
        return SumOfSquares(clique.factors_of(weight), Basis.of([basis]), matrix)
    rows = len(clique.matrices[weight])
    vectors = list(zip(*(components(vector, rows) for vector in basis), strict=True))
    return SumOfSquares((), Basis.of(vectors, [fmpq(1)] * rows), matrix, -1 - weight)


class Sampler:
    """Writes an identity as one constraint, at sample points whose coordinates are `variables`."""

    def __init__(self, variables: Sequence[int], names: Sequence[str]) -> None:
        self._names, self._declarations = names, declare(tuple(names[x] for x in variables))

    def polynomial(self, terms: Terms) -> Polynomial:
        """A polynomial in numbered variables, as one in the coordinates of the samples."""
        return polynomial_of(renamed(terms, self._names), self._declarations)

    def constraint(
        self,
        site: Site,
        target: Affine,
        squares: Mapping[Hashable, Matrix],
        multiples: Mapping[Hashable, Terms],
        samples: Any,
        scalings: Any = None,
    ) -> Constraint:
        """squares + multiples - (the unknown part of the target) = (its known part)"""
        columns = {key: scaled(terms, -1) for key, terms in target.coefficients.items()}
        coefficients = {key: self.polynomial(p) for key, p in {**columns, **multiples}.items()}
        psd, free = separated(coefficients, self.polynomial)
        rhs = self.polynomial(target.constant)
        return Constraint(
            rhs, {**psd, **squares}, free, samples, scalings=scalings, name=site.label
        )
