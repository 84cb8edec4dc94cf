"""The enclosure of a minimum or a maximum, and the witness of its feasible point."""

from collections.abc import Sequence

import numpy as np
from flint import arb_mat, fmpq

from clrs.algebra.fekete import well_spread_rows
from clrs.algebra.polynomials.products import Substitution
from clrs.algebra.polynomials.terms import (
    Terms,
    balls,
    constant,
    gradient,
    is_rational,
    renamed,
    value_at,
    variables_of,
)
from clrs.exact.dense import combination, independent
from clrs.linalg.precision import flint_precision
from clrs.modelling.proofs.certificates import ModelProofs
from clrs.numbers.ball_matrices import as_column, submatrix
from clrs.numbers.real import log_size, midpoint, simplest_near
from clrs.pop.program import PolynomialProgram
from clrs.pop.upper_bound import ProvedPoint, pinned
from clrs.proof.certificate import NOTHING_PROVED
from clrs.proof.witness.document import (
    HAS_BALLS,
    DeferredUntilPickled,
    Document,
    Provable,
    accepted,
)
from clrs.proof.witness.writer import Json, Writer

# The point is already far more accurate than its radii, so Newton's method needs few steps.
_NEWTON_STEPS = 3
# The checker's box is this much smaller than the first one, as it bounds polynomials more crudely.
_SHRINK = fmpq(1, 2**32)


class Enclosure(tuple[fmpq | None, fmpq | None], Provable):
    """The pair (lower, upper) that `answer.enclosure()` returns."""


def enclosure(
    program: PolynomialProgram,
    proofs: ModelProofs,
    names: Sequence[str],
    bound: fmpq | None,
    point: ProvedPoint | None,
) -> Enclosure:
    """The pair from a proved bound and a proved point, either of which may be missing."""
    value = None if point is None else program.sign * point.value
    found = Enclosure((bound, value) if program.sign > 0 else (value, bound))
    if proofs.field is None or found == (None, None):
        found._proof = NOTHING_PROVED if proofs.field else HAS_BALLS
    else:
        first = None if bound is None else proofs.feasible().document
        found._proof = DeferredUntilPickled(_document, program, proofs, names, first, point)
    return found


def _document(
    program: PolynomialProgram,
    proofs: ModelProofs,
    names: Sequence[str],
    first: Document | None,
    point: ProvedPoint | None,
) -> Document:
    if point is None:
        assert first is not None
        return first
    assert proofs.field is not None
    (sign, _, domain), axes = program, {name: axis for axis, name in enumerate(names)}
    if first is None:
        claim, (statement, witness) = {}, proofs.polynomial_parts(Writer(proofs.field, names))
    else:
        claim, statement, witness = first["claim"], first["statement"], first["witness"]
    hs = [renamed(h._terms, axes) for h in domain.equalities]
    box = _box(pinned(hs, point.point, point.radii), point)
    claim = claim | {"upper" if sign > 0 else "lower": str(sign * point.value)}
    return accepted(statement, claim, witness | {"box": box})


def _box(hs: list[Terms], proved: ProvedPoint) -> Json:
    """Moves as many variables as there are independent equalities that the point does not meet."""
    centre, radii = list(proved.point), [fmpq()] * len(proved.point)
    at_point = Substitution({x: constant(a) for x, a in enumerate(centre)})
    unmet, count = {j: h for j, h in enumerate(hs) if at_point(h)}, 0
    while count < len(unmet):  # their variables move, so the equalities that have those do too
        count, moving = len(unmet), variables_of(a for h in unmet.values() for a in h)
        unmet |= {j: h for j, h in enumerate(hs) if moving & variables_of(h)}
    chosen = independent(unmet) if all(map(is_rational, unmet.values())) else list(unmet)
    span: list[Json] = [[] for _ in hs]
    for j, h in unmet.items():
        factors = {chosen.index(j): 1} if j in chosen else combination([hs[k] for k in chosen], h)
        span[j] = [[k, str(c)] for k, c in (factors or {}).items()]
    solved, inverse = (
        _solve_for([hs[j] for j in chosen], centre, proved.radii) if chosen else ([], [])
    )
    for x in solved:
        radii[x] = proved.radii[x] * _SHRINK
    return {
        "centre": list(map(str, centre)),
        "radius": list(map(str, radii)),
        "solved": [list(pair) for pair in zip(solved, chosen, strict=True)],
        "inverse": inverse,
        "span": span,
    }


def _solve_for(hs: list[Terms], point: list[fmpq], radii: Sequence[fmpq]) -> tuple[list[int], Json]:
    """Refines the point in place. Returns the variables that moved, and the Jacobian's inverse."""
    sizes = [abs(log_size(abs(a) / r + 1)) for a, r in zip(point, radii, strict=True) if r]
    with flint_precision(256 + 4 * round(max(sizes))):
        slopes, every = [gradient(balls(h)) for h in hs], range(len(hs))
        J = arb_mat(
            [
                [value_at(row.get(x, {}), point) * r * _SHRINK for x, r in enumerate(radii)]
                for row in slopes
            ]
        ).mid()
        rows = [[float(a / max(abs(b).mid() for b in row)) for a in row] for row in J.tolist()]
        solved = well_spread_rows(np.array(rows).T)
        square = submatrix(J, every, solved)
        inverse = square.solve(square**0, algorithm="approx").mid()
        for _ in range(_NEWTON_STEPS):
            step = inverse * as_column([value_at(balls(h), point) for h in hs])
            for x, change in zip(solved, step.entries(), strict=True):
                unit = radii[x] * _SHRINK
                point[x] = simplest_near(point[x] - midpoint(change) * unit, unit * _SHRINK)
    entries = ([(j, midpoint(a)) for j, a in enumerate(row) if a != 0] for row in inverse.tolist())
    return solved, [
        [[j, str(simplest_near(a, abs(a) * _SHRINK**3))] for j, a in row] for row in entries
    ]
