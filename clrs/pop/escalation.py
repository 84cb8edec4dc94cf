"""What degree="auto" tries: higher degrees, and then products and denominators."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.polynomial import variable
from clrs.modelling.relaxation import Relaxation
from clrs.modelling.search import Search, Solved, better
from clrs.numbers.real import midpoint
from clrs.pop.program import PolynomialProgram
from clrs.results.status import Status
from clrs.solver.context import SolveContext
from clrs.sos.bound import GAPS
from clrs.sos.sparsity import AFFORDABLE_DEGREE, compiled_within
from clrs.support.errors import ModelError, TooLarge

# The most times that the order is raised. A hierarchy that needs more hardly converges.
_MOST_RISES = 8
# Of 1 + |x|^2. Each raises the degree by two, and the first is enough for the known hard cases.
_MOST_POWER = 3


class Escalated(NamedTuple):
    """The best bound, the program with the kind of certificate that gave it, and what was tried."""

    program: PolynomialProgram
    solved: Solved
    tried: list[str]


def escalated(
    program: PolynomialProgram, first: Solved, search: Search, context: SolveContext
) -> Escalated:
    """Goes on from the first bound until a point attains one, or the next costs too much."""
    best, plain, others = Escalated(program, first, []), first, _other_kinds(program, first)
    degrees, tried = [first.relaxation.compiled[0].given.degree], list[str]()

    def try_other_kinds() -> Escalated:
        found = best
        while not search.is_final(found.solved) and (kind := next(others, None)):
            if (latest := _solved(*kind, context)) is not None:
                tried.append(kind[1])
                is_last = search.is_final(latest) and (
                    latest.is_attained or not found.solved.has_value
                )
                if is_last or _has_gained(found.solved, latest, context):
                    found = Escalated(kind[0], latest, [])
                if context.must_stop(latest.result):
                    break
        return found

    for _ in range(_MOST_RISES if program.domain.is_constrained else 0):
        if search.is_final(best.solved):
            break
        claim = plain.relaxation.compiled[0].given
        claim = replace(claim, degree=claim.degree + 2, clique_degrees=None, term_steps=1)
        try:
            higher = compiled_within(claim, program.domain.sparsity, AFFORDABLE_DEGREE)
        except TooLarge:
            break
        context.say(f"Raising the degree to {claim.degree}.")
        degrees.append(claim.degree)
        latest = search.solve(Relaxation(plain.relaxation.statement, [higher]), AFFORDABLE_DEGREE)
        has_stalled, plain = not _has_gained(plain, latest, context), better(plain, latest)
        if best.program is program or plain.is_attained or _has_gained(best.solved, plain, context):
            best = Escalated(program, plain, [])
        if plain is not latest:
            break
        if has_stalled:
            best = try_other_kinds()
    best = try_other_kinds()
    listed = ", ".join(map(str, degrees))
    return best._replace(tried=[f"the degree{'s' * (len(degrees) > 1)} {listed}", *tried])


def _other_kinds(
    program: PolynomialProgram, first: Solved
) -> Iterator[tuple[PolynomialProgram, str]]:
    """The same program with stronger kinds of certificate, each with its name."""
    domain, claim = program.domain, first.relaxation.compiled[0].given
    if len(domain.inequalities) > 1 and domain.products == 1:
        domain = domain._replace(products=2)
        yield program._replace(domain=domain), "products=2"
    if domain.denominator is None and claim.change is not None:
        declarations = first.relaxation.statement.constraints[0]._declarations
        us = (
            (variable(name, declarations) - c) / unit
            for name, c, unit in zip(claim.names, *claim.change, strict=True)
        )
        q = 1 + sum(u * u for u in us)
        for k in range(1, _MOST_POWER + 1):
            text = f"({q})**{k}" if k > 1 else f"{q}"
            name = (
                f"the denominator {text}" if claim.size <= 4 else f"a denominator of degree {2 * k}"
            )
            yield program._replace(domain=domain._replace(denominator=q**k)), name


def _solved(program: PolynomialProgram, name: str, context: SolveContext) -> Solved | None:
    """None if it is too large, or if its denominator lacks the user's symmetry."""
    try:
        statement, offset = program.statement({})
        claim = statement.constraints[0]._claim
        compiled = compiled_within(claim, program.domain.sparsity, AFFORDABLE_DEGREE)
    except ModelError:
        return None
    context.say(f"Trying {name}.")
    search = Search(context, None, {"offset": [offset]}, seeks_attainment=True)
    return search.solve(Relaxation(statement, [compiled]), AFFORDABLE_DEGREE)


def _has_gained(earlier: Solved, later: Solved, context: SolveContext) -> bool:
    """Whether the later bound is better by more than the gaps explain, or shows an empty set."""
    if later.evidence is None or earlier.evidence is None:
        return later.evidence is not None or later.result.status is Status.PrimalInfeasible
    old, new = (midpoint(solved.evidence.bound) for solved in (earlier, later) if solved.evidence)
    gain = new - old if later.relaxation.problem.objective.maximize else old - new
    return bool(gain > GAPS * context.options.duality_gap_threshold * max(fmpq(1), abs(old + new)))
