"""Bit-for-bit pickling and copying of flint's balls and matrices, at any `ctx.prec`."""

import copyreg
from typing import Any

from flint import acb, acb_mat, arb, arb_mat, fmpq_mat, fmpz_mat

# mantissa * 2^exponent, or the name of a value that is not finite.
_Dyadic = tuple[int, int] | str
_BELOW_RADIUS_BITS = 40


def _to_dyadic(exact: arb) -> _Dyadic:
    if not exact.is_finite():
        return "nan" if exact.is_nan() else "inf" if exact > 0 else "-inf"
    mantissa, exponent = exact.man_exp()
    return int(mantissa), int(exponent)


def _restore_ball(midpoint: _Dyadic, radius: _Dyadic) -> arb:
    centre = arb(float(midpoint)) if isinstance(midpoint, str) else arb(midpoint)
    if isinstance(radius, str):
        return arb(centre, arb.pos_inf())
    mantissa, exponent = radius
    if not mantissa:
        return centre
    # flint moves a radius up to the next 30-bit number, so give it one that is just too small.
    return arb(centre, ((mantissa << _BELOW_RADIUS_BITS) - 1, exponent - _BELOW_RADIUS_BITS))


def _reduce_ball(ball: arb) -> tuple[Any, ...]:
    return _restore_ball, (_to_dyadic(ball.mid()), _to_dyadic(ball.rad()))


def _reduce_matrix(matrix: Any) -> tuple[Any, ...]:
    return type(matrix), (matrix.nrows(), matrix.ncols(), matrix.entries())


def register_flint_types() -> None:
    """Teach `pickle` and `copy` the flint types that problems and results hold."""
    copyreg.pickle(arb, _reduce_ball)
    copyreg.pickle(acb, lambda z: (acb, (z.real, z.imag)))
    for matrix_type in (acb_mat, arb_mat, fmpq_mat, fmpz_mat):
        copyreg.pickle(matrix_type, _reduce_matrix)
