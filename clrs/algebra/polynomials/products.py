"""Products, powers and substitutions. Large dense ones go to flint, and huge ones are refused.

flint aborts the interpreter when it runs out of memory, so sizes are estimated first.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, repeat
from math import log2
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from clrs.algebra.polynomials.coefficients import FieldElement, centre, shortened
from clrs.algebra.polynomials.terms import (
    ONE,
    Terms,
    degree_of,
    is_rational,
    times_monomial,
    variables_of,
)
from clrs.exact.sparse_vectors import add_to
from clrs.support.errors import TooLarge
from clrs.support.memory import count_of_monomials, require_memory, rough

# No relaxation of a larger polynomial could be solved, and these take Python only seconds to build.
MOST_TERMS, MOST_DEGREE = 500_000, 100_000
# Below this many pairs of terms, a product takes less time than an estimate of its size.
_FEW_PAIRS = 200
# Python's share of a term, and the factor on flint's share for the room that its products need.
_TERM_BYTES, _WORKSPACE = 200, 3


def product(left: Terms, right: Terms) -> Terms:
    """The product of two polynomials in variables that commute. Raises TooLarge."""
    if len(left) * len(right) > _FEW_PAIRS:
        return sum_of_products([(left, right)])
    total: Terms = {}
    _add_product(total, left, right)
    return total


def sum_of_products(pairs: Sequence[tuple[Terms, Terms]]) -> Terms:
    """The sum of left * right over the pairs of polynomials. Raises TooLarge."""
    factors = list(chain(*pairs))
    variables = sorted(variables_of(chain(*factors)))
    work = sum(len(left) * len(right) for left, right in pairs)
    degree = max((degree_of(left) + degree_of(right) for left, right in pairs), default=0)
    terms = min(work, count_of_monomials(len(variables), max(degree, 0)))
    bits = max((_bits(left) + _bits(right) for left, right in pairs), default=0)
    # flint is quicker if many pairs fall on each term, since every term must be converted. It may
    # then work on all the exponents in a box, if there are far fewer of those than pairs.
    converted = terms + sum(map(len, factors))
    if work > converted * (2 + len(variables) / 4) and all(map(is_rational, factors)):
        box = (degree + 1) ** min(len(variables), 64)
        _require_room("a product", box if 32 * box < work else terms, degree, bits)
        dense = (_to_flint(left, variables) * _to_flint(right, variables) for left, right in pairs)
        return _from_flint(sum(dense, _to_flint({}, variables)), variables)
    _require_room("a product", min(terms, MOST_TERMS), degree, bits)
    total: Terms = {}
    for left, right in pairs:
        _add_product(total, left, right)
    return total


def _add_product(total: Terms, left: Terms, right: Terms) -> None:
    short, long = (left, right) if len(left) <= len(right) else (right, left)
    for a, c in short.items():
        add_to(total, times_monomial(long, a) if a else long, c)
        require_few_terms(len(total))
    if not is_rational(short) and not is_rational(long):
        total.update({a: shortened(c) for a, c in total.items()})


def require_room_for_product(left: Terms, right: Terms) -> None:
    """Raises TooLarge for huge monomials, whose product has too few terms to be estimated."""
    if len(left) == len(right) == 1:
        _require_room(
            "a product", 1, degree_of(left) + degree_of(right), _bits(left) + _bits(right)
        )


def power(terms: Terms, exponent: int) -> Terms:
    """A power of a polynomial in variables that commute. Raises TooLarge."""
    if exponent < 2 or not terms:
        return terms if exponent else ONE
    variables, degree = sorted(variables_of(terms)), degree_of(terms) * exponent
    count = min(
        count_of_monomials(len(terms) - 1, exponent), count_of_monomials(len(variables), degree)
    )
    _require_room(
        f"the power {rough(exponent)}", count, degree, _bits(terms) * exponent + 3 * len(variables)
    )
    if len(terms) == 1 and is_rational(terms):
        return {tuple(sorted(a * exponent)) if a else a: c**exponent for a, c in terms.items()}
    if exponent > 2 and is_rational(terms):
        return _from_flint(_to_flint(terms, variables) ** exponent, variables)
    root = power(terms, exponent // 2)
    return product(product(root, root), terms) if exponent % 2 else product(root, root)


class Substitution:
    """Puts the polynomial images[x] for each variable x that has one. Call it on a polynomial."""

    def __init__(self, images: Mapping[Any, Terms]) -> None:
        self._images, self._powers = images, dict[tuple[Any, int], Terms]()

    def __call__(self, terms: Terms) -> Terms:
        # p = constant + sum of x^k p_xk, where x is the first variable of a monomial
        total: Terms = {}
        cofactors: dict[tuple[Any, int], Terms] = {}
        for a, c in terms.items():
            if a:
                k = a.count(a[0])
                cofactors.setdefault((a[0], k), {})[a[k:]] = c
            else:
                total[()] = c
        for (x, k), cofactor in cofactors.items():
            add_to(total, product(self._power(x, k), self(cofactor)))
            require_few_terms(len(total))
        return total

    def _power(self, x: Any, k: int) -> Terms:
        if (x, k) not in self._powers:
            is_kept = x not in self._images
            self._powers[x, k] = {(x,) * k: fmpq(1)} if is_kept else power(self._images[x], k)
        return self._powers[x, k]


def require_few_terms(count: int) -> None:
    """Raises TooLarge if no polynomial may have this many terms."""
    if count > MOST_TERMS:
        raise TooLarge(f"a polynomial of {count:,} terms is too large: the limit is {MOST_TERMS:,}")


def _require_room(what: str, terms: int, degree: int, bits: int) -> None:
    if degree > MOST_DEGREE:
        raise TooLarge(f"the degree {rough(degree)} is too large: the limit is {MOST_DEGREE:,}")
    size = terms * (_TERM_BYTES + 8 * degree + _WORKSPACE * bits // 8)
    require_memory(size, f"{what}, with up to {rough(terms)} terms of {rough(bits)} bits,")


def _bits(terms: Terms) -> int:
    """About how many bits this factor adds to the exact coefficients of a product."""
    exact = (c.polynomial.coeffs() if isinstance(c, FieldElement) else [c] for c in terms.values())
    longest = max((centre(c).height_bits() for c in chain(*exact) if c not in (1, -1)), default=0)
    return int(longest + round(log2(len(terms) or 1)))


def _to_flint(terms: Terms, variables: Sequence[Any]) -> fmpq_mpoly:
    ring = fmpq_mpoly_ctx.get(("x", len(variables)), "deglex")
    return ring.from_dict({tuple(map(a.count, variables)): c for a, c in terms.items()})


def _from_flint(dense: fmpq_mpoly, variables: Sequence[Any]) -> Terms:
    require_few_terms(len(dense))
    monomials = (from_exponents(exponents, variables) for exponents in dense.monoms())
    return dict(zip(monomials, dense.coeffs(), strict=True))


def from_exponents(exponents: Iterable[Any], variables: Sequence[Any]) -> tuple[Any, ...]:
    """The monomial in which the sorted variables have these exponents."""
    return tuple(chain.from_iterable(map(repeat, variables, map(int, exponents))))
