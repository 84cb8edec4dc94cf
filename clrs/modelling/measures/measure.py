"""An unknown measure, which the relaxation knows by its moments (Lasserre 2008).

The moments are those of the scaled variables, modulo the equalities. They make the moment matrix
and the localising matrix of each inequality PSD. Those are the duals of a claim's Gram matrices, so
the compiler chooses their bases.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, name_of
from clrs.algebra.polynomials.terms import (
    Monomial,
    Terms,
    constant,
    monomials_up_to,
    renamed,
    times_monomial,
)
from clrs.modelling.constraints import Entries, ModelConstraint
from clrs.modelling.expression import Expression, is_operand, to_expression
from clrs.modelling.sets import Domain
from clrs.modelling.unknowns import Unknowns, text_of
from clrs.numbers.real import describe
from clrs.problem.affine import Affine, Moment
from clrs.sos.claim import Clique
from clrs.sos.compiler import Compiled
from clrs.sos.forms.form import Site
from clrs.sos.reductions.bases import choose_full_bases
from clrs.sos.reductions.cliques import choose_cliques
from clrs.sos.reductions.quotient import take_quotients
from clrs.sos.scaling.change_of_variables import change_variables
from clrs.support.cached import cached_property
from clrs.support.errors import ModelError
from clrs.support.stored import Stored

_REDUCTIONS = change_variables, choose_cliques, take_quotients, choose_full_bases
_NO_SET = Domain((None, None), [], [], None, "none", [])


class Measure(Stored):
    """What `Model.measure` returns. Call it on a polynomial, for the integral as an expression."""

    _stored = "_unknowns", "_name", "_degree", "_on_set", "_change", "_constraints"

    def __init__(
        self,
        unknowns: Unknowns,
        name: Hashable,
        xs: Sequence[Polynomial],
        degree: int,
        domain: Domain,
    ) -> None:
        self._unknowns, self._name, self._degree = unknowns, name, degree
        names, given = list(map(name_of, xs)), domain.polynomials()
        if strangers := sorted({x for p in given for x in p.used_names}.difference(names)):
            raise ModelError(f"its set has the variable {strangers[0]}, but the measure has not")
        least = max([degree, *(p.degree() for p in given)])
        # In one variable, the product of the two ends makes the relaxation of an interval exact.
        domain = domain._replace(degree=least + least % 2, products=2 if len(xs) == 1 else 1)
        nothing = Expression(None, Affine({}, {}), declarations_of(xs))
        self._on_set = ModelConstraint(
            Site(("measure", name), text_of(name)), {None: nothing}, domain
        )
        self._on_set._names = names
        self._change = self._on_set._claim.change
        unknowns.declare(
            name, f"a measure of degree {degree}{self._on_set._where()}", len(self._numbers)
        )
        self._constraints = list(self._conditions())

    @cached_property
    def _compiled(self) -> Compiled:
        return Compiled(replace(self._on_set._claim, change=self._change), _REDUCTIONS)

    @property
    def _clique(self) -> Clique:
        return self._compiled.reduced.cliques[0]

    @cached_property
    def _numbers(self) -> dict[Monomial, int]:
        """The monomials whose moments are the unknowns, each with its number."""
        every = monomials_up_to(self._clique.variables, self._clique.degree)
        standard = (a for a in every if a in self._clique.quotient.normal_form({a: fmpq(1)}))
        return {a: k for k, a in enumerate(standard)}

    def _weights(self, reduced: Terms) -> dict[int, Any]:
        """The integral of a polynomial in the scaled variables, as a sum of the unknowns."""
        return {self._numbers[a]: c for a, c in self._clique.quotient.normal_form(reduced).items()}

    def _conditions(self) -> Iterator[ModelConstraint]:
        """That a matrix is PSD, for each block; and that multiples of the equalities give zero."""
        clique = self._clique

        def integral(reduced: Terms) -> Expression:
            terms: Any = {(self._name, k): constant(c) for k, c in self._weights(reduced).items()}
            return Expression(self._unknowns, Affine({}, terms))

        def site(kind: str, number: int) -> Site:
            return Site(
                ("measure", self._name, kind, number), f"{text_of(self._name)}, {kind} {number}"
            )

        for number, (weight, basis) in enumerate(clique.blocks):
            entries: Entries = {
                (r, s) if len(basis) > 1 else None: integral(clique.entry(weight, a, b))
                for r, a in enumerate(basis)
                for s, b in enumerate(basis[: r + 1])
            }
            yield ModelConstraint(site("moment matrix", number), entries, _NO_SET)
        for number, (j, a) in enumerate(clique.multiples):
            zero = integral(times_monomial(clique.equalities[j], a))
            yield ModelConstraint(site("equation", number), {None: zero}, None)

    def _reduced(self, terms: Terms) -> Terms:
        """A polynomial in the user's variables, as one in the scaled ones."""
        axes = {x: axis for axis, x in enumerate(self._on_set._names)}
        return self._compiled.perturbation(renamed(terms, axes))

    def __call__(self, polynomial: Any) -> Expression:
        """The integral over the measure's variables. Any others remain."""
        label, names = text_of(self._name), set(self._on_set._names)
        if not is_operand(polynomial):
            raise ModelError(f"{label} integrates a polynomial, but got {describe(polynomial)}")
        given = to_expression(polynomial)
        if given._affine.coefficients:
            raise ModelError(
                f"{label} integrates known polynomials, but this holds {given._names()}"
            )
        declarations = declarations_of([given, *self._on_set._entries.values()])
        factors: dict[Monomial, Terms] = {}
        for a, c in given._affine.constant.items():
            inner, outer = tuple(x for x in a if x in names), tuple(x for x in a if x not in names)
            factors.setdefault(inner, {})[outer] = c
        if (degree := max(map(len, factors), default=0)) > self._degree:
            raise ModelError(
                f"{label} has the degree {self._degree}, but the integrand has {degree}"
            )
        keys: Any = {
            Moment(self._name, a, self._weights(self._reduced({a: fmpq(1)}))): p
            for a, p in factors.items()
        }
        varies = any(map(any, factors.values()))
        return Expression(self._unknowns, Affine({}, keys), declarations if varies else frozenset())

    def __repr__(self) -> str:
        return f"<{text_of(self._name)}: {self._unknowns.kinds[self._name]}>"
