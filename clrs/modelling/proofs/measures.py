"""The proof of a bound over measures, in a statement that has the measures themselves.

The multipliers of the constraints leave a polynomial to be integrated against each measure. It is
nonnegative on that measure's set: the multipliers of the moment matrices are its Gram matrices.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.terms import Terms, constant, times, times_monomial
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.sparse_vectors import add_to
from clrs.modelling.measures.measure import Measure
from clrs.modelling.proofs.statement import ModelStatement
from clrs.modelling.proofs.witness import exact_multipliers, functionals, written_certificate
from clrs.modelling.relaxation import Relaxation
from clrs.numbers.fields import NumberField
from clrs.proof.witness.multipliers import with_slacks
from clrs.proof.witness.writer import Json
from clrs.rounding.factored import as_array, psd_proof
from clrs.sos.certificate import SosCertificate
from clrs.sos.forms.form import sum_of_squares

# The factors with which a step of facial reduction is added to the multipliers after it.
_FACE_BITS = 0, 32, 128, 512, 2048


class MeasureProofs:
    """For a relaxation of a model whose constraints are all about numbers."""

    def __init__(self, relaxation: Relaxation, field: NumberField) -> None:
        self._relaxation, self._field = relaxation, field
        self._stated = ModelStatement(relaxation.statement, field, keeps_measures=True)
        self.writer, self.statement = self._stated.writer, self._stated.json()

    def sides(
        self, faces: Sequence[Sequence[Any]], points: Iterable[Sequence[Any]], has_objective: bool
    ) -> Iterator[tuple[Json, Any]]:
        """The multipliers of a file with their bound, from each exact x that gives such."""
        for x in points:
            found = (self._side(z, has_objective) for z in _off_the_faces(faces, x))
            if side := next(filter(None, found), None):
                yield side

    def _side(self, x: Sequence[Any], has_objective: bool) -> tuple[Json, Any] | None:
        marks = (constraint._mark for constraint in self._relaxation.statement.constraints)
        exact = exact_multipliers(self._relaxation.compiled, self._field, x)
        by_mark = dict(zip(marks, exact, strict=True))
        measures = {measure._name: measure for measure in self._relaxation.statement.measures}

        def certificate(name: Hashable, integrand: Terms) -> Json:
            multipliers = [by_mark[constraint._mark] for constraint in measures[name]._constraints]
            return self._certificate(measures[name], multipliers, integrand)

        given = functionals(self.writer, [by_mark[c._mark] for c in self._stated.constraints])
        return with_slacks(self.writer, self.statement, [given], has_objective, certificate)

    def _certificate(self, measure: Measure, multipliers: Sequence[Any], integrand: Terms) -> Json:
        """That the integrand is nonnegative on the set. None if a matrix is not PSD."""
        clique, compiled, names = measure._clique, measure._compiled, measure._on_set._names
        rest = dict(measure._reduced(integrand))
        squares, ts = [], list[Terms]({} for _ in compiled.given.equalities)
        matrices: Sequence[FieldMatrix] = multipliers[: len(clique.blocks)]
        for (weight, basis), X in zip(clique.blocks, matrices, strict=True):
            if (proof := psd_proof(X)) is None:
                return None
            if proof[0].factor:
                squares.append(
                    sum_of_squares(clique, weight, [{a: fmpq(1)} for a in basis], proof[0])
                )
            form: Terms = {}
            for a, row in zip(basis, as_array(X) if clique.quotient.leading else (), strict=False):
                for b, c in zip(basis, row, strict=True):
                    add_to(form, times_monomial(constant(c), times(a, b)))
            add_to(rest, clique.weighted(weight, form), -1)
        factors = dict(zip(clique.multiples, multipliers[len(clique.blocks) :], strict=True))
        if clique.quotient.leading:
            factors = clique.quotient.divide(rest)[0]
        for (j, a), c in factors.items():
            add_to(ts[j], times_monomial(constant(c), a))
        reduced = SosCertificate(squares, {None: ts})
        return written_certificate(self.writer, names, compiled.certificate(reduced))


def _off_the_faces(faces: Sequence[Sequence[Any]], x: Sequence[Any]) -> Iterator[Sequence[Any]]:
    """x plus multiples of the steps of facial reduction, which cost nothing in the objective.

    If its matrices are positive definite on the faces, large multiples make them PSD.
    """
    for bits in _FACE_BITS if faces else (0,):
        total = list(x)
        for k, step in enumerate(reversed(faces)):
            total = [a + b * 2 ** (bits * 3**k) for a, b in zip(total, step, strict=True)]
        yield total
