"""All the points at which a program takes its bound.

If f - M = sum g_i s_i + sum h_j t_j and f = M at a feasible point, every term vanishes there. So
each minimizer is a common zero of the h_j and of the g_i q, for the squares q^2 in s_i. Those zeros
are found, and each is either refined to a minimizer or shown to be none.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from clrs.algebra.polynomial import Polynomial, to_polynomial
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import log_size, midpoint, radius
from clrs.results.result import CLRSResults
from clrs.results.status import Reason
from clrs.sos.evidence import solved_further
from clrs.sos.messages import advice
from clrs.sos.minimizers.refinement import refined
from clrs.sos.minimizers.zeros import NotIsolated, Terms, TooRough, Zero, common_zeros
from clrs.sos.reductions.program import Gram, Program
from clrs.sos.relaxation import FAR_BITS, Relaxation

# The zeros are as accurate as the root of the gap, so the gap is first made much smaller.
_LEAST_GAP_BITS, _EXTRA_GAP_BITS, _SECOND_ROUND = 128, 64, 2.5
_NOT_ISOLATED = (
    "the moment matrix is not flat: the certificate vanishes on a curve or more. So there are "
    "infinitely many minimizers, or else too many to list, or this degree cannot isolate them."
)
_TOO_FAR = (
    "some minimizers lie very far from the rest of the action, and there may be infinitely many. "
    "To list those in a ball, add it as an inequality."
)
_TOO_ROUGH = (
    "the relaxation could not be solved accurately enough to be sure of all minimizers. Try a "
    "smaller duality_gap_threshold, or more accurate data."
)


class _Minimizer(NamedTuple):
    point: list[arb]
    value: arb
    is_simple: bool


def find_minimizers(
    relaxation: Relaxation, result: CLRSResults, given: Mapping[str, object]
) -> list[tuple[arb, ...]]:
    """In the user's variables. Raises ValueError with the reason if they cannot all be listed."""
    prec, scale = (
        result.prec,
        max(fmpq(1), abs(2 * midpoint(result.dual_objective))) / relaxation.unit,
    )
    reached = -log_size(max(midpoint(result.duality_gap), fmpq(1, 2**prec)) * scale)
    first = max(_LEAST_GAP_BITS + relaxation.hidden_bits, round(reached) + _EXTRA_GAP_BITS)
    found: list[_Minimizer] | str = _TOO_ROUGH
    for bits in first, int(_SECOND_ROUND * first):
        tolerance = fmpq(1, 2**bits)
        result = solved_further(
            relaxation,
            result,
            {name: value for name, value in given.items() if name not in ("time_limit", "comm")},
            max(prec, 5 * bits // 2 + 128),
            duality_gap_threshold=tolerance / scale,
            primal_error_threshold=tolerance * min(fmpq(1), relaxation.unit),
            dual_error_threshold=tolerance,
        )
        if result._reason is Reason.Interrupt:
            raise KeyboardInterrupt
        with flint_precision(2 * result.prec):
            latest = _from_certificate(relaxation, result, prec)
        # A multiple zero, or a curve, may yet come apart at a smaller gap.
        found = found if isinstance(latest, str) and not isinstance(found, str) else latest
        if not isinstance(found, str) and all(m.is_simple for m in found):
            break
    if isinstance(found, str):
        raise ValueError(found)
    if not found:
        raise ValueError(
            f"no feasible point attains the bound of degree {relaxation.degree}. To raise it, "
            + advice(relaxation)
        )
    dust = arb((1, -3 * prec // 2))
    exact = ([fmpq() if abs(a) < dust else midpoint(a) for a in m.point] for m in found)
    points = sorted(exact, key=_place)
    with flint_precision(prec):
        return [tuple(arb(a).mid() for a in relaxation.chain.point(point)) for point in points]


def _place(point: list[fmpq]) -> tuple[list[int], list[fmpq]]:
    """Coordinates that differ only by noise must not decide the order."""
    return [int((a * 2**32 + fmpq(1, 3)).floor()) for a in point], point


def _from_certificate(
    relaxation: Relaxation, result: CLRSResults, prec: int
) -> list[_Minimizer] | str:
    program = relaxation.program
    if max(relaxation.reach(result, False)) > 2 * FAR_BITS:
        return _TOO_FAR
    bound, above = map(relaxation.reduced_value, (result.dual_objective, result.primal_objective))
    polynomials = [program.f, *program.constraints]
    vagueness = sum((radius(c) for p in polynomials if p.error for c in p.terms().values()), fmpq())
    errors = midpoint(result.dual_error) + fmpq(1, 2**result.prec)
    slack = arb(100 * (abs(above - bound) + errors) + 4 * vagueness).mid()
    try:
        vanishing = _vanishing(relaxation, result, slack.sqrt())
        zeros = common_zeros(vanishing, len(program.xs), slack.sqrt().mid())
        candidates = [_minimizer_at(program, zero, bound + slack, prec) for zero in zeros]
    except NotIsolated:
        return _NOT_ISOLATED
    except TooRough:
        return _TOO_ROUGH
    found = [m for m in candidates if m is not None]
    # Refined points and values can be compared far beyond the gap.
    noise = arb((1, -prec // 2))
    found = [m for m in found if not any(m.is_simple and o.value + noise < m.value for o in found)]
    return [
        m
        for k, m in enumerate(found)
        if all(_distance(m.point, o.point) > noise for o in found[:k])
    ]


def _vanishing(relaxation: Relaxation, result: CLRSResults, noise: arb) -> list[Terms]:
    """Polynomials of size at most 1 that are below the noise at every minimizer."""
    program, squares = relaxation.program, relaxation.decomposition(result).squares
    weights = [to_polynomial(1), *program.inequalities]
    products = [
        weight * root
        for weight, grams in zip(weights, squares, strict=True)
        for gram in grams
        for root in _roots(gram)
    ]
    found = []
    for polynomial in [*products, *program.equalities]:
        terms = {a: arb(c).mid() for a, c in program.terms(polynomial).items()}
        if (size := max(map(abs, terms.values()), default=arb(0))) > noise:
            found.append({a: (c / max(size, arb(1))).mid() for a, c in terms.items()})
    return list(found)


def _roots(gram: Gram) -> Iterator[Polynomial]:
    """The q of sum q^2, by a Cholesky factorisation from the top degree down.

    So the last ones have the lowest degree that they can have.
    """
    rest = arb_mat(gram.matrix).mid()
    for k in reversed(range(len(gram.basis))):
        if rest[k, k] > 0:
            column = (
                arb_mat([[rest[i, k]] for i in range(rest.nrows())]) / rest[k, k].sqrt()
            ).mid()
            rest = (rest - column * column.transpose()).mid()
            own = zip(gram.basis[: k + 1], column.entries(), strict=False)
            yield sum((b * midpoint(c) for b, c in own), to_polynomial(0))


def _minimizer_at(program: Program, zero: Zero, ceiling: arb, prec: int) -> _Minimizer | None:
    """None if it is shown that there is none within the zero's radius. Raises TooRough in doubt."""
    guess, reach = [z.real.mid() for z in zero.point], 4 * zero.radius
    if any(abs(z.imag) > reach for z in zero.point):
        return None
    box = tuple(arb(a, reach.upper()) for a in guess)
    value, gs, hs = _levels(program, box, prec)
    if value > ceiling or any(g < 0 for g in gs) or not all(h.contains(0) for h in hs):
        return None
    doubtful = sorted((abs(g.mid()), k) for k, g in enumerate(gs) if not g > 0)
    feasible, tolerance = [], arb((1, -prec // 2))
    # An inequality that is zero within the radius may be active, or only nearly so.
    for count in reversed(range(len(doubtful) + 1)):
        active = [program.inequalities[k] for _, k in doubtful[:count]]
        if (point := refined(program, active, guess, reach, prec)) is not None:
            value, gs, hs = _levels(program, point, 2 * prec)
            if not any(g < -tolerance for g in gs) and not any(abs(h) > tolerance for h in hs):
                feasible.append(_Minimizer(point, value, zero.count == 1))
    best = min(feasible, key=lambda m: m.value.mid(), default=None)
    if best is None or (best.value > ceiling and not best.is_simple):
        raise TooRough
    return None if best.value > ceiling else best


def _levels(program: Program, point: Sequence[arb], bits: int) -> tuple[arb, list[arb], list[arb]]:
    [[value, *levels]] = program.values([program.f, *program.constraints], [tuple(point)], bits)
    return value, levels[: len(program.inequalities)], levels[len(program.inequalities) :]


def _distance(a: Sequence[arb], b: Sequence[arb]) -> arb:
    return max(abs(p - q).mid() for p, q in zip(a, b, strict=True))
