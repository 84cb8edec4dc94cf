"""The reduction that moves and scales the variables, f and the constraints to about size 1."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from clrs.algebra.polynomial import Polynomial, to_polynomial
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

    def applied(self, polynomials: Sequence[Polynomial], xs: list[Polynomial]) -> list[Polynomial]:
        """Each p(centre + units x)."""
        moved = {
            name: c + unit * x
            for x, c, unit in zip(xs, self.centre, self.units, strict=True)
            if c or unit != 1
            for name in x.used_names
        }
        return [
            to_polynomial(p(**own)) if own else p
            for p in polynomials
            for own in [{name: moved[name] for name in p.used_names & moved.keys()}]
        ]


class Scale:
    """f(centre + units u) = offset + f_unit f'(u), and each constraint is divided by its size."""

    def __init__(self, original: Program, frame: Frame) -> None:
        xs, count = original.xs, len(original.inequalities)
        f, *constraints = frame.applied([original.f, *original.constraints], xs)
        self._back, self._frame = frame.inverse(), frame
        constant, self._f_unit = constant_term(f), variation(f)
        self._offset = constant if abs(constant) > self._f_unit * 2**_ORDINARY_BITS else fmpq()
        self._sizes = [_size(p) for p in constraints]
        scaled = [_over(p, size) for p, size in zip(constraints, self._sizes, strict=True)]
        f = _over(f - self._offset, self._f_unit)
        self.program = Program(xs, f, scaled[:count], scaled[count:])

    def value(self, value: fmpq) -> fmpq:
        return self._offset + self._f_unit * value

    def point(self, point: ExactPoint) -> ExactPoint:
        return [c + unit * u for c, unit, u in zip(*self._frame, point, strict=True)]

    def decomposition(self, decomposition: Decomposition) -> Decomposition:
        xs, factors = self.program.xs, (self._f_unit / size for size in [fmpq(1), *self._sizes])
        squares = [
            [Gram(self._back.applied(basis, xs), matrix * factor) for basis, matrix in grams]
            for grams, factor in zip(decomposition.squares, factors, strict=False)
        ]
        multipliers = self._back.applied(decomposition.multipliers, xs)
        return Decomposition(squares, [t * k for t, k in zip(multipliers, factors, strict=True)])


def constant_term(polynomial: Polynomial) -> fmpq:
    return polynomial.centre[(0,) * len(polynomial.names)]


def variation(f: Polynomial) -> fmpq:
    """The size of f without its constant term."""
    return _size(f - constant_term(f))


def _size(polynomial: Polynomial) -> fmpq:
    """A power of two near the largest coefficient, or 1 if that is near enough."""
    bits = round(max(map(log_size, polynomial.centre.coeffs()), default=0))
    return fmpq(2) ** (bits if abs(bits) > _ORDINARY_BITS else 0)


def _over(polynomial: Polynomial, size: fmpq) -> Polynomial:
    return polynomial if size == 1 else polynomial * (1 / size)
