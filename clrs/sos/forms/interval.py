"""An identity on an interval or a half-line, in the form of Markov and Lukács, which loses nothing.

    p = s_0 + (x - a) (b - x) s_1    or    p = (x - a) s_0 + (b - x) s_1    on [a, b],
    p = s_0 + (x - a) s_1                                                   on [a, infinity)

On an interval the first is for an even degree, and the second for an odd one.
"""

import random
from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq

from clrs.algebra.bases import basis_chebyshev, basis_laguerre
from clrs.algebra.evaluation import evaluate
from clrs.algebra.points import sample_points_chebyshev, short_rational
from clrs.algebra.polynomials.coefficients import centre
from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.algebra.polynomials.terms import Monomial, Terms, renamed
from clrs.numbers.real import midpoint, simplest_near
from clrs.problem.affine import Affine, Values
from clrs.problem.coefficients import LowRank
from clrs.sos.certificate import Basis, SumOfSquares
from clrs.sos.claim import Claim, Clique
from clrs.sos.forms.form import IdentityForm, Sampler, Site
from clrs.sos.forms.sampled import sampled_moment

# The relative accuracy to which a basis fits its interval. Simple ends keep exact solutions short.
_ROUGHLY = fmpq(1, 128)


class IntervalForm(NamedTuple):
    """The sums of squares, each as the ends whose product is its weight and its basis; and the
    sample points, with the factor on the equation at each."""

    squares: list[tuple[tuple[int, ...], list[Polynomial]]]
    samples: list[fmpq]
    scalings: list[fmpq]


def markov_lukacs(x: Polynomial, ends: Sequence[Polynomial], degree: int) -> IntervalForm:
    """The form for one or two ends, which are x - a and then b - x."""
    signs = [end._terms[name,] for end in ends for name in x.used_names]
    roots = [-centre(end._terms.get((), fmpq())) / s for end, s in zip(ends, signs, strict=True)]
    if len(ends) == 2:
        low, high = (simplest_near(root, (roots[1] - roots[0]) * _ROUGHLY) for root in roots)
        basis = basis_chebyshev(degree // 2, (2 * x - low - high) / (high - low))
        products: list[tuple[int, ...]] = [(0,), (1,)] if degree % 2 else [(), (0, 1)]
        samples = sample_points_chebyshev(degree, low, high)
    else:
        start, products = simplest_near(roots[0], _ROUGHLY), [(), (0,)]
        basis = basis_laguerre(degree // 2, 0, 2 * signs[0] * (x - start))
        samples = [start + signs[0] * root / 4 for root in _laguerre_roots(degree + 1)]
    squares = [(factors, basis[: (degree - len(factors)) // 2 + 1]) for factors in products]
    # Far along a half-line the values are huge, and an absolute error would mean nothing.
    values = evaluate(basis, [(point,) for point in samples], list(x.used_names), 30)
    sizes = [sum(midpoint(value) ** 2 for value in row) + fmpq() for row in values]
    return IntervalForm(squares, samples, [fmpq(2) ** (1 - s.floor().bit_length()) for s in sizes])


def _laguerre_roots(count: int) -> list[fmpq]:
    """Short decimals near the roots of a Laguerre polynomial, from its Jacobi matrix."""
    jacobi = np.diag(2.0 * np.arange(count) + 1) + np.diag(np.arange(1.0, count), -1)
    return [short_rational(root, len(str(count)) + 3) for root in np.linalg.eigvalsh(jacobi)]


class OnInterval(IdentityForm):
    """For a claim in one variable, with one or two linear inequalities of rational slope."""

    def __init__(self, site: Site, claim: Claim, target: Affine) -> None:
        super().__init__(site, Clique((0,), claim.degree, {}, {}))
        sampler, self._slopes = Sampler([0], claim.names), [abs(g[0,]) for g in claim.inequalities]
        ends = [sampler.polynomial(g) / abs(g[0,]) for g in claim.inequalities]
        x = sampler.polynomial({(0,): fmpq(1)})
        self._form, self._axes = markov_lukacs(x, ends, claim.degree), {claim.names[0]: 0}
        squares: Any = {
            site.block(number): LowRank([prod((ends[i] for i in factors), start=x**0)], [basis])
            for number, (factors, basis) in enumerate(self._form.squares)
            if basis
        }
        _, samples, scalings = self._form
        self.constraints = [sampler.constraint(site, target, squares, {}, samples, scalings)]

    def squares(self, Y: Values) -> list[SumOfSquares]:
        found = []
        for number, (factors, basis) in enumerate(self._form.squares):
            if basis:
                vector: list[Terms] = [renamed(p._terms, self._axes) for p in basis]
                weight = 1 / prod((self._slopes[i] for i in factors), start=fmpq(1))
                found.append(
                    SumOfSquares(factors, Basis.of([vector], [weight]), Y[self.site.name, number])
                )
        return found

    def random_point(self, size: int, rng: random.Random) -> list[fmpq]:
        samples = self._form.samples
        k, share = rng.randrange(len(samples) // 2 + 1), fmpq(rng.randint(3, 13), 16)
        return [samples[k] + share * (samples[min(k + 1, len(samples) - 1)] - samples[k])]

    def moment(self, x: Sequence[Sequence[arb]], monomial: Monomial) -> arb | None:
        return sampled_moment(self, x, monomial) if len(monomial) <= self.clique.degree else None
