"""All the points at which a polynomial attains its bound.

If f - M = sum g_i s_i + sum h_j t_j and f = M at a feasible point, every term vanishes there. So
each minimizer is a common zero of the h_j and of the g_i q, for the squares q^2 in s_i. Those zeros
are found, and each is either refined to a minimizer or shown to be none.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from flint import arb, fmpq

from clrs.algebra.polynomials.coefficients import radius
from clrs.linalg.precision import flint_precision
from clrs.modelling.relaxation import Relaxation
from clrs.numbers.real import log_size, midpoint
from clrs.pop.messages import advice
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.solver.context import SolveContext
from clrs.sos.bound import FAR_BITS, BoundRelaxation
from clrs.sos.points.joining import Joined
from clrs.sos.points.local_zeros import Box, LocalZeros
from clrs.sos.points.refinement import Refiner
from clrs.sos.points.zeros import NotIsolated, TooRough
from clrs.sos.reductions.signs import even_variables

# Each point is refined by Newton's method, so more than these would take many minutes.
_MOST_POINTS, _MOST_COORDINATES = 4096, 200_000
# The most inequalities that are nearly zero at a point, and are tried as inactive in turn.
_MOST_RELEASED = 8
# The zeros are as accurate as the root of the gap, so the gap is first made much smaller.
_LEAST_GAP_BITS, _EXTRA_GAP_BITS, _SECOND_ROUND = 128, 64, 2.5
_NOT_ISOLATED = (
    "the moment matrix is not flat: the certificate vanishes on a curve or more. So there are "
    "infinitely many minimizers, or else too many to list, or this degree cannot isolate them."
)
_TOO_FAR = (
    "some minimizers lie very far from the others, and there may be infinitely many. "
    "To list those in a ball, add it as an inequality."
)
_TOO_ROUGH = (
    "the relaxation could not be solved accurately enough to be sure of all minimizers. Try a "
    "smaller duality_gap_threshold, or more accurate data."
)


class NotSeparated(ValueError):
    """This certificate does not show the minimizers, though a stronger one might."""


class _Minimizer(NamedTuple):
    point: list[arb]
    value: arb
    is_simple: bool


def find_minimizers(
    relaxation: Relaxation, result: CLRSResults, context: SolveContext
) -> list[tuple[arb, ...]]:
    """The minimizers in the user's variables. Raises ValueError if they cannot all be listed."""
    points = reduced_minimizers(relaxation, result, context)
    with flint_precision(result.prec):
        return [
            tuple(arb(a).mid() for a in relaxation.compiled[0].point(point)) for point in points
        ]


