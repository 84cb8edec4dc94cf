"""Small programs with planted structure, against the dense relaxation that `nonnegative` writes."""

import math
import random
from fractions import Fraction

from problems import close, exact

import clrs
from clrs import Status

XS = clrs.variables("a b c d e f g")
OPTIONS = {"duality_gap_threshold": 1e-28, "verbose": False, "threads": 1}


def _groups(rng, xs):
    kind = rng.choice(["chain", "cycle", "star", "band", "apart", "all"])
    pairs = list(zip(xs, xs[1:], strict=False))
    return {
        "chain": pairs,
        "cycle": [*pairs, (xs[0], xs[-1])],
        "star": [(xs[0], x) for x in xs[1:]],
        "band": [xs[i : i + 3] for i in range(len(xs) - 2)],
        "apart": [xs[:2], xs[2:]],
        "all": [xs],
    }[kind]


def structured_program(rng):
    """f, the inequalities and the equalities, of degree at most 4."""
    xs = XS[: rng.randint(3, 7)]
    groups = _groups(rng, xs)
    flips = [rng.sample(xs, rng.randint(1, len(xs))) for _ in range(rng.choice([0, 0, 1, 2]))]

    def polynomial(group, degree, count):
        terms = (rng.choices(group, k=rng.randint(1, degree)) for _ in range(count * bool(group)))
        kept = (t for t in terms if all(sum(x in flip for x in t) % 2 == 0 for flip in flips))
        return sum(Fraction(rng.randint(-9, 9), 4) * math.prod(t) for t in kept)

    # Some variables have no fourth power, which shrinks the Newton polytope.
    low = rng.sample(xs, rng.choice([0, 0, 1]))
    f = sum(rng.randint(1, 3) * x ** (2 if x in low else 4) for x in xs)
    for group in groups:
        high = [x for x in group if x not in low]
        f += polynomial(high, 3, 5) + polynomial(group, 2, 2) / 8
    gs, hs = [], []
    for kind in rng.sample(["box", "ball", "sphere", "binary", "linear"], rng.choice([0, 1, 1, 2])):
        group = rng.choice(groups)
        if kind == "box":
            gs += [rng.randint(1, 4) - x**2 for x in xs]
        elif kind == "ball":
            gs += [len(own) + 1 - sum(x**2 for x in own) for own in groups]
        elif kind == "sphere" and not hs:
            hs.append(sum(x**2 for x in group) - 1)
        elif kind == "binary" and not hs:
            hs += [x**2 - rng.choice([1, x]) for x in rng.sample(xs, rng.randint(1, len(xs)))]
        elif kind == "linear" and not hs:
            hs.append(sum(rng.choice([-1, 1, 2]) * x for x in group) - rng.choice([0, 1]))
    return f, gs, hs


def largest_residual(answer, f, gs, hs):
    parts = zip([1, *gs, *hs], [*answer.sums_of_squares, *answer.multipliers], strict=True)
    rest = f - answer.bound - sum(weight * part for weight, part in parts)
    return max((abs(exact(c)) for c in rest.terms().values()), default=0)


def structured(seed):
    f, gs, hs = structured_program(random.Random(seed))
    answer = clrs.minimize(f, gs, hs, 4, **OPTIONS)
    constraints = clrs.nonnegative(
        f, free={"M": -1}, inequalities=gs, equalities=hs, degree=4, name="dense"
    )
    problem = clrs.Problem(clrs.Maximize(free={"M": 1}), constraints)
    dense = clrs.solve(problem, strategy="fast", **OPTIONS)
    if answer.status is not Status.Optimal or dense.status is not Status.Optimal:
        return [f"MISSED: {answer.status}, and {dense.status} for the dense one"]
    assert close(answer.bound, dense.dual_objective, 25)
    assert largest_residual(answer, f, gs, hs) < 1e-25
    return ["equal", f"solved with sparsity {answer._bound.compiled.reduced.sparsity}"]
