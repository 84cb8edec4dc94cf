"""The structure of a certificate: its cliques and their blocks, and what each clique must match.

Signs, equalities, zero rows and a group lose nothing. Cliques and terms may. A Gram matrix on fewer
monomials is one on all, so only the equalities need a way back, which their quotient has.
"""

from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain
from math import comb, inf
from typing import Literal, NamedTuple

from clrs.algebra.terms import Monomial, graded, powers_of
from clrs.linalg.patterns import IN_PRODUCT, Pattern, cheapest_pattern
from clrs.sos.groups.blocks import Symmetric
from clrs.sos.reductions.cliques import Clique, Variables, variable_cliques, within_each
from clrs.sos.reductions.newton import drop_zero_rows
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.signs import Signs
from clrs.sos.reductions.term_sparsity import split_by_terms
from clrs.sos.size_limits import (
    MOST_CANDIDATES,
    capped_count,
    require_few_monomials,
    require_room,
    too_large,
)

Sparsity = Literal["none", "cliques", "terms"]
SPARSITIES: tuple[Sparsity, ...] = "none", "cliques", "terms"


class Link(NamedTuple):
    """An unknown multiple of a monomial, which one clique takes over from another."""

    monomial: Monomial
    giver: int
    taker: int


class Size(NamedTuple):
    """Of one clique. The costs are an iteration's, by matching coefficients and by sampling."""

    pattern: Pattern
    matched: float
    sampled: float


class Structure:
    """For a polynomial with terms in `support`. Raises TooLarge, before too much is built."""

    def __init__(
        self,
        program: Program,
        support: Collection[Monomial],
        degree: int,
        sparsity: Sparsity,
        most_candidates: int = MOST_CANDIDATES,
    ) -> None:
        self.program, self.support, self.degree = program, support, degree
        groups = [tuple(range(program.size))]
        if sparsity != "none":
            groups = variable_cliques(program, support)
        self.sparsity = "none" if sparsity == "cliques" and len(groups) == 1 else sparsity
        # Without constraints, a square has at most half the exponents of the support.
        caps = None if program.constraints else _half_exponents(support)
        for variables in groups:
            _require_few_candidates(variables, degree, caps, most_candidates)
        if program.symmetry and self.sparsity == "none":
            require_few_monomials(program.size, degree)
        self.signs = Signs(program.size, chain(support, *program.inequalities), program.equalities)
        sets = within_each(groups, program.weights), within_each(groups, program.equalities)
        self.cliques = [
            Clique(variables, {0: program.weights[0]} | weights, equalities, self.signs, degree)
            for variables, weights, equalities in zip(groups, *sets, strict=True)
        ]
        for clique in self.cliques:
            clique.make_blocks(caps)
        drop_zero_rows(self.cliques, support)
        if sparsity == "terms":
            split_by_terms(self.cliques, support)
            drop_zero_rows(self.cliques, support)
        for clique in self.cliques:  # the equalities can make a weight vanish
            clique.blocks = [b for b in clique.blocks if next(clique.products(b), None) is not None]
        blocks = [len(block.basis) for clique in self.cliques for block in clique.blocks]
        # Cliques and terms are chosen without regard to the group, which need not keep them.
        self.symmetric = None
        if program.symmetry and self.sparsity == "none":
            self.symmetric = Symmetric(program, self.cliques[0], support)
            self.sizes = [_invariant_size(self.symmetric)]
            blocks = [len(block.copies) for block in self.symmetric.blocks]
        else:
            self.sizes = list(map(_size, self.cliques))
        equations, largest = sum(size.pattern.size for size in self.sizes), max(blocks, default=0)
        entries = sum(size.pattern.entries for size in self.sizes)
        require_room(equations, largest, max(map(len, groups)), degree, entries)

    @property
    def costs(self) -> list[float]:
        """Of an iteration, for each clique."""
        return [min(size.matched, size.sampled) + size.pattern.factor_cost for size in self.sizes]

    @cached_property
    def _holders(self) -> dict[Monomial, list[int]]:
        found: dict[Monomial, list[int]] = {}
        for number, clique in enumerate(self.cliques if len(self.cliques) > 1 else []):
            for a in sorted(clique.monomials(), key=graded):
                found.setdefault(a, []).append(number)
        return found

    def home(self, monomial: Monomial) -> int:
        """The clique that matches this term. If none can, any will show the contradiction."""
        return self._holders.get(monomial, [0])[0]

    def links(self) -> Iterator[Link]:
        """The cliques that hold a monomial form a chain, so that each has few links."""
        for a, numbers in self._holders.items():
            for giver, taker in zip(numbers, numbers[1:], strict=False):
                left, right = (self.cliques[k].quotient.reduced({a: 1}) for k in (giver, taker))
                if a in left or left != right:  # or else the links of lower monomials do its work
                    yield Link(a, giver, taker)


def _half_exponents(support: Collection[Monomial]) -> dict[int, int]:
    pairs = sorted({pair for a in support for pair in powers_of(a)})
    return {axis: k // 2 for axis, k in pairs}


def _require_few_candidates(
    variables: Variables, degree: int, caps: dict[int, int] | None, most: int
) -> None:
    count = len(variables)
    candidates = dense = comb(count + degree // 2, count)
    if dense > most and caps is not None and degree // 2 <= most:
        candidates = capped_count([caps.get(axis, 0) for axis in variables], degree // 2)
    if candidates > most:
        raise too_large(comb(count + degree, count), dense, count, degree, "up to ")


def _size(clique: Clique) -> Size:
    rows = {a: row for row, a in enumerate(set[Monomial]().union(*clique.reach))}
    count = len(clique.monomials()) if clique.multiples else len(rows)
    pattern = cheapest_pattern(count, [[rows[a] for a in own] for own in clique.reach])
    matched, sampled = 0.0, 0.0
    for block, reach in zip(clique.blocks, clique.reach, strict=True):
        n, terms = len(block.basis), len(clique.weights[block.weight])
        by_products = len(reach) * n * n * IN_PRODUCT * (2 * n + len(reach) / 4)
        matched += min(terms * n**4 / 2, by_products)
        sampled += _by_samples(count, n)
    return Size(pattern, matched, sampled)


def _invariant_size(symmetric: Symmetric) -> Size:
    count, cost = len(symmetric.invariants), 0.0
    for cosets, weights, copies, _ in symmetric.blocks:
        n, rank = len(copies), len(cosets) * len(weights)
        cost += min(_by_samples(count * rank, n), count * n * n * (rank + IN_PRODUCT * count))
    return Size(cheapest_pattern(count, [list(range(count))]), inf, cost)


def _by_samples(vectors: int, size: int) -> float:
    return vectors * (vectors * (2 + IN_PRODUCT * size) + size * (50 + size))
