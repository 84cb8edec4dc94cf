"""The search for an exact identity. Only its expansion, in the user's polynomials, decides."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

from flint import arb_mat, fmpq, fmpq_mat

from clrs.algebra.polynomials.polynomial import to_polynomial
from clrs.numbers.real import log_size, midpoint
from clrs.pop.identity import Identity
from clrs.pop.program import PolynomialProgram
from clrs.pop.short_squares import Rounding, ShortSquares
from clrs.proof.faces import Faces
from clrs.proof.prover import Prover
from clrs.results.result import CLRSResults
from clrs.sdp.point import Solution
from clrs.sos.bound import BoundRelaxation
from clrs.sos.certificate import Basis, SosCertificate, SumOfSquares
from clrs.sos.compiler import Compiled
from clrs.sos.forms.form import inequalities_of
from clrs.sos.reductions.quotient import multiples_of
from clrs.support.errors import RoundingError


def exact_identity(
    program: PolynomialProgram, relaxation: BoundRelaxation, prover: Prover
) -> Identity:
    """An identity for a bound near the prover's result, for rational data. Raises RoundingError."""
    sign, claim, names = relaxation.sign, relaxation.compiled.reduced, prover.sampled.free_names
    multiples = {
        key: terms
        for clique in claim.cliques
        for key, terms in multiples_of(clique.equalities, clique.variables, claim.degree).items()
    }
    for result, point, faces in _candidates(prover):
        y: dict[Hashable, Any] = dict(zip(names, point.y, strict=True))
        variables = enumerate(prover.sampled.psd_variables)
        Y = {variable.name: _exact(point.Y[k], faces.get(k)).tolist() for k, variable in variables}
        bounds = _short_bounds(relaxation.offset + sign * midpoint(y["M"]), result)
        with prover.context.arithmetic(result.prec + 128):
            rounding = Rounding(claim, relaxation.decomposition(y, Y), multiples)
            found = rounding.exact([(b - relaxation.offset) / relaxation.unit for b in bounds])
        if found:
            identity = _in_user_terms(program, relaxation.compiled, bounds[found[0]], found[1])
            if identity._holds():
                return identity
    raise RoundingError(
        "no rational certificate was found near the numerical one. Try a smaller "
        "duality_gap_threshold or a higher prec, or add a ball to the inequalities"
    )


def _candidates(prover: Prover) -> Iterator[tuple[CLRSResults, Solution, Faces]]:
    """Points to round: first those of the problem itself, and then those on its face."""
    yield from ((prover.result, point, {}) for point in _points(prover))
    if prover.on_face:
        faces, smaller = prover.on_face
        yield from ((smaller.result, point, faces) for point in _points(smaller))


def _points(prover: Prover) -> Iterator[Solution]:
    yield from prover.points()
    if other := prover.more_precise():
        yield from other.points()


def _exact(matrix: arb_mat, face: fmpq_mat | None) -> fmpq_mat:
    M = fmpq_mat(matrix.nrows(), matrix.ncols(), list(map(midpoint, matrix.entries())))
    M = (M + M.transpose()) / 2
    return M if face is None else face * M * face.transpose()


def _short_bounds(value: fmpq, result: CLRSResults) -> list[fmpq]:
    """Decimals just below the value: one loses a tenth of the gap, and the others far less."""
    gap = abs(midpoint(result.primal_objective) - midpoint(result.dual_objective))
    gap = min(gap, max(abs(value), fmpq(1)) / 1000) or fmpq(1, 2**result.prec)
    places = math.ceil(-log_size(gap) * math.log10(2)) + 1
    return [
        (value * fmpq(10) ** k).floor() / fmpq(10) ** k for k in (places, places + 6, places + 60)
    ]


def _in_user_terms(
    program: PolynomialProgram, compiled: Compiled, bound: fmpq, found: ShortSquares
) -> Identity:
    """The identity for a lower bound on sign * f, from the exact squares of the reduced claim."""
    reduced = [
        SumOfSquares(
            inequalities_of(weight), Basis.of([[q] for _, q in pairs], [c for c, _ in pairs]), [[1]]
        )
        for weight, pairs in enumerate(found.squares)
    ]
    certificate = compiled.certificate(SosCertificate(reduced, {None: found.multipliers}))
    sign, f, (_, gs, hs, *_) = program
    squares: list[Any] = [(weight, []) for weight in [to_polynomial(1), *gs]]
    for square in certificate.squares:
        roots = program.polynomials((q for [q] in square.basis.vectors()), compiled)
        squares[square.weight][1].extend(zip(square.basis.weights, roots, strict=True))
    multipliers = program.polynomials(certificate.multipliers[None], compiled)
    multiples = list(zip(hs, multipliers, strict=True))
    origin = sign, f, tuple(compiled.given.names)
    return Identity(sign * bound, sign * f - bound, squares, multiples, origin)
