"""Exactly feasible points: a point is rounded, and a few of its numbers take up the residual."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol

from flint import arb_mat, fmpq

from clrs.algebra.polynomials.coefficients import centre
from clrs.exact.field_matrices import FieldMatrix
from clrs.linalg.backend import NotPositiveDefinite
from clrs.numbers.real import log_size
from clrs.problem.affine import Cell
from clrs.rounding.factored import Factored, Margins, Triangle, excess_digits, to_places

# A point that is feasible but not good enough is followed by one with this many more digits.
_MORE_PLACES = 10
_MOST_TRIES = 6


class ExactPoint(NamedTuple):
    """Exact values of free variables, and of PSD variables."""

    y: dict[Hashable, Any]
    Y: dict[Hashable, Factored]


class LinearSystem(Protocol):
    """Linear equations in free variables and matrices Z, where Y = B Z B^T for the `ranges` B."""

    ranges: Mapping[Hashable, FieldMatrix]

    def coefficients(self) -> Iterable[tuple[Hashable, Any]]:
        """Each free variable with each of its coefficients."""

    def correction(self, point: ExactPoint) -> dict[Hashable, Any] | None:
        """Changes of free variables and of cells of the Z that make them hold, if there are any."""


def feasible_points(
    system: LinearSystem, y: Mapping[Hashable, fmpq], Z: Mapping[Hashable, arb_mat], spare: int
) -> Iterator[ExactPoint]:
    """Exact solutions with PSD matrices, ever nearer to a point whose Z are positive definite.

    The first try has `spare` more digits than the least margin. It runs at flint's precision.
    """
    try:
        margins = Margins(list(Z.values()))
    except NotPositiveDefinite:
        return
    digits = dict.fromkeys(y, 0)  # a variable with a large coefficient needs more places
    for name, c in system.coefficients():
        if name in digits and c:
            digits[name] = max(digits[name], int(log_size(centre(c)) * math.log10(2)))
    places, before = margins.places + spare, math.inf
    for _ in range(_MOST_TRIES):
        pairs = zip(Z, margins.rounded(places), strict=True)
        Y = {name: M._replace(range=system.ranges.get(name)) for name, M in pairs}
        point = ExactPoint(
            {name: to_places(value, places + digits[name]) for name, value in y.items()}, Y
        )
        if (changes := system.correction(point)) is None:
            return
        cells: dict[Hashable, Triangle] = {}
        for key, change in changes.items():
            if isinstance(key, Cell):
                cells.setdefault(key.name, {})[key.i, key.j] = change
            else:
                point.y[key] = point.y.get(key, fmpq()) + change
        excess = max((excess_digits(Y[name], part) for name, part in cells.items()), default=-1)
        if excess < 0:
            yield point._replace(Y=Y | {name: Y[name].changed(cells[name]) for name in cells})
            places += _MORE_PLACES
        elif excess > before - 0.5:  # the point's own residual is too large
            return
        else:
            places, before = places + math.ceil(excess) + 2, excess
