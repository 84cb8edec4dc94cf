"""SDPA's `phase.value`, which says of both sides whether they are feasible."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from clrs.linalg.precision import flint_precision
from clrs.numbers.real import midpoint
from clrs.problem.coefficients import Sparse
from clrs.problem.problem import Constraint, Maximize, Problem
from clrs.results.by_name import in_problem_order
from clrs.results.result import CLRSResults
from clrs.results.status import DUAL_FEASIBLE, PRIMAL_FEASIBLE, Status
from clrs.sampling.ball_equations import objectives
from clrs.sampling.sampler import sample
from clrs.solver.context import SolveContext

_PHASES = {
    Status.Optimal: "pdOPT",
    Status.NearOptimal: "pdFEAS",
    Status.Feasible: "pdFEAS",
    Status.PrimalFeasible: "pFEAS",
    Status.DualFeasible: "dFEAS",
    Status.NotConverged: "noINFO",
}


def with_phase(
    problem: Problem, result: CLRSResults, options: Mapping[str, Any]
) -> tuple[CLRSResults, str]:
    """Returns the result to write, and SDPA's `phase.value` for it.

    A ray shows only that one side is infeasible. If the result is not feasible on the other side,
    that is solved without its objective, and the point found goes into the result. If there is
    none, the phase is pdINF.
    """
    if result.status in _PHASES:
        return result, _PHASES[result.status]
    threshold = options["dual_error_threshold"]
    context = SolveContext.after(result, options)
    if result.status is Status.PrimalInfeasible:
        if midpoint(result.dual_error) > threshold:
            zeros = {name: Sparse(size, {}) for name, size in problem.psd_sizes.items()}
            other = Problem(Maximize(psd=zeros), problem.constraints)
            found = context.solve_quietly(other, result.prec, need_dual_feasible=True)
            if found.status not in DUAL_FEASIBLE:
                return result, "pdINF"
            result = replace(result, Y=found.Y, dual_error=found.dual_error)
        return _with_objectives(problem, result), "pINF_dFEAS"
    if midpoint(result.primal_error) > threshold:
        other = Problem(problem.objective, [Constraint(0, c.psd) for c in problem.constraints])
        found = context.solve_quietly(other, result.prec, need_primal_feasible=True)
        if found.status not in PRIMAL_FEASIBLE:
            return result, "pdINF"
        result = replace(result, x=found.x, X=found.X, primal_error=found.primal_error)
    return _with_objectives(problem, result), "pFEAS_dINF"


def _with_objectives(problem: Problem, result: CLRSResults) -> CLRSResults:
    sampled = sample(problem, result.prec)
    point = in_problem_order(sampled, result)
    with flint_precision(result.prec):
        primal, dual = objectives(sampled, point.x, point.Y, point.y)
    return replace(result, primal_objective=primal.mid(), dual_objective=dual.mid())
