"""The witness for a model: exact unknowns, and a sum-of-squares certificate for each constraint.

It is rounded in the reduced claims, where it is well scaled, and then taken back through each
reduction. A matrix M counts as the polynomial z^T M z, whose variables z follow the claim's own.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations_with_replacement
from typing import Any, NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import (
    Monomial,
    Terms,
    degree_of,
    monomials_up_to,
    times_monomial,
)
from clrs.exact.field_matrices import FieldMatrix
from clrs.modelling.proofs.statement import ModelStatement
from clrs.modelling.relaxation import Relaxation
from clrs.numbers.fields import NumberField
from clrs.numbers.real import midpoint
from clrs.problem.affine import Affine, Pairing, with_real_matrices
from clrs.proof.prover import Prover
from clrs.proof.witness.identities import Identities, combinations
from clrs.proof.witness.proofs import first_reaching, gap_places, value_at
from clrs.proof.witness.search import PointSearch, PolynomialForm
from clrs.proof.witness.writer import Json, Writer
from clrs.rounding.feasible_points import ExactPoint
from clrs.sos.certificate import Basis, SosCertificate, SumOfSquares
from clrs.sos.claim import Claim
from clrs.sos.compiler import Compiled
from clrs.support.cached import cached_property


@dataclass(frozen=True)
class Multiple:
    """The unknown factor of a monomial times an equality, in the constraint with this number."""

    constraint: int
    equality: int
    monomial: Monomial


class Witness(NamedTuple):
    """A feasible point or a ray, its objective, and a certificate for each constraint as given."""

    point: ExactPoint
    value: Any
    certificates: list[SosCertificate]


class WitnessFinder:
    """Finds and writes the witnesses for a relaxation of a model whose data lie in the field."""

    def __init__(self, relaxation: Relaxation, field: NumberField) -> None:
        self.stated, self._field = ModelStatement(relaxation.statement, field), field
        self._compiled, names = relaxation.compiled, {k: k for k in relaxation.problem.psd_sizes}
        # The reduced claims' sums of squares, with the name of each Gram matrix in its place.
        self._squares = [
            [_in_z(square, compiled.reduced) for square in compiled.squares(names)]
            for compiled in self._compiled
        ]

    @cached_property
    def _form(self) -> PolynomialForm:
        identities, multiples = [], dict[Hashable, tuple[int, Terms]]()
        for k, (compiled, squares) in enumerate(zip(self._compiled, self._squares, strict=True)):
            identities.append(
                with_real_matrices(_identity(compiled.reduced, squares), self.stated.hermitian)
            )
            for j, a in multiplier_monomials(compiled.reduced):
                multiples[Multiple(k, j, a)] = k, times_monomial(compiled.reduced.equalities[j], a)
        grams = {square.matrix for square in chain(*self._squares)}
        return PolynomialForm(identities, multiples, grams)

    def near(self, prover: Prover) -> Witness:
        """The witness near a result, or near its ray. Raises RoundingError."""
        form, objective, result = self._form, self.stated.objective, prover.result
        maximize, target = self.stated.maximize, fmpq()
        if result.ray is not None:
            form = form._replace(identities=[p._replace(constant={}) for p in form.identities])
            objective = objective._replace(constant={})
        else:
            loss = fmpq(10) ** -(gap_places(result) + 1)
            target = midpoint(result.dual_objective) + (-loss if maximize else loss)
        points = PointSearch(prover, self._field).dual_points(form, or_equations=False)
        valued = ((point, value_at(self._field, objective, point)) for point in points)
        point, value = first_reaching(valued, target, maximize)
        return self._witness(point, value, form, is_rebased=True)

    def at(self, point: ExactPoint) -> Witness:
        """The witness at an exact solution of the relaxation."""
        value = value_at(self._field, self.stated.objective, point)
        return self._witness(point, value, None, is_rebased=False)

    def _witness(
        self, point: ExactPoint, value: Any, form: PolynomialForm | None, is_rebased: bool
    ) -> Witness:
        has_equalities = any(compiled.reduced.equalities for compiled in self._compiled)
        if has_equalities and not any(isinstance(key, Multiple) for key in point.y):
            identities, multiples, _ = form or self._form
            ranges = {name: M.range for name, M in point.Y.items() if M.range}
            found = Identities(self._field, identities, ranges, multiples, ()).multiples_for(point)
            point = point._replace(y=point.y | found)
        ts = [[dict[Monomial, Any]() for _ in c.reduced.equalities] for c in self._compiled]
        for key, c in point.y.items():
            if isinstance(key, Multiple) and c:
                ts[key.constraint][key.equality][key.monomial] = c
        certificates = []
        for compiled, squares, multipliers in zip(self._compiled, self._squares, ts, strict=True):
            exact = [square._replace(matrix=point.Y[square.matrix]) for square in squares]
            live = [_on_range(s) if is_rebased else s for s in exact if s.matrix.factor]
            certificates.append(compiled.certificate(SosCertificate(live, {None: multipliers})))
        return Witness(point, value, certificates)

    def solution(self, witness: Witness, values: Json = None) -> Json:
        """Its part of a proof file. Write the statement first."""
        certificates = map(self._certificate, self.stated.constraints, witness.certificates)
        values = self.stated.writer.values(witness.point) if values is None else values
        return {"values": values, "certificates": list(certificates)}

    def _certificate(self, constraint: Any, certificate: SosCertificate) -> Json:
        if constraint._domain is None:
            return None
        return written_certificate(self.stated.writer, constraint._names, certificate)

    def functionals(self, x: Sequence[Any]) -> list[Any]:
        """The multiplier of each constraint of a model in numbers, from exact x."""
        return functionals(self.stated.writer, exact_multipliers(self._compiled, self._field, x))


def exact_multipliers(
    claims: Sequence[Compiled], field: NumberField, x: Sequence[Any]
) -> list[Any]:
    """For each claim about numbers, its share of exact x: a matrix, or a number for an equation."""
    found, rest = list[Any](), iter(x)
    for compiled in claims:
        shares = compiled.with_multipliers([[next(rest)] for _ in compiled.constraints])
        entries = {form.site.entry or (0, 0): share[0][0] for form, share in shares if share}
        if compiled.given.is_zero:
            found.append(entries.get((0, 0), fmpq()))
            continue
        # An entry off the diagonal has one equation for two places.
        every = range(compiled.given.rows)
        halves = (
            entries.get((max(r, s), min(r, s)), fmpq()) * fmpq(1, 1 + (r != s))
            for r in every
            for s in every
        )
        found.append(FieldMatrix.of(field, len(every), len(every), list(halves)))
    return found


def functionals(writer: Writer, multipliers: Sequence[Any]) -> list[Any]:
    """Those multipliers as `with_slacks` takes them: matrices, or else JSON."""
    return [m if isinstance(m, FieldMatrix) else {"1": writer.number(-m)} for m in multipliers]


def written_certificate(writer: Writer, names: Sequence[str], certificate: SosCertificate) -> Json:
    """A certificate in numbered variables, which have these names, as a part of a proof file."""

    def named(terms: Terms) -> Terms:
        """The writer takes the number i for z_i."""
        size = len(names)
        return {tuple(names[x] if x < size else x - size for x in a): c for a, c in terms.items()}

    squares = []
    for factors, basis, gram, k in certificate.squares:
        bases = [[*map(named, v)] for v in basis.vectors()]
        square = writer.squares(
            factors, basis.weights if k is None else basis.weights[:1], bases, gram
        )
        squares.append(square if k is None else square | {"matrix": k})
    ts = [writer.polynomial(named(t)) for t in certificate.multipliers[None]]
    return {"squares": squares, "multipliers": ts}


def _z(claim: Claim) -> list[Monomial]:
    """The variables z of z^T M z, or just 1 for a matrix with one row."""
    rows = claim.rows
    return [(claim.size + r,) for r in range(rows)] if rows > 1 else [()]


def _in_z(square: SumOfSquares, claim: Claim) -> SumOfSquares:
    """With the basis that its whole Gram matrix has: each z_r times each of the polynomials."""
    vectors, zs = square.basis.vectors(), _z(claim)
    if len(zs) > 1:
        vectors = [[times_monomial(p, z) for z in zs for p in vector] for vector in vectors]
    return square._replace(basis=Basis.of(vectors, square.basis.weights))


def _on_range(square: SumOfSquares) -> SumOfSquares:
    """With the basis B^T b and the matrix Z, in place of b and B Z B^T."""
    if (B := square.matrix.range) is None:
        return square
    basis = Basis.of([combinations(B, v) for v in square.basis.vectors()], square.basis.weights)
    return square._replace(basis=basis, matrix=square.matrix._replace(range=None))


def _identity(claim: Claim, squares: Sequence[SumOfSquares]) -> Affine:
    """The sums of squares less z^T M z. Apart from multiples of the equalities, it must vanish."""
    zs, parts = _z(claim), list[Affine]()
    for place, entry in claim.entries.items():
        r, s = place or (0, 0)
        factor = {zs[s] + zs[r]: fmpq(-1 if r == s else -2)}
        parts.append(entry.mapped(lambda p: product(p, factor)))  # noqa: B023
    pairs: list[tuple[Hashable, Terms]] = []
    for square in squares:
        vectors = square.basis.vectors()
        for p, r, s in square.summands(claim.inequalities, claim.matrices):
            pairs.append((Pairing(square.matrix, vectors[r], vectors[s]), p))
    unknowns = (part.coefficients.items() for part in parts)
    return Affine.of((part.constant for part in parts), chain(pairs, *unknowns))


def multiplier_monomials(claim: Claim) -> Iterator[tuple[int, Monomial]]:
    """The numbers of the equalities, with each monomial that their multipliers may have."""
    products = [a + b for a, b in combinations_with_replacement(_z(claim), 2)]
    for clique in claim.cliques:
        for j, h in clique.equalities.items():
            for a in monomials_up_to(clique.variables, clique.degree - degree_of(h)) if h else ():
                yield from ((j, a + z) for z in products)