def reduced_minimizers(
    relaxation: Relaxation, result: CLRSResults, context: SolveContext
) -> list[list[fmpq]]:
    """The minimizers in the variables of the reduced claim, after solving on to a smaller gap."""
    # Points and values are compared to half these bits, which must resolve the data.
    prec = result.prec + (extra_bits := relaxation.dynamic_range.bits_for_gap)
    assert relaxation.bound is not None
    claim = relaxation.bound.compiled.reduced
    scale = max(fmpq(1), abs(2 * midpoint(result.dual_objective))) / relaxation.unit
    reached = -log_size(max(midpoint(result.duality_gap), fmpq(1, 2**prec)) * scale)
    first = max(_LEAST_GAP_BITS + extra_bits, round(reached) + _EXTRA_GAP_BITS)
    found: list[_Minimizer] | str = _TOO_ROUGH
    for bits in first, int(_SECOND_ROUND * first):
        tolerance = fmpq(1, 2**bits)
        result = context.refine(
            relaxation.problem,
            result,
            duality_gap_threshold=tolerance / scale,
            primal_error_threshold=tolerance * min(fmpq(1), relaxation.unit),
            dual_error_threshold=tolerance,
        )
        if result.status is Status.PrimalInfeasible:
            raise ValueError(
                "there are no minimizers: the constraints have no common real solution"
            )
        with flint_precision(max(2 * prec, 5 * bits + 256)):
            latest = _from_certificate(relaxation.bound, result, prec)
        # A multiple zero, or a curve, may yet come apart at a smaller gap.
        found = found if isinstance(latest, str) and not isinstance(found, str) else latest
        if not isinstance(found, str) and all(m.is_simple for m in found):
            break
    if isinstance(found, str):
        raise NotSeparated(found)
    if not found:
        sparse = "" if claim.sparsity == "none" else 'try sparsity="none", or '
        raise ValueError(
            f"no feasible point attains the bound of degree {claim.degree}. To raise it, "
            + sparse
            + advice(claim)
        )
    dust = arb((1, -3 * prec // 2))
    exact = ([fmpq() if abs(a) < dust else midpoint(a) for a in m.point] for m in found)
    even = even_variables(claim.cliques[0].characters)
    return sorted((z for point in exact for z in _with_signs(point, even, prec)), key=_place)


def _with_signs(point: list[fmpq], even: set[int], prec: int) -> Iterator[list[fmpq]]:
    """The point with both signs of each variable in which the problem is even."""
    noise = fmpq(1, 2 ** (prec // 2))
    values = (
        (a,) if axis not in even else (-a, a) if abs(a) > noise else (fmpq(),)
        for axis, a in enumerate(point)
    )
    return map(list, product(*values))


def _place(point: list[fmpq]) -> tuple[list[int], list[fmpq]]:
    """The sort key of a point. Coordinates that differ only by noise must not decide the order."""
    return [int((a * 2**32 + fmpq(1, 3)).floor()) for a in point], point


def _from_certificate(
    relaxation: BoundRelaxation, result: CLRSResults, prec: int
) -> list[_Minimizer] | str:
    """The minimizers among the zeros of the certificate, or why they cannot be listed."""
    claim = relaxation.compiled.reduced
    if max(relaxation.extents(result, False)) > 2 * FAR_BITS:
        return _TOO_FAR
    bound, above = map(relaxation.reduced_value, (result.dual_objective, result.primal_objective))
    polynomials = [claim.known_part, relaxation.denominator, *claim.constraints]
    vagueness = sum((radius(c) for p in polynomials for c in p.values()), fmpq())
    errors = midpoint(result.dual_error) + fmpq(1, 2**result.prec)
    slack = arb(100 * (abs(above - bound) + errors) + 4 * vagueness).mid()
    try:
        boxes = _boxes(relaxation, result, slack.sqrt().mid())
        refiner = Refiner(relaxation, result.backend, prec)
        candidates = [_minimizer_at(refiner, box, bound + slack, prec) for box in boxes]
    except NotIsolated:
        return _NOT_ISOLATED
    except TooRough:
        return _TOO_ROUGH
    found = [m for m in candidates if m is not None]
    # Refined points and values can be compared far beyond the gap.
    noise = arb((1, -prec // 2))
    least = min((m.value.upper() for m in found), default=arb(0))
    found = [m for m in found if not (m.is_simple and least + noise < m.value)]
    return [
        m
        for k, m in enumerate(found)
        if all(_are_apart(m.point, o.point, noise) for o in found[:k])
    ]


def _boxes(relaxation: BoundRelaxation, result: CLRSResults, noise: arb) -> list[Box]:
    """Boxes that hold all the common zeros of the cliques' certificates, up to free signs."""
    claim, forms = relaxation.compiled.reduced, relaxation.compiled.forms[None]
    even = even_variables(claim.cliques[0].characters)
    local = [LocalZeros(form.clique, form.grams(result.Y), noise, even).boxes() for form in forms]
    joined = Joined([form.variables for form in forms], local, even)
    if joined.count > min(_MOST_POINTS, _MOST_COORDINATES / claim.size):
        is_exact = all(box.is_simple for boxes in local for box in boxes)
        count = f"{fmpq(joined.count)}{'' if is_exact else ' or more'}"
        raise ValueError(f"there are {count} minimizers, which are too many to list.")
    return joined.boxes()


def _minimizer_at(refiner: Refiner, zero: Box, ceiling: arb, prec: int) -> _Minimizer | None:
    """The minimizer in a box, or None if it is shown to hold none. Raises TooRough in doubt."""
    box = [zero.values[axis] for axis in range(len(zero.values))]
    guess, width = [a.mid() for a in box], max(a.rad() for a in box)
    value, gs, hs = refiner.levels(box)
    if value > ceiling or any(g < 0 for g in gs) or not all(h.contains(0) for h in hs):
        return None
    doubtful = sorted((abs(g.mid()), k) for k, g in enumerate(gs) if not g > 0)
    feasible, tolerance = [], arb((1, -prec // 2))
    # An inequality that is zero within the radius may be active, or only nearly so.
    for count in reversed(range(max(0, len(doubtful) - _MOST_RELEASED), len(doubtful) + 1)):
        active = [k for _, k in doubtful[:count]]
        if (point := refiner.refined(active, guess, width)) is not None:
            value, gs, hs = refiner.levels(point)
            if not any(g < -tolerance for g in gs) and not any(abs(h) > tolerance for h in hs):
                feasible.append(_Minimizer(point, value, zero.is_simple))
    best = min(feasible, key=lambda m: m.value.mid(), default=None)
    if best is None or (best.value > ceiling and not best.is_simple):
        raise TooRough
    return None if best.value > ceiling else best


def _are_apart(a: Sequence[arb], b: Sequence[arb], noise: arb) -> bool:
    return any(abs(p - q).mid() > noise for p, q in zip(a, b, strict=True))
