"""The sets on which a random constraint holds, with the options of its certificate."""

from fractions import Fraction
from typing import NamedTuple

from campaigns.differential.algebra import exponents


class Domain(NamedTuple):
    """The fields are the keywords of `Model.nonnegative`, with axes for variables in `symmetry`.

    The equalities are a Groebner basis. Each has degree 1 or 2 in its first variable, which
    occurs in no later one.
    """

    interval: tuple | None = None
    inequalities: tuple = ()
    equalities: tuple = ()
    degree: int | None = None
    sparsity: str = "none"
    symmetry: tuple = ()
    products: int = 1
    denominator: object = None
    matrices: tuple = ()  # which the user lists among the inequalities


EVERYWHERE = Domain()


def group(data, axes):
    """Generators and all other elements but the identity, as substitutions of these variables."""
    xs, first, last = data.writer.xs, axes[0], axes[-1]
    flip = {axis: 2 * data.style.centre - xs[axis] for axis in axes}
    kinds = ["point reflection", "reflection", "swap", "swap and point reflection", "cycle"]
    kind = data.pick("symmetry", {1: kinds[:1], 2: kinds[:4], 3: kinds[1:]}[len(axes)])
    swap = {first: xs[last], last: xs[first]}
    if kind == "cycle":
        turns = [{a: xs[axes[k - step]] for k, a in enumerate(axes)} for step in (1, 2)]
        return turns[:1], turns
    if kind == "swap and point reflection":
        return [swap, flip], [swap, flip, flip | {first: flip[last], last: flip[first]}]
    element = {"point reflection": flip, "reflection": {first: flip[first]}, "swap": swap}[kind]
    return [element], [element]


def interval(data, is_symmetric):
    """Its ends are near -1 and 1 in the unit variable."""
    kind = "interval" if is_symmetric else data.rng.choice(["interval"] * 2 + ["right", "left"])
    data.features.add(f"set, {kind if kind == 'interval' else 'half-line'}")
    low, high = (Fraction(data.rng.randint(1, 4), 4) for _ in range(2))
    low, high = data.style.from_unit(-low), data.style.from_unit(low if is_symmetric else high)
    if data.style.numbers != "rationals" and not is_symmetric and data.chance(0.3):
        data.features.add("set, irrational end")
        low = data.writer.irrational(low, data.style.radius / 16)
    return Domain(interval=(None if kind == "left" else low, None if kind == "right" else high))


def semialgebraic(data, axes, is_symmetric):
    """A set with interior points, in its variety. Also whether its description is Archimedean."""
    us = [data.us[axis] for axis in axes]
    square = sum(u * u for u in us)
    kinds = ["ball", "box", "shell", "sphere", "finite"]
    if not is_symmetric:
        kinds += ["orthant", "half-ball"] + ["hemisphere", "hyperplane"] * (len(us) > 1)
    kind = data.pick("set", kinds)
    size = data.positive()
    inequalities, equalities = {
        "ball": ([size - square], []),
        "box": ([size - u * u for u in us], []),
        "shell": ([size - square, 4 * square - 1], []),
        "sphere": ([], [square - size]),
        "finite": ([], [u * u - size for u in us]),
        "orthant": ([u + size for u in us], []),
        "half-ball": ([size - square, us[0]], []),
        "hemisphere": ([us[-1]], [square - size]),
        "hyperplane": ([], [sum(us) - size]),
    }[kind]
    domain = Domain(inequalities=tuple(inequalities), equalities=tuple(equalities))
    return domain, kind not in ("orthant", "hyperplane")


def strengthened(data, domain, axes, degree, most):
    """Perhaps with a matrix inequality, products or a denominator. Nothing becomes infeasible."""
    rng, us = data.second_rng, [data.us[axis] for axis in axes]
    if domain.inequalities and not domain.symmetry and rng.random() < 0.4:
        data.features.add("set, matrix inequality")
        domain = domain._replace(matrices=([[1 + us[0], us[-1]], [us[-1], 2 - us[0]]],))
    if len(domain.inequalities) > 1 and rng.random() < 0.6:
        data.features.add("certificate, products")
        domain = domain._replace(products=2, degree=domain.degree or degree)
    if domain.degree is None and degree + 2 <= most and rng.random() < 0.5:
        data.features.add("certificate, denominator")
        domain = domain._replace(denominator=1 + sum(u * u for u in us))
    return domain


def interior_polynomial(data, axes, degree, domain=EVERYWHERE):
    """One in the interior of the cone of certificates. An odd degree needs an interval."""
    if degree % 2:
        u, (low, _) = data.us[axes[0]], domain.interval
        distance = 2 - u if low is None else 2 + u
        return data.positive() * distance**degree + data.positive()
    half = exponents(axes, degree // 2)
    if data.chance(0.5):
        half = [powers for powers in half if max(powers) in (0, degree // 2)]
    return sum(data.positive() * data.monomial(powers) ** 2 for powers in reversed(half))
