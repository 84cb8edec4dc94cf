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
# One huge number must not make ordinary ones pass for its rounding.
LARGEST_REFERENCE = 2.0**10


class Redundancy(NamedTuple):
    """The `implied` rows follow from the others. Each `contradicting` one is their combination
    with these weights on the left, but not on the right."""

    implied: list[int]
    contradicting: dict[int, dict[int, float]]


def noise_rows(A: Doubles, b: Doubles, groups: NDArray[Any], units: Doubles) -> list[int]:
    """Equations that are 0 = 0 but for rounding. `units` has each variable's largest factor."""
    faint = (np.abs(A) <= ROUNDING * np.minimum(units, LARGEST_REFERENCE)).all(1)
    beside_others = np.isin(groups, groups[~faint]) | ~A.any(1)
    return list(np.flatnonzero(faint & ((b == 0) | (beside_others & _is_noise(b, b)))).tolist())


def _is_noise(values: Any, b: Doubles) -> Any:
    return np.abs(values) <= ROUNDING * min(np.abs(b).max(initial=0), LARGEST_REFERENCE)


def _reference(own: Any, in_group: Any) -> Any:
    """A small number may come from the cancellation of larger ones beside it, within limits."""
    return np.clip(in_group, own, own * LARGEST_REFERENCE)


def _largest_in_group(values: Doubles, groups: NDArray[Any]) -> Doubles:
    largest = np.zeros(groups.max() + 1)
    np.maximum.at(largest, groups, values)
    return np.asarray(largest[groups])


def redundancy(A: Doubles, b: Doubles, groups: NDArray[Any], units: Doubles) -> Redundancy:
    """Of the equations A x = b. The rows of a group were computed together."""
    if not A.size:
        return Redundancy([], {})
    rows = A / np.where(units > 0, units, 1)
    own = np.abs(rows).max(1)
    scale = np.where(own > 0, _reference(own, _largest_in_group(own, groups)), 1)
    rows, sides = rows / scale[:, None], b / scale
    beside = _largest_in_group(np.abs(sides), groups)
    R, order = qr(rows.T, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(R)) > ROUNDING).sum())
    kept, others = order[:rank], order[rank:]
    weights = solve_triangular(R[:rank, :rank], R[:rank, rank:]).T if rank else R[:0].T
    found = Redundancy([], {})
    for row, w in zip(others.tolist(), weights, strict=True):
        w = np.where(np.abs(w) > ROUNDING * np.abs(w).max(initial=0), w, 0)
        terms = np.abs(w) @ np.abs(sides[kept]) + abs(sides[row])
        miss, left_miss = sides[row] - w @ sides[kept], rows[row] - w @ rows[kept]
        if abs(miss) <= ROUNDING * _reference(terms, beside[row]) or _is_noise(terms, sides):
            found.implied.append(row)
        # A tiny coefficient that stands alone may be meant, for a huge variable.
        elif (np.abs(left_miss) <= ROUNDING * np.abs(w) @ np.abs(rows[kept])).all():
            pairs = zip(kept.tolist(), (w * scale[row] / scale[kept]).tolist(), strict=True)
            found.contradicting[row] = {k: weight for k, weight in pairs if weight}
    return found
