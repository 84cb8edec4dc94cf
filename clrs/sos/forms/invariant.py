"""One equation for each invariant, at a sample, with a block for each kind of module."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache, partial
from math import prod
from operator import mul
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from clrs.algebra.bases import basis_chebyshev
from clrs.algebra.by_values import SampledPolynomial, derived
from clrs.algebra.terms import Monomial, Terms, add_to, graded, powers_of, to_terms
from clrs.numbers.real import midpoint
from clrs.problem.coefficients import LowRank
from clrs.sos.forms.form import Form, Site, SquaresAt
from clrs.sos.forms.sampled import Coordinates
from clrs.sos.forms.target import Target
from clrs.sos.groups.blocks import Copy, InvariantBlock, Symmetric
from clrs.sos.groups.elements import Element, Orbit
from clrs.sos.groups.samples import Point, determining_points
from clrs.sos.reductions.cliques import Clique
from clrs.sos.reductions.program import Gram


class Invariant(Form):
    """The target must be invariant, whatever its unknowns are."""

    def __init__(
        self, site: Site, clique: Clique, symmetric: Symmetric, target: Target, names: Sequence[str]
    ) -> None:
        self.site, self.variables, self.weights = site, clique.variables, clique.weights
        self.equalities, self._symmetric = clique.equalities, symmetric
        self._coordinates = own = Coordinates(clique.variables, names)
        self._points = determining_points(symmetric.invariants, len(self.variables))
        self._averages: dict[Monomial, list[fmpq] | None] = {}
        self.constraints = []
        if not self._points:
            return
        vectors = _Vectors(own, self._points, clique.degree // 2)
        squares = {
            site.block(i): self._coefficient(block, vectors)
            for i, block in enumerate(symmetric.blocks)
        }
        free = own.negated(target)
        for k, multiple in enumerate(symmetric.multiples):
            free[site.free("multiple", k)] = own.polynomial(multiple.total)
        rhs = own.polynomial(target.constant)
        self.constraints.append(self._constraint(rhs, squares, free, self._points))
        self.constraints[0]._determining = self.constraints[0].samples

    def _coefficient(self, block: InvariantBlock, vectors: "_Vectors") -> LowRank:
        weights, rows = [], list[Any]()
        for number, factor, element in block.cosets:
            g = self._coordinates.polynomial(self.weights[number])
            weights += [g * (factor * weight) for weight in block.weights]
            entries = (vectors.partners(copy, element, block.chebyshev) for copy in block.copies)
            rows += zip(*entries, strict=True)
        return LowRank(weights, rows)

    def squares_at(self, point: Sequence[arb]) -> Iterator[SquaresAt]:
        def value(a: Monomial, chebyshev: bool) -> arb:
            factors = (
                point[i].chebyshev_t(k) if chebyshev else point[i] ** k for i, k in powers_of(a)
            )
            return prod(factors, start=arb(1))

        known, members = cache(value), dict[Hashable, arb_mat]()
        for i, block in enumerate(self._symmetric.blocks if self.constraints else ()):
            for number, factor, element in block.cosets:
                columns = []
                for copy in block.copies:
                    if (key := (id(copy.members), id(element), block.chebyshev)) not in members:
                        images = map(element, copy.members)
                        members[key] = arb_mat(
                            [
                                [sum(known(a, block.chebyshev) * c for a, c in p.items())]
                                for p in images
                            ]
                        )
                    columns.append((arb_mat(copy.matrix) * members[key]).entries())
                weights, vectors = (
                    [factor * w for w in block.weights],
                    list(zip(*columns, strict=True)),
                )
                yield SquaresAt((self.site.name, i), [number - 1] * bool(number), weights, vectors)

    def grams(self, Y: Mapping[Hashable, Any]) -> list[tuple[int, Gram]]:
        """With one Gram matrix for each weight, since a block alone gives a singular one."""
        own, shares = self._coordinates, dict[int, list[Any]]()
        chebyshev = cache(lambda axis, k: basis_chebyshev(k, own.monomial((axis,)))[k])

        @cache
        def in_chebyshev(a: Monomial) -> Terms:
            factors = (chebyshev(*pair) for pair in powers_of(a))
            return to_terms(prod(factors, start=own.monomial(())), own.axes)

        for i, block in enumerate(self._symmetric.blocks):
            matrix = self._matrix(Y, i, len(block.copies))
            for number, factor, element in block.cosets:
                meaning = partial(_meaning, element, in_chebyshev if block.chebyshev else None)
                shares.setdefault(number, []).append((block, matrix * factor, meaning))
        return [(number, _gram(blocks)) for number, blocks in shares.items()]

    def multipliers(
        self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any], grams: Any = None
    ) -> dict[int, Terms]:
        multipliers: dict[int, Terms] = {}
        for k, multiple in enumerate(self._symmetric.multiples):
            for j, t in multiple.multipliers.items():
                add_to(multipliers.setdefault(j, {}), t, midpoint(y[self.site.free("multiple", k)]))
        return multipliers

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        """That of its average over the group."""
        if monomial not in self._averages:
            orbit = Orbit({monomial: fmpq(1)}, self._symmetric.generators)
            average = orbit.average()
            values = [
                sum((prod(map(z.__getitem__, a), start=c) for a, c in average.items()), fmpq())
                for z in self._points
            ]
            is_known = average.keys() <= self._symmetric.monomials
            for member in orbit.members:
                for a, c in member.items() if len(member) == 1 else ():
                    self._averages[a] = [value / c for value in values] if is_known else None
        own = self._averages[monomial]
        return None if own is None else sum(map(mul, x[0] if own else (), own), arb(0))


class _Vectors:
    """The entries of the blocks' vectors, which are never expanded."""

    def __init__(self, coordinates: Coordinates, points: list[Point], degree: int) -> None:
        self._coordinates, self._one = coordinates, SampledPolynomial(1, points)
        self._chebyshev = [
            basis_chebyshev(degree, self._one.lift(coordinates.monomial((axis,))))
            for axis in coordinates.axes.values()
        ]
        self._known: dict[Hashable, Any] = {}

    def partners(self, copy: Copy, element: Element, chebyshev: bool) -> list[SampledPolynomial]:
        key = id(copy.members), id(copy.matrix), element.key, chebyshev
        if key not in self._known:
            members = tuple(self._member(element(p), chebyshev) for p in copy.members)
            products = derived("products", members, self._one.points, _exact(copy.matrix))
            partners = range(copy.matrix.nrows())
            self._known[key] = [
                derived("column", (products,), self._one.points, j) for j in partners
            ]
        return list(self._known[key])

    def _member(self, terms: Terms, chebyshev: bool) -> SampledPolynomial:
        if not chebyshev:
            return self._one.lift(self._coordinates.polynomial(terms))
        [(monomial, sign)] = terms.items()
        if monomial not in self._known:
            first, *others = [self._chebyshev[i][k] for i, k in powers_of(monomial)] or [self._one]
            self._known[monomial] = prod(others, start=first)
        member: SampledPolynomial = self._known[monomial]
        return member if sign > 0 else -member


