"""What is left of an expression once its low-rank terms have had the chance to cancel."""

from collections.abc import Hashable

from flint import arb

from clrs.algebra.polynomials.polynomial import polynomial_of
from clrs.algebra.polynomials.terms import Terms, centres, certain_terms
from clrs.modelling.expression import Expression
from clrs.problem.affine import Affine, Pairing, for_vectors
from clrs.results.digits import scientific

# A difference below this may well come from the rounding of floats.
_ROUNDING = 2.0**-40


def remainder(expression: Expression) -> Expression:
    """The same expression without pairings, and without the terms whose balls contain zero."""
    alike: dict[Hashable, Pairing] = {}
    pairs: list[tuple[Hashable, Terms]] = []
    hashable = for_vectors(polynomial_of)
    for key, terms in expression._affine.coefficients.items():
        if isinstance(key, Pairing) and not key.imaginary:
            sides = frozenset([hashable(key.left), hashable(key.right)])
            key = alike.setdefault((key.name, sides), key)
        pairs.append((key, terms))
    merged = Affine.of([expression._affine.constant], pairs)
    expanded = merged.expanded(lambda key: isinstance(key, Pairing))
    return expression._with(expanded.mapped(certain_terms))


def difference(left: Expression, right: Expression) -> str:
    """How two expressions differ, in words; empty if they do not."""
    rest = remainder(left - right)
    if not any(rest._affine):
        return ""
    where = f"the terms with {rest._names()}" if rest._affine.coefficients else "the known terms"
    size = arb(max(abs(c) for p in rest._affine.polynomials() for c in centres(p).values()))
    hint = (
        ". If floats did that, make the data exact or symmetric first" if size < _ROUNDING else ""
    )
    return f"in {where}, by {scientific(size, 1)}{hint}"
