"""Budgets for sparse elimination, in updates of one short rational entry."""

from clrs.sampling.equations import SampledProblem
from clrs.sdp.clusters import find_clusters

# Even the smallest dense elimination takes this long to set up.
_LEAST_DENSE_WORK = 2000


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
