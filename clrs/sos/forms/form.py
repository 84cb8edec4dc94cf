"""What the ways of writing an identity have in common."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from flint import arb, fmpq_mat

from clrs.algebra.terms import Monomial, Terms, add_to
from clrs.model.problem import Constraint
from clrs.numbers.real import midpoint
from clrs.sos.reductions.program import Gram


class Target(NamedTuple):
    """constant + sum free[name] y_name: the polynomial that a certificate must equal."""

    constant: Terms
    free: dict[Hashable, Terms]

    def at(self, y: Mapping[Hashable, Any]) -> Terms:
        total = dict(self.constant)
        for name, terms in self.free.items():
            add_to(total, terms, midpoint(y[name]))
        return total


class Part(NamedTuple):
    """One clique's share of a certificate, by the numbers of the weights and the equalities."""

    squares: list[tuple[int, Gram]]
    multipliers: dict[int, Terms]


class Form(ABC):
    """Block i is the PSD variable (name, i). `weights` and `equalities` go by their numbers."""

    name: Hashable
    variables: tuple[int, ...]
    weights: dict[int, Terms]
    equalities: dict[int, Terms]
    constraints: list[Constraint]

    @abstractmethod
    def part(self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any]) -> Part: ...

    @abstractmethod
    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        """Up to one factor, from the multipliers of its constraints. None if they do not tell."""

    def _matrix(self, Y: Mapping[Hashable, Any], block: int) -> fmpq_mat:
        matrix = Y[self.name, block]
        rows = matrix if isinstance(matrix, list) else matrix.tolist()
        return fmpq_mat([list(map(midpoint, row)) for row in rows])

    def _multiplier_name(self, equality: int, number: int) -> Hashable:
        """As `nonnegative` has them."""
        return self.name, list(self.equalities).index(equality), number, 0, 0
