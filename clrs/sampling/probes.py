"""A problem with one random point in place of the samples of each polynomial identity."""

import copy
import random

from flint import fmpq

from clrs.algebra.entries import Point
from clrs.numbers.real import midpoint
from clrs.problem.problem import Problem


def at_random_points(problem: Problem, numbers: list[int], rng: random.Random) -> Problem:
    """Returns the constraints with these numbers, each identity at one random point only."""
    probes = copy.copy(problem)
    constraints = [problem.constraints[number] for number in numbers]
    for place, constraint in enumerate(constraints):
        if constraint.is_identity():
            constraints[place] = probe = copy.copy(constraint)
            probe.samples, probe.scalings = (_random_point(constraint.samples or (), rng),), None
    probes.constraints = tuple(constraints)
    probes.constraint_labels = [problem.constraint_labels[number] for number in numbers]
    return probes


def _random_point(samples: tuple[Point, ...], rng: random.Random) -> Point:
    """A point of the box around the samples."""
    point = []
    for coordinates in zip(*samples, strict=True):
        low, high = min(map(midpoint, coordinates)), max(map(midpoint, coordinates))
        point.append(low + ((high - low) or 1) * fmpq(rng.randint(2**30, 2**31), 3 * 2**30 + 1))
    return tuple(point)
