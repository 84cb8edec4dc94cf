"""The longest step for large matrices, from Lanczos's method and a Cholesky test (Toh).

The inverse step r is the largest eigenvalue of -M^-1 dM. A Ritz value lies below it, and a Cholesky
factor of s M + dM shows that s lies above. If the two are too far apart, that factor gives a better
Ritz value, since (s M + dM)^-1 M has the largest eigenvalue 1 / (s - r). The doubles here only
propose s.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices

# From this size on, some dozens of products with a vector cost less than a tridiagonal form.
_LEAST_ROWS = 300
_ENTRIES_OF_A_CALL = 1000  # each matrix costs as much as this many entries, however small it is
_MOST_STEPS = 32  # these leave an error of well under a hundredth of the width of the spectrum
# What counts is the distance from a full step, and this share of it is accurate enough.
_TOLERANCE = 0.1
_MOST_ROUNDS = 6  # each gains two digits, and a double has no more to give


def is_large(layout: Layout) -> bool:
    """Whether the work on these square matrices is mostly on large ones."""
    rows = layout.rows.astype(float)
    return bool((rows**3).sum() > _LEAST_ROWS * (rows**2 + _ENTRIES_OF_A_CALL).sum())


def inverse_step_bound(M: Matrices, inverse_factor: Matrices, change: Matrices) -> float | None:
    """A close upper bound on 1 over the longest step that keeps M = L L^T PSD, or None."""
    rows = Layout(M.layout.rows, 1)
    start = Matrices.noise(M.backend, rows, np.zeros(rows.size))
    below, slack = _ritz_value(
        lambda v: -(inverse_factor @ (change @ (inverse_factor.T @ v))),
        start,
        lambda value: _TOLERANCE * abs(1 - value),
    )
    for _ in range(_MOST_ROUNDS):
        bound = max(0.0, below + max(slack, _TOLERANCE / 4 * abs(1 - below), 2.0**-48))
        if not math.isfinite(below + slack):
            return None
        try:
            factor = change.plus(bound, M).cholesky(in_place=True)
        except NotPositiveDefinite:
            slack = 8 * (bound - below)
            continue
        if bound - max(below, 0) <= _TOLERANCE * abs(1 - bound):
            return bound
        value, error = _ritz_value(
            partial(_shifted_inverse, M, factor),
            start,
            partial(_shifted_tolerance, bound),
        )
        below, slack = max(below, bound - 1 / value), error / value**2
    return None


def _shifted_inverse(M: Matrices, factor: Matrices, v: Matrices) -> Matrices:
    return factor.solve_lower(M @ factor.solve_lower(v, transpose=True))


def _shifted_tolerance(shift: float, value: float) -> float:
    """The error in value = 1 / (shift - r) that changes r by the tolerance."""
    return _TOLERANCE * abs(1 - shift + 1 / value) * value**2


def _ritz_value(
    times: Callable[[Matrices], Matrices], start: Matrices, allowed: Callable[[float], float]
) -> tuple[float, float]:
    """The largest Ritz value of a symmetric map, and the norm of its residual."""
    v, previous, norm = start.times(1 / start.dot(start) ** 0.5), start, 0.0
    diagonal, below = list[float](), list[float]()
    while True:
        image = times(v).plus(-norm, previous)
        diagonal.append(along := float(image.dot(v)))
        image = image.plus(-along, v)
        norm = float(image.dot(image)) ** 0.5
        if not math.isfinite(norm):
            return math.nan, math.nan
        values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(below, -1))
        value, error = float(values[-1]), norm * abs(float(vectors[-1, -1]))
        # In the first steps, a small residual can belong to another eigenvalue.
        has_converged = len(diagonal) >= _MOST_STEPS // 3 and error <= allowed(value)
        if has_converged or len(diagonal) == _MOST_STEPS or norm <= 2.0**-48 * abs(along):
            return value, error
        below.append(norm)
        v, previous = image.times(1 / norm), v
