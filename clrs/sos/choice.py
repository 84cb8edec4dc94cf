"""Which relaxations to try for a program, from the cheapest to the strongest."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from clrs.sos.reductions.program import Program
from clrs.sos.reductions.structure import SPARSITIES, Sparsity, Structure
from clrs.sos.size_limits import MOST_CANDIDATES
from clrs.support.errors import ModelError, TooLarge


class Budget(NamedTuple):
    """The cost of an iteration, and the monomials of a clique that may be looked at for it."""

    cost: float
    candidates: int


# No sparsity could make this much quicker.
_SMALL = Budget(2e5, 100)
# For a clique above this, term sparsity is tried first.
_LARGE_COST = 2e7
# A user who names a group means it to be used.
_WITH_GROUP = Budget(1e8, 500)
# Some 3,500 dense equations: what is spent without being asked for.
AFFORDABLE = Budget(1e9, 500)
# The same for a higher degree: some 1,500 equations.
AFFORDABLE_DEGREE = Budget(1e8, 300)
ANY = Budget(float("inf"), MOST_CANDIDATES)


def checked_sparsity(given: object, automatic: bool = True) -> Sparsity | None:
    """None for "auto"."""
    allowed = [*["auto"] * automatic, *SPARSITIES]
    if not isinstance(given, str) or given not in allowed:
        raise ModelError(f"sparsity must be one of {', '.join(map(repr, allowed))}, not {given!r}")
    return next((sparsity for sparsity in SPARSITIES if sparsity == given), None)


def structure_of(
    program: Program, degree: int, sparsity: Sparsity, budget: Budget = ANY
) -> Structure:
    """For f less a constant. Raises TooLarge."""
    found = Structure(program, {(), *program.f}, degree, sparsity, budget.candidates)
    if sum(found.costs) > budget.cost:
        raise TooLarge("the relaxation is too large")
    return found


def first_structure(program: Program, degree: int, budget: Budget) -> Structure:
    """The one with which "auto" starts. Raises TooLarge."""
    with suppress(TooLarge):
        return structure_of(program, degree, "none", _WITH_GROUP if program.symmetry else _SMALL)
    try:
        cliques = structure_of(program, degree, "cliques", budget)
    except TooLarge as error:
        with suppress(TooLarge):
            return structure_of(program, degree, "terms", budget)
        raise error from None
    if max(cliques.costs) > _LARGE_COST:
        with suppress(TooLarge):
            quarter = budget._replace(cost=sum(cliques.costs) / 4)
            return structure_of(program, degree, "terms", quarter)
    return cliques


def stronger_structures(
    program: Program, degree: int, sparsity: Sparsity, budget: Budget
) -> Iterator[Structure]:
    for stronger in reversed(SPARSITIES[: SPARSITIES.index(sparsity)]):
        with suppress(TooLarge):
            yield structure_of(program, degree, stronger, budget)
