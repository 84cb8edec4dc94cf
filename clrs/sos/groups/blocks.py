"""The blocks of an invariant certificate, and the invariants on which it is matched.

Averaging a certificate over the group loses nothing. Then the inequalities of an orbit share one
sum of squares, which is invariant under the stabiliser of the first. It has a block for each kind
of module, with a row for each map from that module into the polynomials.
"""

from collections.abc import Collection, Hashable, Iterator, Sequence
from math import comb
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from clrs.algebra.terms import (
    Monomial,
    Terms,
    add_to,
    degree_of,
    graded,
    is_closed_below,
    monomials_up_to,
    product,
)
from clrs.groups.modules import Modules
from clrs.sos.groups.elements import Element, Orbit, orbits_of
from clrs.sos.groups.invariance import Action, Coset, is_invariant
from clrs.sos.reductions.cliques import Clique
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.quotient import Quotient, independent, multiples_of


class Copy(NamedTuple):
    """Partner j of a module goes to  sum_p matrix[j, p] members[p]."""

    members: list[Terms]
    matrix: fmpq_mat


class InvariantBlock(NamedTuple):
    """The sum over cosets and partners j of  weight * weights[j] * b_j^T Y b_j,  where b_j has an
    entry for each copy. With `chebyshev`, products of Chebyshev polynomials stand for monomials."""

    cosets: list[Coset]
    weights: list[fmpq]
    copies: list[Copy]
    chebyshev: bool


class Multiple(NamedTuple):
    """An invariant that vanishes on the set: `total` is the sum of multipliers[j] h_j."""

    total: Terms
    multipliers: dict[int, Terms]


class Symmetric:
    """For a clique of all variables, whose blocks say which monomials the squares may need."""

    def __init__(self, program: Program, clique: Clique, support: Collection[Monomial]) -> None:
        self._clique, self.generators = clique, list(program.symmetry)
        self._permutes = all(generator.permutes for generator in self.generators)
        if self._permutes:  # otherwise the changes of sign could make the group infinite
            self.generators += (_flip(axes, program.size) for axes in clique.signs.generators())
        self._is_stable = True  # whether the orbits add nothing to the clique's bases
        action = Action(program, self.generators)
        self._modules: dict[Hashable, tuple[Modules, dict[Monomial, Orbit]]] = {}
        self.blocks = [block for own in action.weight_orbits() for block in self._blocks(*own)]
        self.multiples = self._multiples(action)
        self.monomials = self._monomials().union(support)
        orbits = orbits_of(sorted(self.monomials, key=graded), self.generators)
        averages = dict(enumerate(filter(None, map(Orbit.average, orbits))))
        self.invariants = [
            averages[k] for k in (averages if self._permutes else independent(averages))
        ]

    def _blocks(self, cosets: list[Coset], group: Sequence[Element]) -> Iterator[InvariantBlock]:
        clique, weight = self._clique, cosets[0].weight
        basis = sorted((a for w, own in clique.blocks if w == weight for a in own), key=graded)
        if not basis:
            return
        modules, known = self._modules.setdefault(tuple(g.key for g in group), (Modules(), {}))
        by_module, given = dict[int, list[Copy]](), set(basis)
        for orbit in orbits_of(basis, group):
            orbit = known.setdefault(min(orbit.members[0]), orbit)  # so that weights share it
            self._is_stable &= all(map(given.issuperset, orbit.members))
            for number, matrix in modules.copies_in(orbit.moves):
                by_module.setdefault(number, []).append(Copy(orbit.members, matrix))
        is_plain = self._permutes and not clique.equalities
        half = (clique.degree - degree_of(clique.weights[weight])) // 2
        quotient = Quotient(multiples_of(clique.equalities, clique.variables, half)).complete()
        for number, copies in by_module.items():
            if not is_plain:
                firsts = {k: quotient.reduced(_first_partner(c)) for k, c in enumerate(copies)}
                copies = [copies[k] for k in independent(firsts)]
            if copies:
                weights = modules.found[number].weights
                yield InvariantBlock(cosets, weights, copies, is_plain and is_closed_below(basis))

    def _multiples(self, action: Action) -> list[Multiple]:
        clique, size, found = self._clique, len(self._clique.variables), list[Multiple]()
        starts = (
            (*a, size + k)
            for k, j in enumerate(action.equalities)
            for a in monomials_up_to(
                clique.variables, clique.degree - degree_of(clique.equalities[j])
            )
        )
        for orbit in orbits_of(starts, action.extended):
            found.append(multiple := Multiple({}, {}))
            for a, c in orbit.average().items():
                multiple.multipliers.setdefault(action.equalities[a[-1] - size], {})[a[:-1]] = c
            for j, t in multiple.multipliers.items():
                add_to(multiple.total, product(clique.equalities[j], t))
        kept = [found[k] for k in independent({k: m.total for k, m in enumerate(found)})]
        # The samples suffice only for invariants, so this is not left to the argument above.
        return [multiple for multiple in kept if is_invariant(multiple.total, self.generators)]

    def _monomials(self) -> set[Monomial]:
        """The certificate lies in their span, and so do its images."""
        clique, top = self._clique, self._clique.degree
        count = sum(len(basis) for weight, basis in clique.blocks if not weight)
        is_full = top % 2 == 0 and count == comb(len(clique.variables) + top // 2, top // 2)
        if self._permutes and self._is_stable and not (is_full or clique.equalities):
            return clique.monomials()
        if not clique.equalities:
            degrees = (degree_of(clique.weights[w]) + 2 * degree_of(b) for w, b in clique.blocks)
            top = max(degrees, default=0)
        every = monomials_up_to(clique.variables, top)
        return {a for a in every if not (self._permutes and clique.signs.character(a))}


def _flip(axes: Collection[int], size: int) -> Element:
    return Element([{(axis,): fmpq(-1 if axis in axes else 1)} for axis in range(size)])


def _first_partner(copy: Copy) -> Terms:
    total: Terms = {}
    for p, member in enumerate(copy.members):
        add_to(total, member, copy.matrix[0, p])
    return total
