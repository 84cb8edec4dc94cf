"""Points whose values determine an invariant polynomial: one for each member of a basis."""

import random
from collections.abc import Sequence
from math import prod
from typing import Any

from flint import fmpq

from clrs.algebra.evaluation import independent_points
from clrs.algebra.points import sample_points_leja
from clrs.algebra.polynomials.terms import Terms
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.modular import surely_independent_columns
from clrs.sos.symmetry.spans import field_of_terms


def exact_value(p: Terms, point: Sequence[fmpq]) -> Any:
    return sum((prod(map(point.__getitem__, a), start=c) for a, c in p.items()), fmpq())


def _independent_points(invariants: Sequence[Terms], points: Sequence[Any]) -> list[int]:
    field = field_of_terms(invariants)
    if field is None or field.degree == 1:
        return independent_points(invariants, points)
    values = [exact_value(p, point) for p in invariants for point in points]
    return surely_independent_columns(FieldMatrix.of(field, len(invariants), len(points), values))


def determining_points(invariants: Sequence[Terms], size: int) -> list[tuple[fmpq, ...]]:
    """Points at which these independent exact polynomials are proved to be independent.

    For permutations and a full degree, a point of the Leja grid for each orbit is enough. Otherwise
    random points are added.
    """
    exponents = [tuple(map(max(p).count, range(size))) for p in invariants]
    top, rng = max(map(max, exponents), default=0), random.Random(0)
    # With short dyadic nodes, balls are exact where a basis vector vanishes.
    steps = 4 ** (top.bit_length() + 1)
    nodes = [fmpq((z * steps + fmpq(1, 2)).floor(), steps) for z in sample_points_leja(top)]
    points = [tuple(nodes[k] for k in powers) for powers in exponents]
    while invariants:
        points = [points[k] for k in _independent_points(invariants, points)]
        if not (missing := len(invariants) - len(points)):
            break
        for _ in range(missing + 2):
            points.append(tuple(fmpq(rng.randint(-127, 127), 128) for _ in range(size)))
    return points
