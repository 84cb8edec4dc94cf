"""Clusters: the groups of equations that share PSD variables."""

from dataclasses import dataclass

from clrs.algebra.value_table import pattern
from clrs.sampling.equations import SampledProblem
from clrs.support.components import connected_groups

# Something that touches this share of a set is treated as touching all of it, which lets more
# of the work go into one product.
MOSTLY = 0.7


@dataclass(frozen=True)
class Cluster:
    equations: list[int]
    psd_variables: list[int]
    free_variables: tuple[int, ...]


def find_clusters(problem: SampledProblem) -> list[Cluster]:
    """Returns the clusters sorted by their free variables, then one of unconstrained blocks."""
    used = [list(equation.form.psd) for equation in problem.equations]
    clusters = []
    share = problem.share
    for equations in connected_groups(used):
        if share and problem.equations[equations[0]].constraint not in share.constraints:
            continue
        free = set[int]().union(*(pattern(problem.equations[p].form.free) for p in equations))
        if len(free) >= MOSTLY * len(problem.free_names):
            free = set(range(len(problem.free_names)))
        variables = sorted({k for p in equations for k in used[p]})
        clusters.append(Cluster(equations, variables, tuple(sorted(free))))
    clusters.sort(key=lambda cluster: cluster.free_variables)
    variables_here = share.variables if share else range(len(problem.psd_variables))
    unconstrained = set(variables_here).difference(*used)
    if unconstrained:
        clusters.append(Cluster([], sorted(unconstrained), ()))
    return clusters
