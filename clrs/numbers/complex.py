"""Every accepted kind of complex number, as two real ones."""

import re
from typing import Any

import numpy as np
from flint import acb, arb, fmpq

from clrs.numbers import sympy_input

# The imaginary part begins at the last sign that is not that of an exponent.
_TEXT = re.compile(r"(?:(.*[^eE\s])\s*(?=[+-]))?([+-]?)\s*([^j]*)j", re.DOTALL)


def is_complex(value: object) -> bool:
    """This goes by the type, so that a zero imaginary part makes no difference."""
    if isinstance(value, fmpq | int | float | arb):
        return False
    if isinstance(value, str):
        return value.rstrip().endswith("j")
    known = isinstance(value, complex | np.complexfloating | acb)
    return known or type(value).__name__ == "mpc" or sympy_input.is_imaginary(value)


def complex_parts(value: Any) -> tuple[Any, Any]:
    if not is_complex(value):
        return value, 0
    if isinstance(value, str):
        match = _TEXT.fullmatch(value.strip())
        return (match[1] or 0, match[2] + (match[3] or "1")) if match else (value, 0)
    return (
        sympy_input.complex_parts(value)
        if sympy_input.is_symbolic(value)
        else (value.real, value.imag)
    )
