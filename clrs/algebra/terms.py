"""Polynomials as dictionaries of terms, whose cost does not depend on the number of variables.

A coefficient is a rational, or else a constant `Polynomial`, whose arithmetic on balls and in
number fields needs no working precision. No coefficient is zero.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, groupby
from math import prod
from typing import Any

from flint import arb, fmpq

from clrs.algebra.polynomial import Polynomial, to_polynomial
from clrs.algebra.rings import Powers
from clrs.support.errors import TooLarge
from clrs.support.memory import rough

# The numbers of its variables in order, each as often as its exponent: x0^2 x3 is (0, 0, 3).
Monomial = tuple[int, ...]
Terms = dict[Monomial, Any]

ONE: Terms = {(): fmpq(1)}
# For the polynomials of a constraint. Each term is a Python object, and so is each of its factors.
MOST_TERMS, MOST_DEGREE = 500_000, 100_000


def times(a: Monomial, b: Monomial) -> Monomial:
    return tuple(sorted(a + b))


def graded(monomial: Monomial) -> tuple[int, Monomial]:
    """The key of an order that multiplication keeps."""
    return len(monomial), monomial


def powers_of(monomial: Monomial) -> Powers:
    return tuple((axis, len(list(run))) for axis, run in groupby(monomial))


def monomials_up_to(variables: Sequence[int], degree: int) -> Iterator[Monomial]:
    """In the graded order, for sorted variables."""
    for own in range(degree + 1):
        yield from combinations_with_replacement(variables, own)


def is_closed_below(monomials: Collection[Monomial]) -> bool:
    """Whether products of Chebyshev polynomials span the same space."""
    lowered = {a[:i] + a[i + 2 :] for a in monomials for i in range(len(a) - 1) if a[i] == a[i + 1]}
    return lowered.issubset(monomials)


def degree_of(terms: Iterable[Monomial]) -> int:
    return max(map(len, terms), default=-1)


def variables_of(terms: Iterable[Monomial]) -> set[int]:
    return set[int]().union(*terms)


def add_to(total: Terms, terms: Mapping[Monomial, Any], factor: Any = 1, by: Monomial = ()) -> None:
    """total += factor * by * terms"""
    for a, c in terms.items():
        a = times(a, by) if by else a
        if value := total[a] + factor * c if a in total else factor * c:
            total[a] = value
        else:
            total.pop(a, None)


def scaled(terms: Terms, factor: Any, by: Monomial = ()) -> Terms:
    return {times(a, by): c * factor for a, c in terms.items()} if factor else {}


def product(left: Terms, right: Terms) -> Terms:
    total: Terms = {}
    for a, c in left.items():
        add_to(total, right, c, a)
    return total


def gradient(terms: Terms) -> dict[int, Terms]:
    """The derivatives by the variables that occur."""
    found: dict[int, Terms] = {}
    for a, c in terms.items():
        for axis, k in powers_of(a):
            at = a.index(axis)
            found.setdefault(axis, {})[a[:at] + a[at + 1 :]] = c * k
    return found


def value_at(terms: Terms, point: Any) -> arb:
    """For coefficients and coordinates that are balls, at flint's current precision."""
    return sum((prod(map(point.__getitem__, a), start=c) for a, c in terms.items()), arb(0))


def centre(coefficient: Any) -> fmpq:
    return (
        coefficient if isinstance(coefficient, fmpq) else coefficient.centre.leading_coefficient()
    )


def error(coefficient: Any) -> fmpq:
    return fmpq() if isinstance(coefficient, fmpq) else coefficient.error.leading_coefficient()


def centres(terms: Terms) -> Terms:
    return {a: value for a, c in terms.items() if (value := centre(c))}


def balls(terms: Terms) -> Terms:
    """At flint's current precision."""
    return {a: arb(c if isinstance(c, fmpq) else c.simplest()) for a, c in terms.items()}


def is_rational(terms: Terms) -> bool:
    return all(isinstance(c, fmpq) for c in terms.values())


def require_modest_degree(degree: int) -> None:
    if degree > MOST_DEGREE:
        raise TooLarge(f"the degree {rough(degree)} is too large: the limit is {MOST_DEGREE:,}")


def to_terms(polynomial: Polynomial, axes: Mapping[str, int]) -> Terms:
    """`axes` has the number of each variable."""
    names = polynomial.names
    require_modest_degree(polynomial.degree())
    if (count := len(polynomial.centre)) > MOST_TERMS:
        raise TooLarge(f"a polynomial of {count:,} terms is too large: the limit is {MOST_TERMS:,}")
    return {
        tuple(sorted(axes[names[i]] for i, k in powers for _ in range(k))): (
            c if isinstance(c, fmpq) else to_polynomial(c)
        )
        for powers, c in polynomial.sparse().items()
    }


def from_terms(terms: Terms, zero: Polynomial, places: Mapping[int, int]) -> Polynomial:
    """In the ring of `zero`, where the variable number i is zero.names[places[i]]."""
    return zero.with_terms(
        {
            powers_of(tuple(sorted(map(places.__getitem__, a)))): (
                c if isinstance(c, fmpq) else c.simplest()
            )
            for a, c in terms.items()
        }
    )
