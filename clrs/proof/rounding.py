"""Exact optimal solutions: the search through more digits and larger fields."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.coefficients import as_number
from clrs.exact.field_matrices import FieldMatrix
from clrs.linalg.precision import flint_precision
from clrs.numbers.fields import RATIONALS, NumberField
from clrs.presolve.faces.reduction import has_faces
from clrs.problem.accuracy import field_of_data
from clrs.problem.problem import Problem
from clrs.proof.deciding.unisolvence import caveats, unproved_identities
from clrs.proof.optimal_faces import DualPoint, OptimalFaces, PrimalPoint
from clrs.proof.prover import Prover
from clrs.proof.recognition import (
    converged_bits,
    field_of_number,
    find_field,
    trusted_bits,
)
from clrs.proof.witness.document import Deferred, DeferredUntilPickled, Document, Provable, accepted
from clrs.proof.witness.multipliers import with_slacks
from clrs.proof.witness.problem_statement import ProblemStatement
from clrs.proof.witness.proofs import problem_solution
from clrs.proof.witness.search import PointSearch, by_names
from clrs.proof.witness.writer import Json, Writer
from clrs.results.by_name import Mismatch, by_name, in_problem_order
from clrs.results.result import CLRSResults
from clrs.rounding.equations import ExactEquations
from clrs.rounding.lattices import recognise
from clrs.sampling.equations import Equation, LinearForm, SampledProblem
from clrs.sampling.rewriting import as_problem
from clrs.sampling.sampler import sample
from clrs.sdp.point import Solution
from clrs.solver.context import SolveContext
from clrs.solver.options import thresholds_of
from clrs.support.errors import ModelError, RoundingError
from clrs.support.progress_line import activity

# Each further solve doubles the converged bits, from the first of these. At the second, the solve
# uses up the balls in which it sees the numbers of a field.
_FIRST_REFINED_BITS, _MOST_BITS = 128, 2048
# Once y and Y are rounded, x gets this many more solves.
_TRIES_FOR_X = 2
# A problem with no strictly feasible point converges slowly, if at all, so it gets fewer bits.
_MOST_BITS_OFF_FACES = 512


@dataclass(frozen=True, repr=False)
class ExactSolution(Provable):
    """Feasible points of both sides with the same objective, which is therefore the optimum.

    If only y and Y could be rounded, `is_optimal` is False, and x and X are empty. They are also
    empty if the proof of optimality needs facial reduction, since no such X may then be PSD.
    Numbers are `fmpq`, or numbers of `field`; matrices are nested lists, with pairs (real part,
    imaginary part) for a Hermitian variable. `sampled_only` is as in `Certificate`.
    """

    field: NumberField
    objective: Any
    x: list[list[Any]]
    X: dict[Hashable, list[list[Any]]]
    y: dict[Hashable, Any]
    Y: dict[Hashable, list[list[Any]]]
    sampled_only: list[str]
    _not_optimal: str = ""  # why x was not rounded
    _proof: Document | Deferred | str = dataclass_field(default=Provable._proof, compare=False)

    @property
    def is_optimal(self) -> bool:
        """Whether the objective is proved to be the optimum."""
        return not self._not_optimal

    def __repr__(self) -> str:
        claim = f"The optimum is exactly {self.objective}, over {self.field}."
        if not self.is_optimal:
            claim = (
                f"A feasible point has the objective {self.objective}, over {self.field}.\n"
                f"It is not proved optimal, as only your side was rounded: {self._not_optimal}."
            )
        return "\n".join([claim, *caveats(self.sampled_only)])


class Rounded(NamedTuple):
    """What was rounded of a problem. `primal` may be the reason why x was not."""

    sampled: SampledProblem
    field: NumberField
    dual: DualPoint
    primal: PrimalPoint | str


@activity("rounding")
def exact_solution(
    problem: Problem,
    result: CLRSResults,
    field: NumberField | None = None,
    *,
    time_limit: Any = None,
) -> ExactSolution:
    """Round a result to an exact optimum over `field`: by default the data's, or one it finds.

    It solves further for as long as that gives more digits, or for `time_limit` seconds. Raises
    RoundingError if not even a feasible y and Y are found.
    """
    found = rounded(problem, result, field, time_limit)
    return as_solution(problem, found, DeferredUntilPickled(_document, problem, found))


def as_solution(
    problem: Problem, found: Rounded, proof: Document | Deferred | str
) -> ExactSolution:
    sampled, field, (point, objective), primal = found
    x, X = ([], []) if isinstance(primal, str) or primal.faces else primal[:2]
    y: Any = [as_number(point.y[i]) for i in range(len(point.y))]
    Y: Any = [point.Y[k].matrix(field).tolist() for k in range(len(point.Y))]
    multipliers: Any = list(map(as_number, x))
    slacks: Any = [M.tolist() for M in X]
    named = by_name(sampled, Solution(multipliers, slacks, y, Y))
    reason = primal if isinstance(primal, str) else ""
    labels = unproved_identities(problem)
    return ExactSolution(
        field, as_number(objective), **named, sampled_only=labels, _not_optimal=reason, _proof=proof
    )


def rounded(
    problem: Problem, result: CLRSResults, field: NumberField | None, time_limit: Any
) -> Rounded:
    """As `exact_solution`, in the numbered variables of the sampled problem."""
    data_field = field_of_data(problem)
    if data_field is None:
        raise RoundingError("the data hold balls; give them as rationals, or in a NumberField")
    if field is not None and data_field not in (RATIONALS, field):
        raise RoundingError(
            f"the data lie in {data_field}, which is not the field that was asked for"
        )
    if result.ray is not None:
        raise RoundingError(f"no exact optimum was found: the status is {result.status}")
    context = SolveContext.after(result, time_limit=time_limit)
    if not has_faces(result._resumption.notes):
        return _searched(problem, result, field or data_field, field is None, context, _MOST_BITS)
    # Only the problem as it stands can give an X that is PSD beyond the face, or a field.
    found = None
    with suppress(RoundingError):
        whole = context.solve_quietly(problem, result.prec, **thresholds_of(_FIRST_REFINED_BITS))
        if whole.ray is None:
            found = _searched(
                problem, whole, field or data_field, field is None, context, _MOST_BITS_OFF_FACES
            )
    if found and not isinstance(found.primal, str):
        return found
    try:
        return _through_faces(problem, result, field, context)
    except RoundingError:
        if found is None:
            raise
    return found


def _through_faces(
    problem: Problem, result: CLRSResults, field: NumberField | None, context: SolveContext
) -> Rounded:
    """Rounds the reduced problem, and then finds y and Y that attain its optimum."""
    prover = Prover(problem, result).on_faces
    if prover is None or prover.reduction is None or prover.field != RATIONALS:
        raise RoundingError("no exact optimum was found: rounding on a face needs rational data")
    reduction, reduced = prover.reduction, prover.reduced
    _, field, dual, primal = _searched(
        reduced.problem, reduced.result, field or RATIONALS, field is None, context, _MOST_BITS
    )
    original, equations = prover.exact_data, ExactEquations(prover.exact_data, field)
    if not isinstance(primal, str):
        slacks = [equations.slack(k, primal.x) for k in range(len(original.psd_variables))]
        primal = PrimalPoint(primal.x, slacks, reduction.multipliers())
    if not (reduction.of_side("X") or reduction.idle.removed):
        faces = {k: FieldMatrix.rational(field, W) for k, W in reduction.faces_of_Y().items()}
        Y = {
            k: M._replace(range=faces[k] @ M.range) if k in faces and M.range else M
            for k, M in dual.point.Y.items()
        }
        return Rounded(original, field, dual._replace(point=dual.point._replace(Y=Y)), primal)
    if isinstance(dual.objective, fmpq):
        level = Equation(original.objective, dual.objective - original.constant, 0, 0)
        optimal = as_problem(
            replace(original, objective=LinearForm(), equations=[*original.equations, level])
        )
        if (point := context.on_faces().solve_quietly(optimal, result.prec)).ray is None:
            for exact in PointSearch(Prover(optimal, point), field).dual_points(None, False):
                if list(equations.values(exact)[1:]) == list(equations.rhs[1:]):
                    return Rounded(original, field, DualPoint(exact, dual.objective), primal)
    limit = " within the time limit" * context.is_out_of_time
    raise RoundingError(
        f"the optimum is {as_number(dual.objective)}, but no point that attains it was found{limit}"
    )


def _searched(
    problem: Problem,
    result: CLRSResults,
    first: NumberField,
    may_extend: bool,
    context: SolveContext,
    most_bits: int,
) -> Rounded:
    """Tries ever more digits, over the `first` field and perhaps over larger ones."""
    sampled = sample(problem, None)
    plain = problem._plain_bases()
    changes = {k: plain[name] for k, name in enumerate(problem.psd_sizes) if name in plain}
    equations = cache(partial(ExactEquations, sampled))
    best, failure, tries_left = None, "", _TRIES_FOR_X
    for latest in _ever_more_digits(problem, result, context, most_bits):
        try:
            point = in_problem_order(sampled, latest)
        except Mismatch as error:
            raise ModelError(f"the result is not one of this problem: {error}") from None
        for guess in chain(
            [first], _larger_fields(latest) if may_extend and first == RATIONALS else ()
        ):
            dual = None
            try:
                with context.arithmetic(2 * latest.prec):
                    faces = OptimalFaces(equations(guess), point, converged_bits(latest), changes)
                    dual = faces.dual()
                    return Rounded(sampled, guess, dual, faces.primal(dual))
            except RoundingError as error:
                best = Rounded(sampled, guess, dual, str(error)) if dual else best
                failure = str(error) if guess == first else failure
        if best and (tries_left := tries_left - 1) < 0:
            break
    if best is None:
        ended = (
            "The time limit was reached" if context.is_out_of_time else "More digits did not help"
        )
        raise RoundingError(
            f"no exact optimum over {first} was found: {failure} in {converged_bits(latest)} bits. "
            f"{ended}. The optimum may lie in a larger field"
        )
    return best


def _ever_more_digits(
    problem: Problem, result: CLRSResults, context: SolveContext, most_bits: int
) -> Iterator[CLRSResults]:
    yield result
    while (before := converged_bits(result)) < most_bits and not context.is_out_of_time:
        bits = (
            _FIRST_REFINED_BITS
            if before < _FIRST_REFINED_BITS * 3 // 4
            else min(most_bits, 2 * before)
        )
        further = context.refine(problem, result, **thresholds_of(bits))
        if not further.success and not context.is_out_of_time:  # the result may be a poor start
            further = context.solve_quietly(problem, 4 * bits, **thresholds_of(bits))
        if further.ray is not None or converged_bits(further) < before + bits // 8:
            return
        yield (result := further)


def _larger_fields(result: CLRSResults) -> Iterator[NumberField]:
    """Guesses at the field of a problem with rational data: from the objective, then from all."""
    bits, value = trusted_bits(converged_bits(result))[0], result.dual_objective
    with flint_precision(2 * result.prec):
        is_rational = recognise(value, RATIONALS, bits) is not None
        of_objective = None if is_rational else field_of_number(value, bits)
    yield from filter(None, [of_objective])
    if converged_bits(result) >= _FIRST_REFINED_BITS * 3 // 4:
        with suppress(RoundingError):
            if (of_all := find_field(result)) not in (RATIONALS, of_objective):
                yield of_all


def _document(problem: Problem, found: Rounded) -> Document:
    stated = ProblemStatement(problem, found.field)
    solution = problem_solution(stated, by_names(found.sampled, found.dual.point))
    return optimum_document(stated.writer, stated.json, solution, found, stated.functionals)


def optimum_document(
    writer: Writer,
    statement: Json,
    solution: Json,
    found: Rounded,
    functionals: Callable[[Any], Any] | None,
) -> Document:
    """The proof that the objective is attained, and with functionals that it is the optimum."""
    value, witness = writer.number(found.dual.objective), {"solution": solution}
    claim = {"lower" if found.sampled.maximize else "upper": value}
    steps = [] if isinstance(found.primal, str) else [*found.primal.faces, found.primal.x]
    if (
        functionals
        and steps
        and (multipliers := with_slacks(writer, statement, [*map(functionals, steps)], True))
    ):
        claim, witness["multipliers"] = {"lower": value, "upper": value}, multipliers[0]
    return accepted(statement, claim, witness)
