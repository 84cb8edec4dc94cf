"""The certificate of a solved model. Its feasible side is what the checker has accepted."""

from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.modelling.proofs.no_certificate import infeasibility_document
from clrs.modelling.proofs.statement import field_of
from clrs.modelling.proofs.witness import Witness, WitnessFinder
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
from clrs.proof.witness.proofs import gap_places, multipliers_side, outward, proved_bound
from clrs.proof.witness.search import by_names
from clrs.proof.witness.writer import Json
from clrs.results.result import CLRSResults
from clrs.results.status import Status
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
        self, relaxation: Relaxation, result: CLRSResults, f: Polynomial | None = None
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
        claims = self._relaxation.compiled
        if not self._has_objective or any(c.given.names or c.given.constraints for c in claims):
            limit = None
        if found.infeasible is None and limit is None:
            reason = NOTHING_PROVED if found._is_empty else "the model was not proved feasible"
            return replace(found, _proof=reason if reached is None else self.feasible().document)
        feasible = None if reached is None else self.feasible().document
        return replace(found, _proof=Deferred(completed_document, owner, feasible, limit))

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
            statement, solution = self._written(finder, witness)
            self._feasible = Feasible(
                witness, bound, accepted(statement, claim, {"solution": solution})
            )
        return self._feasible

    def of_optimum(self, found: Rounded) -> Document | str:
        """The accepted document of an exact solution, or else why there is none."""
        if self.field is None:
            return HAS_BALLS if self._has_model else str(Provable._proof)
        finder = WitnessFinder(self._relaxation, found.field)
        statement, solution = self._written(
            finder, finder.at(by_names(found.sampled, found.dual.point))
        )
        if not self._has_objective:
            return accepted(statement, {"status": "feasible"}, {"solution": solution})
        functionals = finder.functionals if finder.has_multipliers else None
        return optimum_document(finder.stated.writer, statement, solution, found, functionals)

    def _written(self, finder: WitnessFinder, witness: Witness) -> tuple[Json, Json]:
        """The statement, and the solution in the witness."""
        stated, writer = finder.stated, finder.stated.writer
        if self._f is None:
            return stated.json(), finder.solution(witness)
        statement = writer.polynomial_statement(
            not self._maximize, self._f._terms, stated.constraints[0]._set()
        )
        return statement, finder.solution(witness, [writer.number(witness.value)])

    @activity("finding a witness")
    def completed(self, feasible: Document | None, limit: fmpq | None) -> Document:
        """The document of the result's ray, or else one with multipliers for this limit."""
        assert self.field is not None
        finder, prover = WitnessFinder(self._relaxation, self.field), self.prover()
        if self.result.status is Status.PrimalInfeasible:
            statement, ray = self._written(finder, finder.near(prover))
            status = "unbounded" if self._f is None else "infeasible"
            return accepted(statement, {"status": status}, {"solution": ray})
        if not finder.has_multipliers:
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
