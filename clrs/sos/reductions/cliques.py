"""Correlative sparsity: each clique of variables has its own sums of squares (Waki et al. 2006).

The cliques are those of a chordal extension of the graph in which variables that share a term or a
constraint are adjacent. This can weaken a bound. With no sparsity, one clique has all variables.
"""

from collections.abc import Sequence
from dataclasses import replace

from clrs.algebra.polynomials.products import MOST_TERMS
from clrs.algebra.polynomials.terms import ONE, Terms, variables_of
from clrs.linalg.ordering import chordal_cliques
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim, Clique
from clrs.sos.reductions.bases import largest_exponents
from clrs.sos.size_limits import capped_count, too_large
from clrs.support.errors import TooLarge
from clrs.support.memory import count_of_monomials, rough


def choose_cliques(claim: Claim) -> tuple[Claim, Inverse]:
    """Gives the claim its cliques. An interval has its own certificate, and gets none."""
    if claim.is_on_interval:
        return replace(claim, sparsity="none"), UNCHANGED
    groups, sparsity = [tuple(range(claim.size))], claim.sparsity
    if sparsity != "none":
        adjacent = {tuple(sorted(set(a))) for a in claim.support()}
        adjacent.update(tuple(sorted(variables_of(p))) for p in claim.constraints)
        groups = chordal_cliques(claim.size, sorted(adjacent))
    if sparsity == "cliques" and len(groups) == 1:
        sparsity = "none"
    _require_small_bases(claim, groups)
    if claim.symmetry and sparsity == "none":
        _require_few_monomials(claim)
    constraints = _within_each(groups, claim.weights), _within_each(groups, claim.equalities)
    cliques = [
        Clique(variables, claim.degree, {0: ONE} | weights, equalities, claim.algebra)
        for variables, weights, equalities in zip(groups, *constraints, strict=True)
    ]
    return replace(claim, sparsity=sparsity, cliques=cliques), UNCHANGED


def _within_each(
    cliques: Sequence[tuple[int, ...]], polynomials: Sequence[Terms]
) -> list[dict[int, Terms]]:
    """For each clique, the polynomials in its variables by number. Constants go to the first."""
    holders: dict[int, set[int]] = {}
    for number, variables in enumerate(cliques):
        for x in variables:
            holders.setdefault(x, set()).add(number)
    found: list[dict[int, Terms]] = [{} for _ in cliques]
    for j, p in enumerate(polynomials):
        sets = sorted(map(holders.__getitem__, variables_of(p)), key=len) or [{0}]
        for number in set.intersection(*sets) if p else ():
            found[number][j] = p
    return found


def _require_small_bases(claim: Claim, cliques: Sequence[tuple[int, ...]]) -> None:
    caps, half, most = largest_exponents(claim), claim.degree // 2, claim.most_monomials
    for variables in cliques:
        count = dense = count_of_monomials(len(variables), half)
        if dense > most and caps is not None and half <= most:
            count = capped_count([caps.get(x, 0) for x in variables], half)
        if count > most:
            equations = count_of_monomials(len(variables), claim.degree)
            raise too_large(equations, dense, len(variables), claim.degree, "up to ")


def _require_few_monomials(claim: Claim) -> None:
    """The orbits of a group are found on all the monomials, so there must not be too many."""
    if (count := count_of_monomials(claim.size, claim.degree)) > MOST_TERMS:
        raise TooLarge(
            f"the relaxation is too large: degree {claim.degree} in {claim.size} variables has "
            f"{rough(count)} monomials, and with a symmetry the limit is {MOST_TERMS:,}"
        )
