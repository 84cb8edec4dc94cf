"""The proof that a denominator is positive on a set: a positive lower bound on it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.coefficients import centre, radius
from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.expression import Expression
from clrs.modelling.proofs.statement import field_of
from clrs.modelling.proofs.witness import Witness, WitnessFinder
from clrs.modelling.relaxation import Relaxation, Statement
from clrs.modelling.search import Search
from clrs.modelling.sets import Domain, end_polynomials
from clrs.modelling.unknowns import Unknowns
from clrs.numbers.fields import NumberField
from clrs.problem.affine import Affine
from clrs.problem.problem import Maximize
from clrs.proof.prover import NoProof, Prover
from clrs.solver.context import SolveContext
from clrs.sos.forms.form import Site
from clrs.sos.sparsity import AFFORDABLE_DEGREE, compiled_within
from clrs.support.errors import ModelError, RoundingError, TooLarge
from clrs.support.progress_line import activity, quietly

_RISES = 0, 2, 4  # above the least degree. A denominator is simple, and so is its certificate


class Positivity(NamedTuple):
    """The constraint q - M >= 0 on the set or on a larger one, and its witness, with M > 0.

    There is no witness if the data hold balls.
    """

    constraint: ModelConstraint
    witness: Witness | None


def positivity(
    q: Polynomial, owner: ModelConstraint, context: SolveContext, field: NumberField | None = None
) -> Positivity:
    """Shows that q is positive on the set of a constraint, which keeps the proof.

    Raises ModelError if that fails. The witness is in the `field`, if that is given.
    """
    known: dict[object, Positivity] = vars(owner).setdefault("_positivities", {})
    key = q, field if field and field.degree > 1 else None
    if key not in known:
        with activity("showing that a denominator is positive"), quietly(True):
            attempts = (
                _attempt(q, domain, context.quiet(), field) for domain in _domains(q, owner)
            )
            found = next(filter(None, attempts), None)
        if found is None:
            raise ModelError(
                f"the denominator {q} was not shown to be positive on the set. It must be at least "
                "some positive number there"
            )
        known[key] = found
    return known[key]


def _domains(q: Polynomial, owner: ModelConstraint) -> Iterator[Domain]:
    """All of space first, where most denominators are positive, and then the set."""
    assert owner._domain is not None
    if q.degree() % 2 == 0:
        yield Domain((None, None), [], [], None, None, [])
    given = owner._domain._replace(symmetry=[], denominator=None, sparsity=None, degree=None)
    if end_polynomials(q, given.ends):
        yield given._replace(sparsity="none")
    elif given.is_constrained:
        least = max(p.degree() for p in [q, *given.polynomials()])
        for rise in _RISES:
            yield given._replace(degree=least + least % 2 + rise, products=2 if rise else 1)


def _attempt(
    q: Polynomial, domain: Domain, context: SolveContext, field: NumberField | None
) -> Positivity | None:
    unknowns = Unknowns()
    unknowns.declare("M", "a number")
    M = Expression(unknowns, Affine({}, {"M": {(): fmpq(1)}}))
    constraint = ModelConstraint(Site("sos"), {None: q - M}, domain)
    statement = Statement([constraint], (M, Maximize(free={"M": 1})))
    with suppress(TooLarge, RoundingError):
        compiled = compiled_within(constraint._claim, domain.sparsity, AFFORDABLE_DEGREE)
        solved = Search(context, None).solve(Relaxation(statement, [compiled]), AFFORDABLE_DEGREE)
        if solved.result.ray is not None or not solved.result.dual_objective > 0:
            return None
        prover = Prover(solved.relaxation.problem, solved.result)
        if (field := field or field_of(statement)) is None:
            bound = prover.dual()
            return (
                None
                if isinstance(bound, NoProof) or not bound > 0
                else Positivity(constraint, None)
            )
        witness = WitnessFinder(solved.relaxation, field).near(prover)
        return (
            Positivity(constraint, witness)
            if centre(witness.value) > radius(witness.value)
            else None
        )
    return None
