"""The certificate of a solved model. Its feasible side is what the checker has accepted."""

from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.algebra.polynomials.ratios import RationalFunction
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.proofs.measures import MeasureProofs
from clrs.modelling.proofs.no_certificate import infeasibility_document
from clrs.modelling.proofs.positivity import positivity
from clrs.modelling.proofs.statement import field_of
from clrs.modelling.proofs.witness import Witness, WitnessFinder, written_certificate
from clrs.modelling.relaxation import Relaxation
from clrs.proof.certificate import (
    NOTHING_PROVED,
    Certificate,
    certify,
    of_feasibility,
    widened,
    with_bounds,
)
from clrs.proof.deciding.unisolvence import unproved_identities
from clrs.proof.prover import NoProof, Prover
from clrs.proof.rounding import Rounded, optimum_document
from clrs.proof.witness.document import HAS_BALLS, Deferred, Document, Provable, accepted
from clrs.proof.witness.proofs import (
    first_reaching,
    gap_places,
    multipliers_side,
    outward,
    proved_bound,
)
from clrs.proof.witness.search import PointSearch, by_names
from clrs.proof.witness.writer import Json, Writer
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.solver.context import SolveContext
from clrs.support.errors import RoundingError
from clrs.support.progress_line import activity


class Feasible(NamedTuple):
    """A witness, the short bound that follows from it, and the document that proves that."""

    witness: Witness
    bound: fmpq
    document: Document


