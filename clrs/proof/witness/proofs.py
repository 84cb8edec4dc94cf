"""The parts of a proof file that problems and models share: each side's witness and its bound."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from flint import fmpq

from clrs.algebra.polynomials.coefficients import centre, radius
from clrs.numbers.fields import NumberField
from clrs.numbers.real import log_size, midpoint
from clrs.problem.affine import Affine, Pairing
from clrs.problem.problem import Problem
from clrs.proof.prover import Prover
from clrs.proof.witness.document import Document, accepted
from clrs.proof.witness.identities import Identities
from clrs.proof.witness.multipliers import with_slacks
from clrs.proof.witness.problem_statement import ProblemStatement
from clrs.proof.witness.search import PointSearch, PolynomialForm
from clrs.proof.witness.writer import Json, Writer
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.rounding.feasible_points import ExactPoint
from clrs.support.errors import RoundingError
from clrs.support.progress_line import activity

_T = TypeVar("_T")
NO_POINT = (
    "no exactly feasible point was found near the numerical one. Try smaller error thresholds or a "
    "higher prec; with no strictly feasible point, try exact rounding"
)


class Side(NamedTuple):
    """The witness of a feasible point or of multipliers, and the exact bound that it proves."""

    witness: Json
    value: Any


def value_at(field: NumberField, objective: Affine, point: ExactPoint) -> Any:
    ranges = {name: M.range for name, M in point.Y.items() if M.range}
    return Identities(field, [objective], ranges, {}, ()).residual(point).get((0, ()), fmpq())


def outward(value: Any, places: int, up: bool) -> fmpq:
    """The nearest decimal with this many places that is surely above, or below, a coefficient."""
    unit = fmpq(10) ** -places
    if up:
        return ((centre(value) + radius(value)) / unit).ceil() * unit
    return ((centre(value) - radius(value)) / unit).floor() * unit


def gap_places(result: CLRSResults) -> int:
    """The decimal places at which a bound loses at most a tenth of the objectives' gap."""
    if not (result.primal_objective.is_finite() and result.dual_objective.is_finite()):
        return result.prec // 6
    value = midpoint(result.dual_objective)
    gap = min(abs(midpoint(result.primal_objective) - value), max(abs(value), fmpq(1)) / 1000)
    return math.ceil(-log_size(gap or fmpq(1, 2**result.prec)) * math.log10(2)) + 1


def first_reaching(found: Iterable[tuple[_T, Any]], target: fmpq, up: bool) -> tuple[_T, Any]:
    """The first pair whose value is at least, or at most, the target; or else the best of a few."""
    sign, missed = 1 if up else -1, []
    for pair in found:
        if sign * (centre(pair[1]) - target) >= radius(pair[1]):
            return pair
        missed.append(pair)
        if len(missed) == 3:  # more digits do not help
            break
    if not missed:
        raise RoundingError(NO_POINT)
    return max(missed, key=lambda pair: sign * centre(pair[1]))


def proved_bound(writer: Writer, value: Any, claimed: fmpq, up: bool) -> Json:
    """The claimed bound, or the value if the claim does not follow from that."""
    follows = (1 if up else -1) * (claimed - centre(value)) >= radius(value)
    return writer.number(claimed if follows else value)


def multipliers_side(
    prover: Prover,
    writer: Writer,
    statement: Json,
    functionals: Callable[[Any], Json],
    target: fmpq,
) -> Side:
    """Multipliers for a bound as good as the target, if there are such, or for infeasibility."""
    is_bound, points = prover.result.ray is None, PointSearch(prover, writer.field).primal_points()
    faces = list(map(functionals, prover.reduction.multipliers() if prover.reduction else ()))
    sides = (with_slacks(writer, statement, [*faces, functionals(x)], is_bound) for x in points)
    return Side(*first_reaching(filter(None, sides), target, not prover.problem.objective.maximize))


@activity("finding a witness")
def problem_document(
    problem: Problem, result: CLRSResults, lower: fmpq | None, upper: fmpq | None
) -> Document:
    """The proof of these bounds on the optimum, or of what the result's ray shows."""
    prover, maximize = Prover(problem, result), problem.objective.maximize
    assert prover.field is not None
    stated = ProblemStatement(problem, prover.field)
    writer, claim, witness = stated.writer, dict[str, Json](), dict[str, Json]()
    reached, limit = (lower, upper) if maximize else (upper, lower)
    if result.status is Status.PrimalInfeasible:
        claim["status"], reached = "unbounded", fmpq()
    elif result.ray is not None:
        claim["status"], limit = "infeasible", fmpq()
    if reached is not None:
        witness["solution"], value = _feasible_side(prover, stated, reached)
        claim["lower" if maximize else "upper"] = proved_bound(writer, value, reached, not maximize)
    if limit is not None:
        witness["multipliers"], value = multipliers_side(
            prover, writer, stated.json, stated.functionals, limit
        )
        claim["upper" if maximize else "lower"] = proved_bound(writer, value, limit, maximize)
    return accepted(
        stated.json, {"status": claim["status"]} if "status" in claim else claim, witness
    )


def _feasible_side(prover: Prover, stated: ProblemStatement, target: fmpq) -> Side:
    field, identities = stated.writer.field, [c.rows[0][0] for c in stated.conditions]
    objective = stated.objective
    if prover.result.ray is not None:
        objective, *identities = (p._replace(constant={}) for p in (objective, *identities))
    is_sampled = any(condition.points for condition in stated.conditions)
    # Vectors of numbers give dense equations, which are not worth trying as sparse ones.
    is_dense = any(isinstance(key, Pairing) for p in identities for key in p.coefficients)
    form = PolynomialForm(identities, {}, stated.writer.psd)
    search = PointSearch(prover, field).dual_points(
        form if is_sampled or not is_dense else None, is_sampled
    )
    found = ((point, value_at(field, objective, point)) for point in search)
    point, value = first_reaching(found, target, prover.problem.objective.maximize)
    return Side(problem_solution(stated, point), value)


def problem_solution(stated: ProblemStatement, point: ExactPoint) -> Json:
    """The witness of a feasible point. Equations need no certificates."""
    return {"values": stated.writer.values(point), "certificates": [None] * len(stated.conditions)}
