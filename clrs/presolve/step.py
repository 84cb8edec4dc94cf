"""The interface of a presolve step: a reduction and its inverse.

The budgets for sparse elimination count updates of one short rational entry.
"""

from abc import ABC, abstractmethod

from flint import arb, fmpq, fmpq_mat

from clrs.sampling.equations import SampledProblem
from clrs.sdp.clusters import find_clusters
from clrs.sdp.point import Solution

# Even the smallest dense elimination takes this long to set up.
_LEAST_DENSE_WORK = 2000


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
    return list(map(arb, fmpq_mat([ray]).numer_denom()[0].entries()))


def trial_work(rows: int, entries: int) -> float:
    """Returns the budget for a search that may find nothing: a share of one iteration."""
    return entries + rows**2 / 16 + rows**3 / 10_000


def dense_work(problem: SampledProblem) -> float:
    """Estimates the cost of the dense `Elimination`, which the sparse one is to save."""
    sizes = [len(cluster.equations) for cluster in find_clusters(problem)]
    rows, free = len(problem.equations), len(problem.free_names)
    tables = rows * (free + 16) + sum(size**2 for size in sizes)
    products = free**2 * (rows + free) + sum(size**3 for size in sizes)
    return _LEAST_DENSE_WORK + 4 * tables + products / 100
