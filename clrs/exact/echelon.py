"""Gaussian elimination on sparse rows, for as long as that is cheaper than a dense method."""

import heapq
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from flint import arb

Entries = dict[int, Any]

# In the cost model, numbers of this many bits make an update twice as slow.
_LONG_BITS = 256


class Row(NamedTuple):
    """A sparse row. Pivots are taken in `left`, and `right` is carried along. No entry is 0."""

    left: Entries
    right: Entries

    @staticmethod
    def apart(entries: Entries, carried: int) -> "Row":
        left = dict(entries)
        return Row(left, {carried: left.pop(carried)} if carried in left else {})


class Echelon:
    """Subtracts multiples of pivot rows from the other `rows`, in place and in exact rationals.

    `pivots` has the column of each pivot row, in order, and the `vanished` rows have nothing left
    on the left. The `open` rows are neither. The `non_pivot_rows` are only ever reduced.
    """

    # A pivot may lie this many bits below the largest in its column, with both rows scaled to 1.
    # A smaller one would leave nearly dependent rows to stand for well separated ones.
    _slack_bits = 4.0

    def __init__(self, rows: dict[int, Row], non_pivot_rows: Collection[int] = ()) -> None:
        self.rows, self._non_pivot_rows = rows, non_pivot_rows
        self.pivots: dict[int, int] = {}
        self.vanished = [p for p, row in rows.items() if not row.left]
        self.open = {p for p, row in rows.items() if row.left}
        self._order: dict[int, int] = {}
        self._subtracted: dict[int, list[tuple[int, Any]]] = {}
        self._scales: dict[int, float] = {}
        self._users: dict[int, set[int]] = {}
        for p, row in rows.items():
            for column in row.left:
                self._users.setdefault(column, set()).add(p)
        self._given_lengths = {p: len(row.left) + len(row.right) for p, row in rows.items()}
        self.entries = sum(self._given_lengths.values())
        self._outnumbered = len(self.open) > len(self._users)

    def shows_dependence(self, most_work: float) -> bool:
        """Returns whether the rows are found dependent, and stops as soon as they are."""
        if not self._outnumbered:
            steps = self._steps(most_work)
            while not self.vanished and next(steps, False):
                pass
        return self._outnumbered or bool(self.vanished)

    def run(self, most_work: float) -> None:
        """Eliminates until it is done or has spent `most_work` updates of one short entry."""
        for _ in self._steps(most_work):
            pass

    def _steps(self, most_work: float) -> Iterator[bool]:
        before = -1
        while self.open and before < len(self.pivots):
            before = len(self.pivots)
            # The column with the fewest rows comes first, and in it the shortest row.
            queue = [(len(users), column) for column, users in self._users.items() if users]
            heapq.heapify(queue)
            while queue and self.open:
                count, column = heapq.heappop(queue)
                if count != len(self._users[column]) or (p := self._pivot_in(column)) is None:
                    continue
                if count > 1:
                    work = (count - 1) * self._update_work(self.rows[p])
                    # These rows and columns become a dense block, which has yet to be eliminated.
                    if work * max(1, min(count, len(self.rows[p].left)) / 3) > most_work:
                        return
                    most_work -= work
                self._eliminate(p, column)
                for touched in self.rows[p].left:
                    if users := self._users[touched]:
                        heapq.heappush(queue, (len(users), touched))
                yield True

    def expanded(self, weights: Mapping[int, Any]) -> Entries:
        """Rewrites a combination of the reduced rows as weights of the original rows."""
        found, last = dict(weights), len(self._order)
        queue = [(-self._order.get(p, last), p) for p in found]
        heapq.heapify(queue)
        while queue:
            _, p = heapq.heappop(queue)
            weight = found[p] = denoised(found[p])
            for pivot, multiple in self._subtracted.get(p, ()) if weight != 0 else ():
                if pivot not in found:
                    heapq.heappush(queue, (-self._order[pivot], pivot))
                found[pivot] = found.get(pivot, 0) - weight * multiple
        return found

    def folded(self, weights: Mapping[int, arb]) -> dict[int, arb]:
        """Moves the weights of dependent rows onto the others, keeping the sum on the left."""
        gone = {p: weights[p] for p in self.vanished}
        shares = self.expanded(gone)
        return {p: (w - shares.get(p, 0)).mid() for p, w in weights.items() if p not in gone}

    def _pivot_in(self, column: int) -> int | None:
        candidates = [p for p in self._users[column] if p not in self._non_pivot_rows]
        if len(candidates) > 1:
            sizes = {p: self._size(self.rows[p].left[column]) for p in candidates}
            shares = {p: size - self._scale(p) for p, size in sizes.items()}
            least = max(shares.values()) - self._slack_bits
            candidates = [p for p in candidates if shares[p] >= least]
            # Callers keep the pivot rows as they were given, so those should be short too. Of two
            # multiples of one row, the larger has the larger residual.
            given = self._given_lengths
            candidates.sort(key=lambda p: (sum(map(len, self.rows[p])), given[p], -sizes[p], p))
        return next((p for p in candidates if self._is_safe(self.rows[p].left, column)), None)

    def _eliminate(self, p: int, column: int) -> None:
        pivot = self.rows[p]
        self._order[p], self.pivots[p] = len(self._order), column
        self._close(p)
        rest = [(j, a) for j, a in pivot.left.items() if j != column]
        users, counts = self._users, self._counts
        others, users[column] = users[column], set()
        for q in sorted(others):
            self._scale(q)  # of the row as it was given
            left, right = self.rows[q]
            multiple = left.pop(column) / pivot.left[column]
            self._subtracted.setdefault(q, []).append((p, multiple))
            factor = -multiple
            for j, a in rest:
                if counts(value := left[j] + factor * a if j in left else factor * a):
                    left[j] = value
                    users[j].add(q)
                elif left.pop(j, None) is not None:
                    users[j].remove(q)
            for j, a in pivot.right.items():
                if value := right[j] + factor * a if j in right else factor * a:
                    right[j] = value
                else:
                    right.pop(j, None)
            if self._has_vanished(left):
                self._close(q)
                self.vanished.append(q)

    def _close(self, p: int) -> None:
        self.open.remove(p)
        for column in self.rows[p].left:
            self._users[column].discard(p)

    def _scale(self, p: int) -> float:
        if p not in self._scales:
            self._scales[p] = max(map(self._size, self.rows[p].left.values()))
        return self._scales[p]

    # What depends on the kind of number

    def _is_safe(self, left: Entries, column: int) -> bool:
        return True

    def _counts(self, value: Any) -> bool:
        return bool(value)

    def _has_vanished(self, left: Entries) -> bool:
        return not left

    def _size(self, value: Any) -> float:
        return float(value.p.bit_length() - value.q.bit_length())

    def _update_work(self, pivot: Row) -> float:
        values = [*pivot.left.values(), *pivot.right.values()]
        return sum(1 + math.pow(a.height_bits() / _LONG_BITS, 1.5) for a in values)


def denoised(value: Any) -> Any:
    """Returns a ball's midpoint, or 0 if it contains 0. Radii would grow in a substitution."""
    if isinstance(value, arb):
        return arb(0) if value.contains(0) else value.mid()
    return value
