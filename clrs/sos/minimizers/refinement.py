"""Newton's method for the optimality conditions of a program, at flint's current precision."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from clrs.algebra.polynomial import Polynomial
from clrs.sos.reductions.program import Program

_MOST_STEPS = 150


def refined(
    program: Program, active: list[Polynomial], guess: Sequence[arb], radius: arb, prec: int
) -> list[arb] | None:
    """Solves grad f = sum lambda_i grad c_i and c_i = 0, over the equalities and the active c_i.

    Gives None if that leads further than `radius` from the guess.
    """
    xs, point = program.xs, list(guess)
    functions, n = [program.f, *active, *program.equalities], len(xs)
    gradients = [p.derivative(x) for p in functions for x in xs]
    wanted = [*functions, *gradients, *(p.derivative(x) for p in gradients for x in xs)]
    count, multipliers, previous = len(functions), None, [arb(0)] * n
    for _ in range(_MOST_STEPS):
        row = np.array([a.mid() for a in program.values(wanted, [tuple(point)], 2 * prec)[0]])
        gradient = row[count : count * (n + 1)].reshape(count, n)
        if multipliers is None:
            multipliers = _least_squares(gradient[1:].T, -gradient[0], prec)
        weights = np.append([arb(1)], multipliers)
        hessian = (weights @ row[count * (n + 1) :].reshape(count, n * n)).reshape(n, n)
        zeros = np.full((count - 1, count - 1), arb(0))
        jacobian = np.block([[hessian, gradient[1:].T], [gradient[1:], zeros]])
        step = _least_squares(jacobian, -np.append(weights @ gradient, row[1:count]), prec)
        factors = list(map(_multiplicity, step, previous))
        point = [(a + k * b).mid() for a, k, b in zip(point, factors, step, strict=False)]
        multipliers, previous = multipliers + step[n:], list(step[:n])
        if any(abs(a - b) > radius for a, b in zip(point, guess, strict=True)):
            return None
        if all(abs(b) < (1 + abs(a)) * arb((1, -prec)) for a, b in zip(point, step, strict=False)):
            break
    return point


def _multiplicity(step: arb, previous: arb) -> int:
    """At a root of multiplicity m the steps shrink by (m - 1) / m, and m steps at once reach it."""
    ratio = float((step / previous).mid()) if previous != 0 else 0
    estimate = 1 / (1 - ratio) if 0.4 < ratio < 0.99 else 1
    return round(estimate) if abs(estimate - round(estimate)) < 0.01 else 1


def _least_squares(matrix: NDArray[Any], rhs: NDArray[Any], prec: int) -> NDArray[Any]:
    """Slightly damped, since active constraints can be dependent and a minimum degenerate."""
    rows, cols = matrix.shape
    a = arb_mat(rows, cols, matrix.ravel().tolist()).mid()
    normal = (a.transpose() * a).mid()
    for i in range(cols):
        normal[i, i] += (1 if normal[i, i].is_zero() else normal[i, i]) * arb((1, -2 * prec))
    solution = normal.solve(
        a.transpose() * arb_mat(rows, 1, rhs.tolist()).mid(), algorithm="approx"
    )
    return np.array(solution.mid().entries(), object)
