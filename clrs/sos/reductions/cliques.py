"""Cliques: groups of variables, each with its own sums of squares (Waki et al. 2006)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

from clrs.algebra.terms import (
    Monomial,
    Terms,
    degree_of,
    is_rational,
    monomials_up_to,
    scaled,
    times,
    variables_of,
)
from clrs.linalg.ordering import chordal_cliques
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.quotient import Multiple, Quotient, TooDense, independent, multiples_of
from clrs.sos.reductions.signs import Signs

Variables = tuple[int, ...]
MOST_QUOTIENT_WORK = 3_000_000


class Block(NamedTuple):
    """The weight of this number, times a sum of squares of combinations of the basis."""

    weight: int
    basis: list[Monomial]


def variable_cliques(program: Program, support: Iterable[Monomial]) -> list[Variables]:
    """Each monomial of the support lies in one, and so does each constraint."""
    groups = {tuple(sorted(set(a))) for a in support}
    groups.update(tuple(sorted(variables_of(p))) for p in program.constraints)
    return chordal_cliques(program.size, sorted(groups))


def within_each(
    cliques: Sequence[Variables], polynomials: Sequence[Terms]
) -> list[dict[int, Terms]]:
    """For each clique the polynomials in its variables, by number. Constants go to the first."""
    holders: dict[int, set[int]] = {}
    for number, variables in enumerate(cliques):
        for axis in variables:
            holders.setdefault(axis, set()).add(number)
    found: list[dict[int, Terms]] = [{} for _ in cliques]
    for j, p in enumerate(polynomials):
        sets = sorted(map(holders.__getitem__, variables_of(p)), key=len) or [{0}]
        for number in set.intersection(*sets) if p else ():
            found[number][j] = p
    return found


class Clique:
    """Its blocks work modulo the `quotient`. Equalities that it leaves out keep `multiples`."""

    def __init__(
        self,
        variables: Variables,
        weights: dict[int, Terms],
        equalities: dict[int, Terms],
        signs: Signs,
        degree: int,
    ) -> None:
        self.variables, self.weights, self.equalities = variables, weights, equalities
        self.signs, self.degree = signs, degree
        self.blocks: list[Block] = []
        self.quotient, self.multiples = Quotient({}), list[Multiple]()
        every = multiples_of(equalities, variables, degree)
        invariant = {key: p for key, p in every.items() if not signs.character(next(iter(p)))}
        most_work = min(MOST_QUOTIENT_WORK, 1000 + 5 * comb(len(variables) + degree, degree) ** 2)
        try:
            if not all(map(is_rational, equalities.values())):
                raise TooDense
            self.quotient = Quotient(invariant, most_work).complete()
        except TooDense:
            self.multiples = independent(invariant)

    def make_blocks(self, caps: Mapping[int, int] | None) -> None:
        """With all monomials, up to these exponents, that the equalities do not make needless."""
        needless: dict[int, set[Monomial]] = {}
        for number, weight in self.weights.items():
            half = (self.degree - degree_of(weight)) // 2
            if half not in needless:
                multiples = multiples_of(self.equalities, self.variables, half)
                needless[half] = set(Quotient(multiples).leading)
            basis = (a for a in _capped(self.variables, half, caps) if a not in needless[half])
            self.blocks += (Block(number, own) for own in self.signs.classes(basis))

    def entry(self, weight: int, a: Monomial, b: Monomial) -> Terms:
        """What an entry of a Gram matrix adds to the identity."""
        return self.quotient.reduced(scaled(self.weights[weight], 1, times(a, b)))

    def products(self, block: Block) -> Iterator[Monomial]:
        """The monomials of the entries in one triangle, each as often as it occurs."""
        pairs = combinations_with_replacement(block.basis, 2)
        if not block.weight and not self.quotient.leading:
            return (times(a, b) for a, b in pairs)
        return (c for a, b in pairs for c in self.entry(block.weight, a, b))

    @cached_property
    def reach(self) -> list[set[Monomial]]:
        """The monomials of each block. Ask only once the blocks are final."""
        return [set(self.products(block)) for block in self.blocks]

    def monomials(self) -> set[Monomial]:
        """Those that its certificate can have."""
        if not self.equalities:
            return set[Monomial]().union(*self.reach)
        every = monomials_up_to(self.variables, self.degree)
        return {a for a in every if not self.signs.character(a)}


def _capped(variables: Variables, degree: int, caps: Mapping[int, int] | None) -> list[Monomial]:
    if caps is None:
        return list(monomials_up_to(variables, degree))
    found, latest = list[Monomial]([()]), list[Monomial]([()])
    for _ in range(degree):
        longer = ((*a, i) for a in latest for i in variables if not a or i >= a[-1])
        found += (latest := [a for a in longer if a.count(a[-1]) <= caps.get(a[-1], 0)])
    return found
