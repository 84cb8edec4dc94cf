"""The exact part of presolve, whose cost follows the sparsity: first equations, then variables.

It leaves to `Elimination` what is nearly dependent, dense, of low rank or given in balls.
"""

from collections.abc import Sequence
from functools import reduce

from flint import arb, fmpq, fmpz

from clrs.presolve.sparse_equations import SparseEquations
from clrs.presolve.sparse_variables import SparseVariables
from clrs.sampling.equations import SampledProblem
from clrs.sdp.point import Solution


class SparseElimination:
    """`problem` is the reduced one, or the given one itself if nothing was found.

    `contradiction` and `free_ray` are as for `Elimination`, and exact. The methods work at flint's
    current precision.
    """

    def __init__(self, problem: SampledProblem) -> None:
        self._equations = SparseEquations(problem)
        self._variables = SparseVariables(self._equations.problem)
        self.problem = self._variables.problem
        self.contradiction = _in_integers(self._equations.contradiction)
        self.free_ray = _in_integers(self._variables.free_ray)

    def restore_x(self, x: Sequence[arb], homogeneous: bool) -> list[arb]:
        return self._equations.restore_x(self._variables.restore_x(x, homogeneous))

    def restore_y(self, y: Sequence[arb], homogeneous: bool) -> list[arb]:
        return self._variables.restore_y(y, homogeneous)

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        x, y = self.restore_x(solution.x, homogeneous), self.restore_y(solution.y, homogeneous)
        return solution._replace(x=x, y=y)

    def reduce(self, solution: Solution) -> Solution:
        x = self._variables.reduce_x(self._equations.reduce_x(solution.x))
        return solution._replace(x=x, y=self._variables.reduce_y(solution.y))


def _in_integers(ray: list[fmpq] | None) -> list[arb] | None:
    """A positive multiple, which balls hold exactly."""
    if ray is None:
        return None
    scale = reduce(fmpz.lcm, (value.q for value in ray), fmpz(1))
    return [arb((value * scale).p) for value in ray]
