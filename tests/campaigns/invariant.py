"""Small invariant programs, against the relaxation that knows nothing of their group."""

import math
import random
from fractions import Fraction

from problems import close

import clrs
from campaigns.structured import largest_residual
from clrs import Status

XS = clrs.variables("a b c d e f")
OPTIONS = {"duality_gap_threshold": 1e-28, "verbose": False, "threads": 1}
KINDS = ["cyclic", "dihedral", "symmetric", "signed", "signed cycle", "hexagonal", "affine"]


def group(rng, kind):
    """The variables, the generators, and polynomials that it permutes up to sign."""
    xs = XS[: rng.randint(2, 6 if kind in KINDS[:2] else 4)]
    turn = dict(zip(xs, xs[1:] + xs[:1], strict=True))
    swap, mirror = {xs[0]: xs[1], xs[1]: xs[0]}, dict(zip(xs, xs[::-1], strict=True))
    a, b = xs[:2]
    generators = {
        "cyclic": [turn],
        "dihedral": [turn, mirror],
        "symmetric": [turn, swap],
        "signed": [turn, swap, rng.choice([{a: -a}, {a: -a, b: -b}])],
        "signed cycle": [turn | {xs[-1]: -a}],
        "hexagonal": [{a: -b, b: a - b}, *[swap] * rng.randint(0, 1)],
        "affine": [{a: 3 - 2 * b, b: (3 - a) / 2}, {a: 1 - a}],
    }[kind]
    return xs, generators


def orbit(p, generators):
    found = [p]
    for q in found:
        images = (q(**{str(x): image for x, image in g.items()}) for g in generators)
        found += [image for image in dict.fromkeys(images) if image not in found]
    return found


def invariant_program(rng, kind):
    xs, generators = group(rng, kind)

    def term(degree):
        return math.prod(rng.choices(xs, k=rng.randint(1, degree)))

    def mean(p):
        images = orbit(p, generators)
        return sum(images) / len(images)

    f = sum(mean(x**4) for x in xs)
    f += sum(Fraction(rng.randint(-9, 9), 4) * mean(term(3)) for _ in range(5))
    radius, gs, hs = sum(mean(x**2) for x in xs), [], []
    shape = rng.choice(["free", "free", "ball", "box", "polytope", "sphere", "binary"])
    if shape == "ball":
        gs = [20 - radius]
    elif shape == "box":
        gs = [g * rng.randint(1, 3) for g in orbit(4 - xs[0] ** 2, generators)]
    elif shape == "polytope":
        gs = orbit(5 - xs[0] - rng.randint(0, 1) * xs[1], generators)
    elif shape == "sphere":
        hs = [radius - 9]
    elif shape == "binary" and kind in KINDS[:5]:
        hs = [x**2 - 1 for x in xs]
        hs[0] += hs[1]
    return f, gs, hs, generators


def invariant(seed):
    kind = KINDS[seed % len(KINDS)]
    f, gs, hs, generators = invariant_program(random.Random(seed), kind)
    answer = clrs.minimize(f, gs, hs, 4, symmetry=generators, **OPTIONS)
    plain = clrs.minimize(f, gs, hs, 4, sparsity="none", **OPTIONS)
    if answer.status is not Status.Optimal or plain.status is not Status.Optimal:
        return [f"MISSED: {answer.status}, and {plain.status} without the group"]
    assert close(answer.bound, plain.bound, 25)
    assert largest_residual(answer, f, gs, hs) < 1e-24
    return [f"{kind}: equal"]
