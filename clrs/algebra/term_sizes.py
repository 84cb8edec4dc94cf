"""The sizes of a polynomial's terms as logarithms, and which terms win far from the origin."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clrs.algebra.polynomial import Polynomial
from clrs.numbers.real import log_size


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
