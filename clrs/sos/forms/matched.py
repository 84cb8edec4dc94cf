"""One sparse equation for each monomial."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any

from flint import arb, fmpq

from clrs.algebra.terms import ONE, Monomial, Terms, add_to, centres, graded, product, scaled
from clrs.model.coefficients import Sparse
from clrs.numbers.real import midpoint
from clrs.sos.forms.form import Form, Part, Site
from clrs.sos.forms.target import Target
from clrs.sos.reductions.cliques import Clique
from clrs.sos.reductions.program import Gram


class Matched(Form):
    def __init__(self, site: Site, clique: Clique, target: Target) -> None:
        self.site, self._clique, self._target = site, clique, target.expanded()
        self.variables, self.weights = clique.variables, clique.weights
        self.equalities, reduced = clique.equalities, clique.quotient.reduced
        psd: dict[Monomial, dict[Hashable, Sparse]] = {}
        is_diagonal = not site.entry or site.entry[0] == site.entry[1]
        for number, (weight, basis) in enumerate(clique.blocks):
            key = site.block(number)
            for (j, a), (i, b) in combinations_with_replacement(enumerate(basis), 2):
                for monomial, c in clique.entry(weight, a, b).items():
                    own = psd.setdefault(monomial, {})
                    own[key] = matrix = own.get(key) or Sparse(len(basis), {})
                    if is_diagonal:
                        matrix.entries[i, j] = _entry(c if i == j else 2 * c)
                    else:
                        matrix.entries[i, j] = matrix.entries[j, i] = _entry(c)
        columns = {key: scaled(reduced(terms), -1) for key, terms in self._target.free.items()}
        for k, (j, a) in enumerate(clique.multiples):
            columns[self._multiplier_name(j, k)] = scaled(clique.equalities[j], 1, a)
        free: dict[Monomial, dict[Hashable, Any]] = {}
        for key, terms in columns.items():
            for monomial, c in terms.items():
                free.setdefault(monomial, {})[key] = c
        constant = reduced(target.constant)
        monomials = sorted({*psd, *free, *constant}, key=graded)
        self._rows = {a: row for row, a in enumerate(monomials)}
        self.constraints = [
            self._constraint(constant.get(a, fmpq()), psd.get(a, {}), free.get(a, {}))
            for a in monomials
        ]

    def part(self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any]) -> Part:
        clique, multipliers = self._clique, dict[int, Terms]()
        squares = [
            (w, Gram(basis, self._matrix(Y, i))) for i, (w, basis) in enumerate(clique.blocks)
        ]
        weights = {
            (j, a): midpoint(y[self._multiplier_name(j, k)])
            for k, (j, a) in enumerate(clique.multiples)
        }
        if clique.quotient.leading:
            rest = self._target.at({name: y.get(name, fmpq()) for name in self._target.free})
            for weight, gram in squares:
                add_to(rest, product(self.weights[weight], gram.expand()), -1)
            weights = clique.quotient.division(centres(rest))[0]
        for (j, a), c in weights.items():
            add_to(multipliers.setdefault(j, {}), ONE, c, a)
        return Part(squares, multipliers)

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        if self._clique.signs.character(monomial):
            return arb(0)
        terms = self._clique.quotient.reduced({monomial: fmpq(1)})
        if not terms.keys() <= self._rows.keys():
            return None
        return sum((x[self._rows[a]][0] * c for a, c in terms.items()), arb(0))


def _entry(coefficient: Any) -> Any:
    return coefficient if isinstance(coefficient, fmpq) else coefficient.simplest()
