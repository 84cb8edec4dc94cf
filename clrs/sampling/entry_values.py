"""The values that the entries of one constraint take at its samples."""

from collections.abc import Hashable, Iterable, Sequence
from typing import cast

from flint import arb, fmpq

from clrs.algebra.by_values import SampledPolynomial
from clrs.algebra.deferred_arithmetic import GraphValues
from clrs.algebra.entries import Entry, Point, point_key
from clrs.algebra.evaluation import evaluate
from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.numbers.fields import FieldNumber
from clrs.numbers.real import number_key
from clrs.sampling.equations import Value


class Samples:
    """Turns entries into values. Nothing else in this package knows how that is done.

    A constraint without samples has one point, with no coordinates.
    """

    def __init__(
        self, points: Sequence[Point], coordinates: Sequence[str], prec: int | None
    ) -> None:
        self._points = points
        self._coordinates = coordinates
        self._prec = prec
        self._graph = GraphValues(points, coordinates, prec)
        self._projections: dict[frozenset[str], list[Hashable]] = {}

    def __len__(self) -> int:
        return len(self._points)

    def expect(self, expressions: Iterable[Function]) -> None:
        """All that will be asked for. Knowing them saves memory."""
        if self._coordinates:
            self._graph.expect([e for e in expressions if isinstance(e, SampledPolynomial)])

    def values(self, entries: Sequence[Entry], samples: Sequence[int]) -> list[list[Value]]:
        """The values of the entries at each of these samples. Numbers are not rounded."""
        if set(map(type, entries)) <= {fmpq, arb}:
            return [cast(list[Value], list(entries))] * len(samples)
        constants = [entry for entry in entries if not isinstance(entry, Function)]
        if self._prec is not None:  # in ball arithmetic, a number of a field is only a ball
            constants = [arb(c) if isinstance(c, FieldNumber) else c for c in constants]
        if len(constants) == len(entries):
            return [constants] * len(samples)
        polynomials = list(dict.fromkeys(e for e in entries if isinstance(e, Polynomial)))
        sampled = list(dict.fromkeys(e for e in entries if isinstance(e, SampledPolynomial)))
        points = [self._points[sample] for sample in samples]
        rows = evaluate(polynomials, points, self._coordinates, self._prec)
        lazy = self._graph.columns(sampled) if sampled else []
        # Each entry picks its value from a row of the expressions followed by the constants.
        columns: dict[Function, int] = {e: j for j, e in enumerate([*polynomials, *sampled])}
        later = iter(range(len(columns), len(columns) + len(constants)))
        picks = [columns[e] if isinstance(e, Function) else next(later) for e in entries]
        by_sample = list(zip(*lazy, strict=True)) or [()] * len(self)
        return [
            list(map([*row, *by_sample[sample], *constants].__getitem__, picks))
            for row, sample in zip(rows, samples, strict=True)
        ]

    def places(self, entries: Sequence[Entry]) -> list[Hashable]:
        """A key for each sample: equal entries have equal values at equal keys, everywhere."""
        if self._points == [()]:
            return [()]
        if any(isinstance(entry, Function) and entry.tabulated for entry in entries):
            return list(map(point_key, self._points))
        used = frozenset[str]().union(*(e.used_names for e in entries if isinstance(e, Function)))
        if used not in self._projections:
            axes = [self._coordinates.index(name) for name in sorted(used)]
            self._projections[used] = [
                tuple(number_key(point[axis]) for axis in axes) for point in self._points
            ]
        return self._projections[used]


def entries_key(entries: Sequence[Entry]) -> Hashable:
    """Equal for equal lists of entries."""
    return tuple(e if isinstance(e, Function) else number_key(e) for e in entries)
