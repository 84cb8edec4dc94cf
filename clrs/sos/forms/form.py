"""What the ways of writing an identity have in common: certificate - target = 0."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from flint import arb, fmpq_mat

from clrs.algebra.terms import Monomial, Terms
from clrs.model.coefficients import Block, Matrix
from clrs.model.problem import Constraint
from clrs.numbers.real import midpoint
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


class Form(ABC):
    """Block i is the PSD variable (name, i). `weights` and `equalities` go by their numbers."""

    site: Site
    variables: tuple[int, ...]
    weights: dict[int, Terms]
    equalities: dict[int, Terms]
    constraints: list[Constraint]

    @abstractmethod
    def part(self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any]) -> Part: ...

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

    def _matrix(self, Y: Mapping[Hashable, Any], block: int) -> fmpq_mat:
        matrix = Y[self.site.block(block)]
        rows = matrix if isinstance(matrix, list) else matrix.tolist()
        return fmpq_mat([list(map(midpoint, row)) for row in rows])

    def _multiplier_name(self, equality: int, number: int) -> Hashable:
        """As `nonnegative` has them."""
        return self.site.free(list(self.equalities).index(equality), number)
