"""Checks of a relaxation's solution, which a small residual alone does not validate.

The residual depends on the units, and grows far from the origin. So a result must pass the audit.
Then its bound is proved, or its residuals lie far below the least eigenvalues, or else its value
must be stable under much tighter tolerances.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from clrs.linalg.precision import flint_precision
from clrs.modelling.relaxation import Relaxation
from clrs.numbers.ball_matrices import is_positive_definite
from clrs.numbers.real import midpoint
from clrs.presolve.faces.reduction import has_faces
from clrs.problem.problem import Constraint, Problem
from clrs.proof.polishing import largest_diagonal, spare_bits
from clrs.proof.prover import NoProof, Prover
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.results.status import ASKED_TO_STOP, DUAL_FEASIBLE, ErrorCode, Reason, Status
from clrs.solver.context import SolveContext
from clrs.solver.options import Options, thresholds_of
from clrs.sos.audit import Discrepancy
from clrs.sos.bound import GAPS
from clrs.support.progress_line import activity

# The tighter tolerances are this much smaller: enough to move a false value by many gaps.
_TIGHTER = fmpq(1, 10**10)
# The estimate of the least eigenvalues is rough, and the equations may be ill conditioned.
_CLEAR_BITS = 20
# Under the tighter tolerances, a solution that converges does not grow by this factor.
_GROWTH = 100
_PROVED = "proved: the Gram matrices stay positive definite when the residual is removed"
_GROWS = (
    "The solution grows as the tolerances shrink, and no exactly feasible point was found. The "
    "model may be infeasible, or its optimum not attained."
)


class Evidence(NamedTuple):
    """A value that may be believed, and the reason in words."""

    bound: arb
    text: str
    is_proof: bool = False


def checked(
    relaxation: Relaxation, result: CLRSResults, context: SolveContext, gap: fmpq
) -> tuple[CLRSResults, Evidence | None]:
    """The result to report, which is Optimal only if it may be believed, and the evidence if any.

    `gap` is the threshold to which it was solved. Raises InternalError if the audit fails.
    """
    try:
        proof = (
            _audited_proof(relaxation, result, context) if result.status in DUAL_FEASIBLE else None
        )
    except Discrepancy:  # if it came from the solver's residual, it goes away
        thresholds = thresholds_of(2 * context.options.threshold_bits())
        result = context.refine(
            relaxation.problem, result, **thresholds | {"duality_gap_threshold": gap}
        )
        proof = _audited_proof(relaxation, result, context)
    if result.status is not Status.Optimal:
        return result, proof
    data = relaxation.dynamic_range
    if has_faces(result._resumption.notes):  # its matrices are singular, or huge, by design
        has_interior = len(result._interior) == 2
    else:
        has_room = spare_bits(result) > _CLEAR_BITS
        has_interior = has_room and (not data.is_long or _is_definite(result))
    if proof or not any(compiled.given.names for compiled in relaxation.compiled):
        # With a proof, or with no polynomial variables, the residual matters only for long data.
        if has_interior or not data.is_long:
            return result, proof
    elif has_interior and not data.is_spread and not relaxation.bound:
        return result, None
    bits = data.bits_for_sizes if has_interior else data.bits_for_errors
    options = replace(context.options, duality_gap_threshold=gap)
    latest, further, evidence = stable(relaxation.problem, bits, result, context, options)
    if proof and latest.ray is None:
        is_same = latest.history is result.history
        return latest, proof if is_same else _audited_proof(relaxation, latest, context) or evidence
    may_be_infeasible = evidence and not relaxation.bound and _grows(result, further)
    if may_be_infeasible and isinstance(Prover(relaxation.problem, latest).dual(), NoProof):
        return _not_converged(latest, _GROWS), None
    return latest, evidence


def _is_definite(result: CLRSResults) -> bool:
    """Whether the eigenvalues of Y really lie far above the residual, as estimated."""
    with flint_precision(2 * result.prec):
        margin = result.dual_error * 2**_CLEAR_BITS
        shifted = (Y - type(Y)(Y.nrows(), Y.nrows(), margin) for Y in result.Y.values())
        return all(isinstance(Y, arb_mat) and is_positive_definite(Y) for Y in shifted)


@activity("checking the solution")
def _audited_proof(
    relaxation: Relaxation, result: CLRSResults, context: SolveContext
) -> Evidence | None:
    certificates = relaxation.audited(result)
    if relaxation.bound and relaxation.compiled[0].forms[None][0].has_points_on_variety:
        return _proved_on_equations(relaxation.problem, result)
    with context.arithmetic(result.prec):
        if relaxation.bound and relaxation.bound.is_proved(result, certificates[0]):
            return Evidence(result.dual_objective, _PROVED, True)
    return None


def _proved_on_equations(problem: Problem, result: CLRSResults) -> Evidence | None:
    """The same proof on the SDP, for a certificate with far more monomials than equations."""
    objective = problem.objective
    [name] = objective.free
    fixed = Problem(objective, [*problem.constraints, Constraint(result.y[name], free={name: 1})])
    found = Prover(fixed, replace(result, x=[*result.x, [arb(0)]])).dual()
    return None if isinstance(found, NoProof) else Evidence(result.dual_objective, _PROVED, True)


def stable(
    problem: Problem, extra_bits: int, result: CLRSResults, context: SolveContext, options: Options
) -> tuple[CLRSResults, CLRSResults, Evidence | None]:
    """Solves on under tighter tolerances, with `extra_bits` more for the errors.

    Gives the result to report, the latest solve, and evidence if the value is stable. If the value
    moves to one that is stable in its turn, that one is reported, unless the user fixed `prec`.
    """
    context.say("Checking that the value is stable under tighter tolerances.")
    evidence, further = _compared(problem, extra_bits, result, context, options)
    if not evidence and further.success and "prec" not in options.given:
        result, options = further, replace(options, **_tightened(options))
        asked = replace(options, duality_gap_threshold=options.duality_gap_threshold / _TIGHTER)
        evidence, further = _compared(problem, extra_bits, result, context, asked)
    if further.ray is not None:
        return further, further, None
    if evidence:
        return result, further, evidence
    value = decimal(result.dual_objective, 20)
    if further._reason in ASKED_TO_STOP:
        result = _not_converged(result, f"The check of the value {value} was cut short.")
        return (
            replace(result, error_code=further.error_code, _reason=further._reason),
            further,
            None,
        )
    moved = f"{decimal(further.dual_objective, 20)} ({further.status})"
    message = f"The value {value} is no bound: under tighter tolerances it goes to {moved}."
    return _not_converged(result, message), further, None


def _compared(
    problem: Problem, extra_bits: int, result: CLRSResults, context: SolveContext, options: Options
) -> tuple[Evidence | None, CLRSResults]:
    """One solve under tighter tolerances, and evidence if its value agrees with the result's."""
    thresholds = _tightened(options)
    thresholds["dual_error_threshold"] /= 2**extra_bits
    thresholds["primal_error_threshold"] /= 2**extra_bits
    further = context.refine(problem, result, **thresholds)
    sign = 1 if problem.objective.maximize else -1
    before, after = (sign * midpoint(r.dual_objective) for r in (result, further))
    allowed = GAPS * options.duality_gap_threshold * max(fmpq(1), abs(2 * before))
    is_solved = further.status in (Status.Optimal, Status.NearOptimal)
    is_closed = midpoint(further.duality_gap) <= options.duality_gap_threshold
    if not is_solved or not is_closed or abs(before - after) > allowed:
        return None, further
    text = (
        f"not proved, but stable under tighter tolerances ({further.prec} bits, residual "
        f"{decimal(further.dual_error, 1).replace('.e', 'e')})"
    )
    return Evidence((result if before <= after else further).dual_objective, text), further


def _tightened(options: Options) -> dict[str, Any]:
    """Thresholds far below both those of the options and the usual ones."""
    names = "duality_gap_threshold", "primal_error_threshold", "dual_error_threshold"
    return {name: min(getattr(options, name), getattr(Options, name)) * _TIGHTER for name in names}


def _grows(first: CLRSResults, further: CLRSResults) -> bool:
    before, after = (
        max([largest_diagonal(r.Y), *(abs(a).mid() for a in r.y.values())])
        for r in (first, further)
    )
    return bool(after > _GROWTH * before.max(1))


def _not_converged(result: CLRSResults, message: str) -> CLRSResults:
    status, code = Status.NotConverged, ErrorCode.Breakdown
    return replace(result, status=status, error_code=code, message=message, _reason=Reason.Unsteady)
