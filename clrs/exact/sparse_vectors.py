"""Vectors as dictionaries of their entries that are not zero, and an echelon form for them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from flint import fmpq

Vector = dict[Any, Any]


def add_to(total: Vector, vector: Mapping[Any, Any], factor: Any = 1) -> None:
    """Adds factor * vector to the total, in place. Entries that cancel are removed."""
    is_plain_sum = type(factor) is int and factor == 1
    for place, entry in vector.items():
        value = entry if is_plain_sum else factor * entry
        if value := total[place] + value if place in total else value:
            total[place] = value
        else:
            total.pop(place, None)


def scaled(vector: Mapping[Any, Any], factor: Any) -> Vector:
    """The vector times a number."""
    return {place: entry * factor for place, entry in vector.items()} if factor else {}


class TooMuchWork(Exception):
    """An elimination has filled in more entries than it was allowed to."""


class OrderedEchelon:
    """An echelon form of rational vectors, in which each pivot is the last place of its row.

    The places are ordered by `key`. For the multiples of some polynomials under a monomial order,
    this is the Macaulay matrix: the `leading` places are leading monomials, and `normal_form`
    reduces modulo the multiples. Raises TooMuchWork after `most_work` updates of one entry.
    """

    def __init__(
        self, vectors: Mapping[Any, Vector], key: Callable[[Any], Any], most_work: float = math.inf
    ) -> None:
        self._work_left = most_work
        # By their leading place: the rows, which have a 1 there, and how each was made.
        self.rows: dict[Any, Vector] = {}
        self._origins: dict[Any, tuple[Any, fmpq, Vector]] = {}
        for name, vector in vectors.items():
            row, subtracted = dict(vector), {}
            while row and (lead := max(row, key=key)) in self.rows:
                subtracted[lead] = row[lead]
                self._add(row, self.rows[lead], -row[lead])
            if row:
                self.rows[lead] = scaled(row, 1 / row[lead])
                self._origins[lead] = name, 1 / row[lead], subtracted
        self.leading = sorted(self.rows, key=key)
        self._normal_forms: dict[Any, Vector] = {}

    def _add(self, total: Vector, vector: Vector, factor: fmpq) -> None:
        self._work_left -= len(vector)
        if self._work_left < 0:
            raise TooMuchWork
        add_to(total, vector, factor)

    def back_substituted(self) -> "OrderedEchelon":
        """Itself, after the further elimination that `normal_form` needs."""
        for lead in self.leading:
            form: Vector = {}
            for place, entry in self.rows[lead].items():
                if place != lead:
                    self._add(form, self._normal_forms.get(place, {place: fmpq(1)}), -entry)
            self._normal_forms[lead] = form
        return self

    def normal_form(self, vector: Vector) -> Vector:
        """The vector less the combination of the rows that clears all its leading places."""
        if self._normal_forms.keys().isdisjoint(vector):
            return vector
        total: Vector = {}
        for place, entry in vector.items():
            add_to(total, self._normal_forms.get(place, {place: fmpq(1)}), entry)
        return total

    def divide(self, vector: Vector) -> tuple[dict[Any, fmpq], Vector]:
        """The weights of the given vectors in a rational vector, and the normal form left over."""
        rest, row_weights, weights = dict(vector), dict[Any, fmpq](), {}
        for lead in reversed(self.leading):
            if lead in rest:
                row_weights[lead] = rest[lead]
                add_to(rest, self.rows[lead], -rest[lead])
        for lead, (name, factor, subtracted) in reversed(self._origins.items()):
            if lead in row_weights:
                weights[name] = row_weights[lead] * factor
                add_to(row_weights, subtracted, -weights[name])
        return weights, rest

    def least_pivot_ratio(self, vectors: Mapping[Any, Vector]) -> fmpq:
        """The least ratio of a pivot to the largest term that went into it, for these vectors."""
        ratios = [fmpq(1)]
        for lead, (name, inverse, subtracted) in self._origins.items():
            terms = [weight * self.rows[row].get(lead, 0) for row, weight in subtracted.items()]
            largest = max(map(abs, [*terms, vectors[name].get(lead, fmpq())]))
            ratios.append(1 / (largest * abs(inverse)))
        return min(ratios)
