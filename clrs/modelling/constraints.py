"""The constraints of a model, as the user wrote them, and the claims that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from uuid import uuid4

from clrs.algebra.polynomials.declarations import Declarations, declared_order
from clrs.algebra.polynomials.matrices import TermsMatrix, mapped
from clrs.algebra.polynomials.polynomial import Polynomial, declarations_of, to_polynomial, variable
from clrs.algebra.polynomials.terms import Terms, renamed, variables_of
from clrs.modelling.cancellation import difference
from clrs.modelling.expression import Expression
from clrs.modelling.sets import Domain, certificate_degree, end_polynomials
from clrs.sos.claim import Claim, Place
from clrs.sos.compiler import Compiled
from clrs.sos.forms.form import Site
from clrs.sos.scaling.candidates import candidate_changes
from clrs.sos.size_limits import require_possible_degree
from clrs.sos.sparsity import UNLIMITED, compiled_within
from clrs.sos.symmetry.invariance import Action, generators_of
from clrs.support.cached import cached_property
from clrs.support.errors import ModelError
from clrs.support.stored import Stored

# The lower triangle of a matrix, or one expression at the place None.
Entries = Mapping[Place, Expression]


class ModelConstraint(Stored):
    """What `Model.nonnegative` and `Model.zero` return, for `solution.moment`."""

    # An equation has no `_domain`. The `_mark` lets a solution know the constraint after pickling.
    _stored = "_site", "_entries", "_domain", "_mark", "_names"

    def __init__(
        self, site: Site, entries: Entries, domain: Domain | None, default_names: Sequence[str] = ()
    ) -> None:
        """If no variable occurs, the certificate is in those with the `default_names`."""
        self._site, self._entries, self._domain, self._mark = site, entries, domain, uuid4()
        self._names = self._names or list(default_names)

    @cached_property
    def _names(self) -> list[str]:
        """The variables that occur, in the order of their declaration."""
        used = variables_of(chain(*self._given_polynomials()))
        return [name for name in declared_order(self._declarations) if name in used] if used else []

    @property
    def _declarations(self) -> Declarations:
        return declarations_of([*self._entries.values(), *self._given_set()])

    def _given_set(self) -> list[Polynomial]:
        return self._domain.polynomials() if self._domain else []

    @cached_property
    def _certified(self) -> Entries:
        """The entries that the certificate is equal to: times its denominator, if it has one."""
        if self._domain is None or self._domain.denominator is None:
            return self._entries
        return {place: e * self._domain.denominator for place, e in self._entries.items()}

    def _matrices(self) -> list[TermsMatrix]:
        """The matrix inequalities of its set."""
        given = self._domain.matrices if self._domain else ()
        return [[[p._terms for p in row] for row in G] for G in given]

    def _given_polynomials(self) -> list[Terms]:
        of_entries = (p for entry in self._entries.values() for p in entry._affine.polynomials())
        return [*of_entries, *(p._terms for p in self._given_set())]

    def _set(self) -> tuple[list[Terms], list[Terms]]:
        """The inequalities and the equalities of its set. Those of an interval are its ends."""
        if self._domain is None:
            return [], []
        ends, gs, hs, *_ = self._domain
        if self._names and not gs:
            gs = end_polynomials(variable(self._names[0], frozenset()), ends)
        return [g._terms for g in gs], [h._terms for h in hs]

    def _data(self) -> list[Terms]:
        """All the known polynomials in it, the ends of an interval among them."""
        return [*self._given_polynomials(), *self._set()[0]]

    @cached_property
    def _claim(self) -> Claim:
        """What it says, in numbered variables, with the change of variables to try first."""
        (name, label, _), domain = self._site, self._domain
        axes = {x: axis for axis, x in enumerate(self._names)}
        numbered = partial(renamed, new_names=axes)
        least = max(entry._affine.degree() for entry in self._certified.values())
        least = max([least, *(p.degree() for p in self._given_set())])
        require_possible_degree(len(axes), least if domain else 0)
        entries = {
            k: (e._affine.substituted(numbered) if axes else e._affine).in_blocks()
            for k, e in self._certified.items()
        }
        if domain is None:
            return Claim(name, label, self._names, entries, is_zero=True, degree=least)
        is_on_interval = any(end is not None for end in domain.ends)
        if is_on_interval and (len(axes) > 1 or domain.is_constrained):
            raise ModelError("an interval is for one variable, with no inequalities or equalities")
        if domain.degree is None and domain.products > 1:  # so that every product can count
            degrees = sorted(max(0, g.degree()) for g in domain.inequalities)
            least = max(least, sum(degrees[-domain.products :]))
        degree = certificate_degree(domain.degree, least, domain.is_constrained)
        gs, hs = (list(map(numbered, polynomials)) for polynomials in self._set())
        claim = Claim(name, label, self._names, entries, gs, hs, degree=degree)
        matrices = [mapped(G, numbered) for G in self._matrices()]
        claim = replace(
            claim, matrices=matrices, most_factors=1 if is_on_interval else domain.products
        )
        if not axes:
            return claim
        require_possible_degree(len(axes), degree)
        claim = replace(
            claim, is_on_interval=is_on_interval, symmetry=generators_of(domain.symmetry, axes)
        )
        self._require_invariance(claim)
        return replace(claim, change=next(candidate_changes(claim)))

    def _require_invariance(self, claim: Claim) -> None:
        for number, generator in enumerate(self._domain.symmetry if self._domain else ()):
            for entry in self._certified.values():
                if where := difference(entry._substituted(generator), entry):
                    raise ModelError(
                        f"{'the expression' if self._site.label else 'f'} is not invariant under "
                        f"generator {number} of the symmetry, as it changes {where}"
                    )
        if claim.symmetry:
            Action(claim, claim.symmetry)

    @cached_property
    def _compiled(self) -> Compiled:
        """Its first relaxation."""
        if self._domain is None or not (self._names or self._given_set()):
            return Compiled(self._claim)
        return compiled_within(self._claim, self._domain.sparsity, UNLIMITED)

    @property
    def _chooses_sparsity(self) -> bool:
        return self._domain is not None and self._domain.sparsity is None

    def _text(self) -> str:
        if self._domain is None:
            return f"{self._entries[None]} = 0"
        if None in self._entries:
            return f"{self._entries[None]} >= 0{self._where()}"
        size = max((place or (0,))[0] for place in self._entries) + 1
        return f"a {size} x {size} matrix is PSD{self._where()}"

    def _where(self) -> str:
        """The words for its set, to go on a sentence."""
        assert self._domain is not None
        (low, high), gs, hs, *_ = self._domain
        where = [f"{g} >= 0" for g in gs] + [f"{h} = 0" for h in hs]
        where += [f"{[*map(list, G)]} is PSD" for G in self._domain.matrices]
        for relation, end in (">=", low), ("<=", high):
            where += [
                f"{x} {relation} {to_polynomial(end)}" for x in self._names if end is not None
            ]
        return f" where {', '.join(where)}" if where else ""

    def __repr__(self) -> str:
        return f"<{self._site.label}: {self._text()}>"
