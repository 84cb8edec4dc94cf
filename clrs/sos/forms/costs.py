"""What an iteration would cost for a reduced claim, in multiplications, and whether it fits."""

from math import inf
from typing import Any, NamedTuple

from clrs.algebra.polynomials.terms import Monomial
from clrs.linalg.patterns import IN_PRODUCT, Pattern, cheapest_pattern
from clrs.problem.affine import varies
from clrs.sos.claim import Claim, Clique
from clrs.sos.size_limits import require_possible_degree, require_room
from clrs.sos.symmetry.blocks import SymmetryReduction


class CliqueCost(NamedTuple):
    """The pattern of a clique's Schur complement, and the cost of forming it in either form."""

    pattern: Pattern
    matched: float
    sampled: float

    @property
    def total(self) -> float:
        """The cost of an iteration in the cheaper form, with the factorisation."""
        return min(self.matched, self.sampled) + self.pattern.factor_cost


def checked_costs(claim: Claim) -> list[CliqueCost]:
    """The cost of each clique. Raises TooLarge if the Schur complement would not fit in memory."""
    if claim.is_on_interval:
        equations = len(claim.entries) * (claim.degree + 1)
        require_room(equations, claim.degree // 2 + 1, 1, claim.degree)
    pairings: Any = (key for entry in claim.entries.values() for key in entry.coefficients)
    if claim.is_zero and (size := max((len(p.left) for p in pairings if varies(p)), default=0)):
        # It is sampled. The products of a basis span at least twice as many polynomials.
        require_possible_degree(claim.size, claim.degree)
        require_room(2 * size - 1, size, claim.size, claim.degree)
    if not claim.cliques:
        return []
    if reduction := claim.symmetry_reduction:
        costs, sizes = [_invariant_cost(reduction)], [len(b.embeddings) for b in reduction.blocks]
    else:
        costs = list(map(_cost, claim.cliques))
        sizes = [len(block.basis) for clique in claim.cliques for block in clique.blocks]
    equations = sum(cost.pattern.size for cost in costs)
    entries = sum(cost.pattern.entries for cost in costs)
    largest_clique = max(len(clique.variables) for clique in claim.cliques)
    require_room(equations, max(sizes, default=0), largest_clique, claim.degree, entries)
    return costs


def _cost(clique: Clique) -> CliqueCost:
    rows = {a: row for row, a in enumerate(set[Monomial]().union(*clique.supports))}
    count = len(clique.monomials()) if clique.multiples else len(rows)
    pattern = cheapest_pattern(count, [[rows[a] for a in support] for support in clique.supports])
    matched, sampled = 0.0, 0.0
    for block, support in zip(clique.blocks, clique.supports, strict=True):
        # The solver sums over pairs of entries, or else takes dense products.
        n, terms = len(block.basis), len(clique.weight_monomials(block.weight))
        by_products = len(support) * n * n * IN_PRODUCT * (2 * n + len(support) / 4)
        matched += min(terms * n**4 / 2, by_products)
        sampled += inf if clique.matrices else _low_rank_cost(count, n)
    return CliqueCost(pattern, matched, sampled)


def _invariant_cost(reduction: SymmetryReduction) -> CliqueCost:
    count, cost = len(reduction.invariants if reduction.orbits is None else reduction.orbits), 0.0
    for block in reduction.blocks:
        n, rank = len(block.embeddings), len(block.cosets) * block.module.dimension
        cost += min(_low_rank_cost(count * rank, n), count * n * n * (rank + IN_PRODUCT * count))
    return CliqueCost(cheapest_pattern(count, [list(range(count))]), inf, cost)


def _low_rank_cost(vectors: int, size: int) -> float:
    """The cost of the pairings of this many vectors of one size, and of their products."""
    return vectors * (vectors * (2 + IN_PRODUCT * size) + size * (50 + size))
