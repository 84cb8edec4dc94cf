"""The reduction that moves and scales the variables, f and the constraints to about size 1."""

from collections.abc import Callable, Sequence
from functools import cache
from math import comb
from typing import NamedTuple

from flint import fmpq

from clrs.algebra.terms import ONE, Terms, add_to, centre, centres, powers_of, scaled, variables_of
from clrs.numbers.real import log_size
from clrs.sos.groups.elements import Element
from clrs.sos.groups.invariance import variable_orbits
from clrs.sos.reductions.chain import ExactPoint
from clrs.sos.reductions.program import Program
from clrs.support.components import connected_groups

# A size within this many bits of 1 is left as it is.
_ORDINARY_BITS = 8


class Frame(NamedTuple):
    """x = centre + units u, for each variable."""

    centre: list[fmpq]
    units: list[fmpq]

    @staticmethod
    def plain(count: int) -> "Frame":
        return Frame([fmpq(0)] * count, [fmpq(1)] * count)

    def inverse(self) -> "Frame":
        pairs = zip(self.centre, self.units, strict=True)
        return Frame([-c / unit for c, unit in pairs], [1 / unit for unit in self.units])

    def kept_by(self, generators: Sequence[Element]) -> "Frame":
        """The nearest in which the group is linear, and as simple as it was."""
        if not generators:
            return self
        orbits, size = variable_orbits(generators, len(self.units)), len(self.units)
        means = {orbit: orbit.average() for orbit in dict(orbits)}
        levels = {
            orbit: sum((c * (self.centre[a[0]] if a else 1) for a, c in mean.items()), fmpq())
            for orbit, mean in means.items()
        }
        units = list(self.units)
        meeting = (
            [i, *variables_of(a for g in generators for a in g.images[i])] for i in range(size)
        )
        for group in connected_groups(meeting):
            largest = max(self.units[axis] for axis in group)
            for axis in group:
                units[axis] = largest
        return Frame([levels[orbit] / factor for orbit, factor in orbits], units)

    def conjugate(self, generator: Element) -> Element:
        """The same substitution, for u."""
        images = self.applied(generator.images)
        for image, c in zip(images, self.centre, strict=True):
            add_to(image, ONE, -c)
        return Element(list(map(_over, images, self.units)))

    def applied(self, polynomials: Sequence[Terms]) -> list[Terms]:
        """Each p(centre + units x)."""
        return list(map(self.substitution(), polynomials))

    def substitution(self) -> Callable[[Terms], Terms]:
        @cache
        def power(axis: int, k: int) -> Terms:
            c, unit = self.centre[axis], self.units[axis]
            kept = range(k + 1) if c else [k]
            return {(axis,) * j: comb(k, j) * c ** (k - j) * unit**j for j in kept}

        def moved(terms: Terms) -> Terms:
            total: Terms = {}
            for monomial, value in terms.items():
                image: Terms = {(): value}
                for pair in powers_of(monomial):
                    factor = power(*pair).items()
                    image = {a + b: c * d for a, c in image.items() for b, d in factor}
                add_to(total, image)
            return total

        return dict if self == Frame.plain(len(self.units)) else moved


class Scale:
    """f(centre + units u) = offset + f_unit f'(u), and each constraint is divided by its size."""

    def __init__(self, original: Program, frame: Frame) -> None:
        self.frame = frame = frame.kept_by(original.symmetry)
        count, symmetry = len(original.inequalities), tuple(map(frame.conjugate, original.symmetry))
        f, *constraints = frame.applied([original.f, *original.constraints])
        constant, self._f_unit = constant_term(f), _size(without_constant(f))
        self._offset = constant if abs(constant) > self._f_unit * 2**_ORDINARY_BITS else fmpq()
        sizes = list(map(_size, constraints))
        own, self.factors = (
            list(map(_over, constraints, sizes)),
            [self._f_unit / s for s in [fmpq(1), *sizes]],
        )
        add_to(f, ONE, -self._offset)
        f = _over(f, self._f_unit)
        self.program = Program(original.size, f, own[:count], own[count:], symmetry)

    def moving(self) -> Callable[[Terms], Terms]:
        """p -> p(centre + units u) / f_unit"""
        substitution = self.frame.substitution()
        return lambda terms: _over(substitution(terms), self._f_unit)

    def value(self, value: fmpq) -> fmpq:
        return self._offset + self._f_unit * value

    def point(self, point: ExactPoint) -> ExactPoint:
        return [c + unit * u for c, unit, u in zip(*self.frame, point, strict=True)]

    def polynomials(self, every: list[Terms]) -> list[Terms]:
        return self.frame.inverse().applied(every)


def constant_term(terms: Terms) -> fmpq:
    return centre(terms.get((), fmpq()))


def without_constant(terms: Terms) -> Terms:
    return {a: c for a, c in terms.items() if a}


def _size(terms: Terms) -> fmpq:
    """A power of two near the largest coefficient, or 1 if that is near enough."""
    bits = round(log_size(max(map(abs, centres(terms).values()), default=fmpq(1))))
    return fmpq(2) ** (bits if abs(bits) > _ORDINARY_BITS else 0)


def _over(terms: Terms, size: fmpq) -> Terms:
    return terms if size == 1 else scaled(terms, 1 / size)
