"""Whether a model's Optimal may be believed. Small residuals can hide what happens far away.

They cannot if they lie far below the least eigenvalues. Otherwise the solve goes on under tighter
thresholds, where neither the value may move nor the solution grow.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

from flint import arb, fmpq

from clrs.algebra.terms import centres
from clrs.model.problem import Problem
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.expression import Expression
from clrs.numbers.real import log_size
from clrs.proof.polishing import largest_diagonal, spare_bits
from clrs.proof.prover import Prover
from clrs.results.iteration_log import print_text
from clrs.results.result import CLRSResults
from clrs.results.status import ErrorCode, Reason, Status
from clrs.solver.options import make_options, ranks_of
from clrs.solver.solve import Purpose, solve_with
from clrs.sos.evidence import CHECKING, held_still, remaining
from clrs.sos.reductions.balance import hidden_bits, term_sizes

_CLEAR_BITS, _ORDINARY_BITS, _GROWTH = 20, 8, 100
_GROWS = (
    "The solution grows as the thresholds shrink, and no exactly feasible point was found. The "
    "model may be infeasible, or its optimum not attained."
)


def solved(
    problem: Problem,
    constraints: Sequence[ModelConstraint],
    objective: Expression | None,
    given: Mapping[str, object],
) -> CLRSResults:
    began, options = perf_counter(), make_options(given, ranks := ranks_of(given))
    costs = _sizes(objective._terms.values() if objective else ())
    known = _sizes(e._constant for c in constraints for e in c._entries.values())
    # The gap is absolute for objectives below 1, where it must follow the scale of the data.
    bits = sum(min(0, round(max(own, default=0)) + _ORDINARY_BITS) for own in (costs, known))
    gap = options.duality_gap_threshold * fmpq(2) ** max(bits, -options.prec // 2)
    # The samples are unisolvent by construction.
    settings: dict[str, Any] = {"duality_gap_threshold": gap, "check_samples": False}
    first = solve_with(problem, given, Purpose(settings, says_message=False))
    if first.status is not Status.Optimal or not any(c._names for c in constraints):
        return first
    hidden = _hidden_bits(constraints, costs)
    if not hidden and spare_bits(first) > _CLEAR_BITS:
        return first
    if options.verbose:
        print_text(CHECKING)
    result, further, _ = held_still(
        problem, hidden, first, lambda: remaining(given, began, ranks), replace(options, **settings)
    )
    if result.status is Status.Optimal and _size(further) > _GROWTH * _size(first).max(1):
        is_feasible = not isinstance(Prover(problem, result).dual(), str)
        if not is_feasible:
            failure = Status.NotConverged, ErrorCode.Breakdown, _GROWS, Reason.Unsteady
            fields: Any = zip(("status", "error_code", "message", "_reason"), failure, strict=True)
            return replace(result, **dict(fields))
    return result


def _sizes(polynomials: Iterable[Any]) -> list[float]:
    return [log_size(c) for p in polynomials for c in p.centre.coeffs()]


def _hidden_bits(constraints: Sequence[ModelConstraint], costs: list[float]) -> int:
    """From the spread within a constraint, between their frames, and in the objective."""
    found, units = [hidden_bits([costs], 1)], dict[str, list[float]]()
    for constraint in (c for c in constraints if c._names):
        scale = constraint._scale
        for name, unit in zip(constraint._names, scale.frame.units if scale else (), strict=False):
            units.setdefault(name, []).append(log_size(unit))
        polynomials = [scale.program.f, *scale.program.constraints] if scale else []
        spreads = [term_sizes(centres(p)).values() for p in polynomials]
        shared = (units.get(name, ()) for name in constraint._names)
        found.append(hidden_bits([*spreads, *shared], constraint._degree))
    return max(found)


def _size(result: CLRSResults) -> arb:
    return max([largest_diagonal(result.Y), *(abs(a).mid() for a in result.y.values())])
