"""Vectors as dictionaries of their entries that are not zero, and an echelon form for them."""

import math
from bisect import insort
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
    reduces modulo the multiples. Raises TooMuchWork after `most_work` updates of one entry,
    or at a factor of more than `most_bits`.
    """

    def __init__(
        self,
        vectors: Mapping[Any, Vector],
        key: Callable[[Any], Any],
        most_work: float = math.inf,
        most_bits: float = math.inf,
    ) -> None:
        self.work_left, self._key, self._most_bits = most_work, key, most_bits
        # By their leading place: the rows, which have a 1 there, and how each was made.
        self.rows: dict[Any, Vector] = {}
        self._origins: dict[Any, tuple[Any, fmpq, Vector]] = {}
        for name, vector in vectors.items():
            self.insert(name, vector)
        self.leading = sorted(self.rows, key=key)  # of these vectors, and not of later ones
        self._normal_forms: dict[Any, Vector] = {}

    def insert(self, name: Any, vector: Vector, last: Any = None) -> bool:
        """Adds what is new in a vector, unless all its places come before `last`: then False."""
        row, subtracted = dict(vector), Vector()
        while row:
            lead = max(row, key=self._key)
            if last is not None and self._key(lead) < self._key(last):
                return False
            if lead not in self.rows:
                self.rows[lead] = scaled(row, 1 / row[lead])
                self._origins[lead] = name, 1 / row[lead], subtracted
                break
            subtracted[lead] = row[lead]
            self._add(row, self.rows[lead], -row[lead])
        return True

    def _add(self, total: Vector, vector: Vector, factor: fmpq) -> None:
        self.work_left -= len(vector)
        is_too_long = isinstance(factor, fmpq) and factor.height_bits() > self._most_bits
        if self.work_left < 0 or is_too_long:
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

    def divide(
        self, vector: Vector, extend: Callable[[Any], bool] | None = None
    ) -> tuple[dict[Any, fmpq], Vector]:
        """The weights of the given vectors in a vector, and the normal form left over.

        At a place that leads no row, `extend` may insert more, or end it by returning False.
        """
        rest, row_weights, weights = dict(vector), dict[Any, fmpq](), {}
        waiting = sorted(rest, key=self._key)
        seen = set(waiting)
        while waiting:
            if (lead := waiting.pop()) not in rest:
                continue
            if lead not in self.rows and extend and not extend(lead):
                break
            if lead in self.rows:
                row_weights[lead] = rest[lead]
                add_to(rest, self.rows[lead], -rest[lead])
                for place in self.rows[lead]:
                    if place not in seen:
                        seen.add(place)
                        insort(waiting, place, key=self._key)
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
