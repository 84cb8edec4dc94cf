"""Starting from an earlier result: where it stopped, or near there if the problem has changed."""

from clrs.presolve.pipeline import Presolved
from clrs.results.by_name import in_problem_order
from clrs.results.result import CLRSResults
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point, Solution
from clrs.solver.loop import Progress, starting
from clrs.solver.newton.cone import Interior
from clrs.solver.options import Options
from clrs.support.errors import Breakdown

_NOISE_BITS = 8  # the last bits of the saved precision, which a few roundings can change


def resumed(presolved: Presolved, earlier: CLRSResults, options: Options) -> Progress:
    sdp, inner = presolved.sdp, earlier._resumption.solution
    named = presolved.reduce(in_problem_order(presolved.original, earlier))
    memory, history = earlier._resumption.memory, earlier.history
    for solution in [inner, named] if inner and _shape(inner) == _shape(named) else [named]:
        progress = starting(sdp, sdp.point(solution), options, memory, history)
        if _continues(sdp, progress, earlier) and _is_interior(sdp, progress.state.point):
            return progress
    # Steps from the boundary would be too short to remove the new residuals, so move inside.
    state = progress.state
    sizes = [sdp.ranks.max_abs(M) or sdp.reals.one for M in (state.point.X, state.point.Y)]
    changes = (
        state.P_error / sizes[0],
        state.p.max_abs() / (sdp.b.max_abs() or 1),
        state.d_error / (sdp.ranks.max_abs(sdp.c) or 1),
    )
    share = 10 * max(sdp.reals.sqrt(max(changes)), max(changes), sdp.reals.eps**0.25)
    identity = sdp.identity()
    while True:
        X = state.point.X.plus(share * sizes[0], identity)
        Y = state.point.Y.plus(share * sizes[1], identity)
        if _is_interior(sdp, point := state.point._replace(X=X, Y=Y)):
            return starting(sdp, point, options, {})
        share *= 1000


def _shape(solution: Solution) -> object:
    return len(solution.x), len(solution.y), [M.nrows() for M in solution.X + solution.Y]


def _continues(sdp: ClusteredSdp, progress: Progress, earlier: CLRSResults) -> bool:
    """Whether the residuals are still those that were saved, or too small to matter."""
    state = progress.state
    # More bits can show a residual that had been rounded away.
    noise = sdp.reals.ldexp(1, _NOISE_BITS - earlier.prec)
    sizes = max(sdp.ranks.max_abs(state.point.X), sdp.b.max_abs()), sdp.ranks.max_abs(sdp.c)
    primal, dual = (
        2 * state.real(error) + noise * size
        for error, size in zip((earlier.primal_error, earlier.dual_error), sizes, strict=True)
    )
    primal_continues = state.primal_below_threshold or state.primal_error <= primal
    return primal_continues and (state.dual_below_threshold or state.d_error <= dual)


def _is_interior(sdp: ClusteredSdp, point: Point) -> bool:
    try:
        with sdp.ranks.together():
            Interior(sdp, "X", point.X)
            Interior(sdp, "Y", point.Y)
    except Breakdown:
        return False
    return True
