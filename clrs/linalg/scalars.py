"""Single numbers: exact conversions, and arithmetic that no global precision affects."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import mpmath
from flint import arb, fmpq, fmpz
from mpmath.libmp import from_man_exp, round_nearest

# An mpf of a private mpmath context, which carries its own precision.
Real: TypeAlias = Any
# (mantissa, exponent), for mantissa * 2^exponent.
Dyadic: TypeAlias = tuple[int, int]
Scalar: TypeAlias = arb | fmpq | fmpz | int | Real


@lru_cache(maxsize=32)
def real_context(bits: int) -> Any:
    """An mpmath context of this precision that nothing else changes."""
    context = mpmath.MPContext()
    context.prec = bits
    return context


def to_dyadic(value: Scalar, bits: int) -> Dyadic:
    """Converts a midpoint or a binary number exactly, and a fraction to well beyond `bits`."""
    if isinstance(value, arb):
        mantissa, exponent = value.mid().man_exp()
        return int(mantissa), int(exponent)
    if isinstance(value, fmpq):
        numerator, denominator = value.p, value.q  # dividing first leaves less to convert
        if denominator == 1:
            return int(numerator), 0
        shift = max(0, bits + 32 + denominator.bit_length() - numerator.bit_length())
        return int((numerator << shift) // denominator), -shift
    if isinstance(value, float):
        whole, power = value.as_integer_ratio()
        return whole, 1 - power.bit_length()
    if isinstance(value, int | fmpz):
        return int(value), 0
    sign, mantissa, exponent, _ = value._mpf_
    if exponent and not mantissa:  # how mpmath stores infinities and NaN
        raise ValueError(f"{value} is not a finite number")
    return int(-mantissa if sign else mantissa), int(exponent)


def to_double(value: Dyadic, shift: int) -> float:
    """Returns value / 2^shift as a double."""
    mantissa, exponent = value
    if not mantissa:
        return 0.0
    length = mantissa.bit_length()
    return math.ldexp(mantissa / (1 << length), max(-2000, length + exponent - shift))


def to_real(value: arb | fmpq | int | Real, bits: int) -> Real:
    if isinstance(value, fmpq):
        return _fraction_real(int(value.p), int(value.q), bits)
    return dyadic_real(to_dyadic(value, bits), bits)


@lru_cache(maxsize=64)  # every iteration asks for the same thresholds
def _fraction_real(numerator: int, denominator: int, bits: int) -> Real:
    return dyadic_real(to_dyadic(fmpq(numerator, denominator), bits), bits)


def dyadic_real(value: Dyadic, bits: int) -> Real:
    return real_context(bits).make_mpf(from_man_exp(*value, bits, round_nearest))


def to_arb(value: Real) -> arb:
    """Converts an mpmath number exactly, to a ball of radius zero."""
    return arb(to_dyadic(value, 0))
