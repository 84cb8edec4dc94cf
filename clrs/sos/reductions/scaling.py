"""The reduction that moves and scales the variables, f and the constraints to about size 1."""

from collections.abc import Callable, Sequence
from functools import cache
from math import comb
from typing import NamedTuple

from flint import fmpq

from clrs.algebra.terms import ONE, Terms, add_to, centre, centres, powers_of, scaled
from clrs.numbers.real import log_size
from clrs.sos.reductions.chain import ExactPoint
from clrs.sos.reductions.program import Decomposition, Gram, Program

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
        count, self.frame = len(original.inequalities), frame
        f, *constraints = frame.applied([original.f, *original.constraints])
        constant, self._f_unit = constant_term(f), _size(without_constant(f))
        self._offset = constant if abs(constant) > self._f_unit * 2**_ORDINARY_BITS else fmpq()
        self._sizes = [_size(p) for p in constraints]
        own = [_over(p, size) for p, size in zip(constraints, self._sizes, strict=True)]
        add_to(f, ONE, -self._offset)
        self.program = Program(original.size, _over(f, self._f_unit), own[:count], own[count:])

    def value(self, value: fmpq) -> fmpq:
        return self._offset + self._f_unit * value

    def point(self, point: ExactPoint) -> ExactPoint:
        return [c + unit * u for c, unit, u in zip(*self.frame, point, strict=True)]

    def decomposition(self, decomposition: Decomposition) -> Decomposition:
        back = self.frame.inverse().substitution()
        factors = (self._f_unit / size for size in [fmpq(1), *self._sizes])
        squares = [
            [Gram.over([back({a: fmpq(1)}) for a in basis], M * factor) for basis, M in grams]
            for grams, factor in zip(decomposition.squares, factors, strict=False)
        ]
        pairs = zip(decomposition.multipliers, factors, strict=True)
        return Decomposition(squares, [scaled(back(t), factor) for t, factor in pairs])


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
