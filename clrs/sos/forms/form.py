"""What the ways of writing an identity have in common: certificate - target = 0."""

import random
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_mat

from clrs.algebra.terms import Monomial, Terms
from clrs.numbers.real import midpoint
from clrs.problem.coefficients import Block, Matrix
from clrs.problem.problem import Constraint
from clrs.sos.forms.target import separated
from clrs.sos.reductions.program import Gram


class Site(NamedTuple):
    """The `name` begins those of the form's variables. `entry` is its place, if in a matrix."""

    name: Hashable
    label: str | None = None
    entry: tuple[int, int] | None = None

    def block(self, number: int) -> Hashable:
        return Block((self.name, number), *self.entry) if self.entry else (self.name, number)

    def free(self, *parts: Hashable) -> Hashable:
        return self.name, *parts, *(self.entry or (0, 0))


class Part(NamedTuple):
    """One clique's share of a certificate, by the numbers of the weights and the equalities."""

    squares: list[tuple[int, Gram]]
    multipliers: dict[int, Terms]


class SquaresAt(NamedTuple):
    """(The product of these inequalities) * sum_k weights[k] v_k^T Y v_k, at one point."""

    name: Hashable  # of Y
    inequalities: Sequence[int]
    weights: Sequence[Any]
    vectors: Sequence[Sequence[arb]]


class Form(ABC):
    """Block i is the PSD variable (name, i). `weights` and `equalities` go by their numbers."""

    site: Site
    variables: tuple[int, ...]
    weights: dict[int, Terms]
    equalities: dict[int, Terms]
    constraints: list[Constraint]

    def part(self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any]) -> Part:
        grams = self.grams(Y)
        return Part(grams, self.multipliers(y, Y, grams))

    @abstractmethod
    def grams(self, Y: Mapping[Hashable, Any]) -> list[tuple[int, Gram]]:
        """Its sums of squares over monomials, each with the number of its weight."""

    @abstractmethod
    def multipliers(
        self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any], grams: Any = None
    ) -> dict[int, Terms]:
        """The multiplier of each equality. `grams` saves work, if they are at hand."""

    @abstractmethod
    def squares_at(self, point: Sequence[arb]) -> Iterator[SquaresAt]:
        """Its bases at a point, at flint's precision."""

    def point(self, count: int, rng: random.Random) -> list[fmpq]:
        """A random point of this many coordinates, in the region where its equations are posed."""
        return [fmpq(2 * rng.randint(40, 115) + 1, rng.choice([-256, 256])) for _ in range(count)]

    @abstractmethod
    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        """From the multipliers of its constraints. None if they do not tell."""

    def _constraint(
        self,
        rhs: Any,
        squares: Mapping[Hashable, Matrix],
        coefficients: Mapping[Hashable, Any],
        samples: Any = None,
        scalings: Any = None,
    ) -> Constraint:
        psd, free = separated(coefficients)
        return Constraint(
            rhs, {**psd, **squares}, free, samples, scalings=scalings, name=self.site.label
        )

    def _matrix(self, Y: Mapping[Hashable, Any], block: int, size: int) -> fmpq_mat:
        """The symmetric part of the sub-block that belongs to its entry."""
        matrix = Y[self.site.name, block]
        rows = matrix if isinstance(matrix, list) else matrix.tolist()
        (r, s), n = self.site.entry or (0, 0), size
        own = fmpq_mat(
            [list(map(midpoint, row[s * n : (s + 1) * n])) for row in rows[r * n : (r + 1) * n]]
        )
        return own if r == s else (own + own.transpose()) / 2

    def _multiplier_name(self, equality: int, number: int) -> Hashable:
        """As `nonnegative` has them."""
        return self.site.free(list(self.equalities).index(equality), number)
