"""An invariant identity: one equation for each invariant polynomial, at a sample point."""

from collections.abc import Hashable, Sequence
from functools import cache, partial
from math import prod
from operator import mul
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from clrs.algebra.bases import basis_chebyshev
from clrs.algebra.by_values import SampledPolynomial, derived
from clrs.algebra.polynomials.coefficients import as_arb, reciprocal
from clrs.algebra.polynomials.terms import Monomial, Terms, is_rational, powers_of
from clrs.exact.dense import as_columns
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.numbers.real import midpoint
from clrs.problem.affine import Affine, Values
from clrs.problem.coefficients import LowRank
from clrs.sos.certificate import Basis, Evaluator, Gram, SumOfSquares
from clrs.sos.claim import Claim
from clrs.sos.forms.form import IdentityForm, Sampler, Site
from clrs.sos.forms.sampled import chebyshev
from clrs.sos.symmetry.blocks import Embedding, InvariantBlock, SymmetryReduction
from clrs.sos.symmetry.elements import AffineMap, Orbit
from clrs.sos.symmetry.samples import determining_points, exact_value


class SymmetryAdapted(IdentityForm):
    """The bases are symmetry-adapted. The target must be invariant, whatever its unknowns are."""

    def __init__(self, site: Site, claim: Claim) -> None:
        super().__init__(site, claim.cliques[0])
        self._reduction: SymmetryReduction = claim.symmetry_reduction
        self._expansions: dict[tuple[int, int], list[Sequence[Terms]]] = {}
        self._latest: tuple[Values | None, list[tuple[int, Gram]]] = None, []

    def squares(self, Y: Values) -> list[SumOfSquares]:
        found = []
        for number, block in enumerate(self._reduction.blocks if self.constraints else ()):
            for weight, factor, element in block.cosets:
                expanded = partial(self._expanded, (number, weight), block, element)
                basis = Basis(block.weights, expanded, partial(_values, block, element))
                matrix = Y[self.site.name, number]
                factors = self.clique.factors_of(weight)
                found.append(SumOfSquares(factors, basis.scaled(factor), matrix))
        return found

    def _expanded(
        self, key: tuple[int, int], block: InvariantBlock, element: AffineMap
    ) -> list[Sequence[Terms]]:
        if key not in self._expansions:
            self._expansions[key] = _expanded(block, element)
        return self._expansions[key]

    def grams(self, Y: Values) -> list[tuple[int, Gram]]:
        """One Gram matrix for each weight, since a block alone would give a singular one."""
        if self._latest[0] is not Y:
            by_weight: dict[int, list[SumOfSquares]] = {}
            cosets = (coset for block in self._reduction.blocks for coset in block.cosets)
            for square, coset in zip(self.squares(Y), cosets, strict=False):
                by_weight.setdefault(coset.weight, []).append(square)
            self._latest = Y, [(k, Gram.of(part, self.site.entry)) for k, part in by_weight.items()]
        return self._latest[1]


class Invariant(SymmetryAdapted):
    """The identity is imposed at points whose values determine an invariant polynomial."""

    def __init__(self, site: Site, claim: Claim, target: Affine) -> None:
        super().__init__(site, claim)
        self._points = determining_points(self._reduction.invariants, claim.size)
        self._averages: dict[Monomial, list[fmpq] | None] = {}
        self._sampler, self.constraints = Sampler(self.variables, claim.names), []
        if not self._points:
            return
        vectors = _SampledVectors(self._sampler, self._points, claim)
        squares: Any = {
            site.block(number): self._coefficient(block, vectors)
            for number, block in enumerate(self._reduction.blocks)
        }
        multiples = dict(
            zip(self._multiple_names(), (m.total for m in self._reduction.multiples), strict=True)
        )
        self.constraints = [
            self._sampler.constraint(site, target, squares, multiples, self._points)
        ]
        self.constraints[0]._determining = self.constraints[0].samples

    def _multiple_names(self) -> list[Hashable]:
        return [self.site.free("multiple", k) for k in range(len(self._reduction.multiples))]

    def _coefficient(self, block: InvariantBlock, vectors: "_SampledVectors") -> LowRank:
        weights, rows = [], list[Any]()
        for number, factor, element in block.cosets:
            g = self._sampler.polynomial(self.clique.weights[number])
            weights += [g * (factor * weight) for weight in block.weights]
            columns = (vectors.images(e, element, block.chebyshev) for e in block.embeddings)
            rows += zip(*columns, strict=True)
        return LowRank(weights, rows)

    def multipliers(self, y: Values, Y: Values) -> dict[int, Terms]:
        found: dict[int, Terms] = {}
        for name, multiple in zip(self._multiple_names(), self._reduction.multiples, strict=True):
            for j, t in multiple.multipliers.items():
                add_to(found.setdefault(j, {}), t, midpoint(y[name]))
        return found

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        """The moment of the monomial's average over the group."""
        if monomial not in self._averages:
            orbit = Orbit({monomial: fmpq(1)}, self._reduction.generators)
            average = orbit.average()
            values = [exact_value(average, z) for z in self._points]
            is_known = average.keys() <= self._reduction.monomials
            for member in orbit.members:
                for a, c in member.items() if len(member) == 1 else ():
                    self._averages[a] = (
                        [value * reciprocal(c) for value in values] if is_known else None
                    )
        at_samples = self._averages[monomial]
        if at_samples is None:
            return None
        return sum(map(mul, x[0] if at_samples else (), map(as_arb, at_samples)), arb(0))


