"""Decimal text for numbers of any size, whatever flint's precision is."""

import math
from decimal import Decimal

from flint import arb, fmpq
from mpmath import libmp

from clrs.linalg.scalars import to_dyadic


def meaningful_digits(bits: int) -> int:
    return math.floor(bits * math.log10(2))


def scientific(value: arb, decimals: int) -> str:
    """Formats the midpoint as "%.{decimals}e" would."""
    number = libmp.from_man_exp(*to_dyadic(value, 0))
    text = libmp.to_str(number, decimals + 1, False, 0, 0, True)
    mantissa, _, exponent = text.partition("e")
    if number == libmp.fzero:
        mantissa = "0." + "0" * decimals
    return f"{mantissa}e{int(exponent or 0):+03d}"


def decimal(value: arb, digits: int) -> str:
    """The midpoint to this many significant digits."""
    return str(libmp.to_str(libmp.from_man_exp(*to_dyadic(value, 0)), digits, False))


def rounded_decimal(value: fmpq, digits: int, up: bool) -> str:
    """Returns a decimal of about this many digits, rounded up or down as `up` says."""
    size = (value.p.bit_length() - value.q.bit_length()) * 30103 // 100000
    scaled = value * fmpq(10) ** (digits - size)
    integer = scaled.ceil() if up else scaled.floor()
    return str(Decimal(f"{integer}e{size - digits}")).lower() if integer else "0"