def _exact(dyadic: fmpq_mat) -> arb_mat:
    """Its transpose."""
    entries = [arb((int(c.p), 1 - c.q.bit_length())) for c in dyadic.transpose().entries()]
    return arb_mat(dyadic.ncols(), dyadic.nrows(), entries)


def _meaning(element: Element, basis: Callable[[Monomial], Terms] | None, member: Terms) -> Terms:
    if basis is None:
        return element(member)
    total: Terms = {}
    for a, c in element(member).items():
        add_to(total, basis(a), c)
    return total


def _gram(blocks: list[tuple[InvariantBlock, fmpq_mat, Callable[[Terms], Terms]]]) -> Gram:
    """The sum over the blocks of  sum_ab Y_ab C_a^T diag(weights) C_b,  where row j of C_a has the
    coefficients of partner j in copy a."""
    members = [[list(map(f, c.members)) for c in block.copies] for block, _, f in blocks]
    basis = sorted({a for own in members for copy in own for p in copy for a in p}, key=graded)
    places, total = {a: k for k, a in enumerate(basis)}, fmpq_mat(len(basis), len(basis))
    for (block, Y, _), own in zip(blocks, members, strict=True):
        rows = []
        for copy, polynomials in zip(block.copies, own, strict=True):
            table = fmpq_mat(len(polynomials), len(basis))
            for p, terms in enumerate(polynomials):
                for a, c in terms.items():
                    table[p, places[a]] = c
            rows.append((copy.matrix * table).tolist())
        partners = [fmpq_mat(list(vector)) for vector in zip(*rows, strict=True)]
        images = [Y * weight * C for weight, C in zip(block.weights, partners, strict=True)]
        left, right = (
            fmpq_mat([row for C in side for row in C.tolist()]) for side in (partners, images)
        )
        total += left.transpose() * right
    return Gram(basis, total)
