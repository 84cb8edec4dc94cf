"""clrs as a solver of CVXPY.

CVXPY's  min c.x  s.t.  b - A x in the cones  is our primal: each of its variables is one of our
constraints, each row of its zero cone is a free variable, and each other cone is a block.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from cvxpy import settings
from cvxpy.constraints import PSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from clrs.interop.conversions import to_numpy
from clrs.model.coefficients import Sparse
from clrs.model.problem import Constraint, Maximize, Problem
from clrs.solver.results import CLRSResults
from clrs.solver.solve import solve
from clrs.solver.termination import ErrorCode, Status

_STATUSES = {
    Status.Optimal: settings.OPTIMAL,
    Status.NearOptimal: settings.OPTIMAL_INACCURATE,
    Status.PrimalInfeasible: settings.INFEASIBLE,
    Status.DualInfeasible: settings.UNBOUNDED,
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
        data[self.NEQ_CONSTR] = inverse_data[self.NEQ_CONSTR]
        return data, inverse_data

    def solve_via_data(
        self,
        data: Any,
        warm_start: bool,
        verbose: bool,
        solver_opts: Mapping[str, object],
        solver_cache: Any = None,
    ) -> CLRSResults:
        options = {"verbose": verbose, **self._options, **solver_opts}
        options.pop("use_quad_obj", None)  # CVXPY's own
        self.result = solve(_problem(data), **options)
        return self.result

    def invert(self, result: CLRSResults, inverse_data: Any) -> Any:
        status, dims = _status(result), inverse_data[self.DIMS]
        statistics = {
            settings.SOLVE_TIME: result.time,
            settings.NUM_ITERS: result.iterations,
            settings.EXTRA_STATS: result,
        }
        if status in (settings.UNBOUNDED, settings.SOLVER_ERROR):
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


def _problem(data: Any) -> Problem:
    dims, A = data[ConicSolver.DIMS], data[settings.A].tocsc()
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

    A.sum_duplicates()
    b, ends = data[settings.B], zip(A.indptr[:-1], A.indptr[1:], strict=True)
    objective = Maximize(float(data[settings.OFFSET]), *negated_form(np.arange(len(b)), b))
    constraints = [
        Constraint(cost, *negated_form(A.indices[first:last], A.data[first:last]))
        for cost, (first, last) in zip(data[settings.C].tolist(), ends, strict=True)
    ]
    return Problem(objective, constraints)