class ModelProofs:
    """The proofs of one result. If the model only bounds a polynomial `f`, files state it so."""

    def __init__(
        self, relaxation: Relaxation, result: CLRSResults, f: RationalFunction | None = None
    ) -> None:
        self._relaxation, self.result, self._f = relaxation, result, f
        self._has_model = isinstance(relaxation, Relaxation)  # an old pickle has only its problem
        self.field = field_of(relaxation.statement) if self._has_model else None
        objective = relaxation.problem.objective
        self._maximize = objective.maximize
        self._has_objective = bool(objective.psd or objective.free or objective.constant)
        self._sides = ("lower", "upper") if objective.maximize else ("upper", "lower")
        self._feasible: Feasible | None = None

    def prover(self) -> Prover:
        return Prover(self._relaxation.problem, self.result)

    def certificate(self, owner: Any) -> Certificate:
        """`owner` is the solution or the answer, which has this object as its `_proofs`."""
        problem, result = self._relaxation.problem, self.result
        if result.ray is not None:
            found = certify(problem, result)
        else:
            bound, at_samples = self.bound(prover := self.prover())
            if self._has_objective:
                found = with_bounds(prover, bound, at_samples)
            else:
                found = of_feasibility(result, bound, at_samples)
        if self.field is None:
            return replace(found, _proof=HAS_BALLS if self._has_model else Provable._proof)
        if result.chain and result.status is Status.PrimalInfeasible:
            return found
        reached, limit = (getattr(found, side) for side in self._sides)
        if not self._has_objective or not self._relaxation.is_about_numbers:
            limit = None
        if self._is_about_measures and (
            limit is not None or found.infeasible is Status.DualInfeasible
        ):
            return self._over_measures(found, limit)
        if found.infeasible is None and limit is None:
            reason = NOTHING_PROVED if found._is_empty else "the model was not proved feasible"
            return replace(found, _proof=reason if reached is None else self.feasible().document)
        feasible = None if reached is None else self.feasible().document
        return replace(found, _proof=Deferred(completed_document, owner, feasible, limit))

    @property
    def _is_about_measures(self) -> bool:
        return bool(self._relaxation.statement.measures) and self._relaxation.is_about_numbers

    @activity("finding a witness")
    def _over_measures(self, found: Certificate, limit: fmpq | None) -> Certificate:
        """Keeps the limit or the infeasibility only if the checker accepts it of the measures."""
        assert self.field is not None
        proofs, prover = MeasureProofs(self._relaxation, self.field), self.prover()
        faces = list(prover.reduction.multipliers()) if prover.reduction else []
        points, side = PointSearch(prover, self.field).primal_points(), self._sides[1]
        try:
            sides = proofs.sides(faces, points, limit is not None)
            multipliers, value = first_reaching(sides, limit or fmpq(), not self._maximize)
        except RoundingError as error:
            lost: dict[str, Any] = {side: None, "reasons": found.reasons | {side: str(error)}}
            return replace(found, infeasible=None, _proof=str(error), **lost)
        claim = {"status": "infeasible"}
        if limit is not None:
            checked = outward(value, gap_places(self.result) + 1, self._maximize)
            kept: dict[str, Any] = {side: (max if self._maximize else min)(limit, checked)}
            found, claim = replace(found, **kept), {side: str(kept[side])}
        return replace(
            found, _proof=accepted(proofs.statement, claim, {"multipliers": multipliers})
        )

    def bound(self, prover: Prover) -> tuple[fmpq | NoProof, list[str]]:
        """The bound from a feasible point, and the constraints that it meets at samples only."""
        if self.field is None:
            return widened(prover, prover.dual(), not self._maximize), unproved_identities(
                prover.problem
            )
        try:
            return self.feasible(prover).bound, []
        except RoundingError as error:
            return NoProof(str(error)), []

    def feasible(self, prover: Prover | None = None) -> Feasible:
        """A feasible point that the checker has accepted. Raises RoundingError."""
        if self.field is None:
            raise RoundingError(HAS_BALLS if self._has_model else str(Provable._proof))
        if self._feasible is None:
            with activity("finding a witness"):
                finder = WitnessFinder(self._relaxation, self.field)
                witness = finder.near(prover or self.prover())
            bound = outward(witness.value, gap_places(self.result) + 1, not self._maximize)
            claim = {self._sides[0]: str(bound)} if self._has_objective else {"status": "feasible"}
            statement, parts = self._written(finder, witness)
            self._feasible = Feasible(witness, bound, accepted(statement, claim, parts))
        return self._feasible

    def of_optimum(self, found: Rounded) -> Document | str:
        """The accepted document of an exact solution, or else why there is none."""
        if self.field is None:
            return HAS_BALLS if self._has_model else str(Provable._proof)
        if self._is_about_measures and self._has_objective and not isinstance(found.primal, str):
            proofs = MeasureProofs(self._relaxation, found.field)
            for multipliers, value in proofs.sides(found.primal.faces, [found.primal.x], True):
                claim = {self._sides[1]: proofs.writer.number(value)}
                return accepted(proofs.statement, claim, {"multipliers": multipliers})
        finder = WitnessFinder(self._relaxation, found.field)
        statement, parts = self._written(
            finder, finder.at(by_names(found.sampled, found.dual.point))
        )
        if not self._has_objective:
            return accepted(statement, {"status": "feasible"}, parts)
        functionals = finder.functionals if self._relaxation.is_about_numbers else None
        return optimum_document(
            finder.stated.writer, statement, parts["solution"], found, functionals
        )

    def _written(self, finder: WitnessFinder, witness: Witness) -> tuple[Json, Json]:
        """The statement, and the parts of the witness that show its feasible side."""
        stated, writer = finder.stated, finder.stated.writer
        if self._f is None:
            statement, parts = stated.json(), {"solution": finder.solution(witness)}
        else:
            statement, parts = self.polynomial_parts(writer)
            parts["solution"] = finder.solution(witness, [writer.number(witness.value)])
        for constraint, certificate in zip(
            stated.constraints, parts["solution"]["certificates"], strict=True
        ):
            if constraint._domain and (q := constraint._domain.denominator) is not None:
                certificate["denominator"] = writer.polynomial(q._terms)
                certificate["positive"] = self._positive(writer, q, constraint)
        return statement, parts

    def polynomial_parts(self, writer: Writer) -> tuple[Json, dict[str, Json]]:
        """The statement of a bound on f, and the witness that its denominators are positive."""
        assert self._f is not None
        [constraint], pairs = self._relaxation.statement.constraints, self._f._ratios()
        whole = next((p._terms for p, q in pairs if q == 1), {})
        ratios = [(p._terms, q._terms) for p, q in pairs if q != 1]
        statement = writer.polynomial_statement(
            not self._maximize, whole, constraint._set(), constraint._matrices(), ratios
        )
        proofs = [self._positive(writer, q, constraint) for _, q in pairs if q != 1]
        return statement, {"positive": proofs} if proofs else {}

    def _positive(self, writer: Writer, q: Polynomial, constraint: ModelConstraint) -> Json:
        shown, witness = positivity(q, constraint, SolveContext.after(self.result), writer.field)
        assert witness is not None
        [certificate] = witness.certificates
        ts = certificate.multipliers[None] or [{} for _ in constraint._set()[1]]
        certificate = certificate._replace(multipliers={None: ts})
        written = written_certificate(writer, shown._names, certificate)
        return {"least": writer.number(witness.value), "certificate": written}

    @activity("finding a witness")
    def completed(self, feasible: Document | None, limit: fmpq | None) -> Document:
        """The document of the result's ray, or else one with multipliers for this limit."""
        assert self.field is not None
        finder, prover = WitnessFinder(self._relaxation, self.field), self.prover()
        if self.result.status is Status.PrimalInfeasible:
            statement, parts = self._written(finder, finder.near(prover))
            status = "unbounded" if self._f is None else "infeasible"
            return accepted(statement, {"status": status}, parts)
        if not self._relaxation.is_about_numbers:
            return infeasibility_document(self._relaxation, self.field, prover.context)
        statement, writer = finder.stated.json(), finder.stated.writer
        side = multipliers_side(prover, writer, statement, finder.functionals, limit or fmpq())
        claim, witness = (feasible["claim"], feasible["witness"]) if feasible else ({}, {})
        if limit is None:
            claim = {"status": "infeasible"}
        else:
            claim = claim | {
                self._sides[1]: proved_bound(writer, side.value, limit, self._maximize)
            }
        return accepted(statement, claim, witness | {"multipliers": side.witness})


def completed_document(owner: Any, feasible: Document | None, limit: fmpq | None) -> Document:
    """As `ModelProofs.completed`, with arguments that a pickle may hold."""
    found: Document = owner._proofs.completed(feasible, limit)
    return found
