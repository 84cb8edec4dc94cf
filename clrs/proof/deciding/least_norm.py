"""Proves that M z = r has a solution, and bounds its norm, from the Gram matrix G = M M^T.

If G >= diag(d) for some d > 0, then z = M^T G^-1 r is a solution, and |z|^2 <= sum r_p^2 / d_p.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

from flint import arb, arb_mat

from clrs.proof import hints

Column = Mapping[int, Any]


class RowGram:
    """The lower triangle of G = M M^T, over the columns added so far. `numbers` index the rows."""

    def __init__(self, numbers: Iterable[int]) -> None:
        self.rows: dict[int, dict[int, arb]] = {p: {} for p in numbers}
        self.patches: set[tuple[int, ...]] = set()

    def add(self, numbers: Sequence[int], square: Iterable[Iterable[arb]]) -> None:
        """Adds a symmetric matrix on the rows and columns with these numbers."""
        self.patches.add(tuple(numbers))
        for p, values in zip(numbers, square, strict=True):
            row = self.rows[p]
            for q, value in zip(numbers, values, strict=True):
                if q <= p:
                    row[q] = row[q] + value if q in row else value

    def add_columns(self, columns: Collection[Column]) -> None:
        numbers = sorted(set(chain(*columns)))
        if hints.is_dense(len(numbers), list(map(len, columns))):
            M = arb_mat([[column.get(p, 0) for p in numbers] for column in columns])
            self.add(numbers, (M.transpose() * M).tolist())
            return
        for column in columns:
            self.add(list(column), ([a * b for b in column.values()] for a in column.values()))

    def add_columns_by_rows(self, columns: Iterable[Column]) -> None:
        """Adds columns of M, with one product for all that have the same nonzero rows."""
        groups: dict[tuple[int, ...], list[Column]] = {}
        for column in columns:
            groups.setdefault(tuple(column), []).append(column)
        for group in groups.values():
            self.add_columns(group)

    def floor(self, lost_bits: int) -> dict[int, arb] | None:
        """Returns a proved d > 0 with G >= diag(d), or None, as for a condition above 2^lost_bits.

        G - diag(d) is a sum of matrices F F^T, plus one that is diagonally dominant after scaling
        by positive weights.
        """
        if (hint := hints.factorisation(self.rows, self.patches, lost_bits)) is None:
            return None
        floor, weights, factors = hint
        rest = RowGram(self.rows)
        rest.rows = {p: dict(row) for p, row in self.rows.items()}
        for numbers, F in factors:
            rest.add(numbers, (-F * F.transpose()).tolist())
        margins = {p: (row.pop(p, 0) - floor[p]) * weights[p] for p, row in rest.rows.items()}
        for p, row in rest.rows.items():
            for q, size in zip(row, map(abs, row.values()), strict=True):
                margins[p] -= size * weights[q]
                margins[q] -= size * weights[p]
        is_shown = all(margins[p] > 0 and weights[p] > 0 and floor[p] > 0 for p in self.rows)
        return {p: floor[p] for p in self.rows} if is_shown else None


def solution_bound(floor: Mapping[int, arb], r: Sequence[arb]) -> arb:
    """Returns a ball around zero that holds every entry of the least-norm z with M z = r."""
    square = sum((r[p].abs_upper() ** 2 / floor[p] for p in range(len(r))), arb(0))
    return arb(0, square.upper().sqrt().upper())
