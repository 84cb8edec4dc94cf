"""An invariant identity in many variables: one equation for each orbit of monomials.

The equation is about the mean coefficient in that orbit. That is the same for all the images of a
polynomial under the group, so each block needs only the first vector of each of its copies.
"""

import random
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

from flint import arb, fmpq, fmpq_mat

from clrs.algebra.polynomials.coefficients import as_number
from clrs.algebra.polynomials.terms import Monomial, Terms, times
from clrs.exact.sparse_vectors import add_to
from clrs.problem.affine import Affine, Values, separated
from clrs.problem.coefficients import Sparse
from clrs.problem.problem import Constraint
from clrs.sos.claim import Claim
from clrs.sos.forms.form import Site
from clrs.sos.forms.invariant import SymmetryAdapted
from clrs.sos.forms.matched import constant_value, divided
from clrs.sos.points.grid import point_on_grid
from clrs.sos.symmetry.blocks import InvariantBlock
from clrs.support.cached import cached_property

_TRIES = 8  # for points that meet the equalities; without two, the audit divides by those

_Tables = tuple[list[Monomial], dict[tuple[int, Monomial], fmpq_mat]]


class OnOrbits(SymmetryAdapted):
    """The group permutes the monomials in normal form, up to their signs."""

    def __init__(self, site: Site, claim: Claim, target: Affine) -> None:
        super().__init__(site, claim)
        assert self._reduction.orbits is not None
        self._target, self._known_tables = target.expanded(), dict[int, _Tables]()
        averages = [orbit.average() for orbit in self._reduction.orbits]
        self._vanishing = {
            min(member)
            for orbit, average in zip(self._reduction.orbits, averages, strict=True)
            for member in (() if average else orbit.members)
        }
        rows = list(filter(None, averages))
        self._places = {a: (row, c) for row, terms in enumerate(rows) for a, c in terms.items()}
        unknowns: list[dict[Hashable, Any]] = [{} for _ in rows]
        for key, terms in self._target.coefficients.items():
            for row, c in self._means(terms).items():
                unknowns[row][key] = as_number(-c)
        squares: list[dict[Hashable, Any]] = [{} for _ in rows]
        for number, block in enumerate(self._reduction.blocks):
            for row, matrix in self._coefficients(block):
                squares[row][site.block(number)] = matrix
        known, self.constraints = self._means(self._target.constant), []
        for row in range(len(rows)):
            psd, free = separated(unknowns[row], constant_value)
            rhs = as_number(known.get(row, fmpq()))
            self.constraints.append(Constraint(rhs, psd | squares[row], free, name=site.label))

    def _means(self, terms: Terms) -> dict[int, Any]:
        """By its equation, the mean coefficient that the normal form has in each orbit."""
        found: dict[int, Any] = {}
        for a, c in self.clique.quotient.normal_form(terms).items():
            if a in self._places:
                row, share = self._places[a]
                add_to(found, {row: share}, c)
        return found

    def _coefficients(self, block: InvariantBlock) -> Iterator[tuple[int, Sparse]]:
        """The block's matrix in each equation: the means of  g u_a u_b  for its first vectors u.

        A sum over a module's basis is a multiple of that over the images of its first vector.
        """
        module, size, weight = block.module, len(block.embeddings), block.cosets[0].weight
        factor = len(block.cosets) * len(module.first) / module.scale**2
        vectors = [embedding.first_vector() for embedding in block.embeddings]
        monomials, tables = self._tables(weight)
        U = fmpq_mat([[vector.get(a, 0) for a in monomials] for vector in vectors])
        totals: dict[int, dict[tuple[int, int], Any]] = {}
        for (row, b), table in tables.items():
            entries = (U * table * U.transpose() * factor).tolist()
            found = {(i, j): c for i in range(size) for j, c in enumerate(entries[i]) if c}
            add_to(totals.setdefault(row, {}), found, self.clique.weights[weight][b])
        for row, total in totals.items():
            yield row, Sparse(size, {place: as_number(c) for place, c in total.items()})

    def _tables(self, weight: int) -> _Tables:
        """A weight's basis, and the means of its products by equation and term of the weight."""
        if weight not in self._known_tables:
            basis = [a for number, part in self.clique.blocks if number == weight for a in part]
            tables: dict[tuple[int, Monomial], fmpq_mat] = {}
            means = cache(lambda a: self._means({a: fmpq(1)}).items())
            for b in self.clique.weights[weight]:
                for (i, left), (j, right) in combinations_with_replacement(enumerate(basis), 2):
                    for row, c in means(times(b, times(left, right))):
                        if (table := tables.get((row, b))) is None:
                            table = tables[row, b] = fmpq_mat(len(basis), len(basis))
                        table[i, j] = table[j, i] = c
            self._known_tables[weight] = basis, tables
        return self._known_tables[weight]

    @cached_property
    def _grid_points(self) -> list[list[fmpq]]:
        rng, hs = random.Random(0), list(self.clique.equalities.values())
        tries = (point_on_grid(hs, len(self.variables), rng) for _ in range(_TRIES if hs else 0))
        return list(filter(None, tries))

    @property
    def has_points_on_variety(self) -> bool:
        return len(self._grid_points) > 1

    def random_point(self, size: int, rng: random.Random) -> list[fmpq]:
        if self.has_points_on_variety:
            return rng.choice(self._grid_points)
        return super().random_point(size, rng)

    def multipliers(self, y: Values, Y: Values) -> dict[int, Terms]:
        return divided(self, self._target.at(y, Y), Y) if self.clique.quotient.leading else {}

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        terms = self.clique.quotient.normal_form({monomial: fmpq(1)})
        if self.clique.character(monomial):
            return arb(0)
        if not all(a in self._places or a in self._vanishing for a in terms):
            return None
        return sum((x[row][0] * c for row, c in self._means(terms).items()), arb(0))
