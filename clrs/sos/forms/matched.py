"""One sparse equation for each monomial."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from math import prod
from typing import Any

from flint import arb, fmpq

from clrs.algebra.terms import ONE, Monomial, Terms, add_to, centres, graded, product, scaled
from clrs.numbers.real import midpoint
from clrs.problem.coefficients import Sparse
from clrs.sos.forms.form import Form, Site, SquaresAt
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

    def grams(self, Y: Mapping[Hashable, Any]) -> list[tuple[int, Gram]]:
        blocks = enumerate(self._clique.blocks)
        return [(w, Gram(basis, self._matrix(Y, i, len(basis)))) for i, (w, basis) in blocks]

    def squares_at(self, point: Sequence[arb]) -> Iterator[SquaresAt]:
        for i, (weight, basis) in enumerate(self._clique.blocks):
            vector = [prod(map(point.__getitem__, a), start=arb(1)) for a in basis]
            yield SquaresAt((self.site.name, i), [weight - 1] * bool(weight), [1], [vector])

    def multipliers(
        self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any], grams: Any = None
    ) -> dict[int, Terms]:
        clique, multipliers = self._clique, dict[int, Terms]()
        weights = {
            (j, a): midpoint(y[self._multiplier_name(j, k)])
            for k, (j, a) in enumerate(clique.multiples)
        }
        if clique.quotient.leading:
            rest = self._target.at(y, Y)
            for weight, gram in grams or self.grams(Y):
                add_to(rest, product(self.weights[weight], gram.expand()), -1)
            weights = clique.quotient.division(centres(rest))[0]
        for (j, a), c in weights.items():
            add_to(multipliers.setdefault(j, {}), ONE, c, a)
        return multipliers

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        if self._clique.signs.character(monomial):
            return arb(0)
        terms = self._clique.quotient.reduced({monomial: fmpq(1)})
        if not terms.keys() <= self._rows.keys():
            return None
        return sum((x[self._rows[a]][0] * c for a, c in terms.items()), arb(0))


def _entry(coefficient: Any) -> Any:
    return coefficient if isinstance(coefficient, fmpq) else coefficient.simplest()
