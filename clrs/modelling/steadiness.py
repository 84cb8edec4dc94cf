"""Whether a model's Optimal may be believed. Small residuals can hide what happens far away.

They cannot if they lie far below the least eigenvalues. Otherwise the solve goes on under tighter
thresholds, where neither the value may move nor the solution grow.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from flint import arb, fmpq

from clrs.linalg.precision import flint_precision
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.expression import Expression
from clrs.modelling.targets import terms_at
from clrs.numbers.real import log_size
from clrs.problem.problem import Problem
from clrs.proof.polishing import largest_diagonal
from clrs.proof.prover import Prover
from clrs.results.result import CLRSResults
from clrs.results.status import ErrorCode, Reason, Status
from clrs.solver.context import SolveContext
from clrs.sos.audit import Point, audited, require_zero
from clrs.sos.dynamic_range import DynamicRange
from clrs.sos.evidence import has_interior, held_still
from clrs.sos.reductions.balance import term_sizes
from clrs.support.progress_line import activity

_ORDINARY_BITS, _GROWTH = 8, 100
_GROWS = (
    "The solution grows as the thresholds shrink, and no exactly feasible point was found. The "
    "model may be infeasible, or its optimum not attained."
)


def solved(
    problem: Problem,
    constraints: Sequence[ModelConstraint],
    objective: Expression | None,
    context: SolveContext,
) -> CLRSResults:
    options = context.options
    costs = _sizes(objective._terms.values() if objective else ())
    known = _sizes(e._constant for c in constraints for e in c._entries.values())
    # The gap is absolute for objectives below 1, where it must follow the scale of the data.
    bits = sum(min(0, round(max(own, default=0)) + _ORDINARY_BITS) for own in (costs, known))
    gap = options.duality_gap_threshold * fmpq(2) ** max(bits, -options.prec // 2)
    first = context.solve(problem, options.start, {"duality_gap_threshold": gap})
    first = audited(problem, first, context, partial(_audit, constraints, objective))
    if first.status is not Status.Optimal:
        return first
    data = _dynamic_range(constraints, objective, costs)
    if has_interior(first, data) or not (data.is_long or any(c._names for c in constraints)):
        return first
    options = replace(options, duality_gap_threshold=gap)
    result, further, _ = held_still(problem, data.extra_bits, first, context, options)
    if result.status is Status.Optimal and _size(further) > _GROWTH * _size(first).max(1):
        is_feasible = not isinstance(Prover(problem, result).dual(), str)
        if not is_feasible:
            failure = Status.NotConverged, ErrorCode.Breakdown, _GROWS, Reason.Unsteady
            fields: Any = zip(("status", "error_code", "message", "_reason"), failure, strict=True)
            return replace(result, **dict(fields))
    return result


def _sizes(polynomials: Iterable[Any]) -> list[float]:
    return [log_size(c) for p in polynomials for c in p.centre.coeffs()]


def _audit(
    constraints: Sequence[ModelConstraint], objective: Expression | None, result: CLRSResults
) -> None:
    with activity("checking the solution"):
        for constraint in constraints:
            constraint._audit(result)
    if objective is not None:
        with flint_precision(result.prec + 64):
            terms = [*terms_at(objective, Point({}), result), -result.dual_objective]
            require_zero("the objective", terms, fmpq(1, 2**result.prec), result)


def _dynamic_range(
    constraints: Sequence[ModelConstraint], objective: Expression | None, costs: list[float]
) -> DynamicRange:
    """From the spread within a constraint, between their frames, and in the objective."""
    sizes: list[Collection[float]] = [costs]
    units: dict[str, list[float]] = {}
    for constraint in constraints:
        if scale := constraint._scale:
            for name, unit in zip(constraint._names, scale.frame.units, strict=True):
                units.setdefault(name, []).append(log_size(unit))
            sizes += (term_sizes(p).values() for p in [scale.program.f, *scale.program.constraints])
            # A polynomial that is tiny in its frame can hide behind the gap.
            sizes.append([0, min(0, log_size(scale.factors[0]))])
    data = chain(objective._polynomials() if objective else (), *(c._data() for c in constraints))
    degree = max((constraint._degree for constraint in constraints), default=0)
    return DynamicRange([*sizes, *units.values()], data, degree)


def _size(result: CLRSResults) -> arb:
    return max([largest_diagonal(result.Y), *(abs(a).mid() for a in result.y.values())])
