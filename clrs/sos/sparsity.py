"""The choice of a sparsity for a claim, by what an iteration of its relaxation would cost."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from clrs.sos.claim import SPARSITIES, Claim, Sparsity
from clrs.sos.compiler import Compiled
from clrs.sos.size_limits import MOST_BASIS_MONOMIALS
from clrs.support.errors import TooLarge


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


def next_denser(compiled: Compiled, budget: Budget) -> Compiled | None:
    """The same claim with the next lower sparsity that fits the budget, if there is one."""
    for sparsity in reversed(SPARSITIES[: SPARSITIES.index(compiled.reduced.sparsity)]):
        with suppress(TooLarge):
            return compiled_within(compiled.given, sparsity, budget)
    return None
