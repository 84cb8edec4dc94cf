"""The centre of polynomials: the shift that best cancels the terms just below their top degree.

In one variable that is the mean of the roots. It is computed in rationals, since it can be huge
beside the scale of the variables.
"""

from collections.abc import Iterator, Sequence

from flint import fmpq

from clrs.algebra.polynomials.terms import Terms, centres, degree_of, gradient
from clrs.exact.echelon import Echelon, Row
from clrs.exact.sparse_vectors import add_to
from clrs.sos.claim import AffineChange
from clrs.sos.scaling.change_of_variables import substitution

# The column of the right sides.
_RIGHT_SIDE = -1
# The most updates of an entry in the elimination: a few seconds. Beyond it there is no shift.
_MOST_WORK = 3e6


def centre_of(groups: Sequence[Sequence[Terms]], f: Terms, units: list[fmpq]) -> list[fmpq]:
    """The centre of groups of polynomials. If f is among them, its constant term is ignored.

    The directions that the first group's top degree leaves undetermined are fixed by its lower
    degrees in turn, and then by the later groups.
    """
    centre = [fmpq()] * len(units)
    # The shifts that are still undetermined, as linear polynomials in parameters.
    shifts: list[Terms] = [{(axis,): fmpq(1)} for axis in range(len(units))]
    for group in groups:
        exact = list(map(centres, group))
        for drop in range(1, 1 + max(map(degree_of, exact), default=0)):
            equations = [
                _substituted(equation, shifts)
                for p, q in zip(
                    group, map(substitution(AffineChange(centre, units)), exact), strict=True
                )
                if degree_of(q) - drop >= (1 if p is f else 0)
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
    """Solves the normal equations, for each unknown as an affine function of the undetermined ones.

    All are zero if that takes too long.
    """
    normal_equations: dict[int, Terms] = {}
    for equation in equations:
        for a, c in equation.items():
            if a:
                add_to(normal_equations.setdefault(a[0], {}), equation, c)
    rows = {
        j: Row.apart({a[0] if a else _RIGHT_SIDE: c for a, c in equation.items()}, _RIGHT_SIDE)
        for j, equation in normal_equations.items()
    }
    echelon = Echelon(rows)
    echelon.run(_MOST_WORK)
    if echelon.open:
        return [{} for _ in range(count)]
    solved: list[Terms] = [{(j,): fmpq(1)} for j in range(count)]
    for p, pivot in reversed(echelon.pivots.items()):
        left, right = rows[p]
        factor = -1 / left.pop(pivot)
        rest: Terms = {
            (j,) if j != _RIGHT_SIDE else (): c * factor for j, c in (left | right).items()
        }
        solved[pivot] = _substituted(rest, solved)
    return solved
