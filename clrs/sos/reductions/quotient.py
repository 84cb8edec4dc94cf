"""The quotient by the equalities: an identity is matched modulo their multiples up to its degree.

That loses nothing, and saves the unknown multipliers. They are found afterwards, by division.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from clrs.algebra.polynomials.groebner import Groebner
from clrs.algebra.polynomials.terms import (
    Terms,
    centres,
    degree_of,
    graded,
    is_rational,
    monomials_up_to,
    times_monomial,
)
from clrs.exact.dense import independent
from clrs.exact.sparse_vectors import OrderedEchelon, TooMuchWork
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim, Clique, Multiple
from clrs.support.memory import count_of_monomials

# Updates of one coefficient: a few seconds. Beyond it the normal forms are so long that unknown
# multipliers are cheaper.
MOST_QUOTIENT_WORK = 3_000_000
# Up to this many monomials the echelon form is quick. Up to this degree, rewriting is.
_FEW_MONOMIALS, _MOST_REWRITTEN_DEGREE = 500, 12


def take_quotients(claim: Claim) -> tuple[Claim, Inverse]:
    """Gives each clique its quotient, or else the multiples that need an unknown factor."""
    cliques = [_with_quotient(clique) if clique.equalities else clique for clique in claim.cliques]
    return replace(claim, cliques=cliques), UNCHANGED


def _with_quotient(clique: Clique) -> Clique:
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
        with suppress(TooMuchWork):
            quotient = OrderedEchelon(invariant, graded, most_work).back_substituted()
            return replace(clique, quotient=quotient)
    return replace(clique, multiples=independent(invariant))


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
