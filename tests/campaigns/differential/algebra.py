"""The oracle's polynomials: exact, in three variables, and affine in any unknown numbers."""

import itertools
import math
from fractions import Fraction
from functools import cache
from numbers import Rational

from flint import fmpq

NAMES = ("x", "y", "z")
# The exponent after those of the variables is that of the imaginary unit, and is 0 or 1.
IMAGINARY = len(NAMES)
CONSTANT = (0,) * (IMAGINARY + 1)


def square_root(value):
    """Rounded down to a multiple of 2**-300."""
    return Fraction(math.isqrt(math.floor(value * 4**300)), 2**300)


def exponents(axes, degree):
    """Of all monomials in these variables up to a degree, by degree."""
    return [
        tuple(map(factors.count, range(len(CONSTANT))))
        for own in range(degree + 1)
        for factors in itertools.combinations_with_replacement(axes, own)
    ]


def monomial(powers, values):
    return math.prod(value**k for value, k in zip(values, powers, strict=False) if k)


def divides(a, b):
    return all(i <= j for i, j in zip(a, b, strict=True))


def _with(powers, axis, exponent):
    return (*powers[:axis], exponent, *powers[axis + 1 :])


def _binary(operation):
    def method(self, other):
        is_operand = isinstance(other, Poly | Rational | fmpq)
        return operation(self, Poly.of(other)) if is_operand else NotImplemented

    return method


class Poly:
    """`terms` maps (exponents, an unknown or None) to a nonzero rational."""

    def __init__(self, pairs=()):
        total = {}
        for key, c in pairs:
            total[key] = total[key] + c if key in total else c
        self.terms = {key: c for key, c in total.items() if c}

    @classmethod
    def of(cls, value):
        if isinstance(value, cls):
            return value
        return cls([((CONSTANT, None), fmpq(int(value.numerator), int(value.denominator)))])

    @classmethod
    def term(cls, powers=CONSTANT, unknown=None):
        return cls([((powers, unknown), fmpq(1))])

    @classmethod
    def variable(cls, axis):
        return cls.term(_with(CONSTANT, axis, 1))

    @_binary
    def __add__(self, other):
        return Poly([*self.terms.items(), *other.terms.items()])

    @_binary
    def __mul__(self, other):
        assert self.is_known() or other.is_known(), "a product of unknowns"
        return Poly(
            ((tuple(map(int.__add__, a, b)), v if u is None else u), c * d)
            for (a, u), c in self.terms.items()
            for (b, v), d in other.terms.items()
        )

    __radd__, __rmul__ = __add__, __mul__
    __sub__ = _binary(lambda self, other: self + -other)
    __rsub__ = _binary(lambda self, other: other + -self)

    def __neg__(self):
        return Poly((key, -c) for key, c in self.terms.items())

    def __pow__(self, exponent):
        return math.prod([self] * exponent, start=Poly.of(1))

    def is_known(self):
        return all(unknown is None for _, unknown in self.terms)

    def degree(self):
        return max((sum(a[:IMAGINARY]) for a, _ in self.terms), default=0)

    def axes(self):
        """The variables that occur."""
        return {axis for a, _ in self.terms for axis in range(IMAGINARY) if a[axis]}

    def coefficient(self, axis, exponent):
        own = ((a, u, c) for (a, u), c in self.terms.items() if a[axis] == exponent)
        return Poly(((_with(a, axis, 0), u), c) for a, u, c in own)

    def parts(self):
        """The real and the imaginary part."""
        return self.coefficient(IMAGINARY, 0), self.coefficient(IMAGINARY, 1)

    def derivative(self, axis):
        own = ((a, u, c) for (a, u), c in self.terms.items() if a[axis])
        return Poly(((_with(a, axis, a[axis] - 1), u), c * a[axis]) for a, u, c in own)

    def integral(self, axis, low, high):
        primitive = Poly(
            ((_with(a, axis, a[axis] + 1), u), c / (a[axis] + 1))
            for (a, u), c in self.terms.items()
        )
        return primitive.substitute({axis: high}) - primitive.substitute({axis: low})

    def substitute(self, values):
        """All at once, for a dict from axes to known values."""
        images = [Poly.of(values.get(k, Poly.variable(k))) for k in range(len(CONSTANT))]
        image = cache(lambda powers: Poly.of(monomial(powers, images)))
        return Poly(
            ((b, unknown), c * d)
            for (a, unknown), c in self.terms.items()
            for (b, _), d in image(a).terms.items()
        )

    def at(self, point):
        """The value of a known real polynomial, as a Fraction."""
        assert self.is_known() and not any(a[IMAGINARY] for a, _ in self.terms)
        values = [fmpq(value.numerator, value.denominator) for value in point]
        total = sum((c * monomial(a, values) for (a, _), c in self.terms.items()), fmpq())
        return Fraction(int(total.p), int(total.q))

    def leading(self):
        """The largest exponents in the graded lexicographic order."""
        return max((a for a, _ in self.terms), key=lambda a: (sum(a), a))

    def remainder(self, divisors):
        """The normal form modulo a Groebner basis for the graded lexicographic order."""
        for divisor in divisors:
            top = divisor.leading()
            quotient = Poly(
                ((tuple(map(int.__sub__, a, top)), unknown), c / divisor.terms[top, None])
                for (a, unknown), c in self.terms.items()
                if divides(top, a)
            )
            if quotient.terms:
                return (self - quotient * divisor).remainder(divisors)
        return self


def total(polynomials):
    return Poly(pair for p in polynomials for pair in Poly.of(p).terms.items())
