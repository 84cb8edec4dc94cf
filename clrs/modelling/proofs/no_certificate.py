"""The proof file for a model with polynomials whose relaxation has no feasible point.

The model itself may still have one. So the statement is the relaxation: each sum of squares and
each multiplier is written out as an unknown, in the user's variables. The ray consists of moments.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import chain, combinations_with_replacement
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import (
    degree_of,
    monomials_up_to,
    renamed,
)
from clrs.exact.sparse_vectors import scaled
from clrs.modelling.proofs.statement import ModelStatement
from clrs.modelling.relaxation import Relaxation
from clrs.numbers.fields import NumberField
from clrs.problem.affine import Affine, Pairing
from clrs.problem.problem import Minimize, Problem
from clrs.proof.prover import Prover
from clrs.proof.witness.document import Document, accepted
from clrs.proof.witness.proofs import multipliers_side
from clrs.proof.witness.writer import Condition, Json, Writer
from clrs.results.status import Status
from clrs.solver.context import SolveContext
from clrs.sos.certificate import Basis, SosCertificate, SumOfSquares
from clrs.sos.claim import Clique
from clrs.sos.compiler import Compiled
from clrs.sos.forms.form import Site
from clrs.sos.forms.matched import Matched
from clrs.support.errors import RoundingError
from clrs.support.memory import count_of_monomials

# The relaxation with no reductions is tried first, unless it has more equations than this.
_MOST_MONOMIALS = 1000


class _Name(tuple[Hashable, ...]):
    """The name of a new unknown, which is equal to no name of a user's."""

    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Name) and tuple(self) == tuple(other)


def infeasibility_document(
    relaxation: Relaxation, field: NumberField, context: SolveContext
) -> Document:
    """Raises RoundingError if no such proof is found."""
    stated, claims = ModelStatement(relaxation.statement, field), relaxation.compiled
    size = sum(
        count_of_monomials(c.given.size, c.given.degree) * len(c.given.entries) for c in claims
    )
    names = {name: name for name in relaxation.problem.psd_sizes}
    for is_full in (True, False) if size <= _MOST_MONOMIALS else (False,):
        conditions = [
            equation
            for k, constraint in enumerate(stated.constraints)
            for q in [constraint._domain.denominator if constraint._domain else None]
            for equation in _equations(k, stated.conditions[k], claims[k], q, names, is_full)
        ]
        if found := _refutation(Writer(field, stated.writer.variables), conditions, context):
            return found
    raise RoundingError("no ray was found that is strictly inside the cone")


def _equations(
    number: int,
    condition: Condition,
    compiled: Compiled,
    denominator: Polynomial | None,
    names: Any,
    is_full: bool,
) -> Iterator[Condition]:
    """For each entry:  entry - sum of weight * b^T G b - sum of h * t = 0."""
    if condition.region is None:
        yield condition
        return
    claim, (gs, hs), rows = compiled.given, condition.region, len(condition.rows)
    used = SosCertificate(compiled.squares(names), {None: [{} for _ in hs]})
    squares, cliques = compiled.certificate(used).squares, compiled.reduced.cliques
    if is_full:
        cliques = [Clique(tuple(range(claim.size)), claim.degree, {}, dict(enumerate(hs)))]
        factors = dict.fromkeys(
            [(), *((i,) for i in range(len(gs))), *(s.inequalities for s in squares)]
        )
        squares = [square for square in squares if square.matrix_inequality is not None]
        for k, indices in enumerate(factors):
            half = (claim.degree - sum(max(0, degree_of(gs[i])) for i in indices)) // 2
            if full := [{a: fmpq(1)} for a in monomials_up_to(range(claim.size), half)]:
                squares.append(SumOfSquares(indices, Basis.of([full]), k))
    matrices = {name: k for k, name in enumerate(dict.fromkeys(s.matrix for s in squares))}
    multiples = dict.fromkeys(
        (j, a)
        for clique in cliques
        for j in clique.equalities
        for a in monomials_up_to(clique.variables, clique.degree - max(0, degree_of(hs[j])))
    )
    for s, r in combinations_with_replacement(range(rows), 2):
        entry = condition.rows[r][s].in_blocks()
        if denominator is not None:
            entry = entry.mapped(partial(product, denominator._terms))
        pairs = list(entry.coefficients.items())
        for square in squares:
            name = _Name(("G", number, matrices[square.matrix]))
            bs = [[renamed(p, claim.names) for p in vector] for vector in square.basis.vectors()]
            for weight, i, j in square.summands(gs, condition.matrices):
                left, right = (
                    [p if k == row else {} for k in range(rows) for p in b]
                    for row, b in ((r, bs[i]), (s, bs[j]))
                )
                pairs.append((Pairing(name, left, right), scaled(weight, -1)))
        for k, (j, a) in enumerate(multiples):
            h = product(hs[j], renamed({a: fmpq(-1)}, claim.names))
            pairs.append((_Name(("t", number, k, r, s)), h))
        yield Condition(condition.name, [[Affine.of([entry.constant], pairs)]])


def _refutation(
    writer: Writer, conditions: Sequence[Condition], context: SolveContext
) -> Document | None:
    """Solves the equations, with their coefficients matched, and writes down the ray."""
    no_squares = Clique((), 0, {}, {})
    forms = [
        Matched(Site(k), no_squares, c.rows[0][0].expanded(lambda _: True))
        for k, c in enumerate(conditions)
    ]
    problem = Problem(Minimize(), chain(*(form.constraints for form in forms)))
    result = context.on_faces().solve_quietly(problem, 256)
    if result.status is not Status.DualInfeasible:
        return None

    def functionals(x: Sequence[Any]) -> list[Json]:
        rest = iter(x)  # each equation is minus a coefficient
        return [
            {writer.monomial(a, 0): writer.number(-next(rest)) for a in form.monomials}
            for form in forms
        ]

    statement = writer.statement(False, Affine({}, {}), conditions)
    try:
        side = multipliers_side(Prover(problem, result), writer, statement, functionals, fmpq())
    except RoundingError:
        return None
    return accepted(statement, {"status": "infeasible"}, {"multipliers": side.witness})
