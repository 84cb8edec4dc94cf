"""The dynamic range of a sampled constraint, in bits.

A term can hardly show at the samples, and yet decide what a polynomial does far from them.
"""

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from clrs.algebra.outer_terms import ExponentTable
from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.algebra.polynomials.terms import centres, certain_terms, renamed
from clrs.numbers.real import log_size, midpoint
from clrs.problem.coefficients import LowRank
from clrs.problem.problem import Constraint

Logs = NDArray[np.float64]

# Up to here the estimate of the largest root says little: it can be too large by the degree.
NEAR_BITS = 12


def range_bits(constraint: Constraint) -> float:
    """The most of `range_of_terms` over the constraint's polynomials, at its samples."""
    if not constraint.coordinates or not constraint.samples:
        return constraint._faint_bits
    entries = [constraint.rhs, *constraint.free.values()]
    for matrix in constraint.psd.values():
        entries += matrix.weights if isinstance(matrix, LowRank) else matrix.scalars()
    polynomials = {e for e in entries if isinstance(e, Polynomial) and len(e._terms) > 1}
    if not polynomials:
        return 0
    columns = zip(*constraint.samples, strict=True)
    extents = np.array(
        [log_size(max(abs(midpoint(z)) for z in axis) or fmpq(1)) for axis in columns]
    )
    axes, found = {name: axis for axis, name in enumerate(constraint.coordinates)}, [0.0]
    for polynomial in polynomials:
        if terms := renamed(centres(certain_terms(polynomial._terms)), axes):
            table = ExponentTable.of(terms)
            logs = table.times(extents) + list(map(log_size, terms.values()))
            found.append(range_of_terms(logs, np.array([*map(len, terms)], float), table.outer()))
    return float(max(found))


def range_of_terms(logs: Logs, degrees: Logs, is_outer: NDArray[np.bool_]) -> float:
    """By how many bits a residual must lie below a polynomial, from the sizes of its terms.

    The outer terms take over at a distance D from the samples, where D is about the largest root.
    A residual of the polynomial's degree d has grown by D^d there.
    """
    distance = 0.0
    for degree in np.unique(degrees[is_outer & (degrees > degrees.min())]):
        lower, least = degrees < degree, logs[is_outer & (degrees == degree)].min()
        distance = max(distance, ((logs[lower] - least) / (degree - degrees[lower])).max())
    growth = distance * degrees.max() if distance > NEAR_BITS else 0
    return float(max(growth, logs.max() - logs[is_outer].min()))
