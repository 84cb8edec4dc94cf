"""The search for an exact identity. Only its expansion, in the user's polynomials, decides."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

from flint import arb_mat, fmpq, fmpq_mat

from clrs.algebra.polynomial import to_polynomial
from clrs.algebra.terms import scaled
from clrs.numbers.real import log_size, midpoint
from clrs.proof.faces import Faces
from clrs.proof.prover import Prover
from clrs.results.result import CLRSResults
from clrs.sdp.point import Solution
from clrs.sos.identity import Identity
from clrs.sos.reductions.quotient import multiples_of
from clrs.sos.relaxation import Relaxation
from clrs.sos.theorems.short_squares import Rounding, Squares
from clrs.support.errors import RoundingError


def exact_identity(relaxation: Relaxation, prover: Prover) -> Identity:
    """For rational polynomials. Raises RoundingError."""
    sign, names = relaxation.sign, prover.sampled.free_names
    multiples = {
        key: terms
        for form in relaxation.forms
        for key, terms in multiples_of(form.equalities, form.variables, relaxation.degree).items()
    }
    for result, point, faces in _candidates(prover):
        y: dict[Hashable, Any] = dict(zip(names, point.y, strict=True))
        Y = {
            variable.name: _exact(M, faces.get(k)).tolist()
            for k, (variable, M) in enumerate(
                zip(prover.sampled.psd_variables, point.Y, strict=True)
            )
        }
        bounds = _short_bounds(relaxation.offset + sign * midpoint(y["M"]), result)
        with prover.context.arithmetic(result.prec + 128):
            rounding = Rounding(relaxation.program, relaxation.decomposition_at(y, Y), multiples)
            found = rounding.exact([(b - relaxation.offset) / relaxation.unit for b in bounds])
        if found:
            identity = _in_user_terms(relaxation, bounds[found[0]], found[1])
            if identity._holds():
                return identity
    raise RoundingError(
        "no rational certificate was found near the numerical one. Try a smaller "
        "duality_gap_threshold or a higher prec, or add a ball to the inequalities"
    )


def _candidates(prover: Prover) -> Iterator[tuple[CLRSResults, Solution, Faces]]:
    yield from ((prover.result, point, {}) for point in _points(prover))
    if prover.on_face:
        faces, smaller = prover.on_face
        yield from ((smaller.result, point, faces) for point in _points(smaller))


def _points(prover: Prover) -> Iterator[Solution]:
    yield from prover.points()
    if other := prover.generous():
        yield from other.points()


def _exact(matrix: arb_mat, face: fmpq_mat | None) -> fmpq_mat:
    M = fmpq_mat(matrix.nrows(), matrix.ncols(), list(map(midpoint, matrix.entries())))
    M = (M + M.transpose()) / 2
    return M if face is None else face * M * face.transpose()


def _short_bounds(value: fmpq, result: CLRSResults) -> list[fmpq]:
    """Decimals just below it: one that spends a tenth of the gap, and a few that spend far less."""
    gap = abs(midpoint(result.primal_objective) - midpoint(result.dual_objective))
    gap = min(gap, max(abs(value), fmpq(1)) / 1000) or fmpq(1, 2**result.prec)
    places = math.ceil(-log_size(gap) * math.log10(2)) + 1
    return [
        (value * fmpq(10) ** k).floor() / fmpq(10) ** k for k in (places, places + 6, places + 60)
    ]


def _in_user_terms(relaxation: Relaxation, bound: fmpq, found: Squares) -> Identity:
    statement, chain = relaxation.statement, relaxation.chain
    factors, squares = iter(chain.factors), []
    for weight, own in zip([to_polynomial(1), *statement.inequalities], found.squares, strict=True):
        roots, factor = statement.polynomials(chain.polynomials([q for _, q in own])), next(factors)
        squares.append((weight, [(c * factor, q) for (c, _), q in zip(own, roots, strict=True)]))
    multipliers = statement.polynomials(
        list(map(scaled, chain.polynomials(found.multipliers), factors))
    )
    multiples = list(zip(statement.equalities, multipliers, strict=True))
    sign, names = relaxation.sign, tuple(statement.names)
    return Identity(
        sign * bound, statement.f - bound, squares, multiples, (sign, sign * statement.f, names)
    )
