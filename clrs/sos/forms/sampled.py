"""An identity by interpolation: one equation of rank one for each sample point."""

from collections.abc import Collection, Sequence
from functools import cache, reduce
from math import prod
from typing import Any

from flint import arb, fmpq

from clrs.algebra.bases import basis_chebyshev
from clrs.algebra.evaluation import independent_points
from clrs.algebra.points import sample_points_leja
from clrs.algebra.polynomials.polynomial import variables
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import (
    ONE,
    Monomial,
    Terms,
    chebyshev_has_same_span,
    powers_of,
    renamed,
    times_monomial,
)
from clrs.problem.affine import Affine
from clrs.problem.coefficients import LowRank
from clrs.sos.claim import Clique
from clrs.sos.forms.form import IdentityForm, Sampler, Site


class Sampled(IdentityForm):
    """The bases are products of Chebyshev polynomials where those have the same span."""

    def __init__(self, site: Site, clique: Clique, target: Affine, names: Sequence[str]) -> None:
        super().__init__(site, clique)
        sampler, self._vectors, squares = Sampler(self.variables, names), [], {}
        self._monomials = clique.monomials() | target.support()
        for number, (weight, basis) in enumerate(clique.blocks):
            is_closed = chebyshev_has_same_span(basis)
            vector = [chebyshev(a) if is_closed else {a: fmpq(1)} for a in basis]
            self._vectors.append((weight, vector))
            g = sampler.polynomial(clique.weights[weight])
            squares[site.block(number)] = LowRank([g], [list(map(sampler.polynomial, vector))])
        multiples = {
            name: times_monomial(clique.equalities[j], a)
            for name, (j, a) in zip(self._multiple_names(), clique.multiples, strict=True)
        }
        samples = unisolvent_points(self._monomials, self.variables)
        self.constraints = [sampler.constraint(site, target, squares, multiples, samples)]

    def _multiple_names(self) -> list[Any]:
        """Here the multiples are numbered within each equality."""
        names, counts = [], dict.fromkeys(self.clique.equalities, 0)
        for j, _ in self.clique.multiples:
            names.append(self.site.free(list(counts).index(j), counts[j]))
            counts[j] += 1
        return names

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        if self.clique.character(monomial):
            return arb(0)
        return sampled_moment(self, x, monomial) if monomial in self._monomials else None


def sampled_moment(form: IdentityForm, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb:
    """The integral of a monomial against the multipliers, as a measure on the form's samples."""
    axes, [constraint] = list(map(form.variables.index, monomial)), form.constraints
    scalings: Any = constraint.scalings or [1] * len(x[0])
    triples = zip(x[0], scalings, constraint.samples or (), strict=True)
    return arb(sum(prod((z[i] for i in axes), start=w * s) for w, s, z in triples))


def chebyshev(monomial: Monomial) -> Terms:
    """The product with the Chebyshev polynomial T_k(x) in place of each power x^k."""
    factors = (
        renamed(_chebyshev_table(k.bit_length())[k], {"x": x}) for x, k in powers_of(monomial)
    )
    return reduce(product, factors, ONE)


@cache
def _chebyshev_table(bits: int) -> list[Terms]:
    """T_k(x) for all k of up to this many bits."""
    return [p._terms for p in basis_chebyshev(2**bits - 1, variables("x"))]


def unisolvent_points(
    monomials: Collection[Monomial], axes: Sequence[Any]
) -> list[tuple[fmpq, ...]]:
    """Points whose values determine a polynomial with these monomials, one for each monomial.

    They come from a grid of Leja points, in which x^i y^j has the point (z_i, z_j). That works
    for a set of monomials that has all their divisors. Any other set gets some of the points of
    the set of its divisors.
    """
    closure = set(monomials)
    waiting = list(closure)
    for a in waiting:
        divisors = {a[:i] + a[i + 1 :] for i in map(a.index, set(a))} - closure
        closure |= divisors
        waiting += divisors
    grid = sorted((len(a), tuple(map(a.count, axes))) for a in closure)
    nodes = sample_points_leja(max((k for _, powers in grid for k in powers), default=0))
    points = [tuple(nodes[k] for k in powers) for _, powers in grid]
    if len(points) == len(monomials):
        return points
    named = [dict(zip(axes, point, strict=True)) for point in points]
    return [points[j] for j in independent_points([{a: fmpq(1)} for a in monomials], named)]
