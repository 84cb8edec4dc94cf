"""The reduction that shifts and scales the variables, and divides each polynomial by its size.

It changes only how well conditioned the relaxation is, and never what is claimed.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from math import prod

from flint import arb, fmpq

from clrs.algebra.polynomials.coefficients import reciprocal
from clrs.algebra.polynomials.matrices import mapped
from clrs.algebra.polynomials.products import Substitution
from clrs.algebra.polynomials.terms import (
    ONE,
    Terms,
    centres,
    constant,
    variables_of,
    without_constant,
)
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.numbers.real import log_size
from clrs.sos.certificate import UNCHANGED, Basis, Evaluator, Inverse, SosCertificate
from clrs.sos.claim import AffineChange, Claim
from clrs.sos.symmetry.elements import AffineMap
from clrs.sos.symmetry.invariance import variable_orbits
from clrs.support.components import connected_groups

# A size within this many bits of 1 is left as it is, so that ordinary data keep their numbers.
ORDINARY_BITS = 8


def change_variables(claim: Claim) -> tuple[Claim, Inverse]:
    """Writes the claim in the variables u of its `change`, with coefficients of about size 1."""
    if claim.change is None:
        return claim, UNCHANGED
    moved = substitution(claim.change)
    entries = {place: entry.substituted(moved) for place, entry in claim.entries.items()}
    unit = size_of(without_constant(replace(claim, entries=entries).known_part))
    constraints = list(map(moved, [*claim.inequalities, *claim.equalities]))
    sizes = list(map(size_of, constraints))
    matrices = [mapped(G, moved) for G in claim.matrices]
    of_matrices = [max(map(size_of, filter(None, chain(*G))), default=fmpq(1)) for G in matrices]
    constraints, count = list(map(_divided, constraints, sizes)), len(claim.inequalities)
    reduced = replace(
        claim,
        entries={k: entry.mapped(lambda p: _divided(p, unit)) for k, entry in entries.items()},
        inequalities=constraints[:count],
        equalities=constraints[count:],
        matrices=[
            mapped(G, partial(_divided, size=size))
            for G, size in zip(matrices, of_matrices, strict=True)
        ],
        symmetry=[_conjugate(generator, claim.change) for generator in claim.symmetry],
    )
    return reduced, _ChangeBack(claim.change, unit, sizes[:count], sizes[count:], of_matrices)


class _ChangeBack(Inverse):
    """The claim was divided by `unit`, and each inequality and equality by its size."""

    def __init__(
        self,
        change: AffineChange,
        unit: fmpq,
        of_gs: list[fmpq],
        of_hs: list[fmpq],
        of_matrices: list[fmpq],
    ) -> None:
        self._of_matrices = of_matrices
        self._change, self._unit, self._of_gs, self._of_hs = change, unit, of_gs, of_hs
        pairs = list(zip(*change, strict=True))
        self._back = AffineChange([-c / unit for c, unit in pairs], [1 / unit for _, unit in pairs])

    def certificate(self, reduced: SosCertificate) -> SosCertificate:
        back, squares = substitution(self._back), []
        for square in reduced.squares:
            factor = self._unit / prod(self._of_gs[i] for i in square.inequalities)
            if square.matrix_inequality is not None:
                factor /= self._of_matrices[square.matrix_inequality]
            squares.append(square._replace(basis=self._moved(square.basis, back).scaled(factor)))
        multipliers = {
            place: [scaled(back(t), self._unit / s) for t, s in zip(ts, self._of_hs, strict=True)]
            for place, ts in reduced.multipliers.items()
        }
        return SosCertificate(squares, multipliers)

    def _moved(self, basis: Basis, back: Callable[[Terms], Terms]) -> Basis:
        def values(at: Evaluator) -> Sequence[Sequence[arb]]:
            if id(self) not in at.images:
                at.images[id(self)] = Evaluator(_image(self._back, at.point))
            return basis.values(at.images[id(self)])

        return Basis(basis.weights, lambda: [list(map(back, v)) for v in basis.vectors()], values)

    def point(self, reduced: Sequence[fmpq]) -> Sequence[fmpq]:
        return _image(self._change, reduced)

    def perturbation(self, given: Terms) -> Terms:
        return _divided(substitution(self._change)(given), self._unit)


def no_change(size: int) -> AffineChange:
    """The identity, on this many variables."""
    return AffineChange([fmpq(0)] * size, [fmpq(1)] * size)


def substitution(change: AffineChange) -> Callable[[Terms], Terms]:
    """The map from p(x) to p(centre + unit * x)."""
    pairs = enumerate(zip(*change, strict=True))
    images = {x: constant(c) | {(x,): unit} for x, (c, unit) in pairs if c or unit != 1}
    return Substitution(images) if images else lambda terms: terms


def _image(change: AffineChange, point: Sequence[fmpq]) -> list[fmpq]:
    return [c + unit * u for c, unit, u in zip(*change, point, strict=True)]


def made_symmetric(change: AffineChange, generators: Sequence[AffineMap]) -> AffineChange:
    """The nearest change under which the group is linear, and permutations stay permutations.

    Its centre is a fixed point of the group, or the origin if that point is irrational. Variables
    that the group mixes share one unit.
    """
    if not generators:
        return change
    size, units = len(change.units), list(change.units)
    orbits, middle = variable_orbits(generators, size), change.centres
    levels = {
        orbit: sum((c * prod(middle[x] for x in a) for a, c in orbit.average().items()), fmpq())
        for orbit in dict(orbits)
    }
    mixed = ([x, *variables_of(a for g in generators for a in g.images[x])] for x in range(size))
    for group in connected_groups(mixed):
        largest = max(change.units[x] for x in group)
        for x in group:
            units[x] = largest
    fixed = [levels[orbit] * reciprocal(factor) for orbit, factor in orbits]
    is_usable = all(isinstance(c, fmpq) for c in fixed)
    return AffineChange(fixed if is_usable else [fmpq()] * size, units)


def _conjugate(generator: AffineMap, change: AffineChange) -> AffineMap:
    """The same substitution, in the new variables."""
    images = [dict(image) for image in map(substitution(change), generator.images)]
    for image, c in zip(images, change.centres, strict=True):
        add_to(image, ONE, -c)
    return AffineMap(list(map(_divided, images, change.units)))


def size_of(terms: Terms) -> fmpq:
    """A power of two near the largest coefficient, or 1 if that is near enough."""
    bits = round(log_size(max(map(abs, centres(terms).values()), default=fmpq(1))))
    return fmpq(2) ** (bits if abs(bits) > ORDINARY_BITS else 0)


def _divided(terms: Terms, size: fmpq) -> Terms:
    return terms if size == 1 else scaled(terms, 1 / size)
