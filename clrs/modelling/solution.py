"""The solution of a model, in the user's unknowns."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from flint import acb_mat, arb, arb_mat, fmpq

from clrs.algebra.polynomials.declarations import joined
from clrs.algebra.polynomials.polynomial import Polynomial, polynomial_of, to_polynomial
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import ONE, renamed
from clrs.linalg.precision import flint_precision
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.expression import Expression, is_operand, to_expression
from clrs.modelling.hermitian import MatrixUses, real_part
from clrs.modelling.invariant_matrices import InvariantPsdMatrix
from clrs.modelling.matrices import PsdMatrix
from clrs.modelling.measures.atoms import Atoms, atoms_of_constraint, atoms_of_measure
from clrs.modelling.measures.measure import Measure
from clrs.modelling.proofs.certificates import ModelProofs
from clrs.modelling.proofs.identity import Identity, constraint_identity
from clrs.modelling.relaxation import Relaxation, Statement
from clrs.modelling.unknowns import Unknowns, text_of
from clrs.numbers.containers import to_list
from clrs.numbers.fields import NumberField
from clrs.numbers.real import describe, enclose, log_size, midpoint
from clrs.problem.problem import Problem
from clrs.proof.certificate import RELAXED_BOTH_WAYS, Certificate
from clrs.proof.rounding import ExactSolution, as_solution, rounded
from clrs.proof.witness.document import Provable
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.sos.certificate import SosCertificate
from clrs.sos.compiler import Compiled, Multipliers
from clrs.support.cached import cached_property
from clrs.support.errors import ModelError
from clrs.support.progress_line import activity
from clrs.support.stored import Stored
from clrs.support.tables import Tabulated


def explanation(result: CLRSResults, statement: Statement) -> str:
    """The message of a result, in the terms of the model."""
    if result.status is Status.DualInfeasible:
        return (
            "The model is infeasible. If a polynomial is to be nonnegative, it may only lack a "
            "certificate of that degree."
        )
    if result.status is Status.PrimalInfeasible and statement.measures:
        return "The moments of these degrees do not bound the objective."
    if result.status is Status.PrimalInfeasible:
        return "The objective is unbounded, unless the model is infeasible."
    return result.message


class _Values:
    """The values of a model's unknowns. One that occurs nowhere in the problem is zero."""

    def __init__(self, unknowns: Unknowns, y: Mapping[Any, Any], Y: Mapping[Any, Any]) -> None:
        self._unknowns, self._declared, self._y, self._Y = unknowns, set(unknowns.kinds), y, Y

    def of(self, item: Any, finished: Callable[[Polynomial], Any]) -> Any:
        if not is_operand(item):
            if not isinstance(item, list | tuple | np.ndarray):
                raise ModelError(f"expected an unknown or an expression, got {describe(item)}")
            return [self.of(part, finished) for part in to_list(item, "the expressions")]
        if isinstance(item, str):
            raise ModelError(f"give the unknown itself, and not its name {item!r}")
        expression = to_expression(item)
        if expression._unknowns:
            for name in set(map(expression._unknowns.owner, expression._affine.coefficients)):
                self._require_declared(expression, name)
        if hermitian := [
            text_of(k) for k in MatrixUses.of([expression]).real if self._is_hermitian(k)
        ]:
            raise ModelError(
                f"{hermitian[0]} is Hermitian, so this expression is complex. Take the entries of "
                f"solution[{hermitian[0]}]"
            )
        terms = real_part(expression)._affine.at(self._y, self._Y)
        return finished(polynomial_of(terms, expression.declarations))

    def matrix(self, unknown: PsdMatrix) -> Any:
        self._require_declared(unknown, unknown._name)
        return self._Y.get(unknown._name)

    def _is_hermitian(self, name: Hashable) -> bool:
        matrix = self._Y.get(name)
        return (
            isinstance(matrix[0][0], tuple)
            if isinstance(matrix, list)
            else isinstance(matrix, acb_mat)
        )

    def _require_declared(self, holder: Expression | PsdMatrix, name: Hashable) -> None:
        if holder._unknowns is None or holder._unknowns.mark != self._unknowns.mark:
            raise ModelError(f"{text_of(name)} is an unknown of another model")
        if name not in self._declared:
            raise ModelError(f"{text_of(name)} was made after this solve")


