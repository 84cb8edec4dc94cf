"""Analytic centres, and the cutting-plane search that goes from one to the next."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import arb, fmpq

from clrs.linalg.precision import flint_precision
from clrs.numbers.real import midpoint, to_integer, to_number
from clrs.problem.problem import Constraint, Maximize, Problem
from clrs.results.result import CLRSResults
from clrs.solver.solve import Purpose, solve_with
from clrs.support.errors import ModelError, OptionError


def analytic_center(problem: Problem, **options: object) -> CLRSResults:
    """The Y and y that satisfy the constraints and maximise log det Y. The objective is ignored.

    The set must be bounded and have an interior. The options are those of `solve`, where
    `duality_gap_threshold` bounds the entries of X Y / mu - I.
    """
    if "strategy" in options:
        raise OptionError("analytic_center has its own strategy")
    without_objective = copy.copy(problem)
    without_objective.objective = Maximize()
    return solve_with(without_objective, options, Purpose({"strategy": "centre"}))


@dataclass(frozen=True)
class CuttingPlaneResult:
    """A `point` of the set or None, with each centre visited and the product of its slacks."""

    point: list[fmpq] | None
    centers: list[list[fmpq]]
    volumes: list[arb]
    message: str


def cutting_plane(
    oracle: Callable[[list[fmpq]], Sequence[Any] | None],
    dimension: int,
    radius: Any = 1,
    max_cuts: int = 500,
    **options: object,
) -> CuttingPlaneResult:
    """Find a point of a convex set inside the cube |z_i| <= radius.

    `oracle(z)` returns None if z is in the set, and otherwise a vector a such that the set lies in
    a.w <= a.z. The options are those of `analytic_center`.
    """
    axes = range(to_integer(dimension, "the dimension", minimum=1))
    radius = midpoint(to_number(radius))
    sides = {tuple(fmpq(sign * (i == j)) for j in axes): radius for i in axes for sign in (1, -1)}
    centers: list[list[fmpq]] = []
    volumes: list[arb] = []
    for _ in range(to_integer(max_cuts, "max_cuts") + 1):
        rows = [Constraint(b, {k: 1}, dict(enumerate(a))) for k, (a, b) in enumerate(sides.items())]
        result = analytic_center(Problem(Maximize(), rows), **{"verbose": False, **options})
        if not result.success:
            message = f"No centre was found. {result.message}"
            return CuttingPlaneResult(None, centers, volumes, message)
        centers.append([midpoint(result.y[i]) for i in axes])
        with flint_precision(result.prec):
            volumes.append(sum((M[0, 0].real.log() for M in result.Y.values()), arb(0)).exp().mid())
        if (cut := oracle(list(centers[-1]))) is None:
            return CuttingPlaneResult(centers[-1], centers, volumes, "Found a point of the set")
        normal = [midpoint(to_number(value)) for value in cut]
        if len(normal) != dimension or not any(normal):
            message = f"the oracle must return None, or {dimension} numbers that are not all 0"
            raise ModelError(message)
        # A side with the same normal is moved, and any other is added.
        scale = max(map(abs, normal))
        normal = [value / scale for value in normal]
        products = (a * z for a, z in zip(normal, centers[-1], strict=True))
        sides[tuple(normal)] = sum(products, fmpq())
    return CuttingPlaneResult(None, centers, volumes, f"No point was found in {max_cuts} cuts")
