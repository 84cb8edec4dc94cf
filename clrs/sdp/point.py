"""The variables of the primal and the dual, in the solver's order and in the problem's."""

from itertools import chain
from typing import NamedTuple

from flint import arb, arb_mat

from clrs.linalg.backend import Backend
from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.numbers.real import binary_size


class Point(NamedTuple):
    """An iterate or a direction: x by cluster, X and Y by block."""

    x: Matrices
    X: Matrices
    y: Matrices
    Y: Matrices

    def on(self, backend: Backend) -> "Point":
        return Point(*(part.on(backend) for part in self))

    def moved(self, direction: "Point", primal: Real, dual: Real) -> "Point":
        """Returns the point after steps of these lengths. The direction may have any precision."""
        parts = zip(self, (primal, primal, dual, dual), direction, strict=True)
        return Point(*(a.plus(length, change.on(a.backend)) for a, length, change in parts))


class Solution(NamedTuple):
    """Values for the equations and variables of a SampledProblem, in its order."""

    x: list[arb]
    X: list[arb_mat]
    y: list[arb]
    Y: list[arb_mat]


def magnitude(solution: Solution) -> int:
    """The bits before the point in its largest number. A PSD matrix has that on its diagonal."""
    diagonals = (M[i, i] for M in solution.X + solution.Y for i in range(M.nrows()))
    return max([0, *filter(None, map(binary_size, chain(solution.x, solution.y, diagonals)))])
