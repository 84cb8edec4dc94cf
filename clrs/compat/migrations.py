"""The states of pickles that have no version, in today's terms.

Those pickles hold the compiler's private classes. They load as inert records, from which only the
user's statement, the result and a few choices are read. All else is built again.
"""

from dataclasses import replace
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.polynomial import declarations_of, polynomial_of, to_polynomial
from clrs.algebra.polynomials.terms import renamed
from clrs.compat.unreduced import unreduced_relaxation
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.sets import Domain
from clrs.modelling.stability import checked
from clrs.pop.program import PolynomialProgram
from clrs.problem.affine import Affine, Pairing, for_vectors
from clrs.problem.problem import Problem
from clrs.results.result import CLRSResults
from clrs.solver.context import SolveContext
from clrs.solver.options import for_quiet_solve
from clrs.sos.claim import SPARSITIES
from clrs.sos.compiler import Compiled, Multipliers
from clrs.support.cached import cached_property
from clrs.support.stored import MIGRATIONS, State


class Record:
    """Stands for an object of a class that is gone. A named tuple has its items in `fields`."""

    fields: tuple[Any, ...]

    def __new__(cls, *fields: Any) -> "Record":
        record = super().__new__(cls)
        record.fields = fields
        return record

    @cached_property
    def as_pairing(self: Any) -> Pairing:
        """For a pairing. Expressions that shared one go on sharing it."""
        vector = for_vectors(lambda entry: to_polynomial(entry)._terms)
        return Pairing(self.name, vector(self.left), vector(self.right), self.imaginary)


class StoredRelaxation:
    """What an old solution of a model kept of its relaxation. Its constraints come apart."""

    def __init__(self, problem: Problem, spans: dict[Any, slice], is_relaxed: bool) -> None:
        self.problem, self._spans, self.is_relaxed = problem, spans, is_relaxed

    def multipliers_of(
        self, constraint: ModelConstraint, result: CLRSResults
    ) -> tuple[Compiled, Multipliers] | None:
        """As for a `Relaxation`."""
        x = result.x[self._spans[constraint._mark]] if constraint._mark in self._spans else None
        fits = x is not None and len(x) == len(constraint._compiled.constraints)
        return (constraint._compiled, x or []) if fits else None


def _expression(state: State) -> State:
    constant, terms = state["_own_constant"], state["_own_terms"]
    records: list[Any] = [key for key in terms if isinstance(key, Record)]
    vectors = (to_polynomial(entry) for key in records for entry in (*key.left, *key.right))
    pairs = ((k.as_pairing if isinstance(k, Record) else k, p._terms) for k, p in terms.items())
    return {
        "_unknowns": state["_unknowns"],
        "_affine": Affine.of([constant._terms], pairs),
        "declarations": declarations_of([constant, *terms.values(), *vectors]),
    }


def _constraint(state: State) -> State:
    return {name: state.get(name) for name in ModelConstraint._stored}


def _solution(state: State) -> State:
    relaxation = StoredRelaxation(state["problem"], state["_spans"], state["_is_relaxed"])
    return {"result": state["result"], "_values": state["_values"], "_source": relaxation}


def _answer(state: State) -> State:
    options, result = for_quiet_solve(state["_options"]), state["result"]
    if "_relaxation" not in state:  # release 85fd2cd, whose bounds were not checked
        (_, f, gs, hs), sign = state["_program"].fields, state["_sign"]
        program = PolynomialProgram(sign, sign * f, Domain((None, None), gs, hs, None, "none", []))
        relaxation = unreduced_relaxation(program.model(fmpq()), result)
        context = SolveContext.after(result, options)
        assert relaxation is not None
        result, evidence = checked(
            relaxation, result, context, context.options.duality_gap_threshold
        )
        return {
            "_program": program,
            "result": result,
            "_evidence": evidence,
            "_caveat": "",
            "_options": options,
        }
    old, notes = vars(state["_relaxation"]), {}
    (xs, f, gs, hs, generators), sign = old["statement"].fields, old["sign"]
    names, declarations = [name for x in xs for name in x.used_names], declarations_of(xs)
    group = [
        {
            x: polynomial_of(renamed(p, names), declarations)
            for x, p in zip(names, g.images, strict=True)
        }
        for g in generators
    ]
    if steps := old["chain"]._steps:
        (centres, units), sparsity = steps[0].frame.fields, SPARSITIES.index(old["sparsity"])
        notes = {"centre": centres, "units": units, "offset": [old["offset"]]}
        notes["relaxation"] = [fmpq(old["degree"]), fmpq(sparsity)]
    domain = Domain((None, None), gs, hs, old["degree"] if steps else None, None, group)
    return {
        "_program": PolynomialProgram(sign, sign * f, domain),
        "result": replace(result, _resumption=result._resumption._replace(notes=notes)),
        "_evidence": state["_evidence"],
        "_caveat": state["_caveat"],
        "_options": options,
    }


MIGRATIONS.update(
    Expression=_expression,
    ModelConstraint=_constraint,
    ModelSolution=_solution,
    PolynomialBound=_answer,
)
