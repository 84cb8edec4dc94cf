"""Rows of Gram matrices that must be zero. Without constraints, this finds the Newton polytope.

If a monomial is not in the support, and only diagonal entries give it, all with the same sign, then
those entries are zero, and so are their rows.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from clrs.algebra.terms import Monomial, centre, error
from clrs.sos.reductions.cliques import Block, Clique


def drop_zero_rows(cliques: Sequence[Clique], support: Iterable[Monomial]) -> None:
    exempt = set(support)
    for clique in cliques:
        if clique.multiples or (clique.equalities and len(cliques) > 1):
            exempt |= clique.monomials()
        elif clique.equalities:
            exempt = {b for a in exempt for b in clique.quotient.reduced({a: 1})}
    blocks = [(clique, block) for clique in cliques for block in clique.blocks]
    entries = Counter[Monomial]()
    # For each monomial: the rows whose diagonal entries give it, and with which sign.
    diagonals: dict[Monomial, dict[tuple[int, Monomial], bool]] = {}
    for number, (clique, block) in enumerate(blocks):
        for a in block.basis:
            for b, c in clique.entry(block.weight, a, a).items():
                if b not in exempt and abs(centre(c)) > error(c):
                    diagonals.setdefault(b, {})[number, a] = centre(c) > 0
    suspects = list(diagonals)
    for clique, block in blocks:
        while suspects and not _are_zero(diagonals[suspects[-1]], entries[suspects[-1]]):
            suspects.pop()
        if not suspects:  # the first block often shows this, and the others cost more
            return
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
    kept = iter(alive)
    for clique in cliques:
        left = [Block(block.weight, list(next(kept))) for block in clique.blocks]
        clique.blocks = [block for block in left if block.basis]


def _are_zero(rows: dict[tuple[int, Monomial], bool], entries: int) -> bool:
    """For the signs of the diagonal entries that give a monomial, and the number of all that do."""
    return len(rows) >= entries and len(set(rows.values())) <= 1
