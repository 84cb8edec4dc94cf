"""`minimize` and `maximize`: bounds on a polynomial from Lasserre's hierarchy."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from flint import fmpq

from clrs.algebra.polynomials.ratios import to_rational_function
from clrs.compat.unreduced import unreduced_relaxation
from clrs.modelling.proofs.positivity import positivity
from clrs.modelling.relaxation import Relaxation
from clrs.modelling.search import Search
from clrs.modelling.sets import Domain
from clrs.pop.answer import PolynomialBound
from clrs.pop.escalation import Escalated, escalated
from clrs.pop.messages import explanation, shortfall
from clrs.pop.program import PolynomialProgram
from clrs.solver.context import SolveContext
from clrs.solver.run import earlier_result
from clrs.support.errors import ModelError
from clrs.support.progress_line import activity, quietly


def minimize(
    f: Any,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | Literal["auto"] | None = None,
    *,
    sparsity: str = "auto",
    symmetry: Iterable[Mapping[Any, Any]] | None = None,
    products: int = 1,
    denominator: Any = None,
    **options: object,
) -> PolynomialBound:
    """A lower bound on f where the inequalities are >= 0 and the equalities are 0.

    f is a polynomial or a sum of ratios. A symmetric matrix among the inequalities is to be PSD.
    `degree` is the certificate's total degree, which is twice the order of Lasserre's relaxation.
    By default it is the least even one that can work. "auto" raises it until a point attains the
    bound, and tries products and denominators too. `sparsity` is "none", "cliques", "terms", or
    "auto", which keeps a sparse bound only if a point attains it or the dense one costs too much.
    `symmetry` lists generators of a finite group that keeps the problem, such as `{x: y, y: x}`.
    Up to `products` inequalities are multiplied together. With a `denominator` q, the certificate
    is one of q (f - bound). The options are those of `solve`, with the fast strategy as default.
    """
    return _bound(
        1, f, inequalities, equalities, degree, (sparsity, symmetry, products, denominator), options
    )


def maximize(
    f: Any,
    inequalities: Iterable[Any] = (),
    equalities: Iterable[Any] = (),
    degree: int | Literal["auto"] | None = None,
    *,
    sparsity: str = "auto",
    symmetry: Iterable[Mapping[Any, Any]] | None = None,
    products: int = 1,
    denominator: Any = None,
    **options: object,
) -> PolynomialBound:
    """An upper bound on f; see `minimize`."""
    return _bound(
        -1,
        f,
        inequalities,
        equalities,
        degree,
        (sparsity, symmetry, products, denominator),
        options,
    )


def _bound(
    sign: int,
    f: Any,
    inequalities: Any,
    equalities: Any,
    degree: Any,
    choices: tuple[Any, Any, Any, Any],
    options: dict[str, object],
) -> PolynomialBound:
    context, rises = SolveContext(options), isinstance(degree, str) and degree == "auto"
    try:
        ratio = to_rational_function(f)
        top, bottom = ratio._fraction()
        domain = Domain.of(inequalities, equalities).shown_by(
            [top, bottom], None if rises else degree, *choices
        )
        program = PolynomialProgram(sign, top if bottom == 1 else ratio, domain)
        with quietly(not context.options.verbose):
            chosen, best, tried = _search(program, context, rises)
    except ModelError as error:
        raise ModelError(f"{'minimize' if sign > 0 else 'maximize'}: {error}") from None
    caveat = shortfall(best, tried, chosen.domain if chosen is not program else None)
    message = explanation(best, context.options.given)
    message = f"{message.rstrip('.')}. {caveat}" if caveat else message
    result = context.concluded(best.result, message, best.relaxation.rests_on_rounding(best.result))
    return PolynomialBound(chosen, best._replace(result=result), caveat, options)


def _search(program: PolynomialProgram, context: SolveContext, rises: bool) -> Escalated:
    """The best bound at the first degree, or if the degree `rises`, until a point attains one."""
    start = earlier_result(context.options.start)
    notes = start._resumption.notes if start else {}
    may_be_old = start and not notes and not program.denominators
    if start and may_be_old and (plain := unreduced_relaxation(program.model(fmpq()), start)):
        search = Search(context, start)
        solved = search.attempt(plain)
        if solved.is_optimal or solved.result.ray or search.is_final(solved):
            return Escalated(program, solved, [])
        start = None
    with activity("looking for structure"):
        statement, offset = program.statement(notes)
        for q in program.denominators:
            positivity(q, statement.constraints[0], context)
        first = Relaxation.from_notes(statement, notes, rises)
    search = Search(context, start, {"offset": [offset]}, rises, is_start_optional=bool(notes))
    best = search.solve(first)
    return escalated(program, best, search, context) if rises else Escalated(program, best, [])
