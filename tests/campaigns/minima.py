"""Polynomial programs with planted minimizers, moved and scaled."""

import math
import random
from fractions import Fraction

from flint import fmpq, fmpq_mat
from problems import exact

import clrs
from clrs import Status

XS = clrs.variables("x y z")
DEGREES = {1: (2, 4, 6, 8, 10), 2: (2, 4, 4, 6, 6), 3: (2, 4, 4)}


def _values(polynomials, points, xs):
    names = [name for x in xs for name in x.used_names]
    return [[p(**dict(zip(names, z, strict=True))) for p in polynomials] for z in points]


def _vanishing(rng, xs, points, degree):
    """Random polynomials whose common zeros are just the points; None if the degree is too low."""
    monomials = clrs.basis_monomial(degree, *xs)
    lower = [m for m in monomials if m.degree() < degree]
    if fmpq_mat(_values(lower, points, xs)).rank() < len(points):
        return None
    null, count = fmpq_mat(_values(monomials, points, xs)).numer_denom()[0].nullspace()
    basis = [sum(null[i, k] * m for i, m in enumerate(monomials)) for k in range(count)]
    basis = [q / max(map(abs, q.terms().values())) for q in basis]
    return [q + sum(rng.randint(-1, 1) * other for other in basis[:k]) for k, q in enumerate(basis)]


def _valley(rng, xs, points, degree):
    """As in Rosenbrock's function: the other variables follow curves over the first."""
    x, firsts = xs[0], [z[0] for z in points]
    if len(set(firsts)) < len(points) or len(points) > degree:
        return None
    roots = math.prod(x - a for a in firsts)
    lagrange = [math.prod((x - b) / (a - b) for b in firsts if b != a) for a in firsts]
    curves = [
        sum(z[i] * weight for z, weight in zip(points, lagrange, strict=True)) + roots
        for i in range(1, len(xs))
    ]
    return [roots, *(rng.randint(1, 9) * (v - c) for v, c in zip(xs[1:], curves, strict=True))]


def planted_program(rng):
    """The variables, f, the inequalities, the equalities, the minimum and all the minimizers."""
    count = rng.randint(1, 3)
    xs, roots = XS[:count], None
    while roots is None:
        degree = rng.choice(DEGREES[count])
        drawn = {tuple(fmpq(rng.randint(-8, 8), 4) for _ in xs) for _ in range(rng.randint(1, 4))}
        points = sorted(drawn)
        roots = (_valley if rng.random() < 0.25 else _vanishing)(rng, xs, points, degree // 2)
    if count == 1 and len(points) < degree // 2 and rng.random() < 0.2:
        roots = [math.prod(xs[0] - a for (a,) in [*points, points[0]])]  # a flat minimum
    level = rng.choice([0, fmpq(rng.randint(-20, 20), 3)])
    f, gs, hs = level + sum(rng.randint(1, 4) * q * q for q in roots), [], []
    if rng.random() < 0.5:
        for kind in rng.sample(["ball", "cut", "active"], rng.randint(1, 2)):
            if kind == "ball":
                gs.append(rng.choice([13, 50, 10**4]) - sum(x * x for x in xs))
            elif kind == "active":
                gs.append(rng.choice(roots))
                f += gs[-1] * rng.randint(1, 3)
            else:  # through one of the points, or beside it, and cutting off others
                normal = sum(rng.choice([-2, -1, 1, 3]) * x for x in xs)
                levels = [row[0] for row in _values([normal], points, xs)]
                edge = rng.choice(levels) - rng.choice([0, fmpq(1, 8)])
                gs.append(normal - edge)
                points = [z for z, value in zip(points, levels, strict=True) if value >= edge]
    if count > 1 and rng.random() < 0.3:
        hs.append(rng.choice(roots))
        f += hs[-1] * (rng.randint(-2, 2) + rng.randint(-2, 2) * xs[0])
    return xs, f, gs, hs, level, points


def _check(xs, f, gs, hs, level, points, units, size):
    answer = clrs.minimize(f, gs, hs, verbose=False, threads=1)
    if answer.bound.is_finite():
        excess = exact(answer.bound) - exact(level)
        allowed = max(min(1, exact(size)), abs(2 * exact(level))) / Fraction(10**15)
        assert excess <= allowed, f"the bound is {float(excess)} too high"
        if answer.status is Status.Optimal:
            assert -excess <= 10**4 * allowed or -excess <= 1e-14, f"{float(excess)} too low"
    if answer.status is not Status.Optimal:
        return False, False
    try:
        found = answer.minimizers()
    except ValueError:
        return True, False
    assert len(found) == len(points), f"{len(found)} of {len(points)} minimizers"
    for z in points:
        distances = (
            max(abs(exact(a) - exact(b)) / exact(u) for a, b, u in zip(w, z, units, strict=True))
            for w in found
        )
        assert min(distances) < 1e-12
    return True, True


def scaled_program(seed):
    """The arguments of `_check` for a program, and for its twin before it was moved and scaled."""
    rng = random.Random(seed)
    xs, f, gs, hs, level, points = planted_program(rng)

    def size(digits):
        return fmpq(10) ** rng.randint(-digits, digits) * fmpq(rng.randint(10, 30), 20)

    shifts = [rng.choice([-1, 0, 1]) * size(8) for _ in xs]
    units, factor = [size(8) for _ in xs], size(20)
    moved = {
        name: (x - shift) / unit
        for x, shift, unit in zip(xs, shifts, units, strict=True)
        for name in x.used_names
    }
    constraints = [[p(**moved) * size(10) for p in own] for own in (gs, hs)]
    images = [[s + u * a for s, u, a in zip(shifts, units, z, strict=True)] for z in points]
    scaled = xs, f(**moved) * factor, *constraints, level * factor, images, units, factor
    return scaled, (xs, f, gs, hs, level, points, [1] * len(xs), 1)


def minimum(seed):
    (optimal, listed), (twin_optimal, twin_listed) = (_check(*a) for a in scaled_program(seed))
    if not twin_optimal:
        return [f"twin MISSED, scaled {'Optimal' if optimal else 'too'}"]
    return [
        f"twin Optimal, scaled {'too' if optimal else 'MISSED'}",
        f"minimizers {'listed' if listed else 'MISSED, with a reason'}",
        f"twin's minimizers {'listed' if twin_listed else 'MISSED, with a reason'}",
    ]
