"""Why a numerical bound may be believed. A small residual is no reason: it depends on units."""

from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from clrs.algebra.terms import centre, error, times
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import midpoint
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.sampling.ball_equations import is_positive_definite
from clrs.solver.options import Options, for_side_solve
from clrs.solver.solve import Purpose, solve_with
from clrs.sos.relaxation import Relaxation

DUAL_FEASIBLE = (Status.Optimal, Status.NearOptimal, Status.Feasible, Status.DualFeasible)
TIGHTER, _MORE_BITS = fmpq(1, 10**10), 128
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
    relaxation: Relaxation,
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
    return solve_with(
        relaxation.problem, options, Purpose({"prec": 64 * -(-prec // 64)}, warns=False)
    )


def tightened(options: Options) -> dict[str, Any]:
    """Far below both these thresholds and the usual ones."""
    names = "duality_gap_threshold", "primal_error_threshold", "dual_error_threshold"
    return {name: min(getattr(options, name), getattr(Options, name)) * TIGHTER for name in names}


def checked_further(
    relaxation: Relaxation, result: CLRSResults, given: Mapping[str, object], options: Options
) -> tuple[Evidence | None, CLRSResults]:
    """Whether the value holds still under much tighter thresholds and more bits, and that solve."""
    thresholds, hidden = tightened(options), relaxation.hidden_bits
    thresholds["dual_error_threshold"] /= 2**hidden
    prec = result.prec + _MORE_BITS + 2 * hidden
    further = solved_further(relaxation, result, given, prec, **thresholds)
    values = [relaxation.sign * midpoint(r.dual_objective) for r in (result, further)]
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
