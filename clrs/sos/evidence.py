"""Why a numerical bound may be believed. A small residual is no reason: it depends on units."""

from collections.abc import Mapping
from operator import add
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from clrs.algebra.evaluation import coefficient_table, pivot_columns
from clrs.algebra.polynomial import Exponents, Polynomial, unify
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import midpoint
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.sampling.ball_equations import is_positive_definite
from clrs.solver.options import Options, for_side_solve
from clrs.solver.solve import Purpose, solve_with
from clrs.sos.domains import graded_monomials, multiples_of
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
    """A proof: the exact residual fits into the first Gram matrix, which stays positive definite.

    If x^a = N_a . basis modulo the equalities, the term r x^(a + b) changes that matrix by
    r sym(N_a N_b^T), whose norm is at most |r| max |N|^2.
    """
    program, found = relaxation.program, relaxation.decomposition(result)
    if result.status not in DUAL_FEASIBLE or not found.squares[0]:
        return None
    parts = zip(
        [1, *program.constraints], [*found.sums_of_squares(), *found.multipliers], strict=True
    )
    residual = program.f - relaxation.reduced_value(result.dual_objective)
    terms = program.terms(residual - sum(part * weight for weight, part in parts))
    norms = _squared_norms(relaxation, found.squares[0][0].basis)
    if not terms.keys() <= {tuple(map(add, a, b)) for a in norms for b in norms}:
        return None
    with flint_precision(2 * result.prec):
        change = (sum((abs(arb(r)) for r in terms.values()), arb(0)) * max(norms.values())).upper()
        first, *others = (arb_mat(gram.matrix) for grams in found.squares for gram in grams)
        for i in range(first.nrows()):
            first[i, i] -= change
        if not all(map(is_positive_definite, [first, *others])):
            return None
    return Evidence(result.dual_objective, "proved: the squares absorb its residual", True)


def _squared_norms(relaxation: Relaxation, basis: list[Polynomial]) -> dict[Exponents, fmpq]:
    """|N_a|^2, for each monomial that the basis and the exact equalities can express."""
    program, degree = relaxation.program, basis[-1].degree()
    multiples = multiples_of(program.xs, [h for h in program.equalities if not h.error], degree)
    exponents = None if program.equalities else relaxation.template.exponents
    monomials = graded_monomials(program.xs, degree, exponents)
    columns = unify([*multiples, *basis, *monomials.values()])
    echelon, rank = coefficient_table([column.centre for column in columns]).matrix.rref()
    first = len(multiples) + len(basis)
    rows = list(zip(pivot_columns(echelon, rank), echelon.tolist(), strict=False))
    return {
        a: sum((row[j] ** 2 for pivot, row in rows if pivot >= len(multiples)), fmpq())
        for j, a in enumerate(monomials, first)
        if not any(row[j] for pivot, row in rows if pivot >= first)
    }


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
