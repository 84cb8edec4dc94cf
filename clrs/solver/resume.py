"""Starting from an earlier result: where it stopped, or near there if the problem has changed."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import TypeVar

from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.matrices import Matrices
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point, Solution
from clrs.sdp.presolve import Presolved
from clrs.sdp.sampled import SampledProblem
from clrs.solver.loop import Progress, starting
from clrs.solver.names import name_key
from clrs.solver.options import Options
from clrs.solver.results import CLRSResults, Ray

_T = TypeVar("_T")
_NOISE_BITS = 8


class Mismatch(ValueError):
    """A result does not have the shape of the problem."""


def in_problem_order(
    problem: SampledProblem, result: CLRSResults | Ray, sides: str = "xXyY"
) -> Solution:
    """These parts of the result, found by name. The others are left empty."""
    counts = [0] * len(problem.constraint_labels)
    for equation in problem.equations:
        counts[equation.constraint] += 1
    if "x" in sides and [len(values) for values in result.x] != counts:
        raise Mismatch("it has other numbers of constraints or samples than the problem")
    names = [variable.name for variable in problem.psd_variables]
    X, Y = (_by_name(getattr(result, side), names, "PSD") if side in sides else [] for side in "XY")
    for variable, matrix in [
        *zip(problem.psd_variables, X, strict=False),
        *zip(problem.psd_variables, Y, strict=False),
    ]:
        if matrix.nrows() != variable.size or matrix.ncols() != variable.size:
            raise Mismatch(
                f"its PSD variable {variable.name!r} has another size than in the problem"
            )
    x = [value for values in result.x for value in values] if "x" in sides else []
    y = _by_name(result.y, problem.free_names, "free") if "y" in sides else []
    if not all(value.is_finite() for value in chain(x, y, *(M.entries() for M in X + Y))):
        raise Mismatch("it holds a number that is not finite")
    return Solution(x, X, y, Y)


def _by_name(values: Mapping[Hashable, _T], names: Sequence[Hashable], kind: str) -> list[_T]:
    saved = (
        {} if all(name in values for name in names) else {name_key(k): v for k, v in values.items()}
    )
    for name in names:
        if name not in values and name_key(name) not in saved:
            raise Mismatch(f"it has no {kind} variable {name!r}")
    return [values[name] if name in values else saved[name_key(name)] for name in names]


def resumed(presolved: Presolved, earlier: CLRSResults, options: Options) -> Progress:
    sdp, inner = presolved.sdp, earlier.resumption.solution
    named = presolved.reduce(in_problem_order(presolved.original, earlier))
    for solution in [inner, named] if inner and _shape(inner) == _shape(named) else [named]:
        progress = starting(
            sdp, sdp.point(solution), options, earlier.resumption.memory, earlier.history
        )
        if _continues(sdp, progress, earlier) and _is_interior(progress.state.point):
            return progress
    # Steps from the boundary would be too short to remove the new residuals, so move inside.
    state = progress.state
    sizes = [M.max_abs() or sdp.reals.one for M in (state.point.X, state.point.Y)]
    changes = (
        state.P_error / sizes[0],
        state.p_error / (sdp.b.max_abs() or 1),
        state.d_error / (sdp.c.max_abs() or 1),
    )
    share = 10 * max(sdp.reals.sqrt(max(changes)), max(changes), sdp.reals.eps**0.25)
    identity = Matrices.identity(sdp.backend, sdp.C.layout)
    while True:
        X, Y = (
            M.plus(share * size, identity) for M, size in zip(state.point[1::2], sizes, strict=True)
        )
        if _is_interior(point := state.point._replace(X=X, Y=Y)):
            return starting(sdp, point, options, {})
        share *= 1000


def _shape(solution: Solution) -> object:
    return len(solution.x), len(solution.y), [M.nrows() for M in solution.X + solution.Y]


def _continues(sdp: ClusteredSdp, progress: Progress, earlier: CLRSResults) -> bool:
    """Whether the residuals are still those that were saved, or too small to matter."""
    state = progress.state
    # More bits can show a residual that had been rounded away.
    noise = sdp.reals.ldexp(1, _NOISE_BITS - earlier.prec)
    sizes = max(state.point.X.max_abs(), sdp.b.max_abs()), sdp.c.max_abs()
    primal, dual = (
        2 * state.real(error) + noise * size
        for error, size in zip((earlier.primal_error, earlier.dual_error), sizes, strict=True)
    )
    return (state.primal_feasible or state.primal_error <= primal) and (
        state.dual_feasible or state.d_error <= dual
    )


def _is_interior(point: Point) -> bool:
    try:
        point.X.cholesky()
        point.Y.cholesky()
    except NotPositiveDefinite:
        return False
    return True
