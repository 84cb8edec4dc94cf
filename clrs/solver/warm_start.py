"""Starting from an earlier result: where it stopped, or near there if the problem has changed."""

import numpy as np

from clrs.linalg.matrices import product
from clrs.linalg.scalars import Real
from clrs.presolve.pipeline import Presolved
from clrs.results.by_name import in_problem_order
from clrs.results.result import CLRSResults
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Point, Solution
from clrs.solver.loop import Progress, starting
from clrs.solver.newton.cone import is_interior
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.start import WARM
from clrs.solver.strategies.start_shapes import balanced_diagonal

_NOISE_BITS = 8  # the last bits of the saved precision, which a few roundings can change
_FURTHER = 1000  # for a start that is not PSD, mu grows by this factor in each try


def resumed(presolved: Presolved, earlier: CLRSResults, options: Options) -> Progress:
    sdp, inner = presolved.sdp, earlier._resumption.solution
    named = presolved.reduce(in_problem_order(presolved.original, earlier))
    memory, history = earlier._resumption.memory, earlier.history
    for solution in [inner, named] if inner and _shape(inner) == _shape(named) else [named]:
        progress = starting(sdp, sdp.point(solution), options, memory, history)
        if _continues(sdp, progress, earlier) and _is_interior(sdp, progress.state.point):
            return progress
    return starting(sdp, _moved_inside(sdp, progress.state), options, WARM)


def _moved_inside(sdp: ClusteredSdp, state: State) -> Point:
    """Returns a point near the central path of the old problem, from its solution.

    Steps from the boundary would be too short to remove the new residuals. With Z = X + Y +
    sqrt(mu) I in units that balance X and Y, adding mu Z^-1 to both lifts each small eigenvalue to
    mu over its partner. A step's error is the square of the change, so that is the gap it needs.
    """
    (_, X, _, Y), ranks, reals = state.point, sdp.ranks, sdp.reals
    W = balanced_diagonal(sdp)
    V = W.inverse()
    # The sizes of D X D and of D^-1 Y D^-1, for W = D^-2
    X_size, Y_size = (
        ranks.max_abs((M @ units).take(M.layout.diagonal)) or reals.one
        for M, units in ((X, V), (Y, W))
    )
    x_terms, y_terms = _largest_terms(sdp, state.point)
    dual_terms = max(y_terms, ranks.max_abs(sdp.c), ranks.max_abs(sdp.apply(Y)))
    change = max(
        reals.sqrt(ranks.max_abs((V @ state.P @ V @ state.P).take(X.layout.diagonal))) / X_size,
        state.p.max_abs() / (max(x_terms, sdp.b.max_abs()) or 1),
        state.d_error / (dual_terms or 1),
        reals.eps**0.25,
    )
    ratio = Y_size / X_size
    both = Y.plus(ratio, product(V @ X, V, symmetric=True))
    mu = change**2 * min(X_size * Y_size, state.objective_scale / max(1, sdp.order))
    while True:
        Z = both.plus(reals.sqrt(mu * ratio), V)
        if is_interior(sdp, Z):
            lift = Z.inverse()
            Y_lift = product(V @ lift, V, symmetric=True)
            point = state.point._replace(X=X.plus(mu, lift), Y=Y.plus(mu * ratio, Y_lift))
            if _is_interior(sdp, point):
                return point
        mu *= _FURTHER


def _largest_terms(sdp: ClusteredSdp, point: Point) -> tuple[Real, Real]:
    """Roughly the largest terms in B^T x and in B y, which may cancel."""
    (row, col), B = sdp.free.coordinates(), sdp.free.B.magnitudes()
    local = [
        np.max(B + M.magnitudes()[k], initial=-np.inf) for M, k in ((point.x, row), (point.y, col))
    ]
    x, y = (sdp.reals.mpf(2) ** float(bits) for bits in np.max(sdp.ranks.gather(local), axis=0))
    return x, y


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
    return is_interior(sdp, point.X) and is_interior(sdp, point.Y)