class ModelSolution(Tabulated, Stored):
    """What `Model.solve` returns. `problem` is what was solved, and `result` is what came of it.

    `solution[expression]` is an `arb`, or a `Polynomial` if a variable is left. A PSD matrix gives
    an `arb_mat`, and a list a list. These are the solver's iterate: check the `status` first.
    """

    _stored = "result", "_values", "_source"
    _latest_proofs: ModelProofs | None = None

    def __init__(self, unknowns: Unknowns, relaxation: Relaxation, result: CLRSResults) -> None:
        self.result, self._values = result, _Values(unknowns, result.y, result.Y)
        self._relaxation, self._source = relaxation, relaxation.statement

    @cached_property
    def _relaxation(self) -> Relaxation:
        """After unpickling, it is built again from the model and the notes in the result."""
        if isinstance(self._source, Statement):
            return Relaxation.from_notes(self._source, self.result._resumption.notes)
        return self._source  # an old pickle has no model, and kept its problem

    @property
    def problem(self) -> Problem:
        """The semidefinite program that was solved."""
        return self._relaxation.problem

    @property
    def status(self) -> Status:
        """The status of `result`. Your model is the dual, so DualInfeasible means infeasible."""
        return self.result.status

    @property
    def objective(self) -> arb:
        """The value at the solution. It is infinite for an infeasible or an unbounded model."""
        if self.result.ray is None:
            return self.result.dual_objective
        is_above = (self.status is Status.PrimalInfeasible) == self.problem.objective.maximize
        return arb.pos_inf() if is_above else arb.neg_inf()

    def __getitem__(self, item: Any) -> Any:
        self._require_point()
        if isinstance(item, InvariantPsdMatrix):
            return arb_mat(item._values(self.__getitem__))
        if isinstance(item, PsdMatrix):
            matrix = self._values.matrix(item)
            return arb_mat(item._size, item._size) if matrix is None else matrix
        return self._values.of(item, self._rounded)

    def _rounded(self, exact: Polynomial) -> Any:
        """A number as an `arb`, or a polynomial with balls, which print as decimals."""
        with flint_precision(2 * self.result.prec):
            if not isinstance(number := exact.simplest(), Polynomial):
                return arb(number).mid()
        return exact * enclose(fmpq(1), fmpq(1, 4**self.result.prec))

    def moment(self, constraint: ModelConstraint, polynomial: Any = 1) -> Any:
        """The constraint's dual functional at a polynomial: an `arb`, or an `arb_mat` for a matrix.

        Adding e times that polynomial to the constraint improves the optimum by about e times this.
        """
        (compiled, x), p = self._with_multipliers(constraint), to_polynomial(polynomial)
        joined(p.declarations, constraint._declarations)  # which refuses a namesake of a symbol
        axes = {name: axis for axis, name in enumerate(constraint._names)}
        if strangers := sorted(p.used_names.difference(axes)):
            raise ModelError(f"{constraint._site.label} does not have the variable {strangers[0]}")
        if constraint._domain and constraint._domain.denominator is not None:
            p *= constraint._domain.denominator
        with flint_precision(2 * self.result.prec):
            found: Any = compiled.moments(x, renamed(p._terms, axes))
        if None in found:
            return found[None].mid()
        every = range(1 + max(found)[0])
        return arb_mat([[found[max(r, s), min(r, s)].mid() for s in every] for r in every])

    @activity("finding the atoms")
    def atoms(self, of: Measure | ModelConstraint) -> Atoms:
        """All the pairs (weight, point) of a measure, or of the dual measure of a constraint.

        They give every integral that the model takes. The weights for a matrix constraint are
        matrices. Raises ValueError with the reason if they cannot all be listed.
        """
        if not isinstance(self._source, Statement):
            raise ValueError("this pickle has no model. Solve it again to find the atoms")
        if not isinstance(of, Measure):
            self._with_multipliers(of)
            return atoms_of_constraint(of, self._relaxation, self.result)
        if all(of._on_set._mark != measure._on_set._mark for measure in self._source.measures):
            raise ModelError(f"{text_of(of._name)} is no measure of this solve")
        self._require_point()
        return atoms_of_measure(of, self._relaxation, self.result)

    @property
    def _proofs(self) -> ModelProofs:
        if self._latest_proofs is None or self._latest_proofs.result is not self.result:
            self._latest_proofs = ModelProofs(self._relaxation, self.result)
        return self._latest_proofs

    @activity("certifying")
    def certify(self) -> Certificate:
        """Proved bounds on the optimum. With exact data, `save` writes their proof to a file.

        Where sums of squares stand for nonnegativity, only the side of a feasible point is about
        the model itself: `upper` for a minimum, and `lower` for a maximum. Where moments stand for
        measures, only the other side is.
        """
        certificate = self._proofs.certificate(self)
        sense = "maximized" if self.problem.objective.maximize else "minimized"
        kind = f"{sense} model" if self._relaxation.is_relaxed else None
        if self._has_measures:
            kind = RELAXED_BOTH_WAYS if kind else f"{sense} over measures"
            if kind != RELAXED_BOTH_WAYS and certificate.infeasible is Status.DualInfeasible:
                kind = None  # no measures have such moments
        return replace(certificate, _relaxation_of=kind)

    @property
    def _has_measures(self) -> bool:
        return isinstance(self._source, Statement) and bool(self._source.measures)

    def squares(
        self, constraint: ModelConstraint
    ) -> list[tuple[Polynomial, list[Polynomial], arb_mat]]:
        """The triples (weight, b, G) of a constraint's numerical certificate, in your variables.

        The expression is the sum of the weight * b^T G b, apart from multiples of the equalities.
        For a matrix, entry (r, s) has the sub-block (r, s) of each G.
        """
        compiled, gs = self._with_multipliers(constraint)[0], constraint._set()[0]
        unmultiplied: Any = {None: [{} for _ in compiled.given.equalities]}
        certificate = compiled.certificate(
            SosCertificate(compiled.squares(self.result.Y), unmultiplied)
        )
        found = []
        for factors, basis, G, matrix in certificate.squares:
            if matrix is not None:
                raise ModelError(
                    "a matrix among the inequalities has no such triples. Use identity"
                )
            weight = polynomial_of(
                reduce(product, (gs[i] for i in factors), ONE), constraint._declarations
            )
            for scale, vector in zip(basis.weights, basis.vectors(), strict=True):
                b = [
                    polynomial_of(renamed(p, constraint._names), constraint._declarations)
                    for p in vector
                ]
                with flint_precision(2 * self.result.prec):
                    found.append((weight, b, (G * arb(scale)).mid()))
        return found

    @activity("rounding")
    def identity(self, constraint: ModelConstraint) -> Identity:
        """The exact identity that proves a constraint, at the point that `certify` proves feasible.

        A matrix M is taken as z^T M z, in new variables z0, z1, ... Raises RoundingError.
        """
        self._with_multipliers(constraint)
        witness = self._proofs.feasible().witness
        return constraint_identity(
            constraint, witness.certificates[self._relaxation._numbers[constraint._mark]]
        )

    def _with_multipliers(self, constraint: ModelConstraint) -> tuple[Compiled, Multipliers]:
        is_constraint = isinstance(constraint, ModelConstraint)
        pair = self._relaxation.multipliers_of(constraint, self.result) if is_constraint else None
        if pair is None:
            raise ModelError(f"expected a constraint of this solve, got {describe(constraint)}")
        self._require_point()
        return pair

    @activity("rounding")
    def exact(
        self, field: NumberField | None = None, *, time_limit: Any = None
    ) -> "ExactModelSolution":
        """An exact optimal solution, as from `clrs.exact_solution`. Raises RoundingError."""
        found = rounded(self.problem, self.result, field, time_limit)
        exact = as_solution(self.problem, found, self._proofs.of_optimum(found))
        return ExactModelSolution(
            self._values, exact, self._relaxation.is_relaxed, self._has_measures
        )

    def _require_point(self) -> None:
        if self.result.ray is not None:
            raise ValueError(f"there is no solution to look at. {self.result.message}")

    def _rows(self) -> dict[str, str]:
        rows = self.result._rows()
        kept = ["Status", "Message", "Duality gap", "Iterations"]
        if self.result.ray is not None:
            kept.remove("Duality gap")
        return {"Objective": self._objective_text(), **{name: rows[name] for name in kept}}

    def _objective_text(self) -> str:
        """The objective, to the digits that the gap allows."""
        if not (value := self.objective).is_finite():
            return "inf" if value > 0 else "-inf"
        gap = max(abs(midpoint(self.result.duality_gap)), fmpq(1, 2**self.result.prec))
        return decimal(value, max(6, round(-log_size(gap) * math.log10(2)) + 1))

    def __repr__(self) -> str:
        return f"<ModelSolution {self.status}, objective {self._objective_text()}>"


