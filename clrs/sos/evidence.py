"""Why a numerical bound may be believed. A small residual is no reason: it depends on units."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations_with_replacement
from time import perf_counter
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from clrs.algebra.terms import centre, error, times
from clrs.linalg.precision import flint_precision
from clrs.model.problem import Problem
from clrs.numbers.real import midpoint
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.results.status import DUAL_FEASIBLE, ErrorCode, Reason, Status
from clrs.sampling.ball_equations import is_positive_definite
from clrs.sdp.ranks import Ranks
from clrs.solver.options import Options, for_side_solve, make_options
from clrs.solver.solve import Purpose, solve_with
from clrs.sos.messages import unsteady
from clrs.sos.relaxation import Relaxation

ASKED_TO_STOP = (
    Reason.PrimalFeasible,
    Reason.DualFeasible,
    Reason.PrimalJump,
    Reason.DualJump,
    Reason.TimeLimit,
    Reason.Interrupt,
    Reason.Callback,
)
CHECKING = "Checking that the value holds still under tighter thresholds."
_TIGHTER, _MORE_BITS = fmpq(1, 10**10), 128
# A value holds still if it moves by at most this many times the gap that was asked for.
_STILL = 10


class Evidence(NamedTuple):
    bound: arb
    text: str
    is_proof: bool = False


def absorbed(relaxation: Relaxation, result: CLRSResults) -> Evidence | None:
    """A proof: the exact residual fits into the Gram matrices of s_0, which stay positive definite.

    A term r x^(a + b) changes the matrix that has both a and b by at most |r| in norm.
    """
    if result.status not in DUAL_FEASIBLE:
        return None
    found = relaxation.decomposition(result)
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


def solved_further(
    problem: Problem,
    result: CLRSResults,
    given: Mapping[str, object],
    prec: int,
    **thresholds: fmpq,
) -> CLRSResults:
    """A quiet solve that goes on from the result, with at least `prec` bits."""
    kept = for_side_solve(given)
    for name in "prec", "max_iterations", "omega_p", "omega_d":
        kept.pop(name, None)
    options = {**kept, **thresholds, "start": result, "check_samples": False}
    options["comm"] = given.get("comm")
    if result._resumption.solution is None:  # presolve had nothing to do
        options["presolve"] = False
    return solve_with(problem, options, Purpose({"prec": 64 * -(-prec // 64)}, warns=False))


def _tightened(options: Options) -> dict[str, Any]:
    """Far below both these thresholds and the usual ones."""
    names = "duality_gap_threshold", "primal_error_threshold", "dual_error_threshold"
    return {name: min(getattr(options, name), getattr(Options, name)) * _TIGHTER for name in names}


def remaining(given: Mapping[str, object], began: float, ranks: Ranks) -> dict[str, Any]:
    """The user's options, with what is left of the time."""
    if (limit := make_options(given, ranks).time_limit) is None:
        return dict(given)
    spent = max(ranks.gather(round(1000 * (perf_counter() - began))))
    return {**given, "time_limit": max(fmpq(), limit - fmpq(spent, 1000))}


def held_still(
    problem: Problem,
    hidden: int,
    result: CLRSResults,
    given: Callable[[], Mapping[str, object]],
    options: Options,
) -> tuple[CLRSResults, CLRSResults, Evidence | None]:
    """The result to report, which is not Optimal if its value moves, and the latest solve."""
    evidence, further = _checked_further(problem, hidden, result, given(), options)
    if not evidence and further.success and "prec" not in options.given:
        result, options = further, replace(options, **_tightened(options))
        asked = replace(options, duality_gap_threshold=options.duality_gap_threshold / _TIGHTER)
        evidence, further = _checked_further(problem, hidden, result, given(), asked)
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
    problem: Problem,
    hidden: int,
    result: CLRSResults,
    given: Mapping[str, object],
    options: Options,
) -> tuple[Evidence | None, CLRSResults]:
    """Whether the value holds still under much tighter thresholds and more bits, and that solve."""
    thresholds = _tightened(options)
    thresholds["dual_error_threshold"] /= 2**hidden
    thresholds["primal_error_threshold"] /= 2**hidden
    prec = result.prec + _MORE_BITS + 2 * hidden
    further = solved_further(problem, result, given, prec, **thresholds)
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
