"""Every accepted kind of number, as an exact rational or a ball."""

import math
import re
import reprlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Integral, Rational
from typing import Any

import mpmath
import numpy as np
from flint import arb, fmpq, fmpz

from clrs.linalg.precision import exchange_flint_precision, flint_precision
from clrs.numbers import sympy_input
from clrs.support.errors import ModelError

Number = fmpq | arb

# An exact 10^e takes memory in proportion to e.
MAX_DECIMAL_EXPONENT = 1_000_000
_MAX_BINARY_EXPONENT = MAX_DECIMAL_EXPONENT * 10 // 3
_OUT_OF_RANGE = f"is out of range: decimal exponents are limited to +-{MAX_DECIMAL_EXPONENT}"

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?", re.ASCII)
_RATIO = re.compile(r"([+-]?\d+)\s*/\s*(\d+)", re.ASCII)
_NUMBER_TYPES = (fmpq, arb, fmpz, int, float, str, Decimal, Rational, np.floating, np.bool_)


def parse_decimal(text: str) -> fmpq:
    """The exact value of a decimal such as "-2.", ".1E+1" or "+30e-1", of any length."""
    match = _DECIMAL.fullmatch(text)
    if match is None:
        raise ModelError(f"{reprlib.repr(text)} is not a finite decimal number")
    sign, whole, fraction, exponent = match.groups("")
    shift = -len(fraction)
    if exponent:
        power = int(_parse_integer(exponent))
        if abs(power) > MAX_DECIMAL_EXPONENT:
            raise ModelError(f"{reprlib.repr(text)} {_OUT_OF_RANGE}")
        shift += power
    digits = _parse_integer(sign + whole + fraction)
    if shift < 0:
        return fmpq(digits, _power_of_ten(-shift))
    return fmpq(digits * _power_of_ten(shift) if shift else digits)


def _parse_integer(text: str) -> int | fmpz:
    # int is quicker, but Python may refuse it more than 640 digits.
    return int(text) if len(text) < 640 else fmpz(text.removeprefix("+"))


@lru_cache(maxsize=256)
def _power_of_ten(exponent: int) -> fmpz:
    return fmpz(10) ** exponent


def _parse_text(text: str) -> fmpq:
    ratio = _RATIO.fullmatch(text)
    if ratio is None:
        return parse_decimal(text)
    numerator, denominator = map(_parse_integer, ratio.groups())
    if not denominator:
        raise ModelError(f"{reprlib.repr(text)} divides by zero")
    return fmpq(numerator, denominator)


def is_number(value: Any) -> bool:
    """Whether `to_number` accepts values of this type."""
    if isinstance(value, _NUMBER_TYPES):
        return True
    return not value.free_symbols if sympy_input.is_symbolic(value) else hasattr(value, "_mpf_")


def to_number(value: Any) -> Number:
    """An fmpq for an exact value (a float is its binary value), an arb for a ball with a radius."""
    if isinstance(value, fmpq):
        return value
    if isinstance(value, int | fmpz):
        return fmpq(value)
    if isinstance(value, str | Decimal):
        return _parse_text(str(value).strip())
    if isinstance(value, float | np.floating):
        if not np.isfinite(value):
            raise ModelError(f"{value} is not a finite number")
        return fmpq(*value.as_integer_ratio())
    if isinstance(value, arb):
        return _checked_ball(value)
    if isinstance(value, Integral | np.bool_):
        return fmpq(int(value))
    if isinstance(value, Rational):
        return fmpq(int(value.numerator), int(value.denominator))
    if sympy_input.is_symbolic(value):
        return to_number(sympy_input.constant(value))
    if isinstance(value, mpmath.ctx_mp_python._constant):
        # mpmath.pi is the number itself, which would otherwise be rounded to mpmath's precision.
        bits = max(sympy_input.CONSTANT_BITS, mpmath.mp.prec)
        near = midpoint(to_number(value(prec=bits + 8)))
        return enclose(near, abs(near) / 2**bits)
    if hasattr(value, "_mpf_"):
        negative, mantissa, exponent, _ = value._mpf_
        if exponent and not mantissa:
            raise ModelError(f"{value} is not a finite number")
        return _checked_ball(arb((int(-mantissa if negative else mantissa), int(exponent))))
    raise ModelError(f"expected a real number, got {describe(value)}")


def _checked_ball(ball: arb) -> Number:
    if not ball.is_finite():
        raise ModelError(f"{ball} is not a finite number")
    if any(abs(binary_size(part) or 0) > _MAX_BINARY_EXPONENT for part in (ball, ball.rad())):
        raise ModelError(f"{ball.str(5, radius=False)} {_OUT_OF_RANGE}")
    return ball.fmpq() if ball.is_exact() else ball


