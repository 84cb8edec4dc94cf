"""`minimize` and `maximize`: bounds on a polynomial from Lasserre's hierarchy."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

from flint import fmpq

from clrs.algebra.polynomials.polynomial import declarations_of, to_polynomial
from clrs.compat.unreduced import unreduced_relaxation
from clrs.modelling.relaxation import Relaxation
from clrs.modelling.search import Search, Solved, better
from clrs.modelling.sets import Domain, checked_sparsity, set_polynomials
from clrs.pop.answer import PolynomialBound
from clrs.pop.messages import explanation, shortfall
from clrs.pop.program import PolynomialProgram
from clrs.solver.context import SolveContext
from clrs.solver.run import earlier_result
from clrs.sos.sparsity import AFFORDABLE_DEGREE, compiled_within
from clrs.sos.symmetry.invariance import checked_generators
from clrs.support.errors import ModelError, TooLarge
from clrs.support.progress_line import activity, quietly

# The most times that degree="auto" raises the order. A hierarchy that needs more hardly converges.
_MOST_RISES = 8


def minimize(
    f: Any,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | Literal["auto"] | None = None,
    *,
    sparsity: str = "auto",
    symmetry: Iterable[Mapping[Any, Any]] | None = None,
    **options: object,
) -> PolynomialBound:
    """A lower bound on f where the inequalities are >= 0 and the equalities are 0.

    `degree` is the certificate's total degree, which is twice the order of Lasserre's relaxation.
    By default it is the least even one that can work, and "auto" raises it until a point attains
    the bound. `sparsity` is "none", "cliques", "terms", or "auto", which keeps a sparse bound only
    if a point attains it or the dense one costs too much. `symmetry` lists generators of a finite
    group that keeps the problem, such as `{x: y, y: x}`. The options are those of `solve`, with the
    fast strategy as the default.
    """
    return _bound(1, f, inequalities, equalities, degree, sparsity, symmetry, options)


def maximize(
    f: Any,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | Literal["auto"] | None = None,
    *,
    sparsity: str = "auto",
    symmetry: Iterable[Mapping[Any, Any]] | None = None,
    **options: object,
) -> PolynomialBound:
    """An upper bound on f; see `minimize`."""
    return _bound(-1, f, inequalities, equalities, degree, sparsity, symmetry, options)


def _bound(
    sign: int,
    f: Any,
    inequalities: Any,
    equalities: Any,
    degree: Any,
    sparsity: Any,
    symmetry: Any,
    options: dict[str, object],
) -> PolynomialBound:
    context, rises = SolveContext(options), isinstance(degree, str) and degree == "auto"
    try:
        f = to_polynomial(f)
        gs, hs = set_polynomials(inequalities, False), set_polynomials(equalities, True)
        group = checked_generators(symmetry, declarations_of([f, *gs, *hs]))
        domain = Domain(
            (None, None), gs, hs, None if rises else degree, checked_sparsity(sparsity), group
        )
        program = PolynomialProgram(sign, f, domain)
        with quietly(not context.options.verbose):
            best = _search(program, context, rises)
    except ModelError as error:
        raise ModelError(f"{'minimize' if sign > 0 else 'maximize'}: {error}") from None
    caveat = shortfall(best, rises)
    message = explanation(best, context.options.given)
    message = f"{message.rstrip('.')}. {caveat}" if caveat else message
    result = context.concluded(best.result, message, best.relaxation.rests_on_rounding(best.result))
    return PolynomialBound(program, best._replace(result=result), caveat, options)


def _search(program: PolynomialProgram, context: SolveContext, rises: bool) -> Solved:
    """The best bound at the first degree, or if the degree `rises`, until a point attains one."""
    start = earlier_result(context.options.start)
    notes = start._resumption.notes if start else {}
    if start and not notes and (plain := unreduced_relaxation(program.model(fmpq()), start)):
        search = Search(context, start)
        solved = search.attempt(plain)
        if solved.is_optimal or solved.result.ray or search.is_final(solved):
            return solved
        start = None
    with activity("looking for structure"):
        statement, offset = program.statement(notes)
        first = Relaxation.from_notes(statement, notes, rises)
    search = Search(context, start, {"offset": [offset]}, rises, is_start_optional=bool(notes))
    best = search.solve(first)
    may_rise = rises and bool(first.compiled[0].given.constraints)
    for _ in range(_MOST_RISES if may_rise else 0):
        if search.is_final(best):
            break
        claim = best.relaxation.compiled[0].given
        try:
            claim = replace(claim, degree=claim.degree + 2)
            higher = compiled_within(claim, program.domain.sparsity, AFFORDABLE_DEGREE)
        except TooLarge:
            break
        context.say(f"Raising the degree to {claim.degree}.")
        latest = search.solve(Relaxation(statement, [higher]), AFFORDABLE_DEGREE)
        if (best := better(best, latest)) is not latest:
            break
    return best
