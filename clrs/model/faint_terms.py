"""Terms that hardly show at the samples, and yet decide what a polynomial does far from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from clrs.model.coefficients import LowRank
from clrs.model.numbers import log_size, midpoint
from clrs.model.polynomial import Polynomial
from clrs.model.problem import Constraint


def term_sizes(
    polynomial: Polynomial, names: Sequence[str]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The exponents of these variables, and log2 of the coefficient, for each certain term."""
    terms: Any = list(polynomial.centre.terms())
    if polynomial.error:
        terms = [(powers, c) for powers, c in terms if abs(c) > polynomial.error[powers]]
    own = np.array([[*map(int, powers), 0] for powers, _ in terms], np.int64)
    place = {name: axis for axis, name in enumerate(polynomial.names)}
    axes = [place.get(name, -1) for name in names]
    exponents = own.reshape(len(terms), len(place) + 1)[:, axes]
    return exponents, np.array([log_size(c) for _, c in terms])


def outer_terms(exponents: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Those of the highest degree: in all, in one variable, or among the powers of one variable."""
    degrees, pure = (
        exponents.sum(1),
        exponents * (np.count_nonzero(exponents, axis=1) == 1)[:, None],
    )
    outer: NDArray[np.bool_] = degrees == degrees.max()
    for powers in exponents, pure:
        outer |= ((powers == powers.max(0)) & (powers > 0)).any(1)
    return outer


def faint_bits(constraint: Constraint) -> float:
    """How far the faintest outer term of a coefficient lies below its largest, at the samples."""
    if not constraint.coordinates or not constraint.samples:
        return constraint._faint_bits
    entries = [constraint.rhs, *constraint.free.values()]
    for matrix in constraint.psd.values():
        entries += matrix.weights if isinstance(matrix, LowRank) else matrix.scalars()
    polynomials = {e for e in entries if isinstance(e, Polynomial) and len(e.centre) > 1}
    if not polynomials:
        return 0
    axes = zip(*constraint.samples, strict=True)
    reach = [log_size(max(abs(midpoint(z)) for z in axis) or fmpq(1)) for axis in axes]
    found = [0.0]
    for polynomial in polynomials:
        exponents, logs = term_sizes(polynomial, constraint.coordinates)
        if len(logs):
            logs = logs + exponents @ reach[: exponents.shape[1]]
            found.append(logs.max() - logs[outer_terms(exponents)].min())
    return float(max(found))