def _expanded(block: InvariantBlock, element: AffineMap) -> list[Sequence[Terms]]:
    """The vectors of a block, moved by an element of the group, as polynomials."""
    in_chebyshev, columns = cache(chebyshev), []
    for embedding in block.embeddings:
        images = list(map(element, embedding.members))
        if block.chebyshev:  # the group permutes the monomials, so each image has one term
            images = [scaled(in_chebyshev(a), c) for image in images for a, c in image.items()]
        if not all(map(is_rational, images)):
            columns.append([_combined(row, images) for row in embedding.matrix.tolist()])
            continue
        monomials, table = as_columns(images)
        rows = (embedding.matrix * table.transpose()).tolist()
        columns.append([{a: c for a, c in zip(monomials, row, strict=True) if c} for row in rows])
    return list(zip(*columns, strict=True))


def _combined(weights: Sequence[fmpq], polynomials: Sequence[Terms]) -> Terms:
    total: Terms = {}
    for weight, p in zip(weights, polynomials, strict=True):
        add_to(total, p, weight)
    return total


def _values(block: InvariantBlock, element: AffineMap, at: Evaluator) -> list[Sequence[arb]]:
    """The vectors of a block, moved by an element of the group, at a point."""

    def in_chebyshev(terms: Terms) -> arb:
        [(a, sign)] = terms.items()
        return prod((arb(at.point[x]).chebyshev_t(k) for x, k in powers_of(a)), start=arb(sign))

    value, columns = in_chebyshev if block.chebyshev else at, []
    for embedding in block.embeddings:
        column = arb_mat([[value(element(member))] for member in embedding.members])
        columns.append((arb_mat(embedding.matrix) * column).entries())
    return list(zip(*columns, strict=True))


class _SampledVectors:
    """The entries of the blocks' vectors as sampled polynomials, which are never expanded."""

    def __init__(self, sampler: Sampler, points: list[tuple[fmpq, ...]], claim: Claim) -> None:
        self._sampler, self._one = sampler, SampledPolynomial(1, points)
        self._chebyshev = [
            basis_chebyshev(claim.degree // 2, self._one.lift(sampler.polynomial({(x,): fmpq(1)})))
            for x in range(claim.size)
        ]
        self._known: dict[Hashable, Any] = {}

    def images(self, embedding: Embedding, element: AffineMap, chebyshev: bool) -> list[Any]:
        """The image of each basis vector of an irreducible representation, moved by an element."""
        members, matrix = embedding.members, embedding.matrix
        key = id(members), id(matrix), element.key, chebyshev
        if key not in self._known:
            moved = tuple(self._member(element(p), chebyshev) for p in members)
            row = derived("products", moved, self._one.points, _exact_transpose(matrix))
            self._known[key] = [
                derived("column", (row,), self._one.points, j) for j in range(matrix.nrows())
            ]
        return list(self._known[key])

    def _member(self, terms: Terms, chebyshev: bool) -> SampledPolynomial:
        if not chebyshev:
            return self._one.lift(self._sampler.polynomial(terms))
        [(monomial, sign)] = terms.items()
        if monomial not in self._known:
            first, *others = [self._chebyshev[x][k] for x, k in powers_of(monomial)] or [self._one]
            self._known[monomial] = prod(others, start=first)
        member: SampledPolynomial = self._known[monomial]
        return member if sign > 0 else -member


def _exact_transpose(dyadic: fmpq_mat) -> arb_mat:
    """The transpose of a matrix of binary fractions, in balls of radius zero."""
    entries = [arb((int(c.p), 1 - c.q.bit_length())) for c in dyadic.transpose().entries()]
    return arb_mat(dyadic.ncols(), dyadic.nrows(), entries)