class ExactModelSolution(Provable):
    """What `solution.exact()` returns. Index it as the solution, for exact values.

    It has the `objective`, the `field`, `is_optimal` and the `sampled_only` of an `ExactSolution`.
    """

    is_optimal = True

    def __init__(
        self, numerical: _Values, exact: ExactSolution, is_relaxed: bool, has_measures: bool
    ) -> None:
        self.objective, self.field = exact.objective, exact.field
        self.sampled_only, self.is_optimal = exact.sampled_only, exact.is_optimal
        self._proof = exact._proof
        self._values, self._text = _Values(numerical._unknowns, exact.y, exact.Y), repr(exact)
        self._values._declared = numerical._declared
        if is_relaxed and exact.is_optimal:
            self._text += "\nThat is with sums of squares of these degrees for nonnegativity."
        if has_measures and exact.is_optimal:
            self._text += "\nThat is with moments of these degrees for the measures."

    def __getitem__(self, item: Any) -> Any:
        if isinstance(item, InvariantPsdMatrix):
            return item._values(self.__getitem__)
        if isinstance(item, PsdMatrix):
            return self._values.matrix(item) or [[fmpq()] * item._size for _ in range(item._size)]
        return self._values.of(item, Polynomial.simplest)

    def __repr__(self) -> str:
        return self._text
