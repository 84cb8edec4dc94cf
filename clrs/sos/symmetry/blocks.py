"""Symmetry reduction: the blocks of an invariant certificate (Gatermann and Parrilo 2004).

Averaging a certificate over the group loses nothing. Then the inequalities of an orbit share one
sum of squares, which is invariant under the stabiliser of the first. In a symmetry-adapted basis it
has a block for each irreducible representation, whose size is its multiplicity.
"""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import (
    Monomial,
    Terms,
    centres,
    chebyshev_has_same_span,
    degree_of,
    graded,
    is_rational,
    monomials_up_to,
)
from clrs.exact.sparse_vectors import OrderedEchelon, add_to
from clrs.groups.modules import Copy, Module, Modules
from clrs.sos.certificate import UNCHANGED, Inverse
from clrs.sos.claim import Claim
from clrs.sos.reductions import signs
from clrs.sos.reductions.quotient import multiples_of
from clrs.sos.symmetry.elements import AffineMap, Orbit, orbits_of
from clrs.sos.symmetry.invariance import Action, Coset, is_invariant
from clrs.sos.symmetry.spans import field_of_terms, independent
from clrs.support.memory import count_of_monomials

_MANY_VARIABLES = 10


def block_diagonalise(claim: Claim) -> tuple[Claim, Inverse]:
    """Block-diagonalises the Gram matrices under the claim's group.

    A sparse relaxation is left alone, since its cliques and its blocks need not be invariant.
    """
    if not claim.symmetry or not claim.cliques or claim.sparsity != "none":
        return claim, UNCHANGED
    return replace(claim, symmetry_reduction=SymmetryReduction(claim)), UNCHANGED


def has_many_variables(claim: Claim) -> bool:
    """Then the degree is low, so that monomials are a good basis, and their values cost most."""
    return claim.size >= max(_MANY_VARIABLES, claim.degree + 2)


class Embedding(NamedTuple):
    """A copy of an irreducible representation: its vector j is  sum_p matrix[j, p] members[p]."""

    members: list[Terms]
    copy: Copy

    @property
    def matrix(self) -> fmpq_mat:
        return self.copy.basis

    def first_vector(self) -> Terms:
        total: Terms = {}
        for member, c in zip(self.members, self.copy.first, strict=True):
            add_to(total, member, c)
        return total


class InvariantBlock(NamedTuple):
    """The sum over the cosets and over j of  g * weights[j] * b_j^T Y b_j.

    Here g is the coset's inequality or 1, and b_j lists vector j of each embedding of the
    representation. With `chebyshev`, each power x^k stands for T_k(x).
    """

    cosets: list[Coset]
    module: Module
    embeddings: list[Embedding]
    chebyshev: bool

    @property
    def weights(self) -> list[fmpq]:
        return self.module.weights


class InvariantMultiple(NamedTuple):
    """An invariant that vanishes on the set: `total` is the sum of multipliers[j] h_j."""

    total: Terms
    multipliers: dict[int, Terms]


