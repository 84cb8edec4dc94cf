"""A result of a problem, as one of the SDPA file that `clrs.write` makes of that problem."""

from dataclasses import replace
from itertools import chain
from typing import Any

from flint import acb_mat, arb, arb_mat

from clrs.linalg.precision import flint_precision
from clrs.problem.coefficients import Sparse
from clrs.problem.hermitian import to_real
from clrs.problem.problem import Problem
from clrs.results.result import CLRSResults, Ray


def for_written_file(problem: Problem, result: CLRSResults) -> CLRSResults:
    """The result under the names of `problem`, if that has the layout which the writer gives.

    Otherwise it is the result as it was. Either is only a guess for a proof.
    """
    point, names = result.ray or result, list(problem.psd_sizes)
    x = [[a] for a in chain(*point.x)]
    with flint_precision(2 * result.prec):
        X, Y = (_in_file_order(getattr(point, side), side) for side in "XY")
        for value in point.y.values():  # y = y+ - y-
            Y += (arb_mat([[(1 + (abs(value) + sign * value) / 2).mid()]]) for sign in (1, -1))
        X += [arb_mat(1, 1)] * (2 * len(result.y) * bool(X or x))
        if len(names) == max(len(X), len(Y)) + 1:  # the last variable is 1, and costs the constant
            cost = problem.objective.psd.get(names[-1])
            constant: Any = cost.entries.get((0, 0), 0) if isinstance(cost, Sparse) else 0
            slack = abs(result.primal_objective - result.dual_objective) / 100
            slack, constant = (arb(0), 0) if result.ray else (slack.mid(), constant)
            Y += [arb_mat([[int(not result.ray)]])] * bool(Y)
            X, x = (X + [arb_mat([[slack]])], x + [[(slack + constant).mid()]]) if x else (X, x)
    if any(side and [M.nrows() for M in side] != [*problem.psd_sizes.values()] for side in (X, Y)):
        return result
    named: Any = {
        "x": x,
        "X": dict(zip(names, X, strict=False)),
        "y": {},
        "Y": dict(zip(names, Y, strict=False)),
    }
    return replace(result, ray=Ray(**named)) if result.ray else replace(result, **named)


def _in_file_order(matrices: Any, side: str) -> list[arb_mat]:
    real = [to_real(M, side) if isinstance(M, acb_mat) else M for M in matrices.values()]
    return sorted(real, key=lambda M: M.nrows() == 1)
