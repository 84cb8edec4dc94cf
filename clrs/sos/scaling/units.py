"""Scale factors (units) for the variables, which balance the leading terms against the others.

In one variable that is about the size of the largest root. The units only decide how well
conditioned a relaxation is, so they are found in doubles.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from clrs.algebra.outer_terms import ExponentTable
from clrs.algebra.polynomials.coefficients import centre, radius
from clrs.algebra.polynomials.terms import Monomial, Terms
from clrs.linalg.layout import runs, starts_of
from clrs.numbers.real import log_size

Logs = NDArray[np.float64]
Sizes = dict[Monomial, float]

# Limits on Newton's method and its conjugate gradients. A unit may be off by a factor of 2.
_MOST_STEPS, _MOST_INNER_STEPS = 200, 40


def term_sizes(terms: Terms) -> Sizes:
    """log2 |c| for each coefficient c that is certainly not zero."""
    return {a: log_size(centre(c)) for a, c in terms.items() if abs(centre(c)) > radius(c)}


def balanced(polynomials: Sequence[Sizes], logs: Logs) -> Logs:
    """The logarithms w of the units that balance these polynomials, starting from `logs`.

    They minimise the sum over the polynomials of  log2 sum_a |c_a| 2^(a.w) - t.w,  which is convex.
    Each t is a mean of the exponents, from `_target_shares`. Along a direction in which the sum is
    constant, w stays at `logs`.
    """
    if not polynomials:
        return logs
    table = ExponentTable.of(a for terms in polynomials for a in terms)
    sizes = np.array([size for terms in polynomials for size in terms.values()])
    lengths = list(map(len, polynomials))
    owner, starts = runs(lengths)[0], starts_of(lengths)[:-1]
    target = np.concatenate(list(map(_target_shares, polynomials)))

    def spread(values: Logs) -> float:
        ranges = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
        return float(ranges.max())

    def hessian_times(direction: Logs) -> Logs:
        changes = table.times(direction)
        changes -= np.add.reduceat(shares * changes, starts)[owner]
        return math.log(2) * table.transposed_times(shares * changes, len(logs)) + 1e-9 * direction

    # Continuation: smooth the log-sum-exp by a high temperature, and then lower that to 1.
    temperature = max(1.0, spread(sizes + table.times(logs)) / 2)
    for _ in range(_MOST_STEPS):
        levels = (sizes + table.times(logs)) / temperature
        shares = np.exp2(levels - np.maximum.reduceat(levels, starts)[owner])
        shares /= np.add.reduceat(shares, starts)[owner]
        step = _conjugate_gradients(
            hessian_times, table.transposed_times(target - shares, len(logs))
        )
        change = spread(table.times(step))
        logs = logs + temperature * step / max(1, change / 3)
        if change < 1:
            if temperature == 1:
                break
            temperature = max(1, temperature / 3)
    return logs


def _target_shares(sizes: Sizes) -> Logs:
    """Convex weights for the terms: mostly on the leading ones, with a degree at most 1/2 lower."""
    outer = ExponentTable.of(sizes).outer()
    inward = 1 / len(sizes) - outer / outer.sum()
    drop = -inward @ list(map(len, sizes))
    return np.asarray(outer / outer.sum() + inward / max(2, 2 * drop))


def _conjugate_gradients(times: Callable[[Logs], Logs], right: Logs) -> Logs:
    solution, search, residual = np.zeros(len(right)), right, right
    first = size = residual @ residual
    for _ in range(_MOST_INNER_STEPS):
        if size <= 1e-16 * first + 1e-28:
            break
        image = times(search)
        length = size / (search @ image)
        solution, residual, previous = solution + length * search, residual - length * image, size
        size = residual @ residual
        search = residual + size / previous * search
    return solution
