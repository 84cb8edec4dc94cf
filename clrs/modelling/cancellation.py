"""What is left of an expression once its low-rank terms have had the chance to cancel."""

from collections.abc import Hashable

from flint import arb, fmpq

from clrs.algebra.polynomial import Polynomial, to_polynomial
from clrs.modelling.expression import Expression, collected, expanded
from clrs.problem.comparison import may_be_zero
from clrs.results.digits import scientific
from clrs.sos.forms.target import Pairing, for_vectors


def remainder(expression: Expression) -> Expression:
    """With no pairings, and no term that its balls allow to be zero."""
    alike: dict[Hashable, Pairing] = {}
    pairs: list[tuple[Hashable, Polynomial]] = []
    vector = for_vectors(to_polynomial)
    for key, p in expression._terms.items():
        if isinstance(key, Pairing) and not key.imaginary:
            sides = frozenset([vector(key.left), vector(key.right)])
            key = alike.setdefault((key.name, sides), key)
        pairs.append((key, p))
    merged = Expression(expression._unknowns, expression._constant, collected(pairs))
    terms = {k: p for k, p in expanded(merged, lambda _: True)._terms.items() if not may_be_zero(p)}
    constant = merged._constant * 0 if may_be_zero(merged._constant) else merged._constant
    return Expression(expression._unknowns, constant, terms)


def difference(left: Expression, right: Expression) -> str:
    """How they differ, in words; empty if they do not."""
    rest = remainder(left - right)
    if not rest._terms and not rest._constant:
        return ""
    where = f"the terms with {rest._names()}" if rest._terms else "the known terms"
    size = max(abs(c) for p in rest._polynomials() for c in [fmpq(), *p.centre.coeffs()])
    hint = ". If floats did that, make the data exact or symmetric first" * (size * 2**40 < 1)
    return f"in {where}, by {scientific(arb(size), 1)}{hint}"
