"""That a point near a given one meets polynomial constraints, and how large f can be there.

If the least singular value of the equalities' Jacobian is above |h(x)| throughout a ball of radius
1 around x, then the flow  dx/dt = -J^+ h(x)  reaches a zero of h at t = 1, inside that ball.
"""

from collections.abc import Sequence
from math import prod

from flint import arb, ctx, fmpq

from clrs.algebra.polynomials.coefficients import centre, radius
from clrs.algebra.polynomials.terms import Terms, balls, gradient, value_at, variables_of
from clrs.proof.deciding.least_norm import RowGram, solution_bound


def value_at_a_feasible_point(
    f: Terms,
    denominator: Terms,
    inequalities: Sequence[Terms],
    equalities: Sequence[Terms],
    point: Sequence[fmpq],
    radii: Sequence[fmpq],
) -> fmpq | None:
    """An upper bound on f / denominator at some feasible point within these radii, or None."""
    moving, hs = set[int](), list(equalities)
    # An equality that holds exactly needs nothing more, unless the others move its variables.
    while unmet := [h for h in hs if moving & variables_of(h) or any(_range(h, point))]:
        if moving >= (moved := variables_of(a for h in unmet for a in h)):
            break
        moving |= moved
    box = [arb(a) + arb(0, radii[i]) if i in moving else arb(a) for i, a in enumerate(point)]
    columns: dict[int, dict[int, arb]] = {}
    for j, h in enumerate(unmet):
        for i, slope in gradient(balls(h)).items():
            columns.setdefault(i, {})[j] = value_at(slope, box) * radii[i]
    gram = RowGram(range(len(unmet)))
    gram.add_columns_by_rows(columns.values())
    levels = [arb(max(map(abs, _range(h, point)))) for h in unmet]
    if (floor := gram.floor(ctx.prec)) is None or not solution_bound(floor, levels) < 1:
        return None

    def bounds(p: Terms) -> tuple[fmpq, fmpq]:
        if not moving & variables_of(p):
            return _range(p, point)
        value = value_at(balls(p), box)
        return value.lower().fmpq(), value.upper().fmpq()

    if (below := bounds(denominator))[0] <= 0 or any(bounds(g)[0] < 0 for g in inequalities):
        return None
    return max(bounds(f)[1] / q for q in below)


def _range(p: Terms, point: Sequence[fmpq]) -> tuple[fmpq, fmpq]:
    """The least and the largest value at the point, over the balls of the coefficients."""
    value, spread = fmpq(), fmpq()
    for monomial, c in p.items():
        size = prod(map(point.__getitem__, monomial), start=fmpq(1))
        value, spread = value + centre(c) * size, spread + radius(c) * abs(size)
    return value - spread, value + spread
