"""One step of chordal term sparsity (Wang, Magron and Lasserre 2021). It can weaken a bound.

Two monomials share a block only if their product, times the weight, meets a term that is there
anyway: one of the program, or a square.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

from clrs.algebra.terms import Monomial, times
from clrs.linalg.ordering import chordal_cliques
from clrs.sos.reductions.cliques import Block, Clique

_TOO_SMALL_TO_GAIN = 4


def split_by_terms(cliques: Sequence[Clique], support: Iterable[Monomial]) -> None:
    given = set(support)
    for clique in cliques:
        given.update(*clique.weights.values(), *clique.equalities.values())
        given.update(times(a, a) for block in clique.blocks for a in block.basis)
    for clique in cliques:
        own = {b for a in given.intersection(clique.quotient.leading) for b in _reduced(clique, a)}
        clique.blocks = [
            part for block in clique.blocks for part in _split(clique, block, given, own)
        ]


def _reduced(clique: Clique, monomial: Monomial) -> Iterable[Monomial]:
    return clique.quotient.reduced({monomial: 1})


def _split(clique: Clique, block: Block, *wanted: set[Monomial]) -> list[Block]:
    weight, basis = block
    if len(basis) <= _TOO_SMALL_TO_GAIN:
        return [block]
    edges = [
        (i, j)
        for (i, a), (j, b) in combinations(enumerate(basis), 2)
        for entry in [clique.entry(weight, a, b)]
        if any(not own.isdisjoint(entry) for own in wanted)
    ]
    return [Block(weight, [basis[i] for i in own]) for own in chordal_cliques(len(basis), edges)]
