"""The vectors of one PSD variable in ball arithmetic, at flint's current precision."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain
from operator import mul

from flint import arb, arb_mat

from clrs.sampling.equations import PsdVariable, Value

# The first coordinate outside which some vectors are zero, and the one after the last.
Band = tuple[int, int]


class VectorBands:
    """Vectors on the same coordinates form a band, and are the rows of one matrix."""

    def __init__(self, variable: PsdVariable, midpoints: bool) -> None:
        self._size = variable.size
        given: dict[Band, list[list[Value]]] = {}
        self._places: list[tuple[Band, int]] = []
        for vector in variable.vectors:
            band = vector.offset, vector.offset + len(vector.values)
            rows = given.setdefault(band, [])
            self._places.append((band, len(rows)))
            rows.append(vector.values)
        # Products take as long as their factors are, so those are rounded first.
        stacks = {band: arb_mat(rows) for band, rows in given.items()}
        self._matrices = {band: (M.mid() if midpoints else M) * 1 for band, M in stacks.items()}
        self._rows = {band: M.tolist() for band, M in self._matrices.items()}

    def whole(self) -> arb_mat:
        """Returns the matrix that has each vector as a row."""
        rows = (
            [*[arb()] * a, *self._rows[a, b][i], *[arb()] * (self._size - b)]
            for (a, b), i in self._places
        )
        return arb_mat(len(self._places), self._size, list(chain(*rows)))

    def pairings(self, M: arb_mat) -> Callable[[int, int], arb]:
        """Returns the function (left, right) -> v_left^T M v_right."""
        rows = cache(M.tolist)

        @cache
        def images(a: Band, b: Band) -> list[list[arb]]:
            is_whole = a == b == (0, self._size)
            part = M if is_whole else arb_mat([row[slice(*b)] for row in rows()[slice(*a)]])
            return (self._matrices[a] * (part * 1)).tolist()

        def pairing(left: int, right: int) -> arb:
            (a, i), (b, j) = self._places[left], self._places[right]
            return sum(map(mul, images(a, b)[i], self._rows[b][j]), arb(0))

        return pairing

    def outer_sum(self, terms: Sequence[tuple[Value, int, int]]) -> arb_mat:
        """The sum of w v_left v_right^T over the terms (w, left, right)."""
        parts: dict[tuple[Band, Band], list[tuple[int, list[arb]]]] = {}
        for weight, left, right in terms:
            (a, i), (b, j) = self._places[left], self._places[right]
            scaled = list(map(arb(weight).__mul__, self._rows[a][i]))
            parts.setdefault((a, b), []).append((j, scaled))
        total = arb_mat(self._size, self._size)
        for (a, b), scaled_rows in parts.items():
            numbers, lefts = zip(*sorted(scaled_rows, key=lambda pair: pair[0]), strict=True)
            rows, each_once = self._rows[b], numbers == tuple(range(len(self._rows[b])))
            rights = self._matrices[b] if each_once else arb_mat([rows[j] for j in numbers])
            part = arb_mat(lefts).transpose() * rights
            if a == b == (0, self._size):
                total += part
                continue
            for i, row in enumerate(part.tolist(), a[0]):
                for j, value in enumerate(row, b[0]):
                    total[i, j] += value
        return total
