"""Polynomials modulo the multiples of equalities up to a degree, and back to multipliers."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from flint import fmpq

from clrs.algebra.evaluation import pivot_columns, zero_matrix
from clrs.algebra.terms import (
    Monomial,
    Terms,
    add_to,
    centre,
    centres,
    degree_of,
    graded,
    monomials_up_to,
    scaled,
)

# The number of an equality, and the monomial that it is multiplied by.
Multiple = tuple[int, Monomial]
_Key = TypeVar("_Key")


class TooDense(Exception):
    """The normal forms would be so long that multipliers are cheaper."""


def multiples_of(
    equalities: Mapping[int, Terms], variables: Sequence[int], degree: int
) -> dict[Multiple, Terms]:
    """Balls count as their midpoints."""
    return {
        (j, a): scaled(exact, 1, a)
        for j, h in equalities.items()
        if (exact := centres(h))
        for a in monomials_up_to(variables, degree - degree_of(h))
    }


def independent(multiples: Mapping[_Key, Terms]) -> list[_Key]:
    """The first that are a basis of what they span, by a dense method. Balls count as midpoints."""
    rows = {a: row for row, a in enumerate(set[Monomial]().union(*multiples.values()))}
    matrix, keys = zero_matrix(len(rows), len(multiples)), list(multiples)
    for column, terms in enumerate(multiples.values()):
        for a, c in terms.items():
            matrix[rows[a], column] = centre(c)
    return [keys[column] for column in pivot_columns(*matrix.rref())]


class Quotient:
    """Each leading monomial of the span of the multiples is replaced by lower monomials.

    Work is counted in updates of one coefficient. Raises TooDense if there is too much of it.
    """

    def __init__(self, multiples: Mapping[Any, Terms], most_work: float = math.inf) -> None:
        self._work_left = most_work
        # For each leading monomial: an element that starts with 1, and how that was made.
        self._rows: dict[Monomial, Terms] = {}
        self._origins: dict[Monomial, tuple[Multiple, fmpq, Terms]] = {}
        for multiple, terms in multiples.items():
            row, subtracted = dict(terms), {}
            while row and (lead := max(row, key=graded)) in self._rows:
                subtracted[lead] = row[lead]
                self._add(row, self._rows[lead], -row[lead])
            if row:
                self._rows[lead] = scaled(row, 1 / row[lead])
                self._origins[lead] = multiple, 1 / row[lead], subtracted
        self.leading = sorted(self._rows, key=graded)
        self._forms: dict[Monomial, Terms] = {}

    def _add(self, total: Terms, terms: Terms, factor: fmpq) -> None:
        self._work_left -= len(terms)
        if self._work_left < 0:
            raise TooDense
        add_to(total, terms, factor)

    def least_pivot_share(self, multiples: Mapping[Any, Terms]) -> fmpq:
        """The least ratio of a leading coefficient to the largest term that went into it."""
        shares = [fmpq(1)]
        for lead, (multiple, inverse, subtracted) in self._origins.items():
            terms = [c * self._rows[a].get(lead, 0) for a, c in subtracted.items()]
            largest = max(map(abs, [*terms, multiples[multiple].get(lead, fmpq())]))
            shares.append(1 / (largest * abs(inverse)))
        return min(shares)

    def complete(self) -> "Quotient":
        """Works out what `reduced` needs."""
        for lead in self.leading:
            form: Terms = {}
            for a, c in self._rows[lead].items():
                if a != lead:
                    self._add(form, self._forms.get(a, {a: fmpq(1)}), -c)
            self._forms[lead] = form
        return self

    def echelon_form(self) -> list[Terms]:
        """A basis of the span of the multiples, in which no two have the same leading monomial."""
        return list(self._rows.values())

    def reduced(self, terms: Terms) -> Terms:
        """The normal form, which has no leading monomial."""
        if self._forms.keys().isdisjoint(terms):
            return terms
        total: Terms = {}
        for a, c in terms.items():
            add_to(total, self._forms.get(a, {a: fmpq(1)}), c)
        return total

    def division(self, terms: Terms) -> tuple[dict[Any, fmpq], Terms]:
        """For a rational polynomial: the weights of the multiples in it, and its normal form."""
        rest, weights, found = dict(terms), dict[Monomial, fmpq](), {}
        for lead in reversed(self.leading):
            if lead in rest:
                weights[lead] = rest[lead]
                add_to(rest, self._rows[lead], -rest[lead])
        for lead, (multiple, factor, subtracted) in reversed(self._origins.items()):
            if lead in weights:
                found[multiple] = weights[lead] * factor
                add_to(weights, subtracted, -found[multiple])
        return found, rest
