"""Finds the equations in doubles that are redundant up to the rounding of their data.

Taken exactly, such an equation would contradict the others, or cut the set down at random.
Only which equations to keep is decided in doubles. Those that are kept stay exact.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr, solve_triangular
from scipy.sparse import csr_array

from clrs.exact.echelon import Echelon, Entries, Row
from clrs.support.components import connected_groups

Doubles = NDArray[np.float64]

# What a few hundred roundings can add up to.
ROUNDING = 2.0**-42
# What one cancellation leaves. If it were stored, it would fill the rows.
_NEGLIGIBLE = 2.0**-50
# A smaller pivot could be rounding that the elimination has magnified.
_LEAST_PIVOT = 2.0**-16
# A pivot that is smaller than this share of its row could hide that the row is dependent.
_SHARE_OF_ROW = 2.0**-6
# One huge number must not make ordinary ones pass for its rounding.
LARGEST_REFERENCE = 2.0**10


class Redundancy(NamedTuple):
    """The `implied` rows, which follow from the others, and the `contradicting` ones.

    Each of those is the combination of others with these weights on the left, but not on the right.
    """

    implied: list[int]
    contradicting: dict[int, dict[int, float]]


class _Combination(NamedTuple):
    """States that the left side of `row` is `weights` times the rows `kept`, up to rounding."""

    row: int
    kept: NDArray[Any]
    weights: Doubles


def sparse_rows(A: csr_array) -> list[dict[int, Any]]:
    columns, values, ends = A.indices.tolist(), A.data.tolist(), A.indptr.tolist()
    return [
        dict(zip(columns[i:j], values[i:j], strict=True))
        for i, j in zip(ends, ends[1:], strict=False)
    ]


def largest_by(labels: NDArray[Any], values: Doubles, count: int) -> Doubles:
    """The largest size among the values with each label."""
    largest = np.zeros(count)
    np.maximum.at(largest, labels, np.abs(values))
    return largest


def row_of_entries(A: csr_array) -> NDArray[Any]:
    return np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))


def without_noise(
    A: csr_array, b: Doubles, groups: NDArray[Any], units: Doubles
) -> tuple[csr_array, Doubles]:
    """Makes 0 = 0 of equations that are mere rounding. `units` has each column's largest entry."""
    row = row_of_entries(A)
    clear = np.abs(A.data) > ROUNDING * np.minimum(units, LARGEST_REFERENCE)[A.indices]
    tiny = np.bincount(row[clear], minlength=len(b)) == 0
    beside_others = np.isin(groups, groups[~tiny]) | (np.diff(A.indptr) == 0)
    noise = tiny & ((b == 0) | (beside_others & (np.abs(b) <= _noise_level(b))))
    return _with_entries(A, np.where(noise[row], 0, A.data)), np.where(noise, 0, b)


def _with_entries(A: csr_array, values: Doubles) -> csr_array:
    other = csr_array((values, A.indices, A.indptr), shape=A.shape, copy=True)
    other.eliminate_zeros()
    return other


def _noise_level(b: Doubles) -> float:
    return float(ROUNDING * min(np.abs(b).max(initial=0), LARGEST_REFERENCE))


def _reference(size: Any, in_group: Any) -> Any:
    """Returns the size that rounding is relative to: the group's, as terms may have cancelled."""
    return np.clip(in_group, size, size * LARGEST_REFERENCE)


def redundancy(A: csr_array, b: Doubles, groups: NDArray[Any], units: Doubles) -> Redundancy:
    """Finds the redundant rows of A x = b. The rows of a group were computed together.

    Sparse elimination settles the clear cases, and a pivoted QR factorisation what it leaves open.
    """
    found = Redundancy([], {})
    if 0 in A.shape:
        return found
    system = _ScaledEquations(A, b, groups, units)
    echelon = _RoundedEchelon(system.as_rows())
    echelon.run(_dense_work(*A.shape))
    for combination in system.dependent_rows(echelon, found.implied):
        system.classify(combination, found)
    for part in system.parts_with(echelon.open, without=set(found.implied)):
        for row in part:  # the rows that it was said to contradict may go now
            found.contradicting.pop(row, None)
        for combination in system.dense_combinations(part):
            system.classify(combination, found)
    return found


def _dense_work(rows: int, columns: int) -> float:
    """Estimates the cost of the pivoted QR factorisation, in updates of one sparse entry."""
    return rows * (100 + columns * (0.1 + min(rows, columns) / 1000))


