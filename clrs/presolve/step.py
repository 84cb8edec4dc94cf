"""The interface of a presolve step: a reduction and its inverse."""

from abc import ABC, abstractmethod
from functools import reduce

from flint import arb, fmpq, fmpz

from clrs.sampling.equations import SampledProblem
from clrs.sdp.point import Solution


class PresolveStep(ABC):
    """A reduction of a problem, with its inverse. It works at flint's current precision.

    `problem` is the reduced problem, or the given one itself if there was nothing to remove. A step
    may also find that the given problem has no solution: `contradiction` is an x with
    sum x A = 0, B^T x = 0 and c.x < 0, and `free_ray` is a y with B y = 0 that improves the
    objective.
    """

    problem: SampledProblem
    contradiction: list[arb] | None = None
    free_ray: list[arb] | None = None

    @abstractmethod
    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        """Maps a solution of the reduced problem back, or a ray if `homogeneous` is set."""

    @abstractmethod
    def reduce(self, solution: Solution) -> Solution:
        """Maps a solution of the given problem to the reduced one, for a warm start."""


def as_exact_balls(ray: list[fmpq]) -> list[arb]:
    """Scales a rational ray by a positive factor to integers, which balls hold exactly."""
    scale = reduce(fmpz.lcm, (value.q for value in ray), fmpz(1))
    return [arb((value * scale).p) for value in ray]
