"""A local minimum of f on a set, by the augmented Lagrangian method with Newton steps.

It runs in doubles, and only suggests points: they are refined and judged at the full precision.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from clrs.algebra.polynomials.coefficients import centre
from clrs.algebra.polynomials.terms import Terms, degree_of
from clrs.sos.bound import BoundRelaxation

Doubles = NDArray[Any]

# A step takes a dense eigenvalue problem, which beyond this size costs more than a solve.
MOST_VARIABLES = 300
_MOST_ROUNDS, _MOST_STEPS = 25, 60  # of the multipliers, and of Newton's method for each
_FIRST_PENALTY, _LARGEST_PENALTY = 10.0, 1e10  # beyond the second, doubles cannot resolve f
_STRONG_PENALTY = 1e5  # a weak one can lead to a part of space that has no feasible point
_FEASIBLE = 1e-9  # far enough for Newton's method at the full precision to take over
_ASTRAY = 1e8  # in the scaled variables, a point this far out shows that f is unbounded


class LocalMinimum(NamedTuple):
    value: float
    point: list[float]
    active: tuple[int, ...]  # the inequalities with a positive multiplier


class _Table:
    """Some polynomials, as the variables of each term. The variable number `size` is 1."""

    def __init__(self, polynomials: Sequence[Terms], size: int) -> None:
        width = max(1, *map(degree_of, polynomials))
        terms = [(k, a, c) for k, p in enumerate(polynomials) for a, c in p.items()]
        self._owners = np.array([k for k, _, _ in terms], int)
        self._places = np.array([[*a, *[size] * (width - len(a))] for _, a, _ in terms], int)
        self._coefficients = np.array([float(arb(centre(c))) for _, _, c in terms])
        self._count, self._size, self._width = len(polynomials), size + 1, width

    def _without(self, x: Doubles, *slots: int) -> Doubles:
        factors = np.delete(np.append(x, 1)[self._places], slots, axis=1)
        return np.asarray(self._coefficients * factors.prod(1))

    def values(self, x: Doubles) -> Doubles:
        return np.bincount(self._owners, self._without(x), self._count)

    def gradients(self, x: Doubles) -> Doubles:
        total = np.zeros(self._count * self._size)
        for s in range(self._width):
            places = self._owners * self._size + self._places[:, s]
            total += np.bincount(places, self._without(x, s), len(total))
        return total.reshape(self._count, self._size)[:, :-1]

    def hessian(self, x: Doubles, weights: Doubles) -> Doubles:
        """That of the polynomials' sum with these weights."""
        total = np.zeros(self._size**2)
        for s, t in combinations(range(self._width), 2):
            places = self._places[:, s] * self._size + self._places[:, t]
            total += np.bincount(places, weights[self._owners] * self._without(x, s, t), len(total))
        half = total.reshape(self._size, self._size)[:-1, :-1]
        return half + half.T


class LocalMethod:
    """Minimises  f + (penalty / 2) |min(c - multipliers / penalty, limit)|^2  in turn.

    Here c has the constraints, and the limit is 0 for an inequality and infinite for an equality.
    """

    def __init__(self, relaxation: BoundRelaxation) -> None:
        claim = relaxation.compiled.reduced
        gs, hs = claim.scalar_inequalities, claim.simple_equalities
        self._table = _Table([claim.known_part, relaxation.denominator, *gs, *hs], claim.size)
        self._limits = np.array([0.0] * len(gs) + [np.inf] * len(hs))

    def minimum_near(self, start: Doubles, is_trusted: bool) -> LocalMinimum | None:
        """None if no feasible point is reached. A start that `is_trusted` is not left far."""
        x, slopes = start, np.linalg.norm(self._table.gradients(start), axis=1)
        self._scales = 1 / np.maximum(slopes, 1e-2)
        self._scales[:2] = 1 / max(slopes[0], 1), 1
        self._multipliers, self._penalty = np.zeros(len(self._limits)), _FIRST_PENALTY
        if is_trusted:
            self._penalty = _STRONG_PENALTY
        violation = np.inf
        for _ in range(_MOST_ROUNDS):
            x = self._minimised(x)
            if not np.abs(x).max() < _ASTRAY:
                return None
            levels = self._table.values(x) * self._scales
            updated = -self._penalty * self._shifted(levels)
            earlier, violation = violation, np.abs(updated - self._multipliers).max(initial=0)
            violation, self._multipliers = violation / self._penalty, updated
            if violation < _FEASIBLE:
                break
            if violation > earlier / 10:
                self._penalty = min(10 * self._penalty, _LARGEST_PENALTY)
        value = levels[0] / levels[1] / self._scales[0]
        if not (violation < _FEASIBLE**0.5 and np.isfinite(value)):
            return None
        active = np.flatnonzero((self._limits == 0) & (self._multipliers > 0))
        return LocalMinimum(float(value), x.tolist(), tuple(active.tolist()))

    def _shifted(self, levels: Doubles) -> Doubles:
        return np.asarray(np.minimum(levels[2:] - self._multipliers / self._penalty, self._limits))

    def _merit(self, x: Doubles) -> float:
        levels = self._table.values(x) * self._scales
        shifted = self._shifted(levels)
        f = levels[0] / levels[1] if levels[1] > 0 else np.inf
        return float(f + self._penalty / 2 * shifted @ shifted)

    def _minimised(self, x: Doubles) -> Doubles:
        merit = self._merit(x)
        for _ in range(_MOST_STEPS if np.isfinite(merit) else 0):
            gradient, hessian = self._derivatives(x)
            if not np.isfinite(hessian).all():
                break
            # Negative curvature is turned round, and no step is much longer than the point.
            values, vectors = np.linalg.eigh(hessian)
            floor = max(
                np.linalg.norm(gradient) / (1 + np.linalg.norm(x)), 1e-13 * values[-1], 1e-30
            )
            step = -vectors @ (vectors.T @ gradient / np.maximum(np.abs(values), floor))
            trials = (x + step / 3**k for k in range(16))
            better = next(((z, m) for z in trials if (m := self._merit(z)) < merit), None)
            if better is None:
                break
            x, merit = better
            if np.abs(step).max() < 1e-11 or np.abs(x).max() > _ASTRAY:
                break
        return x

    def _derivatives(self, x: Doubles) -> tuple[Doubles, Doubles]:
        levels = self._table.values(x) * self._scales
        slopes = self._table.gradients(x) * self._scales[:, None]
        f, q, shifted = levels[0] / levels[1], levels[1], self._shifted(levels)
        weights = np.array([1 / q, -f / q, *(self._penalty * shifted)])
        mixed = np.outer(weights[:2] @ slopes[:2], slopes[1] / q)
        pressed = slopes[2:][shifted < self._limits]
        hessian = self._table.hessian(x, weights * self._scales) - mixed - mixed.T
        return weights @ slopes, hessian + self._penalty * pressed.T @ pressed