def option_number(value: object) -> fmpq:
    """The value of an option: a float means the decimal that was typed, a ball its midpoint."""
    if isinstance(value, float | np.floating):
        return parse_decimal(str(value))
    return midpoint(to_number(value))


def to_integer(value: object, what: str, minimum: int = 0) -> int:
    """A size, an index or a degree."""
    if not isinstance(value, int | fmpz | Integral) or int(value) < minimum:
        raise ModelError(f"{what} must be an integer of at least {minimum}, got {describe(value)}")
    return int(value)


def describe(value: object) -> str:
    """A short account of a wrong argument."""
    return f"{type(value).__name__} {reprlib.repr(value)}"


def is_zero(value: object) -> bool:
    """Exactly zero, not a ball around it. (In python-flint 0.9, fmpq(0).is_zero() is False.)"""
    return value.is_zero() if isinstance(value, arb) else not value


def negated(value: Any) -> Any:
    """-value, without the rounding that flint would apply to a ball."""
    return value.neg(exact=True) if type(value) is arb else -value


def midpoint(number: Number) -> fmpq:
    return number if isinstance(number, fmpq) else number.mid().fmpq()


def radius(number: Number) -> fmpq:
    return fmpq() if isinstance(number, fmpq) else number.rad().fmpq()


def binary_size(ball: arb) -> int | None:
    """The least e with |midpoint| < 2^e, or None if the midpoint is zero."""
    mantissa, exponent = ball.mid().man_exp()
    return int(exponent + mantissa.bit_length()) if mantissa else None


def log_size(value: fmpq) -> float:
    """log2 |value|, for a value of any size that is not zero."""
    return math.log2(abs(int(value.p))) - math.log2(int(value.q))


def looks_rounded(number: object, may_be_scaled: bool = True) -> bool:
    """Whether it looks like a float that was rounded: a binary fraction with about 53 bits.

    If it `may_be_scaled` by exact arithmetic, so does a float times a float or a short rational.
    """
    if not isinstance(number, fmpq) or not 44 <= (bits := number.p.bit_length()) <= 2 * 53:
        return False
    denominator, ones = int(number.q), int(number.p).bit_count()
    twos = denominator & -denominator
    if bits <= 53 and denominator == twos:
        return denominator > 1
    if not may_be_scaled:
        return False
    # An exact number such as 1 + 2^-100 has bits that are nearly all alike.
    return denominator // twos < 2**16 < twos and (bits <= 60 or min(ones, bits - ones) > 4)


def significant_bits(integer: int) -> int:
    """The length of an integer without its factors 2 and 5, which are only a scale."""
    odd = abs(integer) // (integer & -integer) if integer else 1
    if odd % 5 == 0:
        odd //= math.gcd(odd, 5 ** (odd.bit_length() // 2))
    return odd.bit_length()


def simplest_near(value: fmpq, tolerance: fmpq) -> fmpq:
    """A rational with a small denominator, within the tolerance."""
    exact, largest = Fraction(int(value.p), int(value.q)), 1
    while True:
        near = fmpq(*exact.limit_denominator(largest).as_integer_ratio())
        if abs(near - value) <= tolerance:
            return near
        largest *= 2


def accuracy_bits(number: Number) -> float:
    """The bits to which it is known; for a ball around zero, the bits after the point."""
    if isinstance(number, fmpq) or number.is_exact():
        return math.inf
    return number.rel_one_accuracy_bits() if number.contains(0) else number.rel_accuracy_bits()


def enclose(centre: fmpq, error: fmpq) -> Number:
    """A number that contains centre +- error, rounded far below that error."""
    if not error:
        return centre
    accuracy = (centre / error).floor().bit_length()
    with flint_precision(accuracy + 64):
        return arb(centre) + arb(0, arb(error))


def number_key(number: Number) -> Hashable:
    """A dictionary key: balls have no hash, and that of an fmpq is slow."""
    if isinstance(number, fmpq):
        return number.p, number.q
    # Numbers of a field can differ by less than their balls show.
    return number.mid().man_exp(), number.rad().man_exp(), str(getattr(number, "polynomial", ""))


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set the precision of python-flint and mpmath for your own arithmetic, then restore both."""
    bits = to_integer(bits, "the precision in bits", minimum=2)
    previous = exchange_flint_precision(bits)
    try:
        with mpmath.workprec(bits):
            yield
    finally:
        exchange_flint_precision(previous)
