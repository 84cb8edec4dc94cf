"""The weights, bases and sample points of the certificates that `clrs.nonnegative` writes."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations, starmap
from typing import Any, NamedTuple

from flint import fmpq

from clrs.algebra.bases import basis_chebyshev
from clrs.algebra.polynomials.polynomial import Polynomial, to_polynomial
from clrs.algebra.polynomials.terms import Monomial, centres, monomials_up_to, powers_of, times
from clrs.exact.dense import independent
from clrs.sos.forms.interval import markov_lukacs
from clrs.sos.forms.sampled import unisolvent_points
from clrs.sos.size_limits import MOST_BASIS_MONOMIALS, capped_count, require_room, too_large
from clrs.support.memory import count_of_monomials


class Template(NamedTuple):
    """At the samples, p is the sum of the squares, each a weight and a basis, and of the t_j h_j.

    t_j is a combination of multipliers[j].
    """

    squares: list[tuple[Polynomial, list[Polynomial]]]
    multipliers: list[list[Polynomial]]
    samples: list[Any]
    scalings: list[fmpq] | None = None


def interval_template(x: Polynomial, ends: list[Polynomial], degree: int) -> Template:
    """The form of Markov and Lukács, for the ends x - a and b - x, or for one of them."""
    squares, samples, scalings = markov_lukacs(x, ends, degree)
    weighted = [(math.prod((ends[i] for i in used), start=x**0), basis) for used, basis in squares]
    return Template(weighted, [], samples, scalings)


def general_template(
    xs: Sequence[Polynomial],
    inequalities: Sequence[Polynomial],
    equalities: Sequence[Polynomial],
    degree: int,
    support: set[Monomial] | None,
) -> Template:
    """Putinar's form. On all of R^n, a known `support` of p rules out some of the basis."""
    count, half = len(xs), degree // 2
    if support is None:
        require_room(
            count_of_monomials(count, degree), count_of_monomials(count, half), count, degree
        )
        halves, monomials = (list(monomials_up_to(range(count), d)) for d in (half, degree))
    else:
        halves, monomials = _by_support(count, degree, support)
    if equalities:
        halves = _standard_monomials(xs, equalities, halves, half)
    has_all_divisors = {a[:i] + a[i + 1 :] for a in halves for i in range(len(a))} <= set(halves)
    tables = [
        basis_chebyshev(half, x) if has_all_divisors else [x**k for k in range(half + 1)]
        for x in xs
    ]

    def basis(largest_degree: int) -> list[Polynomial]:
        factors = (
            [tables[x][k] for x, k in powers_of(a)] for a in halves if len(a) <= largest_degree
        )
        return [math.prod(powers, start=xs[0] ** 0) for powers in factors]

    weights = [to_polynomial(1), *inequalities]
    squares = [(g, basis((degree - g.degree()) // 2) if g else []) for g in weights]
    multipliers = _independent_multipliers(xs, equalities, degree)
    return Template(squares, multipliers, unisolvent_points(monomials, range(count)))


def _monomial(xs: Sequence[Polynomial], a: Monomial) -> Polynomial:
    return math.prod((xs[x] ** k for x, k in powers_of(a)), start=to_polynomial(1))


def _by_support(
    count: int, degree: int, support: set[Monomial]
) -> tuple[list[Monomial], list[Monomial]]:
    """The monomials of the basis, and those of the identity.

    If x^(2a) is not in p and is no other product, the Gram matrix is zero in row a.
    """
    caps = {x: k // 2 for x, k in sorted({pair for a in support for pair in powers_of(a)}) if k > 1}
    dense = count_of_monomials(count, degree), count_of_monomials(count, degree // 2)
    if capped_count(caps.values(), degree // 2) > MOST_BASIS_MONOMIALS:
        raise too_large(*dense, count, degree, "up to ")
    require_room(len(support), dense[1], count, degree)
    every = monomials_up_to(sorted(caps), degree // 2)
    kept = dict.fromkeys(a for a in every if all(k <= caps[x] for x, k in powers_of(a)))
    products = Counter(starmap(times, combinations(kept, 2)))
    while unused := [a for a in kept if times(a, a) not in support and not products[times(a, a)]]:
        for a in unused:
            del kept[a]
            products.subtract(times(a, b) for b in kept)
    needed = support.union(+products, (times(a, a) for a in kept))
    require_room(len(needed), len(kept), count, degree)
    return list(kept), list(needed) or [()]


def _standard_monomials(
    xs: Sequence[Polynomial],
    equalities: Sequence[Polynomial],
    monomials: list[Monomial],
    degree: int,
) -> list[Monomial]:
    """The monomials that are independent modulo the equalities. The squares need no others."""
    pairs = zip(equalities, _independent_multipliers(xs, equalities, degree), strict=True)
    multiples = [m * h for h, multipliers in pairs for m in multipliers]
    columns = [*multiples, *(_monomial(xs, a) for a in monomials)]
    pivots = independent({j: centres(p._terms) for j, p in enumerate(columns)})
    return [monomials[j - len(multiples)] for j in pivots if j >= len(multiples)]


def _independent_multipliers(
    xs: Sequence[Polynomial], equalities: Sequence[Polynomial], degree: int
) -> list[list[Polynomial]]:
    """Monomials m for each h, such that the products m h are a basis of what they span."""
    products = {
        (j, a): centres((_monomial(xs, a) * h)._terms)
        for j, h in enumerate(equalities)
        if h
        for a in monomials_up_to(range(len(xs)), degree - h.degree())
    }
    multipliers: list[list[Polynomial]] = [[] for _ in equalities]
    for j, a in independent(products):
        multipliers[j].append(_monomial(xs, a))
    return multipliers
