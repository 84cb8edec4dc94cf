"""Formulas as trees. A statement and its copy as data are printed from the same tree."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

from flint import fmpq, fmpz

from clrs.checker import Monomial, Poly

T = TypeVar("T")
# Proof assistants recur on the depth of a formula, so a longer sum gets parentheses.
_LONGEST_SUM = 40


class Formula(NamedTuple):
    """An operation with its arguments, which are formulas except where a name is given here:

    num(n), var(i), scalar(unknown), entry(unknown, i, j), form(unknown, lefts, rights),
    neg, add, sub, mul, div(., n) and pow(., k). Each n is an fmpz, and not negative.
    """

    operation: str
    arguments: tuple[Any, ...]


class Product(NamedTuple):
    """A term of a sum."""

    coefficient: fmpq
    factors: list[Formula]


def node(operation: str, *arguments: Any) -> Formula:
    return Formula(operation, arguments)


def number(value: fmpq) -> Formula:
    return total([Product(value, [])])


def powers(monomial: Monomial, places: Mapping[int, int]) -> list[Formula]:
    """The factors of a monomial, in which variable x becomes var(places[x])."""
    runs = ((node("var", places[x]), len([*run])) for x, run in groupby(monomial))
    return [x if k == 1 else node("pow", x, k) for x, k in runs]


def products(p: Poly, places: Mapping[int, int]) -> list[Product]:
    monomials = sorted(p, key=lambda a: (-len(a), a))
    return [Product(fmpq(p[a]), powers(a, places)) for a in monomials]


def times(terms: list[Product], factors: list[Formula]) -> list[Product]:
    """A sum times some factors."""
    if len(terms) > 1 and factors:
        return [Product(fmpq(1), [total(terms), *factors])]
    return [Product(c, own + factors) for c, own in terms]


def total(terms: Sequence[Product]) -> Formula:
    if len(terms) > _LONGEST_SUM:
        groups = (terms[k : k + _LONGEST_SUM] for k in range(0, len(terms), _LONGEST_SUM))
        return total([Product(fmpq(1), [total(group)]) for group in groups])
    found = _signed(terms[0]) if terms else node("num", fmpz(0))
    for c, factors in terms[1:]:
        found = node("sub" if c < 0 else "add", found, _signed(Product(abs(c), factors)))
    return found


def _signed(term: Product) -> Formula:
    c, factors = term
    first, *rest = factors if abs(c) == 1 and factors else [node("num", abs(c.p)), *factors]
    first = node("neg", first) if c < 0 else first
    first = node("div", first, c.q) if c.q > 1 else first
    return reduce(lambda a, b: node("mul", a, b), rest, first)


def balanced(items: Iterable[T], join: Callable[[T, T], T]) -> T:
    """One item or more, joined in a tree of the least depth."""
    level = list(items)
    while len(level) > 1:
        level = [reduce(join, level[k : k + 2]) for k in range(0, len(level), 2)]
    return level[0]
