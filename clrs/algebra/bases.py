"""Bases of spaces of polynomials."""

from collections.abc import Callable
from math import prod
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import Polynomial, to_polynomial
from clrs.algebra.polynomials.terms import monomials_up_to, powers_of
from clrs.numbers.real import describe, to_integer
from clrs.numbers.sympy_input import is_symbolic
from clrs.support.errors import ModelError
from clrs.support.memory import count_of_monomials, require_memory, rough

# What Python and flint take for one small polynomial.
_OBJECT_BYTES = 800


def _argument(x: object) -> Any:
    if not isinstance(x, Function) and not is_symbolic(x):
        raise ModelError(f"expected variables or polynomials, got {describe(x)}")
    return x if isinstance(x, Function) else to_polynomial(x)


def _parameter(value: object) -> Any:
    """The parameter as a rational, or else as a polynomial, whose arithmetic never rounds."""
    polynomial = to_polynomial(value)
    return number if isinstance(number := polynomial.simplest(), fmpq) else polynomial


def basis_monomial(d: int, *xs: Any) -> list[Any]:
    """The monomials in `xs` of degree at most `d`, by degree: `1, x, y, x**2, x*y, y**2, ...`

    The `xs` may be any polynomials.
    """
    degree = to_integer(d, "the degree")
    if not xs:
        raise ModelError("expected variables, as in basis_monomial(d, x, y)")
    count = count_of_monomials(len(xs), degree)
    require_memory(count * (_OBJECT_BYTES + len(xs)), f"a basis of {rough(count)} monomials")
    powers = [[x**k for k in range(degree + 1)] for x in map(_argument, xs)]
    one = prod((power[0] for power in powers[1:]), start=powers[0][0])
    return [
        prod((powers[i][k] for i, k in powers_of(monomial)), start=one)
        for monomial in monomials_up_to(range(len(xs)), degree)
    ]


def _three_term(d: int, x: Any, step: Callable[[int], tuple[Any, Any, Any]]) -> list[Any]:
    """The polynomials p_0 = 1 and p_k = (a x + b) p_{k-1} - c p_{k-2}, with (a, b, c) = step(k)."""
    argument, degree = _argument(x), to_integer(d, "the degree")
    # Member k has about k terms of length k, unless it is known by its values alone.
    size = 3 * degree**2 if isinstance(argument, Polynomial) else 0
    require_memory(degree * (_OBJECT_BYTES + size), f"a basis of degree {rough(degree)}")
    basis = [argument**0]
    for k in range(1, degree + 1):
        try:
            a, b, c = step(k)
        except ZeroDivisionError:
            raise ModelError(f"these parameters give no polynomial of degree {k}") from None
        latest = (argument * a + b) * basis[-1]
        basis.append(latest - basis[-2] * c if k > 1 else latest)
    return basis


def basis_chebyshev(d: int, x: Any) -> list[Any]:
    """The Chebyshev polynomials of the first kind, T_0(x) .. T_d(x)."""
    return _three_term(d, x, lambda k: (min(k, 2), 0, 1))


def basis_gegenbauer(d: int, n: Any, x: Any) -> list[Any]:
    """The Gegenbauer polynomials up to degree d for the sphere in R^n, with value 1 at 1."""
    n, one = _parameter(n), fmpq(1)

    def step(k: int) -> tuple[Any, Any, Any]:
        return (
            (1, 0, 0) if k == 1 else ((2 * k + n - 4) / (k + n - 3), 0, one * (k - 1) / (k + n - 3))
        )

    return _three_term(d, x, step)


def basis_laguerre(d: int, alpha: Any, x: Any) -> list[Any]:
    """The generalised Laguerre polynomials L_0^alpha(x) .. L_d^alpha(x)."""
    a = _parameter(alpha)
    return _three_term(d, x, lambda k: (fmpq(-1, k), (2 * k - 1 + a) / k, (k - 1 + a) / k))


def basis_jacobi(d: int, alpha: Any, beta: Any, x: Any) -> list[Any]:
    """The Jacobi polynomials up to degree d, with value binomial(k + alpha, k) at 1."""
    a, b = _parameter(alpha), _parameter(beta)

    def step(k: int) -> tuple[Any, Any, Any]:
        if k == 1:  # the general formula is 0/0 here when alpha + beta is 0 or -1
            return (a + b + 2) / 2, (a - b) / 2, 0
        s = 2 * k + a + b
        below = 2 * k * (k + a + b) * (s - 2)
        return (
            (s - 1) * s * (s - 2) / below,
            (s - 1) * (a * a - b * b) / below,
            2 * (k + a - 1) * (k + b - 1) * s / below,
        )

    return _three_term(d, x, step)
