"""Normal forms modulo rational polynomials that are already a Gröbner basis in the graded order.

Those of 0/1 problems are. No multiple of them is then listed, so many variables cost little.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.terms import Monomial, Terms, graded, times_monomial
from clrs.exact.sparse_vectors import add_to

# Longer polynomials are seldom a basis, and can have long normal forms.
_MOST_TERMS = 3
# The divisors of a monomial are listed, up to this degree.
_MOST_DEGREE = 3


def _quotient(a: Monomial, divisor: Monomial) -> Monomial:
    """a over its greatest common divisor with another monomial."""
    rest = list(a)
    for x in divisor:
        if x in rest:
            rest.remove(x)
    return tuple(rest)


class Groebner:
    """It has the `leading`, `normal_form` and `divide` of the echelon form of all the multiples."""

    def __init__(self, polynomials: Mapping[int, Terms]) -> None:
        # By its leading monomial: a polynomial's number, 1 over that coefficient, and the rest.
        self._rules: dict[Monomial, tuple[int, fmpq, Terms]] = {}
        for j, h in polynomials.items():
            lead = max(h, key=graded)
            tail = {a: -c / h[lead] for a, c in h.items() if a != lead}
            self._rules.setdefault(lead, (j, 1 / h[lead], tail))
        self.leading, self._degrees = list(self._rules), sorted(set(map(len, self._rules)))
        self._normal_forms: dict[Monomial, Terms] = {}

    @staticmethod
    def of(polynomials: Mapping[int, Terms], degree: int) -> "Groebner | None":
        """None unless they are short, and Buchberger's criterion holds up to the degree."""
        if not all(
            0 < len(h) <= _MOST_TERMS and max(map(len, h)) <= _MOST_DEGREE
            for h in polynomials.values()
        ):
            return None
        found = Groebner(polynomials)
        must_vanish = (*polynomials.values(), *found._s_polynomials(degree))
        return None if any(map(found.normal_form, must_vanish)) else found

    def _s_polynomials(self, degree: int) -> Iterator[Terms]:
        holders: dict[int, list[Monomial]] = {}
        for lead in self._rules:
            for x in set(lead):
                holders.setdefault(x, []).append(lead)
        for a, (_, _, tail) in self._rules.items():
            for b in {b for x in a for b in holders[x]} if tail else ():
                if len(a) + len(to_lcm := _quotient(b, a)) <= degree:
                    difference = times_monomial(tail, to_lcm)
                    add_to(difference, times_monomial(self._rules[b][2], _quotient(a, b)), -1)
                    yield difference

    def _divisor(self, a: Monomial) -> Monomial | None:
        divisors = (b for degree in self._degrees for b in combinations(a, degree))
        return next(filter(self._rules.__contains__, divisors), None)

    def _of_monomial(self, a: Monomial) -> Terms:
        if (found := self._normal_forms.get(a)) is None:
            found = {a: fmpq(1)}
            if (lead := self._divisor(a)) is not None:
                tail = self._rules[lead][2]
                found = tail and self.normal_form(times_monomial(tail, _quotient(a, lead)))
            self._normal_forms[a] = found
        return found

    def normal_form(self, terms: Terms) -> Terms:
        total: Terms = {}
        for a, c in terms.items():
            add_to(total, self._of_monomial(a), c)
        return total

    def divide(self, terms: Terms) -> tuple[dict[Any, fmpq], Terms]:
        """The weight of each (number of a polynomial, monomial times it), and the normal form."""
        weights, rest, waiting = dict[Any, fmpq](), Terms(), dict(terms)
        while waiting:
            latest, waiting = waiting, {}
            for a, c in latest.items():
                if (lead := self._divisor(a)) is None:
                    add_to(rest, {a: c})
                    continue
                (j, inverse, tail), factor = self._rules[lead], _quotient(a, lead)
                weights[j, factor] = weights.get((j, factor), 0) + c * inverse
                add_to(waiting, times_monomial(tail, factor), c)
        return weights, rest
