"""Numerical failures, described in the user's names."""

from collections.abc import Callable

from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.matrices import Matrices


class Breakdown(ArithmeticError):
    """The iteration cannot go on at this precision. The text says where it failed."""


def factor(
    matrices: Matrices, describe: Callable[[int, int], str], in_place: bool = False
) -> Matrices:
    """Cholesky factors; `describe` names the matrix and row at which they fail."""
    try:
        return matrices.cholesky(in_place)
    except NotPositiveDefinite as failure:
        raise Breakdown(describe(failure.matrix, failure.row)) from failure
