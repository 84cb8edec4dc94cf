"""Correlative sparsity: each clique of variables has its own sums of squares (Waki et al. 2006).

The cliques are those of a chordal extension of the graph in which variables that share a term or a
constraint are adjacent. This can weaken a bound. With no sparsity, one clique has all variables.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from clrs.algebra.polynomials.matrices import monomials_of
from clrs.algebra.polynomials.products import MOST_TERMS
from clrs.algebra.polynomials.terms import ONE, Monomial, degree_of, variables_of
from clrs.linalg.ordering import chordal_cliques
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim, Clique
from clrs.sos.reductions.bases import largest_exponents
from clrs.sos.size_limits import capped_count, too_large
from clrs.support.errors import TooLarge
from clrs.support.memory import count_of_monomials, rough

_T = TypeVar("_T", bound=Collection[Monomial])


def choose_cliques(claim: Claim) -> tuple[Claim, Inverse]:
    """Gives the claim its cliques. An interval has its own certificate, and gets none."""
    if claim.is_on_interval:
        return replace(claim, sparsity="none"), UNCHANGED
    groups, sparsity = [tuple(range(claim.size))], claim.sparsity
    matrices = {-1 - k: G for k, G in enumerate(claim.matrices)}
    supports = {k: monomials_of(G) for k, G in matrices.items()}
    parts = [*([a] for a in claim.support()), *claim.constraints, *supports.values()]
    if sparsity != "none":
        adjacent = {tuple(sorted(variables_of(part))) for part in parts}
        groups = chordal_cliques(claim.size, sorted(adjacent))
    degrees = [claim.degree] * len(groups)
    if claim.clique_degrees is not None:
        groups, degrees = _with_own_degrees(groups, claim.clique_degrees, parts)
    if sparsity == "cliques" and degrees == [claim.degree]:
        sparsity = "none"
    _require_small_bases(claim, groups, degrees)
    if claim.symmetry and sparsity == "none":
        _require_few_monomials(claim)
    given = dict(enumerate(claim.weights)), dict(enumerate(claim.equalities)), supports
    cliques = [
        Clique(
            variables,
            degree,
            {0: ONE} | weights,
            equalities,
            claim.algebra,
            matrices={k: matrices[k] for k in inside},
            factors=claim.factors,
        )
        for variables, degree, weights, equalities, inside in zip(
            groups, degrees, *(_within_each(groups, degrees, part) for part in given), strict=True
        )
    ]
    return replace(claim, sparsity=sparsity, cliques=cliques), UNCHANGED


def _with_own_degrees(
    groups: list[tuple[int, ...]], raised: Sequence[int], parts: Sequence[Collection[Monomial]]
) -> tuple[list[tuple[int, ...]], list[int]]:
    """The groups have the `raised` degrees, and 2 where those end.

    A term or a constraint that is too high for its group gets a small clique of its own, which
    comes after the others. So a few quartic constraints do not raise the order of a whole network.
    """
    degrees = [*raised, *[2] * len(groups)][: len(groups)]
    found = dict(zip(map(frozenset, groups), degrees, strict=True))
    high = {(frozenset(variables_of(p)), k + k % 2) for p in parts if (k := degree_of(p)) > 2}
    for variables, degree in sorted(
        high, key=lambda pair: (-len(pair[0]), -pair[1], sorted(pair[0]))
    ):
        if not any(variables <= group and degree <= k for group, k in found.items()):
            found[variables] = degree
    return [tuple(sorted(group)) for group in found], list(found.values())


def _within_each(
    cliques: Sequence[tuple[int, ...]], degrees: Sequence[int], polynomials: Mapping[int, _T]
) -> list[dict[int, _T]]:
    """For each clique, the polynomials in its variables by number. Constants go to the first."""
    holders: dict[int, set[int]] = {}
    for number, variables in enumerate(cliques):
        for x in variables:
            holders.setdefault(x, set()).add(number)
    found: list[dict[int, _T]] = [{} for _ in cliques]
    for j, p in polynomials.items():
        sets = sorted(map(holders.__getitem__, variables_of(p)), key=len) or [{0}]
        for number in set.intersection(*sets) if p else ():
            if degree_of(p) <= degrees[number]:
                found[number][j] = p
    return found


def _require_small_bases(
    claim: Claim, cliques: Sequence[tuple[int, ...]], degrees: Sequence[int]
) -> None:
    caps, most = largest_exponents(claim), claim.most_monomials
    for variables, degree in zip(cliques, degrees, strict=True):
        count = dense = count_of_monomials(len(variables), half := degree // 2)
        if dense > most and caps is not None and half <= most:
            count = capped_count([caps.get(x, 0) for x in variables], half)
        if count > most:
            equations = count_of_monomials(len(variables), degree)
            raise too_large(equations, dense, len(variables), degree, "up to ")


def _require_few_monomials(claim: Claim) -> None:
    """The orbits of a group are found on all the monomials, so there must not be too many."""
    if (count := count_of_monomials(claim.size, claim.degree)) > MOST_TERMS:
        raise TooLarge(
            f"the relaxation is too large: degree {claim.degree} in {claim.size} variables has "
            f"{rough(count)} monomials, and with a symmetry the limit is {MOST_TERMS:,}"
        )
