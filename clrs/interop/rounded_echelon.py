"""Sparse elimination in doubles, which takes only pivots that cannot come from rounding."""

import math

from clrs.exact.echelon import Echelon, Entries, Row

# What a few hundred roundings can add up to.
ROUNDING = 2.0**-42
# What one cancellation leaves. If it were stored, it would fill the rows.
_NEGLIGIBLE = 2.0**-50
# A smaller pivot could be rounding that the elimination has magnified.
_LEAST_PIVOT = 2.0**-16
# A pivot that is smaller than this share of its row could hide that the row is dependent.
_SHARE_OF_ROW = 2.0**-6


class RoundedEchelon(Echelon):
    """Eliminates rows with entries up to 1. A row counts as zero once only rounding is left."""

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
