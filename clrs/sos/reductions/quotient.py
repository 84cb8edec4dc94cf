"""The quotient by the equalities: an identity is matched modulo their multiples up to its degree.

That loses nothing, and saves the unknown multipliers. They are found afterwards, by division.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from clrs.algebra.polynomials.groebner import Groebner
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import (
    Monomial,
    Terms,
    centres,
    degree_of,
    graded,
    is_rational,
    monomials_up_to,
    times_monomial,
)
from clrs.exact.dense import as_columns
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.modular import surely_independent_columns
from clrs.exact.sparse_vectors import OrderedEchelon, TooMuchWork, add_to
from clrs.numbers.fields import RATIONALS
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim, Clique, Multiple
from clrs.support.memory import count_of_monomials

# Updates of one coefficient: a few seconds. Beyond it the normal forms are so long that unknown
# multipliers are cheaper.
MOST_QUOTIENT_WORK = 3_000_000
# The numbers in normal forms may be this much longer than the data. Long decimals in several
# equalities give thousands of digits, which slow everything after them.
_FREE_BITS, _GROWTH = 512, 4
# Up to this many monomials the echelon form is quick. Up to this degree, rewriting is.
_FEW_MONOMIALS, _MOST_REWRITTEN_DEGREE = 500, 12


def take_quotients(claim: Claim) -> tuple[Claim, Inverse]:
    """Gives each clique its quotient, or else the multiples that need an unknown factor."""
    cliques = [
        _with_quotient(clique, claim) if clique.equalities else clique for clique in claim.cliques
    ]
    return replace(claim, cliques=cliques), UNCHANGED


def _with_quotient(clique: Clique, claim: Claim) -> Clique:
    is_exact = all(map(is_rational, clique.equalities.values()))
    is_large = count_of_monomials(len(clique.variables), clique.degree) > _FEW_MONOMIALS
    may_rewrite = is_exact and is_large and clique.degree <= _MOST_REWRITTEN_DEGREE
    if may_rewrite and (basis := Groebner.of(clique.equalities, clique.degree)):
        return replace(clique, quotient=basis)
    every = multiples_of(clique.equalities, clique.variables, clique.degree)
    invariant = {key: p for key, p in every.items() if not clique.character(next(iter(p)))}
    if is_exact:
        # It may take about as long as a few passes over the Schur complement that it shrinks.
        equations = count_of_monomials(len(clique.variables), clique.degree)
        most_work = min(MOST_QUOTIENT_WORK, 1000 + 5 * equations**2)
        longest = max(c.height_bits() for h in clique.equalities.values() for c in h.values())
        most_bits = _FREE_BITS + _GROWTH * longest if claim.keeps_numbers_short else math.inf
        with suppress(TooMuchWork):
            quotient = OrderedEchelon(invariant, graded, most_work, most_bits).back_substituted()
            return replace(clique, quotient=quotient)
    keys, columns = list(invariant), as_columns(list(invariant.values()))[1]
    chosen = surely_independent_columns(FieldMatrix.rational(RATIONALS, columns)) if keys else []
    return replace(clique, multiples=[keys[j] for j in chosen])


def rewrite_in_products(clique: Clique, terms: Terms, monomials: Iterable[Monomial]) -> None:
    """Replaces these of the terms by products of two members of the clique's basis, in place.

    That changes the polynomial only by multiples of the equalities.
    """
    half, inside = clique.degree // 2, set(clique.variables)
    chosen = [a for a in monomials if len(a) <= 2 * half and inside.issuperset(a)]
    if not chosen or not all(map(is_rational, clique.equalities.values())):
        return
    multiples = multiples_of(clique.equalities, clique.variables, half)
    normal_form = OrderedEchelon(multiples, graded).back_substituted().normal_form
    for a, c in [(a, terms.pop(a)) for a in chosen]:
        add_to(terms, product(normal_form({a[:half]: c}), normal_form({a[half:]: fmpq(1)})))


def multiples_of(
    equalities: Mapping[int, Terms], variables: Sequence[int], degree: int
) -> dict[Multiple, Terms]:
    """Each equality times each monomial, up to this degree. Balls count as their midpoints."""
    return {
        (j, a): times_monomial(exact, a)
        for j, h in equalities.items()
        if (exact := centres(h))
        for a in monomials_up_to(variables, degree - degree_of(h))
    }