class _RoundedEchelon(Echelon):
    """Sparse elimination in doubles, which takes only pivots that cannot come from rounding.

    The rows have entries up to 1. A row counts as zero once only rounding is left.
    """

    _slack_bits = 2.0

    def _is_safe(self, left: Entries, column: int) -> bool:
        size = abs(left[column])
        return size >= _LEAST_PIVOT and all(size >= _SHARE_OF_ROW * abs(a) for a in left.values())

    def _scale(self, p: int) -> float:
        return 0

    def _counts(self, value: float) -> bool:
        return abs(value) > _NEGLIGIBLE

    def _has_vanished(self, left: Entries) -> bool:
        values = left.values()
        return all(abs(a) <= ROUNDING for a in values) and math.hypot(*values) <= ROUNDING

    def _size(self, value: float) -> float:
        return math.log2(abs(value))

    def _update_work(self, pivot: Row) -> float:
        return len(pivot.left)


class _ScaledEquations:
    """The equations A x = b, scaled so that rounding errors have the same size in all rows."""

    def __init__(self, A: csr_array, b: Doubles, groups: NDArray[Any], units: Doubles) -> None:
        row, values = row_of_entries(A), A.data / np.where(units > 0, units, 1)[A.indices]
        sizes, count = largest_by(row, values, len(b)), groups.max() + 1
        in_group = largest_by(groups, sizes, count)[groups]
        self._scale = np.where(sizes > 0, _reference(sizes, in_group), 1)
        self._rows, self._sides = _with_entries(A, values / self._scale[row]), b / self._scale
        self._largest_side = largest_by(groups, self._sides, count)[groups]
        self._noise = _noise_level(self._sides)

    def as_rows(self) -> dict[int, Row]:
        pairs = zip(sparse_rows(self._rows), self._sides.tolist(), strict=True)
        return {p: Row(left, {0: side} if side else {}) for p, (left, side) in enumerate(pairs)}

    def dependent_rows(
        self, echelon: _RoundedEchelon, implied: list[int]
    ) -> Iterator[_Combination]:
        """Adds the clearly redundant rows to `implied`, and yields the other dependent ones."""
        allowed = (ROUNDING * _reference(np.abs(self._sides), self._largest_side)).tolist()
        for row in echelon.vanished:
            if abs(echelon.rows[row].right.get(0, 0)) <= allowed[row]:
                implied.append(row)
            else:
                weights = echelon.expanded({row: -1.0})
                del weights[row]
                yield _Combination(row, np.array([*weights], int), np.array([*weights.values()]))

    def parts_with(self, rows: set[int], without: set[int]) -> list[list[int]]:
        """Returns the connected components of the equations that contain one of these rows."""
        if not rows:
            return []
        others = [p for p in range(len(self._sides)) if p not in without]
        groups = connected_groups(sparse_rows(self._rows[others]))
        parts = ([others[i] for i in group] for group in groups)
        return [part for part in parts if not rows.isdisjoint(part)]

    def dense_combinations(self, part: list[int]) -> Iterator[_Combination]:
        R, order = qr(self._dense(part).T, mode="r", pivoting=True)
        rank = int((np.abs(np.diag(R)) > ROUNDING).sum())
        kept, others = np.split(np.array(part)[order], [rank])
        weights = solve_triangular(R[:rank, :rank], R[:rank, rank:]).T if rank else R[:0].T
        for row, w in zip(others.tolist(), weights, strict=True):
            yield _Combination(row, kept, w)

    def _dense(self, rows: Any) -> Any:
        """Returns these rows as a dense array, without the columns that are zero in all."""
        sparse = self._rows[rows]
        return sparse[:, np.unique(sparse.indices)].toarray()

    def classify(self, combination: _Combination, found: Redundancy) -> None:
        row, kept, w = combination
        sides = self._sides
        full_miss = abs(sides[row] - w @ sides[kept])
        # Tiny weights are mostly rounding, which a huge side would magnify. Some are meant.
        counts = np.abs(w) > ROUNDING * np.abs(w).max(initial=0)
        kept, w = kept[counts], w[counts]
        terms = np.abs(w) @ np.abs(sides[kept]) + abs(sides[row])
        miss = min(full_miss, abs(sides[row] - w @ sides[kept]))
        if miss <= ROUNDING * _reference(terms, self._largest_side[row]) or terms <= self._noise:
            found.implied.append(row)
            return
        rows = self._rows[np.append(kept, row)]
        _, columns = np.unique(rows.indices, return_inverse=True)
        products = np.append(w, -1)[row_of_entries(rows)] * rows.data
        left_miss = np.bincount(columns, products)
        left_terms = np.bincount(columns, np.abs(products) * (row_of_entries(rows) < len(w)))
        # A tiny coefficient that stands alone may be meant, for a huge variable.
        if (np.abs(left_miss) <= ROUNDING * left_terms).all():
            weights = w * self._scale[row] / self._scale[kept]
            found.contradicting[row] = dict(zip(kept.tolist(), weights.tolist(), strict=True))
