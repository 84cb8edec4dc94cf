"""A polynomial optimisation problem, and the model of its sum-of-squares bound."""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.coefficients import centre
from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, polynomial_of
from clrs.algebra.polynomials.terms import Terms, renamed, without_constant
from clrs.modelling.constraints import Entries, ModelConstraint
from clrs.modelling.model import Model
from clrs.modelling.relaxation import Statement, read_notes
from clrs.modelling.sets import Domain
from clrs.results.result import Notes
from clrs.sos.compiler import Compiled
from clrs.sos.forms.form import Site
from clrs.sos.scaling.change_of_variables import ORDINARY_BITS, size_of, substitution


class PolynomialProgram(NamedTuple):
    """Minimise f over the domain if the sign is 1, and maximise it if the sign is -1."""

    sign: int
    f: Polynomial
    domain: Domain

    def model(self, offset: fmpq) -> Statement:
        """The best bound on f, as a model whose unknown M is that bound less sign * offset."""
        model, sign = Model(), self.sign
        M = model.scalar("M")
        entries: Entries = {None: sign * (self.f - M) - offset}
        model._add(ModelConstraint(Site("sos"), entries, self.domain, default_names=["x"]))
        (model.maximize if sign > 0 else model.minimize)(sign * offset + M)
        return model._statement()

    def statement(self, notes: Notes) -> tuple[Statement, fmpq]:
        """The model and its offset: the one in the notes of an earlier result, if they have one.

        Otherwise the offset is the value of sign * f at the centre of the change of variables, if
        that dwarfs the rest of f. It would use up the precision.
        """
        if offsets := notes.get("offset"):
            return self.model(offsets[0]), offsets[0]
        statement = self.model(fmpq())
        claim = statement.constraints[0]._claim
        change = noted[0] if (noted := read_notes(notes, 0, claim.size)) else claim.change
        assert change is not None
        moved = substitution(change)(claim.known_part)
        offset = centre(moved.get((), fmpq()))
        if abs(offset) <= size_of(without_constant(moved)) * 2**ORDINARY_BITS:
            return statement, fmpq()
        return self.model(offset), offset

    def polynomials(self, every: Iterable[Terms], compiled: Compiled) -> list[Polynomial]:
        """Polynomials in the numbered variables of its claim, as ones in the user's variables."""
        declarations = declarations_of([self.f, *self.domain.inequalities, *self.domain.equalities])
        return [
            polynomial_of(renamed(terms, compiled.given.names), declarations) for terms in every
        ]
