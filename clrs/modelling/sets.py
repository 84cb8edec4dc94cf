"""The set on which an expression is to be nonnegative, from the user's arguments."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, combinations
from typing import Any, NamedTuple

from flint import arb, fmpq

from clrs.algebra.entries import is_scalar
from clrs.algebra.polynomials.coefficients import centre
from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, to_polynomial
from clrs.algebra.polynomials.ratios import RationalFunction
from clrs.modelling.cancellation import difference
from clrs.modelling.expression import Expression, is_operand, to_expression
from clrs.numbers import sympy_input
from clrs.numbers.complex import is_complex
from clrs.numbers.containers import to_list, vector_items
from clrs.numbers.real import Number, midpoint, to_integer, to_number
from clrs.sos.claim import SPARSITIES, Sparsity
from clrs.sos.symmetry.invariance import Generator, checked_generators
from clrs.support.errors import ModelError


class Domain(NamedTuple):
    """A set, and how nonnegativity on it is to be shown. None leaves the degree or sparsity to us.

    The set is either the interval between the `ends`, where None is an open one, or the points at
    which the inequalities are >= 0, the equalities are 0 and the `matrices` are PSD. The
    certificate may multiply up to `products` inequalities, and have a `denominator`.
    """

    ends: tuple[Number | None, Number | None]
    inequalities: list[Polynomial]
    equalities: list[Polynomial]
    degree: int | None
    sparsity: Sparsity | None
    symmetry: list[Generator]
    matrices: Sequence[Sequence[Sequence[Polynomial]]] = ()
    products: int = 1
    denominator: Polynomial | None = None

    @staticmethod
    def of(inequalities: Any, equalities: Any) -> "Domain":
        """The set that the user's two arguments describe, with a dense certificate."""
        gs, matrices = list[Polynomial](), []
        for number, item in enumerate(_items(inequalities, False)):
            if is_array(item) and len(rows := _symmetric(item, number)) > 1:
                matrices.append(rows)
            else:
                gs.append(rows[0][0] if is_array(item) else _polynomial(item, False))
        hs = [_polynomial(item, True) for item in _items(equalities, True)]
        return Domain((None, None), gs, hs, None, "none", [], matrices)

    def shown_by(
        self,
        others: Sequence[Any],
        degree: Any,
        sparsity: Any,
        symmetry: Any,
        products: Any,
        denominator: Any,
    ) -> "Domain":
        """With the user's choices for the certificate. A symmetry acts on the `others` too."""
        q = None if denominator is None else to_polynomial(denominator)
        if q is not None and not q.used_names and not centre(q._terms.get((), fmpq())) > 0:
            raise ModelError(f"the denominator {q} is not positive")
        found = self._replace(
            degree=degree,
            sparsity=checked_sparsity(sparsity),
            products=to_integer(products, "products", minimum=1),
            denominator=q if q is not None and q.used_names else None,
        )
        group = checked_generators(symmetry, declarations_of([*found.polynomials(), *others]))
        if group and self.matrices:
            raise ModelError("a symmetry cannot be used with a matrix among the inequalities")
        for number, generator in enumerate(group if found.denominator is not None else ()):
            given = to_expression(q)
            if difference(given._substituted(generator), given):
                raise ModelError(f"generator {number} of the symmetry changes the denominator {q}")
        return found._replace(symmetry=group)

    def polynomials(self) -> list[Polynomial]:
        """All that the user gave, apart from the ends."""
        entries = (p for G in self.matrices for row in G for p in row)
        return [*self.inequalities, *self.equalities, *entries, *filter(None, [self.denominator])]

    @property
    def is_constrained(self) -> bool:
        return bool(self.inequalities or self.equalities or self.matrices)


def is_array(value: object) -> bool:
    """Whether it is a list or a matrix, and not one number, polynomial or expression."""
    if is_operand(value) or is_complex(value):
        return False
    return isinstance(value, Iterable) or hasattr(value, "tolist")


def _items(given: Any, is_equality: bool) -> list[Any]:
    is_alone = is_scalar(given) or sympy_input.is_relation(given) or sympy_input.is_decided(given)
    if is_alone or isinstance(given, Expression | RationalFunction):
        return [given]
    return vector_items(given, "the equalities" if is_equality else "the inequalities")


def _polynomial(item: Any, is_equality: bool) -> Polynomial:
    """The g of g >= 0, or the h of h = 0. SymPy's relations may stand for them."""
    if sympy_input.is_relation(item):
        a, b = map(to_polynomial, sympy_input.difference(item, is_equality))
        item = a - b
    elif sympy_input.is_decided(item):
        raise ModelError(
            f"one of the {'' if is_equality else 'in'}equalities is just {item}. For a = b or "
            "a >= b, give a - b. In SymPy, use Eq and not ==, and symbols without assumptions such "
            "as positive=True"
        )
    elif isinstance(item, Expression):
        raise ModelError("the inequalities and equalities of a set must be known polynomials")
    return to_polynomial(item)


def _symmetric(matrix: Any, number: int) -> list[list[Polynomial]]:
    what = f"inequality {number}"
    rows = [to_list(row, what) if is_array(row) else [] for row in to_list(matrix, what)]
    if not rows or any(len(row) != len(rows) for row in rows):
        raise ModelError(
            f"{what} is a list, but no square matrix. A matrix that is to be PSD is one item of "
            "the inequalities, as in [[[1, x], [x, 1]]]"
        )
    if any(map(sympy_input.is_relation, chain(*rows))):
        raise ModelError(f"{what} is a matrix, so its entries cannot be relations")
    G = [[_polynomial(entry, False) for entry in row] for row in rows]
    for s, r in combinations(range(len(G)), 2):
        if G[r][s] != G[s][r]:
            raise ModelError(f"{what} is not symmetric: ({r}, {s}) and ({s}, {r}) differ")
    return G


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
