"""flint's polynomials. Each of their terms takes room for every variable of their ring.

flint aborts the interpreter when it runs out of memory, so sizes are estimated first.
"""

import re
from collections.abc import Sequence
from functools import cache
from math import log2, prod

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from clrs.support.memory import count_of_monomials, require_memory, rough

# Pairs (axis, exponent), in the order of the axes and with no exponent zero.
Powers = tuple[tuple[int, int], ...]

_NARROW = 12
# flint's fast products need several times the room of their result.
_WORKSPACE = 3
# It takes a product as dense once that saves a factor of about a hundred. This errs on that side.
_DENSE = 32
# A product with fewer pairs of terms, whose leading coefficients are short too, cannot be large.
_FEW_PAIRS, _SHORT_BITS = 1000, 10_000
_POWER = re.compile(r"x(\d+)(?:\^(\d+))?")


@cache
def ring(variable_count: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("x", variable_count), "deglex")


def absolute(exact: fmpq_mpoly) -> fmpq_mpoly:
    """The polynomial of the absolute values of the coefficients."""
    return from_sparse(exact.context(), {a: abs(c) for a, c in sparse_terms(exact).items()})


def sparse_terms(exact: fmpq_mpoly) -> dict[Powers, fmpq]:
    """The coefficients, keyed by the exponents that are not zero."""
    if not exact:
        return {}
    context, coefficients = exact.context(), exact.coeffs()
    if context.nvars() > _NARROW:
        # Only flint's printing skips the zeros. It is a guess, which counts if it gives this back.
        texts = re.split(r"(?<=\d) ?[+-]", str(exact))
        guess = (tuple((int(i), int(k or 1)) for i, k in _POWER.findall(text)) for text in texts)
        terms = dict(zip(guess, coefficients, strict=False))
        if from_sparse(context, terms) == exact:
            return terms
    monomials = (tuple((i, int(k)) for i, k in enumerate(a) if k) for a in exact.monoms())
    return dict(zip(monomials, coefficients, strict=True))


def from_sparse(context: fmpq_mpoly_ctx, terms: dict[Powers, fmpq]) -> fmpq_mpoly:
    count = context.nvars()
    if count <= _NARROW:
        dense = {tuple(dict(a).get(i, 0) for i in range(count)): c for a, c in terms.items()}
        return context.from_dict(dense)
    power, products = cache(lambda axis, k: context.gen(axis) ** k), [context.constant(0)]
    for powers, value in terms.items():
        products.append(context.constant(value))
        for pair in powers:
            products[-1] *= power(*pair)
    return balanced_sum(products)


def balanced_sum(parts: Sequence[fmpq_mpoly]) -> fmpq_mpoly:
    """Adding one at a time would copy the whole sum for each."""
    if len(parts) == 1:
        return parts[0]
    return balanced_sum(parts[: len(parts) // 2]) + balanced_sum(parts[len(parts) // 2 :])


def require_room_for_product(a: fmpq_mpoly, b: fmpq_mpoly) -> None:
    """Raises TooLarge if a * b would not fit in memory."""
    lengths = len(a), len(b)
    leading = a.leading_coefficient().height_bits() + b.leading_coefficient().height_bits()
    if leading < _SHORT_BITS and (min(lengths) <= 1 or prod(lengths) < _FEW_PAIRS):
        return
    degrees = [int(j + k) for j, k in zip(a.degrees(), b.degrees(), strict=True)]
    total = int(a.total_degree() + b.total_degree())
    terms = min(prod(lengths), _most_terms(degrees, total))
    # flint multiplies dense polynomials as one long one, with a place for every exponent in a box.
    if _DENSE * (box := prod(k + 1 for k in degrees)) < prod(lengths):
        terms = box
    _require_room("a product of polynomials", terms, _bits(a) + _bits(b), len(degrees))


def require_room_for_power(a: fmpq_mpoly, exponent: int) -> None:
    """Raises TooLarge if a**exponent would not fit in memory."""
    if exponent < 2 or not a or (len(a) == 1 and abs(a.leading_coefficient()) == 1):
        return
    terms = count_of_monomials(len(a) - 1, exponent)
    if terms > _FEW_PAIRS:
        degrees = [int(k) * exponent for k in a.degrees()]
        terms = min(terms, _most_terms(degrees, int(a.total_degree()) * exponent))
    what = f"a polynomial to the power {rough(exponent)}"
    _require_room(what, terms, _bits(a) * exponent, a.context().nvars())


def require_room_for_composition(a: fmpq_mpoly, values: Sequence[fmpq_mpoly]) -> None:
    """Raises TooLarge if putting these values for the variables of a would not fit in memory."""
    if (degree := int(a.total_degree())) < 1:
        return
    longest, count = max(map(len, values)), values[0].context().nvars()
    terms = len(a) if longest <= 1 and count else 1
    if longest > 1:
        each = count_of_monomials(longest * min(len(values), degree) - 1, degree)
        top = degree * max(int(value.total_degree()) for value in values)
        terms = min(len(a) * min(each, longest ** min(degree, 400)), count_of_monomials(count, top))
    bits = a.leading_coefficient().height_bits() + degree * max(map(_bits, values))
    _require_room(f"a substitution into a polynomial of degree {rough(degree)}", terms, bits, count)


def _most_terms(degrees: Sequence[int], total: int) -> int:
    """The number of monomials with at most these exponents and at most this degree, or more."""
    used = [k for k in degrees if k > 0]
    return min(prod(k + 1 for k in used), count_of_monomials(len(used), total))


def _bits(a: fmpq_mpoly) -> int:
    """About how many bits a factor a adds to the coefficients of a product."""
    heights = [max(abs(c.p), c.q) - 1 for c in a.coeffs()]
    return int(max(heights).bit_length() + round(log2(len(heights)))) if heights else 0


def _require_room(what: str, terms: int, bits: int, variables: int) -> None:
    size = _WORKSPACE * terms * (16 + variables + bits // 8)
    require_memory(size, f"{what}, with up to {rough(terms)} terms of {rough(bits)} bits,")
