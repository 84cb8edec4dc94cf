"""A check of the compiler: at a few points, the user's own expression must equal the certificate.

    expression = sum of (product of inequalities) * (sum of squares) + sum of equality * multiplier

The expression, the inequalities and the equalities are evaluated as the user wrote them. The bases
and the multipliers come from the compiler, but any mistake in those can only make the check fail.
The identity holds everywhere, so the points need only lie where its residual is known to be small.
"""

import random
from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from clrs.algebra.polynomial import Polynomial
from clrs.algebra.terms import Terms, balls, value_at
from clrs.linalg.precision import flint_precision
from clrs.problem.problem import Problem
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.results.status import DUAL_FEASIBLE
from clrs.solver.context import SolveContext
from clrs.solver.options import thresholds_of
from clrs.sos.forms.form import Form
from clrs.support.errors import InternalError

# An entry of the lower triangle of a matrix, or None for a scalar.
Place = tuple[int, int] | None

# Two different polynomials differ at nearly every point, so a second one is only a safeguard.
_POINTS = 2
# Interpolation from the samples magnifies the residual, as a rule by far less than this.
_MAGNIFICATION = 2**20


class Discrepancy(InternalError):
    """An expression is not what its certificate says."""


class Witness(NamedTuple):
    """What the compiler made of one entry: its forms, whose bases serve all entries of a matrix.

    `point` takes their variables to the user's. `factors` belong to the sums of squares with no
    inequality, then to those of each inequality, and then to each multiplier.
    """

    forms: Sequence[Form]
    point: Callable[[Sequence[fmpq]], Sequence[fmpq]]
    factors: Sequence[fmpq]


class Point:
    """A rational point, at which the user's polynomials are evaluated exactly."""

    def __init__(self, coordinates: Mapping[str, fmpq]) -> None:
        self.coordinates = coordinates
        self._arguments: dict[int, tuple[tuple[str, ...], list[fmpq]]] = {}

    def value(self, p: Polynomial) -> arb:
        """A ball at flint's precision."""
        if not p.names:
            return arb(p.centre.leading_coefficient(), arb(p.error.leading_coefficient()))
        if id(p.names) not in self._arguments:
            self._arguments[id(p.names)] = (
                p.names,
                [self.coordinates.get(x, fmpq()) for x in p.names],
            )
        arguments = self._arguments[id(p.names)][1]
        value = arb(p.centre(*arguments))
        return arb(value, arb(p.error(*map(abs, arguments)))) if p.error else value


def audited(
    problem: Problem,
    result: CLRSResults,
    context: SolveContext,
    check: Callable[[CLRSResults], None],
) -> CLRSResults:
    """A result that passes the check. Raises InternalError if there is none.

    A discrepancy that comes from the solver's residual goes away under tighter thresholds.
    """
    try:
        if result.status in DUAL_FEASIBLE:
            check(result)
    except Discrepancy:
        thresholds = thresholds_of(2 * context.options.threshold_bits())
        thresholds["duality_gap_threshold"] = context.options.duality_gap_threshold
        result = context.refine(problem, result, **thresholds)
        check(result)
    return result


def audit(
    label: str,
    names: Sequence[str],
    terms_at: Callable[[Point], Mapping[Place, Sequence[arb]]],
    constraints: tuple[Sequence[Polynomial], Sequence[Polynomial]],
    witness: Witness,
    multipliers: Mapping[Place, Sequence[Terms]],
    result: CLRSResults,
) -> None:
    """Raises Discrepancy unless the terms of each entry add up to its certificate."""
    rng, (gs, hs), (unit, *factors) = random.Random(0), constraints, witness.factors
    for _ in range(_POINTS if names else 1):
        reduced = witness.forms[0].point(len(names), rng) if witness.forms else []
        at = Point(dict(zip(names, witness.point(reduced), strict=True)))
        with flint_precision(result.prec + 64):
            terms = {place: list(own) for place, own in terms_at(at).items()}
            levels = [at.value(p) * (c / unit) for p, c in zip([*gs, *hs], factors, strict=True)]
            inside = list(map(arb, reduced))
            for form in witness.forms:
                for name, inequalities, weights, vectors in form.squares_at(inside):
                    is_positive = all(
                        c > 0 for c in [unit, *weights, *(factors[i] for i in inequalities)]
                    )
                    if not is_positive:
                        raise Discrepancy(_message(label, "has a square with a negative weight"))
                    weight = prod((levels[i] for i in inequalities), start=arb(-unit))
                    for place, value in _squares(result.Y[name], weights, vectors, terms).items():
                        terms[place].append(weight * value)
            for place, own in terms.items():
                pairs = zip(levels[len(gs) :], multipliers.get(place, ()), strict=False)
                own += (-unit * h * value_at(balls(t), inside) for h, t in pairs)
                require_zero(
                    label if place is None else f"entry {place} of {label}", own, unit, result
                )


def _squares(
    Y: Any, weights: Sequence[Any], vectors: Sequence[Sequence[arb]], places: Any
) -> dict[Place, arb]:
    """For each place (r, s): sum_k weights[k] v_k^T Y_rs v_k, where Y_rs is a sub-block of Y."""
    length, zero = len(vectors[0]), [arb(0)]
    order = Y.nrows() // length
    total = arb_mat(order, order)
    for weight, v in zip(weights, vectors, strict=True):
        rows = [
            [*zero * (r * length), *v, *zero * ((order - r - 1) * length)] for r in range(order)
        ]
        V = arb_mat(rows)
        total += V * Y * V.transpose() * weight
    return {place: total[place or (0, 0)] for place in places}


def require_zero(label: str, terms: Sequence[arb], unit: fmpq, result: CLRSResults) -> None:
    """Raises Discrepancy if the sum is larger than the result's residual and the balls explain."""
    total, size = sum(terms, arb(0)), sum(map(abs, terms), arb(unit)).mid()
    error = (result.dual_error + total.rad() / size).mid() + arb((1, -result.prec))
    if abs(total) > size * (error.sqrt() + _MAGNIFICATION * error):
        raise Discrepancy(_message(label, f"is off by {decimal(total, 3)} at the solution"))


def _message(label: str, fault: str) -> str:
    return (
        f"internal error: {label} {fault}. clrs has solved another problem than the one you wrote, "
        "so there is no result. Please report this bug, with your program."
    )
