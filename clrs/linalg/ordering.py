"""Fill-reducing elimination orders and chordal extensions, by minimum degree."""

import heapq
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import NamedTuple

# A round takes the degrees up to this multiple of the least, or this share of all groups. On a
# chain the least degrees are at the two ends, and those alone would give a tree as deep as it.
_NEARLY_LEAST, _SHARE_OF_ROUND = 1.3, 0.25
# What is left becomes one dense front once every row is adjacent to this share of it.
_FULL = 0.7


class Front(NamedTuple):
    """Rows that are eliminated together, and the later rows that they meet."""

    pivots: list[int]
    below: list[int]


def elimination_levels(size: int, patches: Iterable[Sequence[int]]) -> list[list[Front]]:
    """Returns the fronts by level of the elimination tree, for a sum of dense patches.

    Each round eliminates many fronts that do not touch, which keeps the levels few.
    """
    graph = _Graph(size, patches)
    levels: list[list[Front]] = []
    heights = [0] * size
    while graph.members:
        for front in graph.next_round():
            height = max(map(heights.__getitem__, front.pivots))
            for row in front.below:
                heights[row] = max(heights[row], height + 1)
            levels += [[] for _ in range(height + 1 - len(levels))]
            levels[height].append(front)
    return levels


def chordal_cliques(size: int, patches: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
    """The maximal cliques of a chordal graph with these patches, depth first through their tree.

    So what a clique shares with all those before it lies in one of them.
    """
    graph, found = _Graph(size, patches), dict[int, Front]()
    leaving: dict[tuple[int, ...], int] = {}  # a front that has just these rows below it
    degrees = {group: graph.neighbourhood_size(group) for group in graph.members}
    queue = sorted((degree, -group) for group, degree in degrees.items())
    while queue:
        degree, negated = heapq.heappop(queue)
        if -negated in graph.members and degrees[-negated] == degree:
            pivots, below = graph.eliminated(-negated)
            if (wider := leaving.pop(tuple(sorted(pivots + below)), None)) is not None:
                pivots += found.pop(wider).pivots
            found[negated], leaving[tuple(below)] = Front(pivots, below), negated
            for group in graph.members.keys() & below:
                degrees[group] = graph.neighbourhood_size(group)
                heapq.heappush(queue, (degrees[group], -group))
    fronts = list(found.values())
    front_of = {row: number for number, front in enumerate(fronts) for row in front.pivots}
    children: dict[int, list[int]] = {}
    for number, front in enumerate(fronts):
        parent = min(map(front_of.__getitem__, front.below), default=-1)
        children.setdefault(parent, []).append(number)
    cliques, waiting = [], children.get(-1, [])
    while waiting:
        number = waiting.pop()
        cliques.append(tuple(sorted(fronts[number].pivots + fronts[number].below)))
        waiting += children.get(number, [])
    return cliques


class _Graph:
    """The elimination graph. Rows with the same neighbours form a group, adjacent to itself."""

    def __init__(self, size: int, patches: Iterable[Sequence[int]]) -> None:
        patches_of: list[list[int]] = [[] for _ in range(size)]
        for number, patch in enumerate(patches):
            for row in patch:
                patches_of[row].append(number)
        alike: dict[Hashable, list[int]] = {}
        for row, numbers in enumerate(patches_of):
            alike.setdefault(tuple(numbers) or row, []).append(row)
        self.members = {rows[0]: rows for rows in alike.values()}
        groups_in: dict[int, set[int]] = {}
        for group in self.members:
            for number in patches_of[group]:
                groups_in.setdefault(number, set()).add(group)
        self._near = {
            g: {g}.union(*map(groups_in.__getitem__, patches_of[g])) for g in self.members
        }

    def next_round(self) -> list[Front]:
        members, near = self.members, self._near
        weights = {group: len(rows) for group, rows in members.items()}
        sizes = {group: self.neighbourhood_size(group) for group in members}
        if min(sizes.values()) >= _FULL * sum(weights.values()):
            self.members = {}
            return [Front(sorted(row for rows in members.values() for row in rows), [])]
        order = sorted(members, key=lambda group: sizes[group] - weights[group])
        degrees = [sizes[group] - weights[group] for group in order]
        limit = max(_NEARLY_LEAST * degrees[0], degrees[int(_SHARE_OF_ROUND * len(order))])
        fronts, touched = [], set[int]()
        for group, degree in zip(order, degrees, strict=True):
            if degree <= limit and group not in touched:
                neighbours = set(near[group])
                fronts.append(self.eliminated(group, touched))
                touched |= neighbours
        self._merge_alike(sorted(touched & members.keys()))
        return fronts

    def neighbourhood_size(self, group: int) -> int:
        return sum(map(len, map(self.members.__getitem__, self._near[group])))

    def eliminated(self, group: int, later: Container[int] = ()) -> Front:
        members, near = self.members, self._near
        # A neighbour that meets nothing else would come next, with no further fill.
        inner = {g for g in near[group] if g not in later and near[g] <= near[group]}
        outer = near[group] - inner
        for other in outer:
            near[other] |= outer
            near[other] -= inner
        for other in inner:
            del near[other]
        pivots = sorted(row for other in inner for row in members.pop(other))
        return Front(pivots, sorted(row for other in outer for row in members[other]))

    def _merge_alike(self, groups: list[int]) -> None:
        first: dict[frozenset[int], int] = {}
        twins = [(g, first.setdefault(frozenset(self._near[g]), g)) for g in groups]
        for group, twin in twins:
            if twin != group:
                self.members[twin] += self.members.pop(group)
                for other in self._near.pop(group) - {group}:
                    self._near[other].remove(group)
