"""A polynomial optimisation problem, and the model of its sum-of-squares bound."""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from clrs.algebra.polynomials.coefficients import centre
from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, polynomial_of
from clrs.algebra.polynomials.ratios import RationalFunction, to_rational_function
from clrs.algebra.polynomials.terms import Terms, renamed, without_constant
from clrs.exact.sparse_vectors import add_to, scaled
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
    f: Polynomial | RationalFunction
    domain: Domain

    @property
    def ratio(self) -> RationalFunction:
        return to_rational_function(self.f)

    @property
    def denominators(self) -> list[Polynomial]:
        """All that must be positive on the set."""
        of_f = [q for _, q in self.ratio._ratios() if q != 1]
        return [*of_f, *filter(None, [self.domain.denominator])]

    def model(self, offset: fmpq) -> Statement:
        """The best bound on f, as a model whose unknown M is that bound less sign * offset."""
        model, sign = Model(), self.sign
        M, (top, bottom) = model.scalar("M"), self.ratio._fraction()
        entries: Entries = {None: sign * (top - M * bottom) - offset * bottom}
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
        moved = dict(substitution(change)(claim.known_part))
        bottom = substitution(change)(scaled(claim.entries[None].coefficients["M"], -self.sign))
        if (level := centre(bottom.get((), fmpq()))) <= 0:
            return statement, fmpq()
        offset = centre(moved.get((), fmpq())) / level
        add_to(moved, bottom, -offset)
        if abs(offset) * level <= size_of(without_constant(moved)) * 2**ORDINARY_BITS:
            return statement, fmpq()
        return self.model(offset), offset

    def polynomials(self, every: Iterable[Terms], compiled: Compiled) -> list[Polynomial]:
        """Polynomials in the numbered variables of its claim, as ones in the user's variables."""
        declarations = declarations_of([*self.ratio._fraction(), *self.domain.polynomials()])
        return [
            polynomial_of(renamed(terms, compiled.given.names), declarations) for terms in every
        ]
