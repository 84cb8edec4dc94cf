"""The values that the entries of one constraint take at its samples."""

from collections.abc import Hashable, Sequence

from clrs.model.entries import Entry, Point
from clrs.model.evaluation import evaluate
from clrs.model.numbers import number_key
from clrs.model.polynomial import Polynomial
from clrs.sdp.sampled import Value


class Samples:
    """Turns entries into values. Nothing else in this package knows how that is done.

    A constraint without samples has one point, with no coordinates.
    """

    def __init__(self, points: Sequence[Point], coordinates: Sequence[str], prec: int) -> None:
        self._points = points
        self._coordinates = coordinates
        self._prec = prec
        self._projections: dict[frozenset[str], list[Hashable]] = {}

    def __len__(self) -> int:
        return len(self._points)

    def values(self, entries: Sequence[Entry], samples: Sequence[int]) -> list[list[Value]]:
        """The values of the entries at each of these samples. Numbers are kept as given."""
        constants = [entry for entry in entries if not isinstance(entry, Polynomial)]
        if len(constants) == len(entries):
            return [constants] * len(samples)
        polynomials = list(dict.fromkeys(e for e in entries if isinstance(e, Polynomial)))
        points = [self._points[sample] for sample in samples]
        rows = evaluate(polynomials, points, self._coordinates, self._prec)
        # Each entry picks its value from a row of the polynomials followed by the constants.
        columns = {polynomial: column for column, polynomial in enumerate(polynomials)}
        later = iter(range(len(polynomials), len(polynomials) + len(constants)))
        picks = [columns[e] if isinstance(e, Polynomial) else next(later) for e in entries]
        return [list(map([*row, *constants].__getitem__, picks)) for row in rows]

    def places(self, entries: Sequence[Entry]) -> list[Hashable]:
        """A key for each sample: equal entries have equal values at equal keys, everywhere."""
        used = frozenset[str]().union(*(e.used_names for e in entries if isinstance(e, Polynomial)))
        if used not in self._projections:
            axes = [self._coordinates.index(name) for name in sorted(used)]
            self._projections[used] = [
                tuple(number_key(point[axis]) for axis in axes) for point in self._points
            ]
        return self._projections[used]


def entries_key(entries: Sequence[Entry]) -> Hashable:
    """Equal for equal lists of entries."""
    return tuple(e if isinstance(e, Polynomial) else number_key(e) for e in entries)
