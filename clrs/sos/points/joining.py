"""Points in all variables, from each clique's points. They can be counted without a list."""

from collections import Counter
from collections.abc import Collection, Sequence
from math import prod

from flint import arb

from clrs.sos.points.local_zeros import Box

_Key = tuple[int, ...]


class Joined:
    """The points that agree with one box of each clique, where the cliques share variables.

    What a clique shares with those before it must lie in one of them (running intersection).
    `count` includes both signs of the `even` variables, and `boxes` does not.
    """

    def __init__(
        self, cliques: Sequence[Sequence[int]], local: Sequence[list[Box]], even: Collection[int]
    ) -> None:
        self._local, self._labels = local, _labels(local)
        home: dict[int, int] = {}
        self._shared = []
        for number, variables in enumerate(cliques):
            self._shared.append([axis for axis in variables if axis in home])
            home.update({axis: number for axis in variables if axis not in home})
        self._parents = [max(map(home.__getitem__, shared), default=-1) for shared in self._shared]
        # For each box: in how many ways it extends to the cliques below its own.
        self._ways = [
            [
                2 ** sum(home[i] == number and i in even and v > 0 for i, v in box.values.items())
                for box in boxes
            ]
            for number, boxes in enumerate(local)
        ]
        totals = []
        for number, parent in reversed(list(enumerate(self._parents))):
            by_key = Counter[_Key]()
            for k, ways in enumerate(self._ways[number]):
                by_key[self._key(number, number, k)] += ways
            if parent < 0:
                totals.append(by_key[()])
            for k in range(len(local[parent]) if parent >= 0 else 0):
                self._ways[parent][k] *= by_key[self._key(number, parent, k)]
        self.count = prod(totals)

    def _key(self, child: int, number: int, k: int) -> _Key:
        """The labels of box k of a clique, in the variables that it shares with the child."""
        return tuple(self._labels[number, k, axis] for axis in self._shared[child])

    def boxes(self) -> list[Box]:
        choices: list[list[int]] = [[]] if self.count else []
        for number, parent in enumerate(self._parents):
            fitting: dict[_Key, list[int]] = {}
            for k, ways in enumerate(self._ways[number]):
                if ways:
                    fitting.setdefault(self._key(number, number, k), []).append(k)
            for choice in list(choices):
                first, *others = fitting[
                    self._key(number, parent, choice[parent]) if parent >= 0 else ()
                ]
                choices += ([*choice, k] for k in others)
                choice.append(first)
        return [
            _merged([boxes[k] for boxes, k in zip(self._local, choice, strict=True)])
            for choice in choices
        ]


def _merged(boxes: list[Box]) -> Box:
    values = {axis: value for box in reversed(boxes) for axis, value in box.values.items()}
    return Box(values, all(box.is_simple for box in boxes))


def _labels(local: Sequence[list[Box]]) -> dict[tuple[int, int, int], int]:
    """For (clique, box, variable): a number that overlapping balls have in common."""
    balls = sorted(
        (axis, value.lower(), value.upper(), number, k)
        for number, boxes in enumerate(local)
        for k, box in enumerate(boxes)
        for axis, value in box.values.items()
    )
    labels, label, last_axis, end = {}, 0, -1, arb(0)
    for axis, lower, upper, number, k in balls:
        if axis != last_axis or lower > end:
            label, last_axis, end = label + 1, axis, upper
        labels[number, k, axis], end = label, max(end, upper)
    return labels
