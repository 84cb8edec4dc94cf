"""An identity by matching coefficients: one sparse equation for each monomial."""

from collections.abc import Hashable, Sequence
from itertools import combinations_with_replacement
from typing import Any

from flint import arb, fmpq

from clrs.algebra.polynomials.coefficients import as_number
from clrs.algebra.polynomials.terms import Monomial, Terms, centres, graded, times_monomial
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.problem.affine import Affine, Values, separated
from clrs.problem.coefficients import Sparse
from clrs.problem.problem import Constraint
from clrs.sos.certificate import Gram, sub_block
from clrs.sos.claim import Clique
from clrs.sos.forms.form import IdentityForm, Site


class Matched(IdentityForm):
    """The bases are monomials, and the coefficients are those of normal forms in the quotient."""

    def __init__(self, site: Site, clique: Clique, target: Affine) -> None:
        super().__init__(site, clique)
        self._target, normal_form = target.expanded(), clique.quotient.normal_form
        columns = {k: scaled(normal_form(p), -1) for k, p in self._target.coefficients.items()}
        for name, (j, a) in zip(self._multiple_names(), clique.multiples, strict=True):
            columns[name] = times_monomial(clique.equalities[j], a)
        unknowns: dict[Monomial, dict[Hashable, Any]] = {}
        for key, terms in columns.items():
            for monomial, c in terms.items():
                unknowns.setdefault(monomial, {})[key] = as_number(c)
        squares, known = self._gram_coefficients(), normal_form(target.constant)
        self.monomials = monomials = sorted({*squares, *unknowns, *known}, key=graded)
        self._rows, self.constraints = {a: row for row, a in enumerate(monomials)}, []
        for a in monomials:
            psd, free = separated(unknowns.get(a, {}), constant_value)
            rhs = as_number(known.get(a, fmpq()))
            self.constraints.append(
                Constraint(rhs, psd | squares.get(a, {}), free, name=site.label)
            )

    def _gram_coefficients(self) -> dict[Monomial, dict[Hashable, Any]]:
        """For each monomial, its coefficient matrix in each Gram matrix that gives it."""
        found: dict[Monomial, dict[Hashable, Sparse]] = {}
        is_diagonal = not self.site.entry or self.site.entry[0] == self.site.entry[1]
        for number, (weight, basis) in enumerate(self.clique.blocks):
            key = self.site.block(number)
            for (j, a), (i, b) in combinations_with_replacement(enumerate(basis), 2):
                for monomial, c in self.clique.entry(weight, a, b).items():
                    matrices = found.setdefault(monomial, {})
                    matrices[key] = matrix = matrices.get(key) or Sparse(len(basis), {})
                    if is_diagonal:
                        matrix.entries[i, j] = as_number(c if i == j else 2 * c)
                    else:
                        matrix.entries[i, j] = matrix.entries[j, i] = as_number(c)
        return found

    def grams(self, Y: Values) -> list[tuple[int, Gram]]:
        return [
            (weight, Gram(basis, sub_block(Y[self.site.name, number], len(basis), self.site.entry)))
            for number, (weight, basis) in enumerate(self.clique.blocks)
        ]

    def multipliers(self, y: Values, Y: Values) -> dict[int, Terms]:
        if not self.clique.quotient.leading:
            return super().multipliers(y, Y)
        return divided(self, self._target.at(y, Y), Y)

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        if self.clique.character(monomial):
            return arb(0)
        terms = self.clique.quotient.normal_form({monomial: fmpq(1)})
        if not terms.keys() <= self._rows.keys():
            return None
        return sum((x[self._rows[a]][0] * c for a, c in terms.items()), arb(0))


def divided(form: IdentityForm, target: Terms, Y: Values) -> dict[int, Terms]:
    """The multipliers of the equalities, from dividing what the squares leave of the target."""
    rest, found = dict(target), dict[int, Terms]()
    for weight, gram in form.grams(Y):
        add_to(rest, form.clique.weighted(weight, gram.expand()), -1)
    for (j, monomial), c in form.clique.quotient.divide(centres(rest))[0].items():
        found.setdefault(j, {})[monomial] = c
    return found


def constant_value(terms: Terms) -> Any:
    """The number that a constant polynomial is."""
    return as_number(terms.get((), fmpq()))
