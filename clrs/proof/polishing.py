"""Iterative refinement of a solution, whose residuals can exceed its least eigenvalues."""

import math
from collections.abc import Mapping
from typing import Any

from flint import arb

from clrs.linalg.choice import current_backend
from clrs.linalg.matrices import Matrices
from clrs.linalg.precision import flint_precision
from clrs.presolve.pipeline import Presolved
from clrs.problem.problem import Problem
from clrs.results.result import CLRSResults
from clrs.sdp.point import Point, Solution
from clrs.sdp.schur_system import DirectSchur
from clrs.solver.newton.cone import Interior
from clrs.solver.newton.metrics import hkm
from clrs.solver.state import residuals
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

_STEPS = 2  # the second removes the rounding error of the first, with the same factors


def spare_bits(result: CLRSResults) -> float:
    """Estimates by how many bits the residuals lie below the least eigenvalues of X and Y.

    Near the central path, the least eigenvalue of each side is mu over the other's largest.
    """
    with flint_precision(2 * result.prec):
        X, Y = largest_diagonal(result.X), largest_diagonal(result.Y)
        worst = (result.dual_error * X).max(result.primal_error * Y)
        order = sum(M.nrows() for M in result.Y.values())
        ratio = (worst * order / abs(result.primal_objective - result.dual_objective)).mid()
        return -float(ratio.log_base(2)) if ratio > 0 else math.inf if worst == 0 else -math.inf


def largest_diagonal(matrices: Mapping[Any, Any]) -> arb:
    entries = (abs(M[i, i]).mid() for M in matrices.values() for i in range(M.nrows()))
    return max(entries, default=arb(0))


def polished(problem: Problem, point: Solution, presolve: bool) -> Solution | None:
    """Projects the point onto the equations in a Newton step's metric, at flint's precision."""
    presolved = Presolved(problem, current_backend(), presolve)
    sdp = presolved.sdp
    x, X, y, Y = sdp.point(presolved.reduce(point))
    try:
        g, h = hkm(Interior(sdp, "X", X), Interior(sdp, "Y", Y))
        schur = DirectSchur(sdp, g, h, Stopwatch())
    except Breakdown:
        return None

    def scaled(M: Matrices) -> Matrices:
        return (g.matrix @ M @ h.matrix).symmetric_part()

    for _ in range(_STEPS):
        p, d = residuals(sdp, Point(x, X, y, Y))
        # S u - B v = d and B^T u = 0
        u, v = schur.solve(d, sdp.b.times(0))
        Y, y = Y + scaled(sdp.adjoint(u)), y - v
        # The least P + sum u A with B^T u = p
        P = sdp.adjoint(x) - sdp.C - X
        x = x + schur.solve(-sdp.apply(scaled(P)), p)[0]
    return presolved.restore(sdp.solution(Point(x, X, y, Y)))
