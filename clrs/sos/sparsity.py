"""The choice of a sparsity for a claim, by what an iteration of its relaxation would cost."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from clrs.algebra.polynomials.terms import degree_of
from clrs.linalg.patterns import IN_PRODUCT
from clrs.sos.claim import SPARSITIES, Claim, GramBlock, Sparsity
from clrs.sos.compiler import Compiled
from clrs.sos.size_limits import MOST_BASIS_MONOMIALS
from clrs.support.errors import TooLarge
from clrs.support.memory import count_of_monomials


class Budget(NamedTuple):
    """The most that an iteration may cost, and the most monomials in the basis of one clique.

    Costs are counted in multiplications. The limit on the monomials keeps the estimate quick.
    """

    cost: float
    monomials: int


# Within this budget the dense relaxation is used at once: no sparsity could save much.
_SMALL = Budget(2e5, 100)
# The larger budget for starting dense if a group is given, which only the dense form uses.
_WITH_GROUP = Budget(1e8, 500)
# Some 3,500 dense equations, or minutes of solving: what is spent without being asked for.
AFFORDABLE = Budget(1e9, 500)
# The same for a higher degree, of which there may be several: some 1,500 equations.
AFFORDABLE_DEGREE = Budget(1e8, 300)
UNLIMITED = Budget(float("inf"), MOST_BASIS_MONOMIALS)
# If one clique costs more than this, term sparsity is tried first, if it saves three quarters.
_LARGE_COST, _WORTHWHILE = 2e7, 1 / 4
# The blocks of term sparsity have as a rule stopped growing by then.
MOST_TERM_STEPS = 5
_NEARLY_WORST = 0.1  # cliques with this share of the largest defect are raised together


def compiled_within(claim: Claim, sparsity: Sparsity | None, budget: Budget) -> Compiled:
    """The claim with this sparsity, or for None with the one to start from. Raises TooLarge."""
    if sparsity is None:
        return _first_choice(claim, budget)
    compiled = Compiled(replace(claim, sparsity=sparsity, most_monomials=budget.monomials))
    if sum(cost.total for cost in compiled.costs) > budget.cost:
        raise TooLarge("the relaxation is too large")
    return compiled


def _first_choice(claim: Claim, budget: Budget) -> Compiled:
    with suppress(TooLarge):
        return compiled_within(claim, "none", _WITH_GROUP if claim.symmetry else _SMALL)
    if (least := _with_least_degrees(claim, budget)) is not None:
        return least
    try:
        cliques = compiled_within(claim, "cliques", budget)
    except TooLarge as error:
        with suppress(TooLarge):
            return compiled_within(claim, "terms", budget)
        raise error from None
    costs = [cost.total for cost in cliques.costs]
    if max(costs) > _LARGE_COST:
        with suppress(TooLarge):
            return compiled_within(claim, "terms", budget._replace(cost=sum(costs) * _WORTHWHILE))
    return cliques


def _with_least_degrees(claim: Claim, budget: Budget) -> Compiled | None:
    """The claim with the least degree for each clique, if that makes a large one far smaller."""
    is_least = claim.degree <= max(map(degree_of, [claim.support(), *claim.constraints])) + 1
    if not (claim.constraints and claim.degree > 2 and is_least and claim.label is None):
        return None
    with suppress(TooLarge):
        least = compiled_within(replace(claim, clique_degrees=()), "cliques", budget)
        cliques = least.reduced.cliques
        own, uniform = (
            sum(count_of_monomials(len(c.variables), degree or c.degree) ** 3 for c in cliques)
            for degree in (0, claim.degree)
        )
        if uniform * IN_PRODUCT > _LARGE_COST and own < uniform * _WORTHWHILE**3:
            return least
    return None


def next_denser(
    compiled: Compiled, budget: Budget, defects: Sequence[float] | None = None
) -> Compiled | None:
    """The same claim with the next lower sparsity that fits the budget, if there is one.

    `defects` say for each clique how far its moments are from those of a point. Where the cliques
    have degrees of their own, the worst are raised first.
    """
    given, sparsity = compiled.given, compiled.reduced.sparsity
    if given.clique_degrees is not None:
        for degrees in _raised_degrees(compiled.reduced, defects):
            with suppress(TooLarge):
                return compiled_within(replace(given, clique_degrees=degrees), sparsity, budget)
        given = replace(given, clique_degrees=None)
        if min(clique.degree for clique in compiled.reduced.cliques) < given.degree:
            return None
    for lower in reversed(SPARSITIES[: SPARSITIES.index(sparsity)]):
        with suppress(TooLarge):
            return compiled_within(given, lower, budget)
    if sparsity == "terms" and given.term_steps < MOST_TERM_STEPS:
        with suppress(TooLarge):
            further = compiled_within(
                replace(given, term_steps=given.term_steps + 1), sparsity, budget
            )
            return further if _blocks(further) != _blocks(compiled) else None
    return None


def _blocks(compiled: Compiled) -> list[Sequence[GramBlock]]:
    return [clique.blocks for clique in compiled.reduced.cliques]


def _raised_degrees(claim: Claim, defects: Sequence[float] | None) -> Iterator[tuple[int, ...]]:
    """The degrees with the worst cliques raised by an order; then with the worst alone."""
    low = [k for k, clique in enumerate(claim.cliques) if clique.degree < claim.degree]
    sizes = {k: defects[k] if defects else 1.0 for k in low}
    worst = [k for k in low if sizes[k] >= _NEARLY_WORST * max(sizes.values())]
    for chosen in [worst, [max(low, key=sizes.__getitem__)]] if low else ():
        yield tuple(c.degree + 2 * (k in chosen) for k, c in enumerate(claim.cliques))
