"""clrs as a solver of CVXPY."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from clrs.interop.cone_program import ConeProgram, cells_of
from clrs.interop.conversions import to_numpy
from clrs.results.iteration_log import print_text
from clrs.results.result import CLRSResults
from clrs.results.status import FAILURES, PRIMAL_FEASIBLE, ErrorCode, Status
from clrs.solver.faces.both_sides import ON_A_FACE
from clrs.solver.options import for_quiet_solve, ranks_of
from clrs.solver.solve import Purpose, solve_with

_MOST_RELAXATIONS = 4  # each removes one ray that is due to rounding, and costs a whole solve
_SILENT = Purpose({"own_side": "X", "dualises": True}, says_message=False)
_MESSAGES = {
    settings.INFEASIBLE: "The problem is infeasible. The dual values are a certificate.",
    settings.UNBOUNDED: "The problem is unbounded.",
    settings.INFEASIBLE_OR_UNBOUNDED: "The problem is unbounded, if it is feasible at all.",
}
_ROUNDED = (
    "Solved after changes as small as the rounding of the data, which contradict each other as "
    "they stand."
)
_STATUSES = {
    Status.Optimal: settings.OPTIMAL,
    Status.NearOptimal: settings.OPTIMAL_INACCURATE,
    Status.PrimalInfeasible: settings.INFEASIBLE,
    Status.DualInfeasible: settings.INFEASIBLE_OR_UNBOUNDED,
}


class CvxpySolver(ConicSolver):  # type: ignore[misc]
    """Pass one as `solver=` to CVXPY's `Problem.solve`, for linear, second-order and PSD cones.

    Options of `clrs.solve` may be given here or there, with the fast strategy as the default.
    `result` is the `CLRSResults` of the last solve, as is `problem.solver_stats.extra_stats`.
    """

    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, PSD]

    def __init__(self, **options: object) -> None:
        super().__init__()
        self._options = {"strategy": "fast", **options}
        self.result: CLRSResults | None = None

    def name(self) -> str:
        return "CLRS"

    def import_solver(self) -> None:
        pass

    def cite(self, data: Any) -> str:
        return "@misc{clrs, title = {clrs: arbitrary-precision semidefinite programming}}"

    def apply(self, problem: Any) -> tuple[Any, Any]:
        data, inverse_data = super().apply(problem)
        data[settings.OFFSET] = inverse_data[settings.OFFSET]
        for kind in self.EQ_CONSTR, self.NEQ_CONSTR:
            data[kind] = inverse_data[kind]
        return data, inverse_data

    def solve_via_data(
        self,
        data: Any,
        warm_start: bool,
        verbose: bool,
        solver_opts: Mapping[str, object],
        solver_cache: Any = None,
    ) -> tuple[CLRSResults, str]:
        options = {"verbose": verbose, **self._options, **solver_opts}
        options.pop("use_quad_obj", None)  # CVXPY's own
        result, status = _solved(ConeProgram(data), options)
        if options["verbose"] and ranks_of(options).is_first:
            print_text(result.message)
        self.result = result
        return result, status

    def invert(self, outcome: tuple[CLRSResults, str], inverse_data: Any) -> Any:
        (result, status), dims = outcome, inverse_data[self.DIMS]
        statistics = {
            settings.SOLVE_TIME: result.time,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status in (settings.UNBOUNDED, settings.INFEASIBLE_OR_UNBOUNDED, settings.SOLVER_ERROR):
            return failure_solution(status, statistics)
        point = result.ray or result
        free = to_numpy(point.y)  # an equation that the others imply has none
        y = np.array([free.get(row, 0.0) for row in range(dims.zero)])
        duals = get_dual_values(y, extract_dual_value, inverse_data[self.EQ_CONSTR])
        Y = to_numpy(point.Y)
        for number, cone in enumerate(inverse_data[self.NEQ_CONSTR]):
            values = [Y[name][i, j] for name, _, i, j in cells_of(number, cone)]
            duals[cone.id] = np.reshape(values, cone.args[0].shape, order="F")[()]
        if result.chain or ON_A_FACE in result._resumption.notes:  # they lie outside the cone
            duals = {}
        if status == settings.INFEASIBLE:
            return failure_solution(status, statistics, duals)
        x = {inverse_data[self.VAR_ID]: np.ravel(to_numpy(result.x))}
        return Solution(status, to_numpy(result.primal_objective), x, duals, statistics)


def _solved(program: ConeProgram, options: Mapping[str, object]) -> tuple[CLRSResults, str]:
    """Returns the result, with a message in the terms of CVXPY's problem, and CVXPY's status."""
    result = _solved_up_to_rounding(program, options, with_costs=True)
    status = _status(result)
    if result.status is Status.DualInfeasible:
        # The cost falls along a ray, which makes the problem unbounded only if it has a point.
        feasibility = for_quiet_solve(options) | {"need_primal_feasible": True}
        search = _solved_up_to_rounding(program, feasibility, with_costs=False)
        if search.status in PRIMAL_FEASIBLE:
            status = settings.UNBOUNDED
        elif search.status is Status.PrimalInfeasible:
            result, status = search, settings.INFEASIBLE
    message = _MESSAGES.get(status, result.message)
    if status == settings.OPTIMAL and (
        program.is_relaxed or not program.holds_dropped_equations(result)
    ):
        status, message = settings.OPTIMAL_INACCURATE, _ROUNDED
    elif result._reason in FAILURES and result.ray is None:
        message = (
            f"The solve did not converge at {result.prec} bits. The problem may be infeasible or "
            f"unbounded by an arbitrarily small amount. Try prec={2 * result.prec}, or looser "
            "thresholds."
        )
    return replace(result, message=message), status


def _solved_up_to_rounding(
    program: ConeProgram, options: Mapping[str, object], with_costs: bool
) -> CLRSResults:
    result = solve_with(program.problem(with_costs), options, _SILENT)
    for _ in range(_MOST_RELAXATIONS):
        if not program.relax(result):
            break
        result = solve_with(program.problem(with_costs), {**options, "start": None}, _SILENT)
    return result


def _status(result: CLRSResults) -> Any:
    asked_to_stop = result.error_code in (ErrorCode.NoError, ErrorCode.LimitReached)
    otherwise = settings.USER_LIMIT if asked_to_stop else settings.SOLVER_ERROR
    return _STATUSES.get(result.status, otherwise)
