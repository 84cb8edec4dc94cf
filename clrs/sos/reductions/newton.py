"""Rows of Gram matrices that must be zero. Without constraints, this finds the Newton polytope.

If a monomial is not in the claim, and only diagonal entries give it, all with the same sign, then
those entries are zero, and so are their rows. Dropping them loses nothing.
"""

from collections import Counter
from dataclasses import replace

from clrs.algebra.polynomials.coefficients import centre, may_be_zero
from clrs.algebra.polynomials.terms import Monomial
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim, GramBlock


def drop_zero_rows(claim: Claim) -> tuple[Claim, Inverse]:
    """Removes those rows from the bases, and the blocks whose weight vanishes on the set."""
    bases, cliques = iter(_remaining_bases(claim) if claim.cliques else []), []
    for clique in claim.cliques:
        blocks = (GramBlock(block.weight, next(bases)) for block in clique.blocks)
        kept = [block for block in blocks if next(clique.products(block), None) is not None]
        cliques.append(replace(clique, blocks=kept))
    return replace(claim, cliques=cliques), UNCHANGED


def _remaining_bases(claim: Claim) -> list[list[Monomial]]:
    exempt = _exempt_monomials(claim)
    blocks = [(clique, block) for clique in claim.cliques for block in clique.blocks]
    # For each monomial: the rows whose diagonal entries give it, and whether with a positive sign.
    diagonals: dict[Monomial, dict[tuple[int, Monomial], bool]] = {}
    for number, (clique, block) in enumerate(blocks):
        for a in block.basis:
            for b, c in clique.entry(block.weight, a, a).items():
                if b not in exempt and not may_be_zero(c):
                    diagonals.setdefault(b, {})[number, a] = centre(c) > 0
    entries, suspects = Counter[Monomial](), list(diagonals)
    for clique, block in blocks:
        while suspects and not _are_zero(diagonals[suspects[-1]], entries[suspects[-1]]):
            suspects.pop()
        if not suspects:  # the first block often shows this, and the others cost more
            return [block.basis for _, block in blocks]
        entries.update(clique.products(block))
    alive, waiting = [dict.fromkeys(block.basis) for _, block in blocks], list(diagonals)
    while waiting:
        monomial = waiting.pop()
        rows = {(k, a): sign for (k, a), sign in diagonals[monomial].items() if a in alive[k]}
        if not _are_zero(rows, entries[monomial]):
            continue
        for number, a in rows:
            clique, block = blocks[number]
            gone = [c for b in alive[number] for c in clique.entry(block.weight, a, b)]
            entries.subtract(gone)
            waiting += filter(diagonals.__contains__, gone)
            del alive[number][a]
    return list(map(list, alive))


def _exempt_monomials(claim: Claim) -> set[Monomial]:
    """The monomials that the claim itself, or a multiple of an equality, can supply."""
    exempt = claim.support()
    for clique in claim.cliques:
        if clique.multiples or (clique.equalities and len(claim.cliques) > 1):
            exempt |= clique.monomials()
        elif clique.equalities:
            exempt = {b for a in exempt for b in clique.quotient.normal_form({a: 1})}
    return exempt


def _are_zero(rows: dict[tuple[int, Monomial], bool], entries: int) -> bool:
    """Whether these diagonal entries are all the entries that give a monomial, with one sign."""
    return len(rows) >= entries and len(set(rows.values())) <= 1
