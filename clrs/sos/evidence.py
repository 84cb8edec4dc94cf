"""Why a numerical bound may be believed. A small residual is no reason: it depends on units."""

from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from clrs.algebra.terms import centre, error, times
from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import is_positive_definite
from clrs.numbers.real import midpoint
from clrs.problem.problem import Problem
from clrs.proof.polishing import spare_bits
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.results.status import ASKED_TO_STOP, ErrorCode, Reason, Status
from clrs.solver.context import SolveContext
from clrs.solver.options import Options
from clrs.sos.dynamic_range import DynamicRange
from clrs.sos.messages import unsteady
from clrs.sos.reductions.program import Decomposition
from clrs.sos.relaxation import Relaxation

CHECKING = "Checking that the value holds still under tighter thresholds."
_TIGHTER = fmpq(1, 10**10)
# A value holds still if it moves by at most this many times the gap that was asked for.
_STILL = 10
# The estimate of the least eigenvalues is rough, and the equations may be ill conditioned.
_CLEAR_BITS = 20


def has_interior(result: CLRSResults, data: DynamicRange) -> bool:
    """Whether the residuals lie so far below the least eigenvalues that they cannot matter."""
    return not data.is_spread and spare_bits(result) > _CLEAR_BITS


class Evidence(NamedTuple):
    bound: arb
    text: str
    is_proof: bool = False


def absorbed(relaxation: Relaxation, result: CLRSResults, found: Decomposition) -> Evidence | None:
    """A proof: the exact residual fits into the Gram matrices of s_0, which stay positive definite.

    A term r x^(a + b) changes the matrix that has both a and b by at most |r| in norm.
    """
    left = found.residual(relaxation.program, relaxation.reduced_value(result.dual_objective))
    with flint_precision(2 * result.prec):
        for weight, grams in enumerate(found.squares):
            for basis, exact in grams:
                pairs = () if weight else combinations_with_replacement(basis, 2)
                own = [left.pop(times(a, b), fmpq()) for a, b in pairs]
                change = sum((arb(abs(centre(r)) + error(r)) for r in own), arb(0)).upper()
                if not is_positive_definite(
                    arb_mat(exact) - arb_mat(len(basis), len(basis), change)
                ):
                    return None
    proof = Evidence(result.dual_objective, "proved: the squares absorb its residual", True)
    return None if left else proof


def _tightened(options: Options) -> dict[str, Any]:
    """Far below both these thresholds and the usual ones."""
    names = "duality_gap_threshold", "primal_error_threshold", "dual_error_threshold"
    return {name: min(getattr(options, name), getattr(Options, name)) * _TIGHTER for name in names}


def held_still(
    problem: Problem, extra_bits: int, result: CLRSResults, context: SolveContext, options: Options
) -> tuple[CLRSResults, CLRSResults, Evidence | None]:
    """The result to report, which is not Optimal if its value moves, and the latest solve."""
    context.say(CHECKING)
    evidence, further = _checked_further(problem, extra_bits, result, context, options)
    if not evidence and further.success and "prec" not in options.given:
        result, options = further, replace(options, **_tightened(options))
        asked = replace(options, duality_gap_threshold=options.duality_gap_threshold / _TIGHTER)
        evidence, further = _checked_further(problem, extra_bits, result, context, asked)
    if further.ray is not None:
        return further, further, None
    if evidence is None:
        stopped = further._reason in ASKED_TO_STOP
        result = replace(
            result,
            status=Status.NotConverged,
            error_code=further.error_code if stopped else ErrorCode.Breakdown,
            message=unsteady(result, further),
            _reason=further._reason if stopped else Reason.Unsteady,
        )
    return result, further, evidence


def _checked_further(
    problem: Problem, extra_bits: int, result: CLRSResults, context: SolveContext, options: Options
) -> tuple[Evidence | None, CLRSResults]:
    """Whether the value holds still under much tighter thresholds and more bits, and that solve."""
    thresholds = _tightened(options)
    thresholds["dual_error_threshold"] /= 2**extra_bits
    thresholds["primal_error_threshold"] /= 2**extra_bits
    further = context.refine(problem, result, **thresholds)
    sign = 1 if problem.objective.maximize else -1
    values = [sign * midpoint(r.dual_objective) for r in (result, further)]
    allowed = options.duality_gap_threshold * max(fmpq(1), abs(2 * values[0]))
    converged = further.status in (Status.Optimal, Status.NearOptimal) and (
        midpoint(further.duality_gap) <= options.duality_gap_threshold
    )
    if not converged or abs(values[0] - values[1]) > _STILL * allowed:
        return None, further
    text = (
        f"not proved, but it holds still at {further.prec} bits and errors of "
        f"{decimal(further.dual_error, 1)}"
    )
    return Evidence((result if values[0] <= values[1] else further).dual_objective, text), further
