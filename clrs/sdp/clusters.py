"""Clusters: the groups of equations that share PSD variables."""

from collections.abc import Iterable
from dataclasses import dataclass

from clrs.sdp.sampled import SampledProblem

# Something that touches this share of a set is treated as touching all of it, which lets more
# of the work go into one product.
MOSTLY = 0.7


@dataclass(frozen=True)
class Cluster:
    equations: list[int]
    psd_variables: list[int]
    free_variables: tuple[int, ...]


def find_clusters(problem: SampledProblem) -> list[Cluster]:
    """Clusters with the same free variables are neighbours. Unconstrained variables come last."""
    used = [list(equation.form.psd) for equation in problem.equations]
    clusters = []
    for equations in connected_groups(used):
        free = {i for p in equations for i in problem.equations[p].form.free}
        if len(free) >= MOSTLY * len(problem.free_names):
            free = set(range(len(problem.free_names)))
        variables = sorted({k for p in equations for k in used[p]})
        clusters.append(Cluster(equations, variables, tuple(sorted(free))))
    clusters.sort(key=lambda cluster: cluster.free_variables)
    unconstrained = set(range(len(problem.psd_variables))).difference(*used)
    if unconstrained:
        clusters.append(Cluster([], sorted(unconstrained), ()))
    return clusters


def connected_groups(keys_of_item: Iterable[Iterable[int]]) -> list[list[int]]:
    """The items' numbers, grouped so that items with a key in common are together."""
    parent: list[int] = []
    first_with_key: dict[int, int] = {}

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = item = parent[parent[item]]
        return item

    for item, keys in enumerate(keys_of_item):
        parent.append(item)
        for key in keys:
            parent[root(item)] = root(first_with_key.setdefault(key, item))
    groups: dict[int, list[int]] = {}
    for item in range(len(parent)):
        groups.setdefault(root(item), []).append(item)
    return list(groups.values())
