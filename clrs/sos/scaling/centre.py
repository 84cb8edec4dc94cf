"""The centre of polynomials: the shift that best cancels the terms just below their top degree.

In one variable that is the mean of the roots. It is exact, since it can lie any number of units
from the origin.
"""

from collections.abc import Iterator, Sequence

from flint import fmpq

from clrs.algebra.polynomials.terms import Terms, centres, degree_of, gradient
from clrs.exact.echelon import Echelon, Row
from clrs.exact.sparse_vectors import add_to
from clrs.sos.claim import AffineChange
from clrs.sos.scaling.change_of_variables import substitution

# The column of the right sides.
_RIGHT = -1
# Updates of one entry, or a few seconds. A shift is not worth more, and can be left out.
_MOST_WORK = 3e6


def centre_of(groups: Sequence[Sequence[Terms]], f: Terms, units: list[fmpq]) -> list[fmpq]:
    """The centre of groups of polynomials. If f is among them, its constant term is ignored.

    What the top degree of the first group leaves open is settled one degree lower, and so on, and
    then by the next group.
    """
    centre = [fmpq()] * len(units)
    # The shifts that are still open, as linear polynomials in parameters.
    shifts: list[Terms] = [{(axis,): fmpq(1)} for axis in range(len(units))]
    for group in groups:
        exact = list(map(centres, group))
        for drop in range(1, 1 + max(map(degree_of, exact), default=0)):
            equations = [
                _substituted(equation, shifts)
                for p, q in zip(
                    group, map(substitution(AffineChange(centre, units)), exact), strict=True
                )
                if degree_of(q) - drop >= (p is f)
                for equation in _shift_equations(q, degree_of(q) - drop)
            ]
            solved = _least_squares(equations, len(units))
            shifts = [_substituted(shift, solved) for shift in shifts]
            steps = (shift.pop((), 0) for shift in shifts)
            centre = [c + unit * u for c, unit, u in zip(centre, units, steps, strict=True)]
            if not any(shifts):
                return centre
    return centre


def _shift_equations(terms: Terms, degree: int) -> Iterator[Terms]:
    """Linear equations in a shift u, which say that the terms of this degree vanish.

    To first order, it adds sum_i u_i (a_i + 1) c_(a + e_i) to the coefficient c_a.
    """
    above = {a: c for a, c in terms.items() if len(a) == degree + 1}
    size, rows = max(map(abs, above.values()), default=1), dict[tuple[int, ...], Terms]()
    for axis, derivative in gradient(above).items():
        for a, c in derivative.items():
            rows.setdefault(a, {(): terms[a] / size} if a in terms else {})[axis,] = c / size
    return iter(rows.values())


def _substituted(linear: Terms, values: Sequence[Terms]) -> Terms:
    total: Terms = {}
    for a, c in linear.items():
        add_to(total, values[a[0]] if a else {(): fmpq(1)}, c)
    return total


def _least_squares(equations: list[Terms], count: int) -> list[Terms]:
    """The solution, with each parameter in terms of those that stay open; zero if it takes long."""
    slopes: dict[int, Terms] = {}
    for equation in equations:
        for a, c in equation.items():
            if a:
                add_to(slopes.setdefault(a[0], {}), equation, c)
    rows = {
        j: Row.apart({a[0] if a else _RIGHT: c for a, c in slope.items()}, _RIGHT)
        for j, slope in slopes.items()
    }
    echelon = Echelon(rows)
    echelon.run(_MOST_WORK)
    if echelon.open:
        return [{} for _ in range(count)]
    solved: list[Terms] = [{(j,): fmpq(1)} for j in range(count)]
    for p, pivot in reversed(echelon.pivots.items()):
        left, right = rows[p]
        factor = -1 / left.pop(pivot)
        rest: Terms = {(j,) if j != _RIGHT else (): c * factor for j, c in (left | right).items()}
        solved[pivot] = _substituted(rest, solved)
    return solved
