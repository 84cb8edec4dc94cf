"""Distributes the clusters over the MPI ranks, to balance their work."""

import heapq
from collections.abc import Iterable
from dataclasses import replace

from flint import arb_mat, fmpq

from clrs.problem.coefficients import LowRank, variable_of
from clrs.problem.problem import Constraint, Problem
from clrs.sampling.equations import LinearForm, PsdVariable, SampledProblem, Share
from clrs.sdp.clusters import Cluster, find_clusters
from clrs.sdp.point import Solution
from clrs.sdp.ranks import Ranks
from clrs.support.components import connected_groups

_BLOCK_PRODUCTS = 20  # an iteration takes about this many matrix products for each block
_PER_ENTRY = 30  # handling one entry costs about as much as this many multiply-adds


def local_share(problem: Problem, ranks: Ranks) -> Share:
    """Returns this rank's constraints and variables. The first rank gets the unconstrained."""
    constraints = problem.constraints
    groups = connected_groups(map(variable_of, c.psd) for c in constraints)
    costs = [_cost_of_model(problem, [constraints[c] for c in group]) for group in groups]
    local = frozenset(c for number in _local_numbers(costs, ranks) for c in groups[number])
    user = {variable_of(key): c for c, form in enumerate(constraints) for key in form.psd}
    is_local = {name: c in local for name, c in user.items()}
    names = enumerate(problem.psd_sizes)
    return Share(local, frozenset(k for k, name in names if is_local.get(name, ranks.is_first)))


def local_clusters(problem: SampledProblem, ranks: Ranks) -> list[Cluster]:
    clusters = find_clusters(problem)
    if ranks.count == 1 or problem.share:
        return clusters
    sizes = [(variable.size, len(variable.vectors)) for variable in problem.psd_variables]
    costs = [
        _cost(len(c.equations), len(c.free_variables), (sizes[k] for k in c.psd_variables))
        for c in clusters
    ]
    return [clusters[number] for number in _local_numbers(costs, ranks)]


def _local_numbers(costs: list[int], ranks: Ranks) -> list[int]:
    """Returns this rank's items, when each in order of cost goes to the least loaded rank."""
    loads, local = [(0, rank) for rank in range(ranks.count)], []
    for number in sorted(range(len(costs)), key=lambda j: -costs[j]):
        load, rank = loads[0]
        heapq.heapreplace(loads, (load + costs[number], rank))
        if rank == ranks.rank:
            local.append(number)
    return sorted(local)


def _cost_of_model(problem: Problem, constraints: list[Constraint]) -> int:
    counts = [len(constraint.samples or [()]) for constraint in constraints]
    vectors = {variable_of(key): 0 for constraint in constraints for key in constraint.psd}
    for constraint, count in zip(constraints, counts, strict=True):
        for key, A in constraint.psd.items():
            vectors[variable_of(key)] += count * len(A.vectors) if isinstance(A, LowRank) else 0
    free = set[object]().union(*(constraint._free_names() for constraint in constraints))
    return _cost(sum(counts), len(free), ((problem.psd_sizes[k], n) for k, n in vectors.items()))


def _cost(rows: int, free: int, blocks: Iterable[tuple[int, int]]) -> int:
    """Estimates the multiply-adds of an iteration, for blocks of (size, number of vectors)."""
    cost = rows**3 // 6 + rows * (rows + free) * (free // 2 + _PER_ENTRY)
    for size, vectors in blocks:
        cost += _BLOCK_PRODUCTS * size * (size + vectors) * (size + _PER_ENTRY)
        cost += vectors**2 * (size + _PER_ENTRY)
    return cost


def local_problem(problem: SampledProblem, ranks: Ranks) -> tuple[SampledProblem, list[int]]:
    """Returns this rank's subproblem and its rows. Objectives and B^T x - b sum over ranks."""
    clusters = local_clusters(problem, ranks)
    rows = [p for cluster in clusters for p in cluster.equations]
    local = {k for cluster in clusters for k in cluster.psd_variables}
    costs = {k: C for k, C in problem.objective.psd.items() if k in local}
    part = replace(
        problem,
        constant=problem.constant if ranks.is_first else fmpq(),
        objective=LinearForm(costs, problem.objective.free if ranks.is_first else {}),
        equations=[problem.equations[p] for p in rows],
        psd_variables=[
            variable if k in local else PsdVariable(variable.name, 0)
            for k, variable in enumerate(problem.psd_variables)
        ],
    )
    return part, rows


def local_part(
    problem: SampledProblem, solution: Solution, ranks: Ranks
) -> tuple[SampledProblem, Solution]:
    if ranks.count == 1:
        return problem, solution
    part, rows = local_problem(problem, ranks)
    X, Y = (
        [M if v.size else arb_mat(0, 0) for v, M in zip(part.psd_variables, side, strict=True)]
        for side in (solution.X, solution.Y)
    )
    return part, Solution([solution.x[p] for p in rows], X, solution.y, Y)
