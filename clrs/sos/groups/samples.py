"""Points whose values determine an invariant polynomial: one for each member of a basis."""

import random
from collections.abc import Sequence
from functools import cache
from itertools import cycle

import numpy as np
from flint import fmpq, nmod_mat

from clrs.algebra.evaluation import pivot_columns
from clrs.algebra.points import sample_points_leja
from clrs.algebra.terms import Terms, powers_of

Point = tuple[fmpq, ...]

# Products of two residues fit in 64 bits.
_PRIMES = 2**31 - 1, 2**31 - 19, 2**31 - 61


def determining_points(invariants: Sequence[Terms], size: int) -> list[Point]:
    """For independent rational polynomials. A full rank modulo a prime proves it.

    For permutations and a full degree, a point of Leja's grid for each orbit is enough.
    """
    exponents = [tuple(map(max(p).count, range(size))) for p in invariants]
    top, rng = max(map(max, exponents), default=0), random.Random(0)
    # With short dyadic nodes, balls are exact where a partner vanishes.
    steps = 4 ** (top.bit_length() + 1)
    nodes = [fmpq((z * steps + fmpq(1, 2)).floor(), steps) for z in sample_points_leja(top)]
    points, primes = [tuple(nodes[k] for k in powers) for powers in exponents], cycle(_PRIMES)
    while invariants:
        values = _values_modulo(next(primes), invariants, points)
        points = [points[k] for k in pivot_columns(*values.rref())]
        if not (missing := len(invariants) - len(points)):
            break
        for _ in range(missing + 2):
            points.append(tuple(fmpq(rng.randint(-127, 127), 128) for _ in range(size)))
    return points


def _values_modulo(prime: int, polynomials: Sequence[Terms], points: list[Point]) -> nmod_mat:
    def residue(c: fmpq) -> int:
        return int(c.p) * pow(int(c.q), -1, prime) % prime

    @cache
    def power(axis: int, k: int) -> np.typing.NDArray[np.int64]:
        if k == 1:
            return np.array([residue(point[axis]) for point in points], np.int64)
        return power(axis, k - 1) * power(axis, 1) % prime

    rows = np.zeros((len(polynomials), len(points)), np.int64)
    for row, terms in zip(rows, polynomials, strict=True):
        for a, c in terms.items():
            values = np.full(len(points), residue(c))
            for pair in powers_of(a):
                values = values * power(*pair) % prime
            row += values
    return nmod_mat(*rows.shape, rows.ravel().tolist(), prime)
