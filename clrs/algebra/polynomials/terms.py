"""The one representation of a polynomial: a dictionary from its monomials to their coefficients.

A monomial is a word, that is, a tuple of variables. Variables that commute are sorted, so x^2 z is
("x", "x", "z"). The user's variables are their names, and the compiler numbers them from 0. No
coefficient is zero. A dictionary is never changed once a function has returned it.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, groupby
from math import prod
from typing import Any

from flint import arb, fmpq, fmpq_poly

from clrs.algebra.polynomials.coefficients import as_arb, as_number, centre, may_be_zero
from clrs.numbers.real import looks_rounded

Monomial = tuple[Any, ...]
Terms = dict[Monomial, Any]

ONE: Terms = {(): fmpq(1)}


def constant(coefficient: Any) -> Terms:
    """The polynomial of degree 0 with this coefficient, which may be zero."""
    return {(): coefficient} if coefficient else {}


def times(a: Monomial, b: Monomial) -> Monomial:
    """The product of two monomials in variables that commute."""
    if not a or not b or a[-1] <= b[0]:
        return a + b
    return tuple(sorted(a + b))


def times_monomial(terms: Terms, monomial: Monomial) -> Terms:
    """The product of a polynomial and a monomial."""
    return {times(a, monomial): c for a, c in terms.items()}


def graded(monomial: Monomial) -> tuple[int, Monomial]:
    """The sort key of the graded lexicographic order."""
    return len(monomial), monomial


def powers_of(monomial: Monomial) -> tuple[tuple[Any, int], ...]:
    """The pairs (variable, exponent) of a monomial."""
    return tuple((x, len(list(run))) for x, run in groupby(monomial))


def monomials_up_to(variables: Sequence[Any], degree: int) -> Iterator[Monomial]:
    """All monomials of at most this degree in the sorted variables, in the graded order."""
    for length in range(degree + 1):
        yield from combinations_with_replacement(variables, length)


def degree_of(monomials: Iterable[Monomial]) -> int:
    """The total degree of a polynomial or of a set of monomials; -1 if there are none."""
    return max(map(len, monomials), default=-1)


def variables_of(monomials: Iterable[Monomial]) -> set[Any]:
    """The variables that occur in a polynomial or in a set of monomials."""
    return set[Any]().union(*monomials)


def renamed(terms: Terms, new_names: Mapping[Any, Any] | Sequence[Any]) -> Terms:
    """The polynomial with new_names[x] in place of each variable x. The new names must differ."""
    return {tuple(sorted(map(new_names.__getitem__, a))): c for a, c in terms.items()}


def without_constant(terms: Terms) -> Terms:
    """The polynomial less its constant term."""
    return {a: c for a, c in terms.items() if a}


def gradient(terms: Terms) -> dict[Any, Terms]:
    """The partial derivative by each variable that occurs."""
    derivatives: dict[Any, Terms] = {}
    for a, c in terms.items():
        for x, k in powers_of(a):
            at = a.index(x)
            derivatives.setdefault(x, {})[a[:at] + a[at + 1 :]] = c * k
    return derivatives


def antiderivative(terms: Terms, x: Any) -> Terms:
    """The integral over the variable x, from 0 to x."""
    return {times(a, (x,)): c * fmpq(1, a.count(x) + 1) for a, c in terms.items()}


def value_at(terms: Terms, point: Any) -> arb:
    """The value in balls at flint's precision, where point[x] is that of the variable x."""
    return sum((prod(map(point.__getitem__, a), start=c) for a, c in terms.items()), arb(0))


def centres(terms: Terms) -> Terms:
    """The rational polynomial that has the midpoint of each ball."""
    return {a: value for a, c in terms.items() if (value := centre(c))}


def balls(terms: Terms) -> Terms:
    """The polynomial with flint's balls as its coefficients, at flint's precision."""
    return {a: as_arb(c) for a, c in terms.items()}


def certain_terms(terms: Terms) -> Terms:
    """The polynomial without the terms whose balls contain zero."""
    return {a: c for a, c in terms.items() if not may_be_zero(c)}


def is_rational(terms: Terms) -> bool:
    """Whether all the coefficients are exact rationals."""
    return set(map(type, terms.values())) <= {fmpq}


def univariate(terms: Terms) -> fmpq_poly | None:
    """The polynomial as flint's, if it is rational and has exactly one variable."""
    if len(used := variables_of(terms)) != 1 or not is_rational(terms):
        return None
    return fmpq_poly([terms.get((*used,) * k, 0) for k in range(degree_of(terms) + 1)])


def square_free(terms: Terms) -> Terms:
    """A rational polynomial in one variable without its multiple roots; any other one itself."""
    if (p := univariate(terms)) is None or (common := p.gcd(p.derivative())).degree() < 1:
        return terms
    used = variables_of(terms)
    return {(*used,) * k: c for k, c in enumerate((p // common).coeffs()) if c}


def has_floats(terms: Terms) -> bool:
    """Whether some coefficient looks like a float that was rounded."""
    return any(map(looks_rounded, terms.values()))


def chebyshev_has_same_span(monomials: Collection[Monomial]) -> bool:
    """Whether the span is the same with the Chebyshev polynomial T_k(x) in place of each x^k."""
    lowered = {a[:i] + a[i + 2 :] for a in monomials for i in range(len(a) - 1) if a[i] == a[i + 1]}
    return lowered.issubset(monomials)


def as_text(terms: Terms) -> str:
    """The polynomial in Python's notation, with the terms of the highest degree first."""
    texts = []
    for a in sorted(terms, key=lambda a: (-len(a), a)):
        factors = [f"{x}**{k}" if k > 1 else f"{x}" for x, k in powers_of(a)]
        number = as_number(terms[a])
        text = str(number) if isinstance(number, fmpq) else arb.str(number, 15)
        if factors and text in ("1", "-1"):
            texts.append(text[:-1] + "*".join(factors))
        else:
            texts.append("*".join([text, *factors]))
    return " + ".join(texts).replace(" + -", " - ") or "0"
