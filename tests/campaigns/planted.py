"""Planted atoms and minimizers, with measures, ratios, denominators, products and matrix sets.

The variables are moved and scaled. A list must be the planted one, or be refused: never a part.
"""

import random
from fractions import Fraction as F
from itertools import product
from math import prod

from problems import exact

import clrs
from campaigns.proofs import saved

OPTIONS = {"verbose": False, "threads": 1}
GRID = [F(k, 4) for k in range(-3, 4)]


class Case:
    """Points in the unit box of the variables u, where x = centre + radius * u."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.size = rng.choice([1, 2, 2])
        self.xs = clrs.variables("x y z")[: self.size]
        self.centre = rng.choice([0, 0, 3, -1000])
        self.radius = rng.choice([1, 1, F(1, 100), 50])
        self.us = [(x - self.centre) / self.radius for x in self.xs]
        grid = list(product(GRID, repeat=self.size))
        self.points = rng.sample(grid, rng.randint(1, 4 - self.size))
        self.is_symmetric = self.size == 2 and rng.random() < 0.4
        if self.is_symmetric:
            self.points = list({self.points[0], self.points[0][::-1]})
        self.points.sort()

    def zero_at_the_points(self):
        return prod(sum((u - a) ** 2 for u, a in zip(self.us, z, strict=True)) for z in self.points)

    def set(self):
        """A set around the points, by name. Some of them may lie on its boundary."""
        us, kinds = self.us, ["space", "ball", "box", "matrix"]
        size = max(sum(a * a for a in z) for z in self.points) if self.rng.random() < 0.3 else 2
        size = size or 1
        kind = self.rng.choice(kinds[:3] if self.is_symmetric else kinds)
        arrow = [[size, *us], *([u, *(int(u is v) for v in us)] for u in us)]
        return kind, {
            "space": [],
            "ball": [size - sum(u * u for u in us)],
            "box": [F(3, 4) + sign * u for u in us for sign in (1, -1)],
            "matrix": [arrow],
        }[kind]

    def require_points(self, found):
        units = [[(exact(a) - self.centre) / self.radius for a in z[: self.size]] for z in found]
        assert len(units) == len(self.points), f"{len(units)} points, and not {len(self.points)}"
        for z, planted in zip(units, self.points, strict=True):
            assert all(abs(a - b) < 1e-20 for a, b in zip(z, planted, strict=True)), (z, planted)


def of_a_measure(case):
    rng, count, model = case.rng, len(case.points), clrs.Model()
    weights = [rng.choice([1, 2, F(1, 3), 1000, F(1, 10**6)]) for _ in case.points]
    kind, inequalities = case.set()
    mu = model.measure("mu", case.xs, 2 * count + rng.choice([0, 0, 2]), inequalities)
    for powers in product(range(count), repeat=case.size):
        if sum(powers) < count:
            moment = sum(
                w * prod(map(pow, z, powers)) for w, z in zip(weights, case.points, strict=True)
            )
            model.zero(mu(prod(map(pow, case.us, powers))) - moment)
    model.minimize(mu(case.zero_at_the_points()))
    solution = model.solve(**OPTIONS)
    if not solution.result.success:
        return [f"measure on a {kind}: MISSED, {solution.status.name}"]
    certificate, outcomes = solution.certify(), []
    assert certificate.lower is None or certificate.lower <= 0
    is_proved = certificate.lower is not None and exact(certificate.lower) > -1e-9
    outcomes.append(saved(certificate) if is_proved else f"proof on a {kind}: MISSED")
    try:
        atoms = solution.atoms(mu)
    except ValueError as error:
        return [*outcomes, f"atoms on a {kind}: MISSED, {str(error)[28:60]}"]
    case.require_points([point for _, point in atoms])
    assert all(abs(exact(w) / v - 1) < 1e-20 for (w, _), v in zip(atoms, weights, strict=True))
    return [*outcomes, "atoms of a measure: all"]


def with_options(case):
    """The polynomial that is 0 just at the points, the set, and options for its certificate."""
    rng, f, (kind, inequalities) = case.rng, case.zero_at_the_points(), case.set()
    options = {"sparsity": rng.choice(["auto", "none", "cliques", "terms"])}
    if rng.random() < 0.3:  # another clique, whose variable is 1 at the points
        z = clrs.variables("x y z")[2]
        f += (z - 1) ** 2 * (1 + (0 if case.is_symmetric else case.us[0] ** 2))
    elif rng.random() < 0.3:
        options["denominator"] = 1 + sum(u * u for u in case.us)
    if kind == "box" and rng.random() < 0.5:
        options["products"] = 2
    if case.is_symmetric and rng.random() < 0.7:
        options["symmetry"] = [dict(zip(case.xs, case.xs[::-1], strict=True))]
    return f, inequalities, options


def of_a_minimum(case):
    rng, (f, inequalities, options) = case.rng, with_options(case)
    least, square = F(rng.randint(-9, 9), 7), sum(u * u for u in case.us)
    q = rng.choice([1, 2 + square, 3 + sum(case.us) + square])
    objective = f / q + least
    if len(case.points) == 1 and rng.random() < 0.5:
        objective += f / (1 + 2 * square)
    answer = clrs.minimize(objective, inequalities, **options, **OPTIONS)
    lower, upper = enclosure = answer.enclosure()
    assert (lower is None or exact(lower) <= least) and (upper is None or least <= exact(upper))
    is_narrow = lower is not None and upper is not None and exact(upper - lower) < 1e-9
    outcomes = [saved(enclosure) if is_narrow else "enclosure: MISSED"]
    try:
        case.require_points(answer.minimizers())
    except ValueError as error:
        return [*outcomes, f"minimizers: MISSED, {str(error)[:32]}"]
    return [*outcomes, "minimizers: all"]


def of_a_constraint(case):
    (f, inequalities, options), model = with_options(case), clrs.Model()
    c = model.scalar("c")
    constraint = model.nonnegative(f - c, inequalities=inequalities, **options)
    model.maximize(c)
    try:
        atoms = model.solve(**OPTIONS).atoms(constraint)
    except ValueError as error:
        return [f"dual measure: MISSED, {str(error)[28:60]}"]
    case.require_points([point for _, point in atoms])
    assert abs(sum(exact(weight) for weight, _ in atoms) - 1) < 1e-20
    return ["atoms of a dual measure: all"]


def planted(seed):
    return (of_a_measure, of_a_minimum, of_a_constraint)[seed % 3](Case(seed))
