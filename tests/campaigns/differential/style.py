"""What holds for a whole model, and its random known data."""

import random
from fractions import Fraction
from typing import NamedTuple

from campaigns.differential.algebra import exponents, monomial

# A centre and a radius. The action is where the unit variables (x - centre) / radius are near 1.
FRAMES = [(0, 1)] * 8 + [(3, 1), (-10, 2), (0, 20), (1, Fraction(1, 8)), (30, 5)]
MATRIX_TYPES = ["ndarray"] * 4 + ["np.matrix"] * 2 + ["sympy.Matrix"] * 2 + ["fmpq_mat"]
NONREAL_USES = [None] * 6 + ["matrix inequality", "matrix equation", "objective"]


class Style(NamedTuple):
    dimension: int
    symbols: bool  # whether the variables are SymPy's
    numbers: str
    matrices: str
    centre: Fraction
    radius: Fraction
    hermitian: bool
    nonreal: str | None  # where an entry of a Hermitian matrix is used so that it is not real

    @classmethod
    def of(cls, seed):
        rng = random.Random(f"style {seed}")
        symbols, hermitian = rng.random() < 0.15, rng.random() < 0.3
        irrational = ["SymPy roots"] if symbols else ["NumberField", "balls"]
        return cls(
            rng.choice([1, 1, 1, 2, 2, 2, 3, 3]),
            symbols,
            rng.choice(["rationals", "rationals", *irrational]),
            rng.choice(MATRIX_TYPES),
            *map(Fraction, rng.choice(FRAMES)),
            hermitian,
            rng.choice(NONREAL_USES) if hermitian else None,
        )

    @property
    def needs_sympy(self):
        return self.symbols or self.matrices == "sympy.Matrix"

    def to_unit(self, x):
        return (x - self.centre) * (1 / self.radius)

    def from_unit(self, u):
        return u * self.radius + self.centre


class Data:
    """Random known data in a writer's types. The draws are the same for every writer.

    Variables are given by their axes, and `features` names what the model has used.
    """

    def __init__(self, seed, writer):
        self.rng, self.writer, self.style = random.Random(seed), writer, writer.style
        self.axes = list(range(self.style.dimension))
        self.is_moved = (self.style.centre, self.style.radius) != (0, 1)
        self.us = [self.style.to_unit(x) if self.is_moved else x for x in writer.xs]
        self.features = set()
        # Choices from this one leave the rest of a seed's model as it is.
        self.second_rng = random.Random(f"second {seed}")

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, topic, options):
        """One of the options, which is noted as a feature."""
        option = self.rng.choice(options)
        self.features.add(f"{topic}, {option}")
        return option

    def some_axes(self, most):
        return sorted(self.rng.sample(self.axes, self.rng.randint(1, min(most, len(self.axes)))))

    def integer(self):
        return self.rng.choice([-3, -2, -1, 1, 2, 3])

    def rational(self):
        return Fraction(self.integer(), self.rng.choice([1, 2, 3]))

    def positive(self):
        """A number from 1 to 4, perhaps irrational."""
        return self._number(Fraction(self.rng.randint(3, 7), 2), self.rng.choice([-1, 1]))

    def number(self):
        """A nonzero number, perhaps irrational."""
        return self._number(self.rational(), self.integer())

    def _number(self, rational, multiple):
        if self.style.numbers == "rationals" or self.chance(0.6):
            return rational
        self.features.add(f"data, {self.style.numbers}")
        return self.writer.irrational(rational, Fraction(multiple, 3))

    def coordinate(self):
        return self.style.from_unit(Fraction(self.rng.randint(-4, 4), 4))

    def monomial(self, powers):
        """Even 1 is a polynomial, as python-flint would round a product of bare balls."""
        return self.us[0] ** 0 * monomial(powers, self.us)

    def polynomial(self, axes, degree):
        """Of at most this degree. Unless that is 0, all the variables occur in it."""
        if not axes or not degree:
            return self.number()
        constant, *others = exponents(axes, degree)
        chosen = dict.fromkeys([*others[: len(axes)], *self.rng.choices([constant, *others], k=2)])
        return sum(self.number() * self.monomial(powers) for powers in chosen)

    def basis(self, axes, degree):
        """Independent polynomials of at most this degree, in which all the variables occur."""
        every, members = exponents(axes, degree), []
        for k, powers in enumerate(every):
            if max(powers) == degree or self.chance(0.6):
                member = self.monomial(powers)
                if k and self.chance(0.5):
                    member += self.number() * self.monomial(self.rng.choice(every[:k]))
                members.append(member)
        return members

    def matrix(self, rows, columns):
        entries = [[self.integer() for _ in range(columns)] for _ in range(rows)]
        return self.writer.matrix(entries)
