"""A check of the compiler: at a few points, the user's own expression must equal the certificate.

    expression = sum of (product of inequalities) * (sum of squares) + sum of equality * multiplier

The expression, the inequalities and the equalities are evaluated as the user wrote them. The bases
and the multipliers come from the compiler, but any mistake in those can only make the check fail.
The identity holds everywhere, so the points need only lie where its residual is known to be small.
"""

import random
from collections.abc import Mapping, Sequence
from math import prod

from flint import acb, arb, arb_mat, fmpq

from clrs.algebra.polynomials.matrices import TermsMatrix
from clrs.algebra.polynomials.terms import ONE, Terms
from clrs.linalg.precision import flint_precision
from clrs.problem.affine import Affine, Pairing, for_vectors, value_of
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.sos.certificate import Evaluator, SosCertificate, SumOfSquares
from clrs.sos.claim import Place
from clrs.sos.compiler import Compiled
from clrs.support.errors import InternalError

# Two different polynomials differ at nearly every point, so a second one is only a safeguard.
_POINTS = 2
# Interpolation from the samples magnifies the residual, as a rule by far less than this.
_MAGNIFICATION = 2**20


class Discrepancy(InternalError):
    """An expression is not what its certificate says."""

    def __str__(self) -> str:
        return (
            f"internal error: {self.args[0]}. clrs has solved another problem than the one you "
            "wrote, so there is no result. Please report this bug, with your program."
        )


def audit(
    entries: Mapping[Place, Affine],
    inequalities: Sequence[Terms],
    equalities: Sequence[Terms],
    matrices: Sequence[TermsMatrix],
    compiled: Compiled,
    reduced: SosCertificate,
    result: CLRSResults,
) -> None:
    """Raises Discrepancy unless the user's entries, in named variables, equal their certificate."""
    claim, rng, certificate = compiled.given, random.Random(0), compiled.certificate(reduced)
    label, forms = claim.label or "f", next(iter(compiled.forms.values()))
    if not all(weight > 0 for square in certificate.squares for weight in square.basis.weights):
        raise Discrepancy(f"{label} has a square with a negative weight")
    unit = 1 / abs(compiled.perturbation(ONE)[()])
    for _ in range(_POINTS if claim.names else 1):
        point = compiled.point(forms[0].random_point(compiled.reduced.size, rng) if forms else [])
        # Terms of a high degree, or far from the origin, cancel by about this many bits.
        lost = claim.degree * (4 + max((a.height_bits() for a in point), default=0))
        with flint_precision(result.prec + 64 + lost):
            named = Evaluator(dict(zip(claim.names, point, strict=True)))
            numbered = Evaluator(point)
            terms = {place: terms_at(entry, named, result) for place, entry in entries.items()}
            levels = list(map(named, inequalities))
            for square in certificate.squares:
                weight = prod((levels[i] for i in square.inequalities), start=arb(-1))
                k = square.matrix_inequality
                G = None if k is None else [list(map(named, row)) for row in matrices[k]]
                values = _values(square, numbered, G)
                for place in terms:
                    terms[place].append(weight * values[place or (0, 0)])
            for place, summands in terms.items():
                pairs = zip(equalities, certificate.multipliers[place], strict=True)
                summands += (-named(h) * numbered(t) for h, t in pairs)
                what = label if place is None else f"entry {place} of {label}"
                require_zero(what, summands, unit, result)


def terms_at(expression: Affine, at: Evaluator, result: CLRSResults) -> list[arb]:
    """The values of an expression's terms at a point and a solution, at flint's precision."""
    terms, vector = [at(expression.constant)], for_vectors(at)
    for key, p in expression.coefficients.items():
        if not isinstance(key, Pairing):
            terms.append(at(p) * value_of(key, result.y, result.Y))
        elif (Y := result.Y.get(key.name)) is not None:
            left, right = (arb_mat([list(vector(side))]) for side in (key.left, key.right))
            value = acb((left * Y * right.transpose())[0, 0])
            terms.append(at(p) * (value.imag if key.imaginary else value.real))
    return terms


def _values(square: SumOfSquares, at: Evaluator, G: list[list[arb]] | None) -> arb_mat:
    """The matrix of  sum_k weights[k] v_k^T Y_rs v_k,  for the Gram matrix's sub-blocks Y_rs.

    With the value G of a matrix inequality, the left vectors are those of G v.
    """
    vectors = square.basis.values(at)
    length, zero = len(vectors[0]), [arb(0)]
    order = square.matrix.nrows() // length
    total = arb_mat(order, order)

    def repeated(v: Sequence[arb]) -> arb_mat:
        every = range(order)
        return arb_mat(
            [[*zero * (r * length), *v, *zero * ((order - r - 1) * length)] for r in every]
        )

    lefts = vectors if G is None else (arb_mat(G) * arb_mat(vectors)).tolist()
    for weight, u, v in zip(square.basis.weights, lefts, vectors, strict=True):
        total += repeated(u) * square.matrix * repeated(v).transpose() * weight
    return total


def require_zero(what: str, terms: Sequence[arb], unit: fmpq, result: CLRSResults) -> None:
    """Raises Discrepancy if the sum is larger than the result's residual and the balls explain."""
    total, size = sum(terms, arb(0)), sum(map(abs, terms), arb(unit)).mid()
    error = (result.dual_error + total.rad() / size).mid() + arb((1, -result.prec))
    if abs(total) > size * (error.sqrt() + _MAGNIFICATION * error):
        raise Discrepancy(f"{what} is off by {decimal(total, 3)} at the solution")
