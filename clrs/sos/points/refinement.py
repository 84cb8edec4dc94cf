"""Newton's method for the KKT conditions of min f on a set, at flint's current precision."""

from collections.abc import Sequence
from math import prod

from flint import arb, ctx

from clrs.algebra.polynomials.terms import Terms, balls, centres, gradient, value_at
from clrs.linalg.choice import make_backend
from clrs.linalg.least_squares import LeastSquares
from clrs.numbers.real import midpoint
from clrs.sos.bound import BoundRelaxation

_Row = dict[int, arb]

# Newton's method converges in a few steps or not at all, unless the active set keeps changing.
_MOST_INWARD_STEPS = 45
# The equalities must hold this far below the margin, so that a proof of a nearby zero succeeds.
_SETTLED = 2.0**-80
# A step of this length, in the scaled variables, shows that the iteration diverges.
_ASTRAY = 2.0**40


class Refiner:
    """Refines points to `prec` bits, for the function f of a bound and for its constraints.

    Functions go by number: the numerator of f, the inequalities, the equalities, and last the
    denominator.
    """

    def __init__(self, relaxation: BoundRelaxation, backend: str, prec: int) -> None:
        claim, self._prec = relaxation.compiled.reduced, prec
        self._count = len(claim.scalar_inequalities)
        self._backend = make_backend(backend, max(ctx.prec, 2 * prec + 128), 1)
        constraints = [*claim.scalar_inequalities, *claim.simple_equalities]
        every = [claim.known_part, *constraints, relaxation.denominator]
        self._balls = list(map(balls, every))
        self._functions = list(map(centres, every))
        self._gradients = list(map(gradient, self._functions))
        self._hessians = [{i: gradient(p) for i, p in slopes.items()} for slopes in self._gradients]
        self._systems: dict[tuple[object, ...], LeastSquares] = {}

    def levels(self, point: Sequence[arb]) -> tuple[arb, list[arb], list[arb]]:
        """The values of f, of the inequalities and of the equalities."""
        top, *levels, bottom = (value_at(p, point) for p in self._balls)
        return top / bottom, levels[: self._count], levels[self._count :]

    def refined(
        self, active: Sequence[int], guess: Sequence[arb], radius: arb, most_steps: int = 150
    ) -> list[arb] | None:
        """Solves grad f + sum lambda_i grad c_i = 0 and c_i = 0, for equalities and `active` g_i.

        Gives None if that leads further than `radius` from the guess.
        """
        n, point = len(guess), list(guess)
        last = len(self._functions) - 1
        numbers = [0, *(1 + k for k in active), *range(1 + self._count, last)]
        weights, previous = [arb(1)], [arb(0)] * n
        for _ in range(most_steps):
            slopes = [
                {i: self._value(p, point) for i, p in self._gradients[k].items()} for k in numbers
            ]
            # A ratio p / q with the value v is stationary where p - v q is (Dinkelbach).
            ratio = self._ratio(point)
            for i, p in self._gradients[last].items():
                slopes[0][i] = (slopes[0].get(i, 0) - ratio * self._value(p, point)).mid()
            transposed: list[_Row] = [{} for _ in point]
            for k, slope in enumerate(slopes[1:]):
                for i, value in slope.items():
                    transposed[i][k] = value
            if len(weights) < len(numbers):
                right = [-slopes[0].get(i, arb(0)) for i in range(n)]
                weights += self._solve(transposed, right, len(numbers) - 1)
            rows = [{n + k: value for k, value in row.items()} for row in transposed]
            right = [arb(0)] * n + [-self._value(self._functions[k], point) for k in numbers[1:]]
            for weight, slope in zip(weights, slopes, strict=True):
                for i, value in slope.items():
                    right[i] -= weight * value
            for k, weight in zip([*numbers, last], [*weights, -ratio], strict=True):
                for i, row in self._hessians[k].items():
                    for j, p in row.items():
                        rows[i][j] = rows[i].get(j, 0) + weight * self._value(p, point)
            step = self._solve(rows + slopes[1:], right, len(right))
            factors = list(map(_multiplicity, step, previous))
            point = [(a + k * b).mid() for a, k, b in zip(point, factors, step, strict=False)]
            weights[1:] = ((w + b).mid() for w, b in zip(weights[1:], step[n:], strict=True))
            previous, settled = step[:n], arb((1, -self._prec))
            if any(abs(a - b) > radius for a, b in zip(point, guess, strict=True)):
                return None
            if all(abs(b) < (1 + abs(a)) * settled for a, b in zip(point, step, strict=False)):
                break
        return point

    def moved_inside(self, guess: Sequence[arb], margin: arb) -> list[arb] | None:
        """A point near the guess that meets the equalities, and the inequalities by a margin."""
        point, count = list(guess), self._count
        for step in range(_MOST_INWARD_STEPS):
            levels = [self._value(p, point) for p in self._functions[1:-1]]
            gs, hs = levels[:count], levels[count:]
            if all(g > margin for g in gs) and all(abs(h) < margin * _SETTLED for h in hs):
                return point
            # Holding all that are nearly active is quick, but fails where they are too many.
            held = margin * (3 if step < _MOST_INWARD_STEPS // 3 else 1)
            numbers = [k for k, level in enumerate(levels) if k >= count or not level > held]
            gradients = (self._gradients[1 + k].items() for k in numbers)
            rows = [{i: self._value(p, point) for i, p in slopes} for slopes in gradients]
            right = [(2 * margin if k < count else 0) - levels[k] for k in numbers]
            changes = self._solve(rows, right, len(point))
            point = [(a + b).mid() for a, b in zip(point, changes, strict=True)]
            if any(abs(a) > _ASTRAY for a in changes):
                break
        return None

    def _ratio(self, point: Sequence[arb]) -> arb:
        """The value of f where its denominator has a slope and is positive, and otherwise 0."""
        bottom = self._value(self._functions[-1], point)
        if not self._gradients[-1] or not bottom > 0:
            return arb(0)
        return (self._value(self._functions[0], point) / bottom).mid()

    def _value(self, terms: Terms, point: Sequence[arb]) -> arb:
        """The value, accurate relative to itself although the terms cancel at a multiple root."""
        value = value_at(terms, point)
        if value.rel_accuracy_bits() < self._prec:
            exact = (prod((midpoint(point[i]) for i in a), start=c) for a, c in terms.items())
            value = arb(sum(exact))
        return value.mid()

    def _solve(self, rows: list[_Row], right: list[arb], width: int) -> list[arb]:
        """A damped least-squares solution: constraints may be dependent, or minima degenerate."""
        key = width, *map(tuple, rows)
        if key not in self._systems:
            self._systems[key] = LeastSquares(self._backend, rows, width)
        entries = (value for row in rows for value in row.values())
        return self._systems[key].solve(entries, right, 2 * self._prec)


def _multiplicity(step: arb, previous: arb) -> int:
    """The multiplicity m of a root, from two Newton steps, which shrink by (m - 1) / m there."""
    ratio = float((step / previous).mid()) if previous != 0 else 0
    estimate = 1 / (1 - ratio) if 0.4 < ratio < 0.99 else 1
    return round(estimate) if abs(estimate - round(estimate)) < 0.01 else 1
