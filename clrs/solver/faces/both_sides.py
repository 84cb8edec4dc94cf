"""The result for the pair of problems as it was posed, which may have a duality gap."""

from dataclasses import replace
from typing import Any

from flint import arb, fmpq

from clrs.linalg.precision import flint_precision
from clrs.numbers.real import midpoint
from clrs.problem.problem import Problem, is_of_sdpa_file
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults, Notes
from clrs.results.status import (
    ASKED_TO_STOP,
    DUAL_FEASIBLE,
    PRIMAL_FEASIBLE,
    ErrorCode,
    Reason,
    Status,
)
from clrs.sdp.ranks import Ranks
from clrs.solver.faces.forms import opposite
from clrs.solver.faces.one_side import OneSide
from clrs.solver.options import Options
from clrs.support.timing import Stopwatch

_FIELDS = {
    "X": ("x", "X", "primal_objective", "primal_error"),
    "Y": ("y", "Y", "dual_objective", "dual_error"),
}
_NAMES = {"X": "primal", "Y": "dual"}
_FEASIBLE = {"X": PRIMAL_FEASIBLE, "Y": DUAL_FEASIBLE}
_ONLY = {"X": Status.PrimalFeasible, "Y": Status.DualFeasible}
_FOUND = {
    "X": (Reason.PrimalFeasible, Reason.PrimalJump),
    "Y": (Reason.DualFeasible, Reason.DualJump),
}
# The key of the note which says that the other side's matrix is PSD only on a face.
ON_A_FACE = "face alone"
# Two solves agree if their values differ by at most this many times the gap threshold.
_GAPS = 10


def solved(
    problem: Problem,
    options: Options,
    ranks: Ranks,
    notes: Notes,
    watch: Stopwatch,
    start: CLRSResults | None,
) -> CLRSResults:
    """Solves for the user's side, and for the other one apart if their optima may differ."""
    is_of_file = is_of_sdpa_file(problem.constraint_labels)
    own = options.own_side or _awaited(options) or ("X" if is_of_file else "Y")
    quiet = replace(options, verbose=False, checkpoint=None, callback=None)

    def again(side: str, start: CLRSResults | None = None, **changes: Any) -> CLRSResults:
        return OneSide(problem, side, replace(quiet, **changes), ranks, notes, watch).solve(start)

    solver = OneSide(problem, own, options, ranks, notes, watch)
    result, reduction = solver.solve(start), solver.reduction
    if solver.is_undecided and result.status is Status.Optimal and not options.is_provisional:
        tighter = {
            name: getattr(options, name) ** 2
            for name in ("primal_error_threshold", "dual_error_threshold")
        }
        further = again(
            own, result, reduces_faces=reduction is not None, prec=3 * result.prec, **tighter
        )
        if (
            further.status is not Status.Optimal
            or _gap(further.dual_objective, result.dual_objective)
            > _GAPS * options.duality_gap_threshold
        ):
            return _unsteady(result, further)
    if reduction is None or result.ray is not None:
        return result
    unlifted = [
        opposite(side)
        for side in "XY"
        if not all(step.has_lifted for step in reduction.of_side(side))
    ]
    if not unlifted:
        return result
    other = opposite(own)
    if options.own_side or other not in unlifted or not reduction.is_mixed:
        names = " and ".join(unlifted)
        message = f"{result.message.rstrip('.')}. {names} could be made PSD only on a face."
        notes = {**result._resumption.notes, ON_A_FACE: []}
        return replace(
            result, message=message, _resumption=result._resumption._replace(notes=notes)
        )
    if result.status is not Status.Optimal:
        status = _ONLY[own] if result.status in _FEASIBLE[own] else Status.NotConverged
        if result._reason in _FOUND[other]:
            message = (
                f"A point of the {_NAMES[other]} was found, but it is feasible only on a face."
            )
            result = replace(
                result, message=message, error_code=ErrorCode.Breakdown, _reason=Reason.Breakdown
            )
        return replace(result, status=status)
    gap = options.duality_gap_threshold / 4
    second = again(other, duality_gap_threshold=gap)
    if (
        second.status is Status.Optimal
        and _gap(*(getattr(r, _FIELDS[side][2]) for r, side in ((result, own), (second, other))))
        < 2 * options.duality_gap_threshold
    ):
        closer = again(own, result, duality_gap_threshold=gap)
        result = closer if closer.status is Status.Optimal else result
    return _joined(result, second, own, is_of_file, options)


def _awaited(options: Options) -> str:
    """The side at whose first feasible point the run is to stop, if there is just one."""
    primal = options.need_primal_feasible or options.detect_primal_feasible_jump
    dual = options.need_dual_feasible or options.detect_dual_feasible_jump
    return "" if primal == dual else "X" if primal else "Y"


def _gap(primal: arb, dual: arb) -> fmpq:
    a, b = midpoint(primal), midpoint(dual)
    return abs(a - b) / max(fmpq(1), abs(a + b))


def _joined(
    result: CLRSResults, second: CLRSResults, own: str, is_of_file: bool, options: Options
) -> CLRSResults:
    """The result for the own side, with the other side from a solve of its own."""
    other, value = opposite(own), decimal(getattr(result, _FIELDS[own][2]), 20)
    start = f"The optimum of the {_NAMES[own]} is {value}, but "
    failure: Any = {"error_code": ErrorCode.Diverged, "_reason": Reason.DualityGap}
    if second.status is Status.Optimal:
        result = replace(result, **{name: getattr(second, name) for name in _FIELDS[other]})
        gap = _gap(result.primal_objective, result.dual_objective)
        with flint_precision(result.prec):
            result = replace(result, duality_gap=arb(gap).mid())
        if gap <= options.duality_gap_threshold:
            return result
        value = decimal(getattr(result, _FIELDS[other][2]), 20)
        message = f"{start}that of the {_NAMES[other]} is {value}. The problem has a duality gap."
        return replace(result, status=Status.Feasible, message=message, **failure)
    if second.ray is None:
        stop: Any = {"error_code": second.error_code, "_reason": second._reason}
        message = (
            f"{start}no solution of the {_NAMES[other]} was found, and it may have another "
            f"optimum. {second.message}"
        )
        return replace(result, status=_ONLY[own], message=message, **stop)
    message = f"{start}the {_NAMES[other]} is infeasible. The problem has an infinite duality gap."
    result = replace(result, status=_ONLY[own], message=message, duality_gap=arb(1), **failure)
    if not is_of_file:  # for a Problem, PrimalInfeasible would say that it is unbounded
        return result
    return replace(
        result,
        status=second.status,
        ray=second.ray,
        chain=second.chain,
        _resumption=second._resumption,
    )


def _unsteady(result: CLRSResults, further: CLRSResults) -> CLRSResults:
    values = (decimal(r.dual_objective, 20) for r in (result, further))
    message = (
        "No strictly feasible point was found, and no rational face. The value {} is not "
        "confirmed: under tighter tolerances it goes to {}".format(*values)
    )
    stop: Any = {"error_code": ErrorCode.Breakdown, "_reason": Reason.Unsteady}
    if further._reason in ASKED_TO_STOP:
        stop = {"error_code": further.error_code, "_reason": further._reason}
    return replace(
        result, status=Status.NotConverged, message=f"{message} ({further.status}).", **stop
    )
