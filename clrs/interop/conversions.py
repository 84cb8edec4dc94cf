"""Results, and any part of one, in the types of other libraries."""

from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq
from mpmath import libmp

from clrs.linalg.scalars import to_dyadic
from clrs.numbers.real import to_integer
from clrs.results.digits import meaningful_digits
from clrs.results.result import CLRSResults, Ray
from clrs.results.saving import REAL_FIELDS

_LEAST_DIGITS = 17  # enough to tell any two doubles apart


def to_numpy(value: Any) -> Any:
    """Convert to the nearest floats and arrays. Raises OverflowError if a number is too large.

    `value` is a number or a matrix, or a dict or list of them, whose shape is kept. A whole result
    gives a dict of its objectives, gap, errors, `x`, `X`, `y` and `Y`.
    """
    return _converted(value, _double, complex, np.array)


def to_mpmath(value: Any) -> Any:
    """Convert to `mpf`, `mpc` and `mpmath.matrix` with every bit, at any mpmath precision.

    `value` is as for `to_numpy`. Only a fraction is rounded, to mpmath's current precision.
    """

    def join(real: Any, imag: Any) -> Any:
        return mpmath.mp.make_mpc((real._mpf_, imag._mpf_))

    def real(number: arb | fmpq) -> Any:
        return mpmath.mp.make_mpf(_raw(number, mpmath.mp.prec))

    return _converted(value, real, join, mpmath.matrix)


def to_strings(value: Any, digits: int | None = None) -> Any:
    """Convert to decimal strings with `digits` significant digits, and matrices to lists.

    `value` is as for `to_numpy`. By default a number gets enough digits to tell it from its binary
    neighbours, and a fraction is written exactly, as "p/q". A complex number is "a+bj".
    """
    if digits is not None:
        digits = to_integer(digits, "digits", minimum=1)

    def text(number: arb | fmpq) -> str:
        if isinstance(number, fmpq) and digits is None:
            return str(number)
        bits = number.bits() if isinstance(number, arb) else 0
        count = digits or max(_LEAST_DIGITS, meaningful_digits(bits) + 2)
        return str(libmp.to_str(_raw(number, 4 * count + 64), count, False))

    return _converted(value, text, lambda a, b: f"{a}{b}j" if b[0] == "-" else f"{a}+{b}j", list)


def _raw(number: arb | fmpq, bits: int) -> Any:
    """Returns mpmath's internal form of a midpoint, or of a fraction rounded to these bits."""
    if isinstance(number, fmpq):
        return libmp.from_rational(int(number.p), int(number.q), bits, "n")
    if not number.mid().is_finite():
        return libmp.from_float(float(number))
    return libmp.from_man_exp(*to_dyadic(number, 0))


def _double(number: arb | fmpq) -> float:
    try:
        is_finite = isinstance(number, fmpq) or number.is_finite()
        return float(libmp.to_float(_raw(number, 53), strict=is_finite, rnd="n"))
    except OverflowError:
        size = libmp.to_str(_raw(number, 53), 3)
        raise OverflowError(f"{size} is too large for a float; try to_mpmath") from None


def _converted(
    value: Any,
    real: Callable[[Any], Any],
    join: Callable[[Any, Any], Any],
    matrix: Callable[[list[list[Any]]], Any],
) -> Any:
    def convert(item: Any) -> Any:
        if isinstance(item, arb | fmpq):
            return real(item)
        if isinstance(item, acb):
            return join(real(item.real), real(item.imag))
        if isinstance(item, arb_mat | acb_mat):
            return matrix(convert(item.tolist()))
        if isinstance(item, CLRSResults):
            return {name: convert(getattr(item, name)) for name in (*REAL_FIELDS, *Ray._fields)}
        if isinstance(item, Mapping | Ray):
            pairs = item._asdict() if isinstance(item, Ray) else item
            return {name: convert(part) for name, part in pairs.items()}
        if isinstance(item, list | tuple):
            return (list if isinstance(item, list) else tuple)(map(convert, item))
        if item is None:
            return None
        kind = type(item).__name__
        raise TypeError(f"cannot convert a {kind}: expected a result or a part of one")

    return convert(value)
