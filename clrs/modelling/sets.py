"""The set on which an expression is to be nonnegative, from the user's arguments."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import arb

from clrs.algebra.entries import is_scalar
from clrs.algebra.polynomials.polynomial import Polynomial, to_polynomial
from clrs.modelling.expression import Expression
from clrs.numbers import sympy_input
from clrs.numbers.containers import to_list, vector_items
from clrs.numbers.real import Number, midpoint, to_integer, to_number
from clrs.sos.claim import SPARSITIES, Sparsity
from clrs.sos.symmetry.invariance import Generator
from clrs.support.errors import ModelError


class Domain(NamedTuple):
    """A set, and how nonnegativity on it is to be shown. None leaves the degree or sparsity to us.

    The set is either the interval between the `ends`, where None is an open one, or the points at
    which the inequalities are >= 0 and the equalities are 0.
    """

    ends: tuple[Number | None, Number | None]
    inequalities: list[Polynomial]
    equalities: list[Polynomial]
    degree: int | None
    sparsity: Sparsity | None
    symmetry: list[Generator]


def set_polynomials(given: Any, is_equality: bool) -> list[Polynomial]:
    """The g of g >= 0, or the h of h = 0. SymPy's relations may stand for them."""
    return list(_converted(given, is_equality))


def _converted(given: Any, is_equality: bool) -> Iterator[Polynomial]:
    is_alone = is_scalar(given) or sympy_input.is_relation(given) or sympy_input.is_decided(given)
    what = "the equalities" if is_equality else "the inequalities"
    for item in [given] if is_alone or isinstance(given, Expression) else vector_items(given, what):
        if sympy_input.is_relation(item):
            a, b = map(to_polynomial, sympy_input.difference(item, is_equality))
            item = a - b
        elif sympy_input.is_decided(item):
            raise ModelError(
                f"one of {what} is just {item}. For a = b or a >= b, give a - b. In SymPy, "
                "use Eq and not ==, and symbols without assumptions such as positive=True"
            )
        elif isinstance(item, Expression):
            raise ModelError("the inequalities and equalities of a set must be known polynomials")
        yield to_polynomial(item)


def interval_ends(interval: tuple[Any, Any] | None) -> tuple[Number | None, Number | None]:
    """The two ends as numbers, with None for an infinite one."""
    ends = [None, None] if interval is None else to_list(interval, "the interval")
    if len(ends) != 2:
        raise ModelError("the interval must be a pair (a, b), where None is an open end")
    low, high = (
        None
        if end is None or (not isinstance(end, str | arb) and end in [infinity])
        else to_number(end)
        for end, infinity in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low is not None and high is not None and midpoint(low) >= midpoint(high):
        raise ModelError("the interval (a, b) needs a < b")
    return low, high


def end_polynomials(x: Polynomial, ends: tuple[Number | None, Number | None]) -> list[Polynomial]:
    """x - a and b - x, for those of the ends (a, b) that are finite."""
    return [sign * (x - end) for sign, end in zip((1, -1), ends, strict=True) if end is not None]


def certificate_degree(given: int | None, least: int, is_constrained: bool) -> int:
    """The degree that the user gave, or else the least that can work for data of this degree."""
    if given is None:
        # On all of R^n, squares of a higher degree could only be zero.
        return least + least % 2 if is_constrained else least
    if to_integer(given, "the degree") < least:
        raise ModelError(f"the degree is {given}, but the polynomials need at least {least}")
    return int(given)


def checked_sparsity(given: object) -> Sparsity | None:
    """The sparsity of this name, or None for "auto"."""
    allowed = ["auto", *SPARSITIES]
    if not isinstance(given, str) or given not in allowed:
        raise ModelError(f"sparsity must be one of {', '.join(map(repr, allowed))}, not {given!r}")
    return next((sparsity for sparsity in SPARSITIES if sparsity == given), None)
