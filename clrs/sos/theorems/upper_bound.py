"""A proved value of f at a feasible point, which the true minimum cannot exceed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from flint import arb, fmpq

from clrs.algebra.terms import is_rational
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import log_size, midpoint, simplest_near
from clrs.proof.deciding.feasible_points import value_at_a_feasible_point
from clrs.results.result import CLRSResults
from clrs.solver.context import SolveContext
from clrs.sos.minimizers.attainment import stationary_points
from clrs.sos.minimizers.listing import reduced_minimizers
from clrs.sos.minimizers.refinement import Refiner
from clrs.sos.reductions.quotient import independent
from clrs.sos.relaxation import Relaxation

# Beyond the bits of the gap: the margin inside the inequalities, the radius of the box, the point.
_MARGIN_BITS, _RADIUS_BITS, _POINT_BITS = 32, 64, 128
_GAPS, _MOST_LISTED_VARIABLES = 10, 12


def least_proved_value(
    relaxation: Relaxation, result: CLRSResults, context: SolveContext
) -> tuple[fmpq | None, bool]:
    """Of the statement's f, rounded up to about the gap; and whether that is near the bound."""
    program, chain = relaxation.statement.program(), relaxation.chain
    bound, above = map(relaxation.reduced_value, (result.dual_objective, result.primal_objective))
    gap = min(max(abs(above - bound), fmpq(1, 2**result.prec)), fmpq(1, 2**30))
    bits, hs = math.ceil(-log_size(gap)), program.equalities
    if all(map(is_rational, hs)) and len(hs) < 200:  # the others are combinations of these
        hs = [hs[j] for j in independent(dict(enumerate(hs)))]
    origin, corner = (chain.point([fmpq(k)] * program.size) for k in (0, 1))
    radii = [(b - a) / 2 ** (bits + _RADIUS_BITS) for a, b in zip(origin, corner, strict=True)]
    values: list[fmpq] = []
    with flint_precision(2 * (bits + _POINT_BITS) + result.prec):
        refiner = Refiner(relaxation.program, result.backend, bits + _POINT_BITS)
        for point in _guesses(relaxation, result, context, refiner, gap):
            inside = refiner.moved_inside(point, arb((1, -bits - _MARGIN_BITS)))
            exact = chain.point(list(map(midpoint, point)))
            simplest = [
                simplest_near(a, r * 2**_RADIUS_BITS) for a, r in zip(exact, radii, strict=True)
            ]
            for own in [simplest, *([chain.point(list(map(midpoint, inside)))] if inside else [])]:
                value = value_at_a_feasible_point(program.f, program.inequalities, hs, own, radii)
                values += [] if value is None else [value]
            if is_near := bool(values) and min(values) <= chain.value(bound + _GAPS * gap):
                break
    scale = fmpq(10) ** math.ceil(2 - log_size(gap * relaxation.unit) * math.log10(2))
    return (min(values) * scale).ceil() / scale if values else None, is_near


def _guesses(
    relaxation: Relaxation,
    result: CLRSResults,
    context: SolveContext,
    refiner: Refiner,
    gap: fmpq,
) -> Iterator[Sequence[arb]]:
    if result.ray is None:
        for tolerance in max(1e-10, 1e4 * float(gap)), math.inf:
            yield from stationary_points(relaxation, result, refiner, tolerance, 40)
    yield [arb(0)] * relaxation.program.size
    yield [arb(1 + k % 7) / 8 for k in range(relaxation.program.size)]
    if result.success and relaxation.program.size <= _MOST_LISTED_VARIABLES:
        with suppress(ValueError):
            yield from ([*map(arb, p)] for p in reduced_minimizers(relaxation, result, context)[:3])
