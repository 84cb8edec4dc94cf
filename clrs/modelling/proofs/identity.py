"""An exact rational sum-of-squares identity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from math import prod
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.coefficients import as_number, common_field, to_coefficient
from clrs.algebra.polynomials.declarations import joined
from clrs.algebra.polynomials.matrices import TermsMatrix
from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, declare, polynomial_of
from clrs.algebra.polynomials.products import product, sum_of_products
from clrs.algebra.polynomials.terms import Terms, renamed
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.modelling.constraints import ModelConstraint
from clrs.numbers.real import to_number
from clrs.proof.witness.document import Document, Provable, document
from clrs.proof.witness.identities import combinations
from clrs.proof.witness.writer import Writer
from clrs.rounding.factored import Factored
from clrs.sos.certificate import SosCertificate

# A square with more terms than this is worth handing to flint.
_SHORT = 16


@dataclass(frozen=True, repr=False)
class Identity(Provable):
    """An exact identity: `left = sum of weight * (sum of c * q**2) + sum of h * t`.

    `left` is f - bound, or bound - f for a maximum. For a constraint of a model it is the
    expression, and `bound` is 0. `squares` holds (weight, [(c, q), ...]) with c > 0, for the weight
    1, each inequality and any product of them. `multiples` holds (h, t) for each equality. With
    denominators, `left` is multiplied by them. A matrix inequality G gives weights w^T G w.
    """

    bound: fmpq
    left: Polynomial
    squares: list[tuple[Polynomial, list[tuple[fmpq, Polynomial]]]]
    multiples: list[tuple[Polynomial, Polynomial]]
    # 1 for a minimum or -1 for a maximum, f, and the names of its variables in order.
    _origin: tuple[int, Polynomial, tuple[str, ...]] | None = None

    def expand(self) -> Polynomial:
        """The right side of the identity, as one polynomial."""
        terms = [weight * _sum_of_squares(squares) for weight, squares in self.squares]
        return sum([*terms, *(h * t for h, t in self.multiples)], polynomial_of({}))

    def _document(self) -> Document:
        if not isinstance(self._proof, str):  # its statement says more than its parts show
            return super()._document()
        every = [self.left, *(p for pair in self.multiples for p in pair)]
        every += (p for g, squares in self.squares for p in [g, *(q for _, q in squares)])
        used = sorted(set[str]().union(*(p.used_names for p in every)))
        sign, f, names = self._origin or (1, self.left, used)
        scales = [[to_coefficient(to_number(c)) for c, _ in pairs] for _, pairs in self.squares]
        field = common_field(chain(*scales, *(p._terms.values() for p in every)))
        assert field is not None
        writer, one = Writer(field, names), Factored([[]], fmpq(), {(0, 0): fmpq(1)})
        region = [g._terms for g, _ in self.squares[1:]], [h._terms for h, _ in self.multiples]
        statement = writer.polynomial_statement(sign < 0, f._terms, region)
        squares = [
            writer.squares([k - 1] if k else [], scales[k], [[q._terms] for _, q in pairs], one)
            for k, (_, pairs) in enumerate(self.squares)
        ]
        ts = [writer.polynomial(t._terms) for _, t in self.multiples]
        bound = str(self.bound if self._origin else 0)
        solution = {"values": [bound], "certificates": [{"squares": squares, "multipliers": ts}]}
        return document(
            statement, {"lower" if sign > 0 else "upper": bound}, {"solution": solution}
        )

    def __repr__(self) -> str:
        terms = [
            f"{c}*({q})**2" + ("" if weight == 1 else f"*({weight})")
            for weight, squares in self.squares
            for c, q in squares
        ]
        terms += [f"({h})*({t})" for h, t in self.multiples]
        return f"{self.left} =\n    " + "\n  + ".join(terms or ["0"])


def constraint_identity(constraint: ModelConstraint, certificate: SosCertificate) -> Identity:
    """The identity of a certificate that the checker has accepted for this constraint."""
    rows, stem = max(place or (0, 0) for place in constraint._entries)[0] + 1, "z"
    while any(name.startswith(stem) and name[len(stem) :].isdigit() for name in constraint._names):
        stem += "z"
    zs = tuple(f"{stem}{r}" for r in range(rows) if rows > 1)
    declarations = joined(constraint._declarations, declare(zs)) if zs else constraint._declarations
    gs, hs = ([polynomial_of(p, declarations) for p in part] for part in constraint._set())
    names = [*constraint._names, *zs]
    parts = identity_parts(
        certificate,
        gs,
        hs,
        constraint._claim.matrices,
        lambda p: polynomial_of(renamed(p, names), declarations),
    )
    return Identity(fmpq(), Identity(fmpq(), polynomial_of({}), *parts).expand(), *parts)


def identity_parts(
    certificate: SosCertificate,
    gs: Sequence[Polynomial],
    hs: Sequence[Polynomial],
    matrices: Sequence[TermsMatrix],
    polynomial: Callable[[Terms], Polynomial],
) -> tuple[list[Any], list[Any]]:
    """The `squares` and `multiples` of an identity, from a certificate with factored matrices.

    A matrix inequality G gives weights w^T G w, each with the square of 1.
    """
    squares: dict[tuple[int, ...], list[Any]] = {(): [], **{(i,): [] for i in range(len(gs))}}
    one, of_matrices = polynomial({(): fmpq(1)}), []
    for square in certificate.squares:
        factors, basis, matrix, k = square
        vectors = [combinations(matrix.range, v) if matrix.range else v for v in basis.vectors()]
        for c, v in matrix.squares():
            qs: list[Terms] = [{} for _ in vectors]
            for q, vector in zip(qs, vectors, strict=True):
                for i, entry in v.items():
                    add_to(q, vector[i], entry)
            if k is None:
                pairs = ((scale, q) for scale, q in zip(basis.weights, qs, strict=True) if q)
                found = [(as_number(c * scale), polynomial(q)) for scale, q in pairs]
                squares.setdefault(factors, []).extend(found)
                continue
            forms = [(p, product(qs[r], qs[s])) for p, r, s in square.summands((), matrices)]
            of_matrices.append((polynomial(sum_of_products(forms)), [(as_number(c), one)]))
    weights = (prod((gs[i] for i in factors), start=one) for factors in squares)
    ts = map(polynomial, certificate.multipliers[None])
    listed = [*zip(weights, squares.values(), strict=True), *of_matrices]
    return listed, list(zip(hs, ts, strict=True))


def _sum_of_squares(squares: list[tuple[fmpq, Polynomial]]) -> Polynomial:
    """The sum of c * q**2. Those with many terms are multiplied together, which is quicker."""
    pairs = [(scaled(q._terms, to_coefficient(to_number(c))), q._terms) for c, q in squares]
    total = sum_of_products([pair for pair in pairs if len(pair[0]) > _SHORT])
    for pair in pairs:
        if len(pair[0]) <= _SHORT:
            add_to(total, product(*pair))
    return polynomial_of(total, declarations_of(q for _, q in squares))
