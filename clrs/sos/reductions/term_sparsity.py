"""Chordal term sparsity (Wang, Magron and Lasserre 2021). It can weaken a bound.

Two monomials share a block only if their product, times the weight, meets a term that is there
anyway: one of the claim, or a square. Each further step counts the terms of the last one's blocks.
"""

from dataclasses import replace
from itertools import combinations

from clrs.algebra.polynomials.terms import ONE, Monomial
from clrs.linalg.ordering import chordal_cliques
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim, Clique, GramBlock
from clrs.sos.reductions.newton import drop_zero_rows

# Blocks this small are not split: the overlapping parts would cost more than the whole.
_TOO_SMALL_TO_GAIN = 4


def split_by_terms(claim: Claim) -> tuple[Claim, Inverse]:
    """Splits the Gram matrices into overlapping blocks, if the claim's sparsity is "terms"."""
    if claim.sparsity != "terms":
        return claim, UNCHANGED
    present = claim.support()
    for clique in claim.cliques:
        present.update(*clique.weights.values(), *clique.equalities.values())
        present.update(*map(clique.weight_monomials, clique.matrices))
        bases = (basis for weight, basis in clique.blocks if weight >= 0)
        present.update(*(claim.algebra.gram_entry(a, ONE, a) for basis in bases for a in basis))
    cliques = _split_cliques(claim, present)
    for _ in range(1, claim.term_steps):
        present.update(*(support for clique in cliques for support in clique.supports))
        cliques = _split_cliques(claim, present)
    return drop_zero_rows(replace(claim, cliques=cliques))


def _split_cliques(claim: Claim, present: set[Monomial]) -> list[Clique]:
    cliques, by_first = [], dict[Monomial, list[Monomial]]()
    for a in present if claim.equalities else ():
        by_first.setdefault(a[:1], []).append(a)
    for clique in claim.cliques:
        reduced, variables = set[Monomial](), set(clique.variables)
        for x in variables if clique.quotient.leading else ():
            for a in filter(variables.issuperset, by_first.get((x,), ())):
                reduced.update(clique.quotient.normal_form({a: 1}).keys() - {a})
        blocks = [
            part for block in clique.blocks for part in _split(clique, block, present, reduced)
        ]
        cliques.append(replace(clique, blocks=blocks))
    return cliques


def _split(clique: Clique, block: GramBlock, *wanted: set[Monomial]) -> list[GramBlock]:
    weight, basis = block
    if len(basis) <= _TOO_SMALL_TO_GAIN:
        return [block]
    edges = [
        (i, j)
        for (i, a), (j, b) in combinations(enumerate(basis), 2)
        for entry in [clique.entry(weight, a, b)]
        if any(not monomials.isdisjoint(entry) for monomials in wanted)
    ]
    parts = chordal_cliques(len(basis), edges)
    return [GramBlock(weight, [basis[i] for i in part]) for part in parts]
