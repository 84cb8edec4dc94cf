"""Equations whose data are doubles, so that some may be redundant but for their rounding.

Taken exactly, such an equation would contradict the others, or cut the set down at random.
Only which equations to keep is decided in doubles. Those that are kept stay exact.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr, solve_triangular

Doubles = NDArray[np.float64]

# What a few hundred roundings can add up to.
ROUNDING = 2.0**-42


class Redundancy(NamedTuple):
    """The `implied` rows follow from the others. Each `contradicting` one is their combination
    with these weights on the left, but not on the right."""

    implied: list[int]
    contradicting: dict[int, dict[int, float]]


def redundancy(A: Doubles, b: Doubles, groups: NDArray[Any]) -> Redundancy:
    """Of the equations A x = b. The rows of a group were computed together, and share a scale."""
    if not A.size:
        return Redundancy([], {})
    scales, sides = np.zeros((2, groups.max() + 1))
    np.maximum.at(scales, groups, np.abs(A).max(1))
    scale = np.where(scales > 0, scales, 1)[groups]
    rows, b = A / scale[:, None], b / scale
    np.maximum.at(sides, groups, np.abs(b))
    R, order = qr(rows.T, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(R)) > ROUNDING).sum())
    kept, others = order[:rank], order[rank:]
    weights = solve_triangular(R[:rank, :rank], R[:rank, rank:]).T if rank else R[:0].T
    found = Redundancy([], {})
    for row, w in zip(others.tolist(), weights, strict=True):
        w = np.where(np.abs(w) > ROUNDING * np.abs(w).max(initial=0), w, 0)
        if abs(b[row] - w @ b[kept]) <= ROUNDING * (
            np.abs(w) @ np.abs(b[kept]) + sides[groups[row]]
        ):
            found.implied.append(row)
        # A tiny coefficient that stands alone may be meant, for a huge variable.
        elif (
            np.abs(rows[row] - w @ rows[kept]) <= ROUNDING * np.abs(w) @ np.abs(rows[kept])
        ).all():
            pairs = zip(kept.tolist(), (w * scale[row] / scale[kept]).tolist(), strict=True)
            found.contradicting[row] = {k: weight for k, weight in pairs if weight}
    return found
