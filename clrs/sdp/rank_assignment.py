"""Which clusters each rank takes."""

import heapq
from collections.abc import Hashable
from dataclasses import replace

from flint import arb_mat, fmpq

from clrs.sampling.equations import LinearForm, PsdVariable, SampledProblem, Value
from clrs.sdp.clusters import Cluster, find_clusters
from clrs.sdp.point import Solution
from clrs.sdp.ranks import Ranks
from clrs.support.errors import ModelError

_PRIME = 2**61 - 1
# Products of the size of a block in an iteration, and the cost of an entry beside a multiply-add.
_BLOCK_PRODUCTS, _PER_ENTRY = 20, 30


def own_clusters(problem: SampledProblem, ranks: Ranks) -> list[Cluster]:
    """The dearest cluster that is left goes to the rank with the least work so far."""
    clusters = find_clusters(problem)
    if ranks.count == 1:
        return clusters
    costs = [_cost(problem, cluster) for cluster in clusters]
    loads, own = [(0, rank) for rank in range(ranks.count)], []
    for number in sorted(range(len(clusters)), key=lambda j: -costs[j]):
        load, rank = loads[0]
        heapq.heapreplace(loads, (load + costs[number], rank))
        if rank == ranks.own:
            own.append(number)
    return [clusters[number] for number in sorted(own)]


def _cost(problem: SampledProblem, cluster: Cluster) -> int:
    """Roughly the multiply-adds of an iteration."""
    rows, free = len(cluster.equations), len(cluster.free_variables)
    cost = rows**3 // 6 + rows * (rows + free) * (free // 2 + _PER_ENTRY)
    for k in cluster.psd_variables:
        size, vectors = problem.psd_variables[k].size, len(problem.psd_variables[k].vectors)
        cost += _BLOCK_PRODUCTS * size * (size + vectors) * (size + _PER_ENTRY)
        cost += vectors**2 * (size + _PER_ENTRY)
    return cost


def own_part(
    problem: SampledProblem, solution: Solution, ranks: Ranks
) -> tuple[SampledProblem, Solution]:
    """This rank's clusters as a problem. The objectives and B^T x - b add up over the ranks."""
    if ranks.count == 1:
        return problem, solution
    clusters = own_clusters(problem, ranks)
    rows = [p for cluster in clusters for p in cluster.equations]
    own = {k for cluster in clusters for k in cluster.psd_variables}
    costs = {k: C for k, C in problem.objective.psd.items() if k in own}
    part = replace(
        problem,
        constant=problem.constant if ranks.is_first else fmpq(),
        objective=LinearForm(costs, problem.objective.free if ranks.is_first else {}),
        equations=[problem.equations[p] for p in rows],
        psd_variables=[
            variable if k in own else PsdVariable(variable.name, 0)
            for k, variable in enumerate(problem.psd_variables)
        ],
    )
    X, Y = (
        [M if k in own else arb_mat(0, 0) for k, M in enumerate(side)]
        for side in (solution.X, solution.Y)
    )
    return part, Solution([solution.x[p] for p in rows], X, solution.y, Y)


def require_same_problem(problem: SampledProblem, ranks: Ranks) -> None:
    """Parts of different problems would add up to an answer to none of them."""
    if ranks.count > 1 and ranks.differing({"problem": _fingerprint(problem)}):
        raise ModelError(
            "the problem is not the same on all ranks. Build it in the same order on each, "
            "without sets of strings or unseeded random numbers, or broadcast it"
        )


def _fingerprint(problem: SampledProblem) -> int:
    """Of integers only, whose hash is the same in every process."""
    parts: list[Hashable] = [problem.maximize, len(problem.free_names)]
    equations = ((equation.form, equation.rhs) for equation in problem.equations)
    for form, scalar in [(problem.objective, problem.constant), *equations]:
        parts.append(hash((*form.free, *map(_residue, [scalar, *form.free.values()]))))
        for k, a in form.psd.items():
            terms = ((_residue(weight), left, right) for weight, left, right in a.terms)
            parts.append(hash((k, *terms, *a.entries, *map(_residue, a.entries.values()))))
    for variable in problem.psd_variables:
        vectors = (hash((v.offset, *map(_residue, v.values))) for v in variable.vectors)
        parts.append((variable.size, *vectors))
    return hash(tuple(parts))


def _residue(value: Value) -> Hashable:
    if isinstance(value, fmpq):
        return int(value.p % _PRIME), int(value.q % _PRIME)
    return tuple(map(int, value.mid().man_exp()))
