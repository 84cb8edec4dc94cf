"""clrs as a solver of CVXPY.

CVXPY's  min c.x  s.t.  b - A x in the cones  is our primal: each of its variables is one of our
constraints, each row of its zero cone is a free variable, and each other cone is a block.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from clrs.interop.conversions import to_numpy
from clrs.model.coefficients import Sparse
from clrs.model.problem import Constraint, Maximize, Problem
from clrs.solver.options import for_side_solve
from clrs.solver.results import CLRSResults
from clrs.solver.solve import solve
from clrs.solver.termination import ErrorCode, Status

_STATUSES = {
    Status.Optimal: settings.OPTIMAL,
    Status.NearOptimal: settings.OPTIMAL_INACCURATE,
    Status.PrimalInfeasible: settings.INFEASIBLE,
    Status.DualInfeasible: settings.INFEASIBLE_OR_UNBOUNDED,
}
_PRIMAL_FEASIBLE = (Status.Optimal, Status.NearOptimal, Status.Feasible, Status.PrimalFeasible)


class _Outcome(NamedTuple):
    result: CLRSResults
    status: str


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
        data[self.NEQ_CONSTR] = inverse_data[self.NEQ_CONSTR]
        return data, inverse_data

    def solve_via_data(
        self,
        data: Any,
        warm_start: bool,
        verbose: bool,
        solver_opts: Mapping[str, object],
        solver_cache: Any = None,
    ) -> _Outcome:
        options = {"verbose": verbose, **self._options, **solver_opts}
        options.pop("use_quad_obj", None)  # CVXPY's own
        self.result = solve(_problem(data, data[settings.C]), **options)
        if self.result.status == Status.DualInfeasible:
            # The cost falls along a ray, which makes the problem unbounded only if it has a point.
            costless = _problem(data, 0 * data[settings.C])
            search = solve(costless, **for_side_solve(options), need_primal_feasible=True)
            if search.status in _PRIMAL_FEASIBLE:
                return _Outcome(self.result, settings.UNBOUNDED)
            if search.status == Status.PrimalInfeasible:
                self.result = search
        return _Outcome(self.result, _status(self.result))

    def invert(self, outcome: _Outcome, inverse_data: Any) -> Any:
        (result, status), dims = outcome, inverse_data[self.DIMS]
        statistics = {
            settings.SOLVE_TIME: result.time,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status in (settings.UNBOUNDED, settings.INFEASIBLE_OR_UNBOUNDED, settings.SOLVER_ERROR):
            return failure_solution(status, statistics)
        point = result.ray or result
        y = np.array(to_numpy([point.y[row] for row in range(dims.zero)]))
        duals = get_dual_values(y, extract_dual_value, inverse_data[self.EQ_CONSTR])
        Y = to_numpy(point.Y)
        for number, cone in enumerate(inverse_data[self.NEQ_CONSTR]):
            values = [Y[name][i, j] for name, _, i, j in _cells(number, cone)]
            duals[cone.id] = np.reshape(values, cone.args[0].shape, order="F")[()]
        if status == settings.INFEASIBLE:
            return failure_solution(status, statistics, duals)
        x = {inverse_data[self.VAR_ID]: np.ravel(to_numpy(result.x))}
        return Solution(status, to_numpy(result.primal_objective), x, duals, statistics)


def _status(result: CLRSResults) -> Any:
    asked_to_stop = result.error_code in (ErrorCode.NoError, ErrorCode.LimitReached)
    return _STATUSES.get(
        result.status, settings.USER_LIMIT if asked_to_stop else settings.SOLVER_ERROR
    )


def _cells(number: int, cone: Any) -> list[tuple[Hashable, int, int, int]]:
    """The block, its size, and the row and column for each entry of a constraint.

    A constraint can hold many cones. Its entries come in Fortran's order, with the cone first.
    """
    size = cone.args[0].shape[-1] if isinstance(cone, PSD) else 1
    blocks, every = range(cone.size // size**2), range(size)
    return [((number, k), size, i, j) for j in every for i in every for k in blocks]


def _problem(data: Any, costs: Any) -> Problem:
    dims, A = data[ConicSolver.DIMS], data[settings.A].tocsc(copy=True)
    cones = enumerate(data[ConicSolver.NEQ_CONSTR])
    cells = [cell for number, cone in cones for cell in _cells(number, cone)]
    sizes = {name: size for name, size, _, _ in cells}

    def negated_form(rows: Any, values: Any) -> tuple[dict[Hashable, Sparse], dict[int, float]]:
        entries: dict[Hashable, dict[tuple[int, int], float]] = {}
        free = {}
        for row, value in zip(rows.tolist(), values.tolist(), strict=True):
            if row < dims.zero:
                free[row] = -value
            else:
                name, _, i, j = cells[row - dims.zero]
                entries.setdefault(name, {})[i, j] = -value
        return {name: Sparse(sizes[name], own) for name, own in entries.items()}, free

    # An inequality with an infinite bound holds always or never, as 0 <= 1 and 0 <= -1 do.
    b = np.array(data[settings.B])
    infinite = np.isinf(b) & np.isin(np.arange(len(b)), range(dims.zero, dims.zero + dims.nonneg))
    b[infinite], A.data[infinite[A.indices]] = np.sign(b[infinite]), 0
    A.sum_duplicates()
    A.eliminate_zeros()
    ends = zip(A.indptr[:-1], A.indptr[1:], strict=True)
    objective = Maximize(float(data[settings.OFFSET]), *negated_form(np.arange(len(b)), b))
    constraints = [
        Constraint(cost, *negated_form(A.indices[first:last], A.data[first:last]))
        for cost, (first, last) in zip(costs.tolist(), ends, strict=True)
    ]
    return Problem(objective, constraints)
