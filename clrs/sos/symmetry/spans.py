"""Bases and linear combinations of polynomials whose coefficients lie in a number field.

Over Q, the span of p is that of p, a p, a^2 p, ... for the generator a of the field.
"""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

from flint import fmpq_poly

from clrs.algebra.polynomials.coefficients import common_field, field_element
from clrs.algebra.polynomials.terms import Terms
from clrs.exact import dense
from clrs.numbers.fields import NumberField

_Key = TypeVar("_Key", bound=Hashable)


def field_of_terms(polynomials: Sequence[Terms]) -> NumberField | None:
    """The one field in which all their coefficients are exact, if there is one."""
    return common_field(chain(*(p.values() for p in polynomials)))


def _over_rationals(field: NumberField, p: Terms, power: int) -> Mapping[Any, Any]:
    if field.degree == 1:
        return p
    factor = field_element(field, fmpq_poly([0] * power + [1]))
    parts = ((a, field.parts(c * factor)) for a, c in p.items())
    return {(a, k): part for a, every in parts for k, part in enumerate(every) if part}


def independent(polynomials: Mapping[_Key, Terms]) -> list[_Key]:
    """The keys of the first ones that are a basis of what they all span. They must be exact."""
    field = field_of_terms(list(polynomials.values()))
    assert field is not None
    pairs = ((key, k) for key in polynomials for k in range(field.degree))
    rational = {(key, k): _over_rationals(field, polynomials[key], k) for key, k in pairs}
    return [key for key, k in dense.independent(rational) if not k]


def combination(polynomials: Sequence[Terms], total: Terms) -> dict[int, Any] | None:
    """Their weights, by their numbers, that give this total. None if none are found."""
    if (field := field_of_terms([*polynomials, total])) is None:
        return None
    every = range(degree := field.degree)
    rational = [_over_rationals(field, p, k) for p in polynomials for k in every]
    if (found := dense.combination(rational, _over_rationals(field, total, 0))) is None:
        return None
    parts = {j // degree: [found.get(j - j % degree + k, 0) for k in every] for j in found}
    return {j: field_element(field, fmpq_poly(weight)) for j, weight in parts.items()}