class SymmetryReduction:
    """The Gram `blocks`, and the invariant `multiples` of the equalities, of a dense relaxation.

    With many variables, its normal form lies in the span of the `orbits` of monomials. If those are
    None, the certificate lies in the span of the `monomials`, and so of the `invariants`.
    """

    def __init__(self, claim: Claim) -> None:
        [self._clique], self.generators = claim.cliques, list(claim.symmetry)
        self._permutes = all(generator.permutes for generator in self.generators)
        if self._permutes:  # with other generators, sign symmetries could make the group infinite
            self.generators += (
                _flip(x, claim.size) for x in signs.generators(self._clique.characters)
            )
        self._may_use_chebyshev = not (claim.may_use_orbits and has_many_variables(claim))
        self._bases_are_invariant = True  # whether the orbits add nothing to the clique's bases
        action = Action(claim, self.generators)
        self._modules: dict[Hashable, tuple[Modules, dict[Monomial, Orbit]]] = {}
        self.blocks = [block for orbit in action.weight_orbits() for block in self._blocks(*orbit)]
        self.orbits = self._standard_orbits(claim)
        if self.orbits is not None:
            self.multiples: list[InvariantMultiple] = []
            return
        self.multiples = self._multiples(action)
        self.monomials = self._monomials() | claim.support()
        orbits = orbits_of(sorted(self.monomials, key=graded), self.generators)
        averages = dict(enumerate(filter(None, map(Orbit.average, orbits))))
        kept = averages if self._permutes else independent(averages)
        self.invariants = [averages[k] for k in kept]

    def _blocks(self, cosets: list[Coset], group: Sequence[AffineMap]) -> Iterator[InvariantBlock]:
        """The blocks for one orbit of inequalities. `group` is the stabiliser of its first."""
        clique, weight = self._clique, cosets[0].weight
        basis = sorted((a for w, part in clique.blocks if w == weight for a in part), key=graded)
        if not basis:
            return
        modules, known = self._modules.setdefault(tuple(g.key for g in group), (Modules(), {}))
        by_module, given = dict[int, list[Embedding]](), set(basis)
        for orbit in orbits_of(basis, group):
            orbit = known.setdefault(min(orbit.members[0]), orbit)  # so that weights share it
            self._bases_are_invariant &= all(map(given.issuperset, orbit.members))
            for number, copy in modules.copies_in(orbit.moves):
                by_module.setdefault(number, []).append(Embedding(orbit.members, copy))
        are_independent = self._permutes and not clique.equalities
        half = (clique.degree - degree_of(clique.weights[weight])) // 2
        multiples = multiples_of(clique.equalities, clique.variables, half)
        quotient = OrderedEchelon(multiples, graded).back_substituted()
        for number, embeddings in by_module.items():
            if not are_independent:  # the orbits can overlap, or coincide modulo the equalities
                firsts = {
                    k: quotient.normal_form(e.first_vector()) for k, e in enumerate(embeddings)
                }
                embeddings = [embeddings[k] for k in independent(firsts)]
            if embeddings:
                chebyshev = are_independent and self._may_use_chebyshev
                chebyshev = chebyshev and chebyshev_has_same_span(basis)
                yield InvariantBlock(cosets, modules.found[number], embeddings, chebyshev)

    def _standard_orbits(self, claim: Claim) -> list[Orbit] | None:
        """The orbits of the monomials in normal form, if they are worth it and are closed."""
        clique = self._clique
        if not claim.may_use_orbits or not self._permutes or not has_many_variables(claim):
            return None
        if clique.multiples or not self._bases_are_invariant:
            return None
        normal_form = clique.quotient.normal_form
        monomials = {b for a in claim.support() for b in normal_form({a: fmpq(1)})}
        for weight, basis in clique.blocks:
            # Each pair is in the orbit of one that begins with the first member of an orbit.
            firsts = (min(orbit.members[0]) for orbit in orbits_of(basis, self.generators))
            for a in basis if weight else firsts:
                monomials.update(*(clique.entry(weight, a, b) for b in basis))
        orbits = list(orbits_of(sorted(monomials, key=graded), self.generators))
        members = (member for orbit in orbits for member in orbit.members)
        return orbits if all(normal_form(member) == member for member in members) else None

    def _multiples(self, action: Action) -> list[InvariantMultiple]:
        """A basis of the averages of the equalities' multiples."""
        clique, size, found = self._clique, len(self._clique.variables), list[InvariantMultiple]()
        starts = (
            (*a, size + k)
            for k, j in enumerate(action.equalities)
            for a in monomials_up_to(
                clique.variables, clique.degree - degree_of(clique.equalities[j])
            )
        )
        for orbit in orbits_of(starts, action.extended):
            found.append(multiple := InvariantMultiple({}, {}))
            for a, c in orbit.average().items():
                multiple.multipliers.setdefault(action.equalities[a[-1] - size], {})[a[:-1]] = c
            for j, t in multiple.multipliers.items():
                add_to(multiple.total, product(clique.equalities[j], t))
        totals = [multiple.total for multiple in found]
        is_exact = any(not is_rational(image) for g in self.generators for image in g.images)
        if not (is_exact and field_of_terms(totals)):
            totals = list(map(centres, totals))
        kept = [found[k] for k in independent(dict(enumerate(totals)))]
        # The samples determine only invariant polynomials, so invariance is checked explicitly.
        return [multiple for multiple in kept if is_invariant(multiple.total, self.generators)]

    def _monomials(self) -> set[Monomial]:
        """Monomials whose span holds the certificate, and all its images under the group."""
        clique, top = self._clique, self._clique.degree
        count = sum(len(basis) for weight, basis in clique.blocks if not weight)
        is_full = top % 2 == 0 and count == count_of_monomials(len(clique.variables), top // 2)
        if self._permutes and self._bases_are_invariant and not (is_full or clique.equalities):
            return clique.monomials()
        if not clique.equalities:
            degrees = (degree_of(clique.weights[w]) + 2 * degree_of(b) for w, b in clique.blocks)
            top = max(degrees, default=0)
        every = monomials_up_to(clique.variables, top)
        return {a for a in every if not (self._permutes and clique.character(a))}


def _flip(negated: Collection[int], size: int) -> AffineMap:
    return AffineMap([{(x,): fmpq(-1 if x in negated else 1)} for x in range(size)])
