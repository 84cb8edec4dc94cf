"""A proved value of f at a feasible point, which the true minimum cannot exceed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from flint import arb, fmpq

from clrs.algebra.polynomials.products import Substitution
from clrs.algebra.polynomials.terms import (
    Terms,
    constant,
    is_rational,
    renamed,
    univariate,
    variables_of,
)
from clrs.exact.dense import independent
from clrs.exact.sparse_vectors import scaled
from clrs.linalg.precision import flint_precision
from clrs.modelling.relaxation import Relaxation
from clrs.numbers.real import log_size, midpoint, simplest_near
from clrs.pop.minimizers import reduced_minimizers
from clrs.pop.program import PolynomialProgram
from clrs.proof.deciding.feasible_points import value_at_a_feasible_point
from clrs.results.result import CLRSResults
from clrs.solver.context import SolveContext
from clrs.sos.bound import GAPS
from clrs.sos.claim import Claim
from clrs.sos.points.attainment import local_minima, quick_guesses, stationary_points
from clrs.sos.points.refinement import Refiner

# In bits below the duality gap. Each must be negligible beside the one before it.
_MARGIN_BITS = 32  # by how much the point satisfies the inequalities
_RADIUS_BITS = 64  # the box in which a feasible point is proved to lie
_POINT_BITS = 128  # the accuracy of the point
# Listing all minimizers is the last resort for a point, and is slow in more variables than this.
_MOST_LISTED_VARIABLES = 12
_MANY_STARTS = 40  # of the local method, where the bound is not tight
# A dense elimination of more equalities than this would take longer than the proof.
_MOST_ELIMINATED = 200


class ProvedPoint(NamedTuple):
    """Some feasible point lies within the radii of this one, and there sign * f <= value."""

    value: fmpq
    point: Sequence[fmpq]
    radii: Sequence[fmpq]


def best_proved_point(
    program: PolynomialProgram, relaxation: Relaxation, result: CLRSResults, context: SolveContext
) -> tuple[ProvedPoint | None, bool]:
    """The best point that is proved feasible, and whether its value is near the bound."""
    assert relaxation.bound is not None
    compiled, _, _, offset, unit, _ = relaxation.bound
    claim, axes = compiled.given, {x: axis for axis, x in enumerate(compiled.given.names)}
    top, bottom = (renamed(p._terms, axes) for p in program.ratio._fraction())
    ratio = scaled(top, program.sign), bottom
    bound, above = map(
        relaxation.bound.reduced_value, (result.dual_objective, result.primal_objective)
    )
    gap = min(max(abs(above - bound), fmpq(1, 2**result.prec)), fmpq(1, 2**30))
    bits = math.ceil(-log_size(gap))
    origin, corner = (compiled.point([fmpq(k)] * compiled.reduced.size) for k in (0, 1))
    radii = [abs(b - a) / 2 ** (bits + _RADIUS_BITS) for a, b in zip(origin, corner, strict=True)]
    found: list[ProvedPoint] = []
    with flint_precision(2 * (bits + _POINT_BITS) + result.prec):
        refiner = Refiner(relaxation.bound, result.backend, bits + _POINT_BITS)
        for guess in _guesses(relaxation, result, context, refiner, gap):
            exact = zip(compiled.point(list(map(midpoint, guess))), radii, strict=True)
            points: list[Sequence[fmpq]] = [
                [simplest_near(a, r * 2**_RADIUS_BITS) for a, r in exact]
            ]
            if inside := refiner.moved_inside(guess, arb((1, -bits - _MARGIN_BITS))):
                points.append(compiled.point(list(map(midpoint, inside))))
            for point in points:
                if (proved := _proved(ratio, claim, point, radii)) is not None:
                    found.append(proved)
            if is_near := bool(found) and min(found).value <= offset + unit * (bound + GAPS * gap):
                break
    scale = fmpq(10) ** math.ceil(2 - log_size(gap * unit) * math.log10(2))
    best = min(found, default=None)
    return best and best._replace(value=(best.value * scale).ceil() / scale), is_near


def _proved(
    ratio: tuple[Terms, Terms], claim: Claim, near: Sequence[fmpq], around: Sequence[fmpq]
) -> ProvedPoint | None:
    """A variable that has an equality to itself is put on a rational root, with the radius 0."""
    point, radii = list(near), list(around)
    for h in claim.equalities:
        for root, _ in p.roots() if (p := univariate(h)) is not None else ():
            [x] = variables_of(h)
            if abs(root - point[x]) <= around[x] * 2**_RADIUS_BITS:
                point[x], radii[x] = root, fmpq()
    gs, hs = (pinned(part, point, radii) for part in (claim.scalar_inequalities, claim.equalities))
    if all(map(is_rational, hs)) and len(hs) < _MOST_ELIMINATED:
        hs = [hs[j] for j in independent(dict(enumerate(hs)))]  # the others follow from these
    value = value_at_a_feasible_point(*ratio, gs, hs, point, radii)
    return None if value is None else ProvedPoint(value, point, radii)


def pinned(
    polynomials: Sequence[Terms], point: Sequence[fmpq], radii: Sequence[fmpq]
) -> list[Terms]:
    """The polynomials with the point's value in place of each variable that has the radius 0."""
    values = {x: constant(a) for x, a in enumerate(point) if not radii[x]}
    return list(map(Substitution(values), polynomials) if values else polynomials)


def _guesses(
    relaxation: Relaxation, result: CLRSResults, context: SolveContext, refiner: Refiner, gap: fmpq
) -> Iterator[Sequence[arb]]:
    """Points in the reduced variables that may be nearly feasible, the most promising first."""
    size = relaxation.compiled[0].reduced.size
    if result.ray is None and relaxation.bound:
        yield from quick_guesses(relaxation.bound, result, refiner)
        for tolerance in max(1e-10, 1e4 * float(gap)), math.inf:
            yield from stationary_points(relaxation.bound, result, refiner, tolerance, 40)
        yield from local_minima(relaxation.bound, result, refiner, _MANY_STARTS)
    yield [arb(0)] * size
    yield [arb(1 + k % 7) / 8 for k in range(size)]
    if result.success and size <= _MOST_LISTED_VARIABLES:
        with suppress(ValueError):
            yield from ([*map(arb, p)] for p in reduced_minimizers(relaxation, result, context)[:3])
