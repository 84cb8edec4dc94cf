"""The relaxation that `minimize` solved in release 85fd2cd, which its results and checkpoints fit.

It is the one that `clrs.nonnegative` writes: no change of variables, and no reduction.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from flint import arb

from clrs.algebra.polynomials.polynomial import polynomial_of
from clrs.algebra.polynomials.terms import Monomial, Terms, renamed
from clrs.compat.nonnegative import LowLevelInequality
from clrs.exact.sparse_vectors import add_to
from clrs.modelling.constraints import ModelConstraint
from clrs.modelling.relaxation import Relaxation, Statement
from clrs.numbers.real import midpoint
from clrs.problem.affine import Values
from clrs.results.by_name import fits
from clrs.results.result import CLRSResults
from clrs.sos.certificate import Basis, Gram, SumOfSquares
from clrs.sos.claim import Claim, Clique
from clrs.sos.compiler import Compiled
from clrs.sos.forms.form import IdentityForm, Site
from clrs.sos.forms.sampled import sampled_moment
from clrs.support.errors import TooLarge
from clrs.support.memory import count_of_monomials


def unreduced_relaxation(statement: Statement, result: CLRSResults) -> Relaxation | None:
    """That relaxation of the model of `minimize`, if the result is one of it."""
    [constraint] = statement.constraints
    if len(result.x) != 1 or constraint._claim.matrices or constraint._claim.factors:
        return None
    claim = replace(constraint._claim, change=None, symmetry=())
    # With constraints it has a sample for each monomial, which tells a degree that was given.
    while claim.constraints and count_of_monomials(claim.size, claim.degree) < len(result.x[0]):
        claim = replace(claim, degree=claim.degree + 1)
    weights, equalities = dict(enumerate(claim.weights)), dict(enumerate(claim.equalities))
    clique = Clique(tuple(range(claim.size)), claim.degree, weights, equalities)
    with suppress(TooLarge):
        compiled = Compiled(claim, reductions=[])
        compiled.reduced = replace(claim, cliques=[clique])
        compiled.forms = {None: [_Unreduced(constraint, claim, clique)]}
        if fits((relaxation := Relaxation(statement, [compiled])).problem, result):
            return relaxation
    return None


class _Unreduced(IdentityForm):
    """Its equations have the other sign than those of the compiler, and so have its moments."""

    def __init__(self, constraint: ModelConstraint, claim: Claim, clique: Clique) -> None:
        super().__init__(Site(claim.name), clique)
        entry, domain = constraint._entries[None], constraint._domain
        assert domain is not None
        f, free = entry._affine.constant, entry._affine.coefficients["M"][()]
        inequality = LowLevelInequality(polynomial_of(f, entry.declarations), {}, {"M": free})
        self._template = inequality.template(
            None, domain.inequalities, domain.equalities, claim.degree
        )
        self._axes = {name: axis for axis, name in enumerate(claim.names)}
        self.constraints = inequality.constraints(claim.name, self._template, domain.equalities)
        linear = (p.used_names for p in self._template.squares[0][1] if p.degree() == 1)
        self._seen = {
            self._axes[x] for x in (claim.names if claim.constraints else set[str]().union(*linear))
        }

    def squares(self, Y: Values) -> list[SumOfSquares]:
        return [
            SumOfSquares(
                self.clique.factors_of(weight),
                Basis.of([[renamed(p._terms, self._axes) for p in basis]]),
                Y[self.site.name, weight],
            )
            for weight, (_, basis) in enumerate(self._template.squares)
            if basis
        ]

    def grams(self, Y: Values) -> list[tuple[int, Gram]]:
        weights = (weight for weight, (_, basis) in enumerate(self._template.squares) if basis)
        return [(k, Gram.of([square])) for k, square in zip(weights, self.squares(Y), strict=True)]

    def multipliers(self, y: Values, Y: Values) -> dict[int, Terms]:
        found: dict[int, Terms] = {}
        for j, basis in enumerate(self._template.multipliers):
            for k, p in enumerate(basis):
                factor = midpoint(y[self.site.free(j, k)])
                add_to(found.setdefault(j, {}), renamed(p._terms, self._axes), factor)
        return found

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        return sampled_moment(self, x, monomial) if self._seen.issuperset(monomial) else None
