"""flint's polynomials. Each of their terms takes room for every variable of their ring."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

# Pairs (axis, exponent), in the order of the axes and with no exponent zero.
Powers = tuple[tuple[int, int], ...]

_NARROW = 12
_POWER = re.compile(r"x(\d+)(?:\^(\d+))?")


@cache
def ring(variable_count: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("x", variable_count), "deglex")


def absolute(exact: fmpq_mpoly) -> fmpq_mpoly:
    """The polynomial of the absolute values of the coefficients."""
    return from_sparse(exact.context(), {a: abs(c) for a, c in sparse_terms(exact).items()})


def sparse_terms(exact: fmpq_mpoly) -> dict[Powers, fmpq]:
    """In a wide ring, flint's printing is the one way to skip the exponents that are zero."""
    if not exact:
        return {}
    monomials: Any
    if exact.context().nvars() <= _NARROW:
        monomials = (tuple((i, int(k)) for i, k in enumerate(a) if k) for a in exact.monoms())
    else:
        terms = map(_POWER.findall, re.split(r"(?<=\d) ?[+-]", str(exact)))
        monomials = (tuple((int(i), int(k or 1)) for i, k in term) for term in terms)
    return dict(zip(monomials, exact.coeffs(), strict=True))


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
