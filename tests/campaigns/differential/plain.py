"""The writers that run a model with a solution's values, and assert that its constraints hold."""

import random
from fractions import Fraction

import mpmath
import numpy as np
from flint import acb, arb
from problems import exact

from campaigns.differential.algebra import NAMES, Poly, monomial, square_root
from campaigns.differential.oracle import Oracle
from campaigns.differential.sets import EVERYWHERE

TOLERANCE = Fraction(1, 10**15)
POINT_COUNT = 40
ORIGIN = (Fraction(0),) * len(NAMES)


def points_of(axes, inequalities, equalities, ends):
    """Points of a set, mostly near the unit box and some far away, with an interval's ends."""
    if not axes:
        return [ORIGIN]
    rng, (low, high) = random.Random(0), ends
    points = [(end,) * len(NAMES) for end in ends if end is not None]
    for _ in range(100 * POINT_COUNT):
        reach = rng.choice([1, 1, 1, 2, 2, 4, 50])
        point = [Fraction(rng.randint(-256, 256) * reach, 256) for _ in NAMES]
        u = point[min(axes)]
        is_between = (low is None or low <= u) and (high is None or u <= high)
        if is_between and all(_move_onto(h, point, rng) for h in reversed(equalities)):
            points += [point] * all(g.at(point) >= 0 for g in inequalities)
        if len(points) == POINT_COUNT:
            return points
    raise AssertionError("the oracle found too few points of a set")


def _move_onto(h, point, rng):
    """Solve h = 0 for its first variable, if that is possible."""
    axis = min(h.axes())
    c, b, a = (h.coefficient(axis, k).at(point) for k in range(3))
    if (discriminant := b * b - 4 * a * c) < 0:
        return False
    point[axis] = (rng.choice([-1, 1]) * square_root(discriminant) - b) / (2 * a) if a else -c / b
    return True


def _least_eigenvalue(parts, point):
    """Of a Hermitian matrix, whose entries are pairs of a real and an imaginary part."""
    values = [[[p.at(point) for p in entry] for entry in row] for row in parts]
    for i, j in np.ndindex(len(values), len(values)):
        (a, b), (c, d) = values[i][j], values[j][i]
        assert abs(a - c) + abs(b + d) <= TOLERANCE, "a constraint is not real, or not Hermitian"
    if len(values) == 1:
        return float(values[0][0][0])
    with mpmath.workdps(50):
        entries = [[mpmath.mpc(*map(mpmath.mpmathify, pair)) for pair in row] for row in values]
        return float(min(mpmath.eighe(mpmath.matrix(entries), eigvals_only=True)))


class Plain(Oracle):
    """`values` are what the solution gives for each name. `objective` is the value found here."""

    def __init__(self, style, values):
        super().__init__(style)
        self._values, self.objective = values, None

    def number(self, fraction):
        return Poly.of(fraction)

    def _value(self, name):
        value = self._values[name]
        if isinstance(value, arb):
            return self.number(exact(value))
        xs = [self.xs[NAMES.index(own)] for own in value.names]
        terms = (self.number(exact(c)) * monomial(a, xs) for a, c in value.terms().items())
        return sum(terms, self.number(0))

    def scalar(self, name, nonnegative):
        value = self._value(name)
        if nonnegative:
            self.nonnegative(value)
        return value

    def polynomial(self, name, axes, degree, basis):
        value = self._value(name)
        found = self.expanded(value)
        assert found.degree() <= degree and found.axes() <= set(axes), f"{name} has other terms"
        return value

    def sum_of_squares(self, name, axes, degree, basis):
        value = self.polynomial(name, axes, degree, basis)
        self.nonnegative(value)
        return value

    def psd(self, name, size, hermitian):
        def entry(value):
            real, imaginary = (value.real, value.imag) if isinstance(value, acb) else (value, 0)
            return self.number(exact(real)) + self.imaginary_unit * self.number(exact(imaginary))

        value = self.array([list(map(entry, row)) for row in self._values[name].tolist()])
        assert value.shape == (size, size)
        self.nonnegative(value)
        return value

    def moments(self, name, axes, ball, monomials):
        return self.require_moments(axes, [self.number(exact(a)) for a in self._values[name]])

    def nonnegative(self, expression, domain=EVERYWHERE):
        rows, (gs, hs) = self.rows(expression), self.description(domain)
        for (a, b), (_, c) in map(self.rows, domain.matrices):
            gs += [a, c, a * c - b * b]
        entries = [entry for row in rows for entry in row]
        axes = set().union(*(p.axes() for p in (*entries, *gs, *hs)))
        degree = max(p.degree() for p in entries)
        parts = [[entry.parts() for entry in row] for row in rows]
        for point in points_of(axes, gs, hs, self.ends(domain)):
            least = _least_eigenvalue(parts, point)
            assert least >= -TOLERANCE * max(1, *map(abs, point)) ** degree, (
                f"a constraint of size {len(rows)} is violated: it has the eigenvalue {least:.3g} "
                f"where the unit variables are {[float(point[axis]) for axis in sorted(axes)]}"
            )

    def zero(self, expression):
        found = [c for row in self.rows(expression) for entry in row for c in entry.terms.values()]
        residual = max((abs(exact(c)) for c in found), default=0)
        assert residual <= TOLERANCE, f"an equation is violated by {float(residual):.3g}"

    def maximize(self, expression):
        real, imaginary = self.expanded(expression).parts()
        assert not real.axes(), "the objective depends on a variable"
        assert abs(imaginary.at(ORIGIN)) <= TOLERANCE, "the objective is not real"
        self.objective = real.at(ORIGIN)

    minimize = maximize
