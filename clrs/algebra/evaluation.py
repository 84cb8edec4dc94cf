"""The values of many polynomials on many points, as products of matrices."""

from collections.abc import Callable, Sequence
from itertools import chain
from operator import mul
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_mpoly, fmpq_poly, nmod, nmod_mat

from clrs.algebra.entries import Point
from clrs.algebra.polynomial import Polynomial, unify
from clrs.algebra.rings import absolute
from clrs.algebra.terms import require_modest_degree
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import Number, midpoint, radius
from clrs.support.memory import require_memory

ExactPoint = Sequence[fmpq]

PRIMES = (2**62 - 57, 2**62 - 87)
_GUARD_BITS = 128
_BOUND_BITS = 64
# Bounds the memory taken by the values of the monomials.
_ENTRIES_AT_ONCE = 1 << 19
_FEW_TERMS = 4
_GROUP_SIZE = 48


class CoefficientTable(NamedTuple):
    """matrix[a, j] is the coefficient of monomials[a] in polynomial j."""

    monomials: list[Any]
    matrix: fmpq_mat


def zero_matrix(rows: int, columns: int) -> fmpq_mat:
    """Raises TooLarge if it would not fit in memory, with the copies that an elimination makes."""
    require_memory(48 * rows * columns, f"a {rows:,} x {columns:,} matrix of rationals")
    return fmpq_mat(rows, columns)


def coefficient_table(polynomials: Sequence[fmpq_mpoly]) -> CoefficientTable:
    supports = [polynomial.monoms() for polynomial in polynomials]
    rows = {power: row for row, power in enumerate(dict.fromkeys(chain(*supports)))}
    matrix = zero_matrix(len(rows), len(polynomials))
    for column, (support, polynomial) in enumerate(zip(supports, polynomials, strict=True)):
        for power, value in zip(support, polynomial.coeffs(), strict=True):
            matrix[rows[power], column] = value
    return CoefficientTable(list(rows), matrix)


def monomial_values(
    monomials: Sequence[Any], points: Sequence[ExactPoint], convert: Callable[[Any], Any]
) -> list[Any]:
    """The value of each monomial at the first point, then at the second, and so on.

    `convert` takes a rational into the arithmetic to be used.
    """
    # Each monomial costs one product: a shorter monomial times a power of one coordinate.
    columns: dict[tuple[int, ...], list[Any]] = {(): [convert(fmpq(1))] * len(points)}
    powers: dict[tuple[int, int], list[Any]] = {}

    def column(exponents: tuple[int, ...]) -> list[Any]:
        if exponents not in columns:
            head, axis, power = column(exponents[:-1]), len(exponents) - 1, exponents[-1]
            if power and (axis, power) not in powers:
                powers[axis, power] = [convert(point[axis]) ** power for point in points]
            columns[exponents] = list(map(mul, head, powers[axis, power])) if power else head
        return columns[exponents]

    rows = zip(*(column(tuple(map(int, monomial))) for monomial in monomials), strict=True)
    return list(chain.from_iterable(rows))


def pivot_columns(echelon: Any, rank: int) -> list[int]:
    return [next(j for j, value in enumerate(row) if value) for row in echelon.tolist()[:rank]]


def vandermonde_modulo(prime: int, monomials: Sequence[Any], points: Sequence[Any]) -> nmod_mat:
    """Its rank is at most the true one, and equal to it for nearly every prime."""
    try:
        values = monomial_values(monomials, points, lambda z: nmod(z.p, prime) / nmod(z.q, prime))
    except ZeroDivisionError:
        values = [0] * (len(points) * len(monomials))
    return nmod_mat(len(points), len(monomials), values, prime)


def independent_points(monomials: Sequence[Any], points: Sequence[Any]) -> list[int]:
    """Rational points on which the values of the monomials are certainly independent."""
    return pivot_columns(*vandermonde_modulo(PRIMES[0], monomials, points).transpose().rref())


def _groups(polynomials: Sequence[fmpq_mpoly]) -> list[Sequence[fmpq_mpoly]]:
    """Short runs if the polynomials have few terms, since one product would mostly add zeros."""
    if sum(map(len, polynomials)) > _FEW_TERMS * len(polynomials):
        return [polynomials]
    return [polynomials[j : j + _GROUP_SIZE] for j in range(0, len(polynomials), _GROUP_SIZE)]


def _values(
    polynomials: Sequence[fmpq_mpoly], points: Sequence[ExactPoint], number: type, matrix: Any
) -> list[list[Any]]:
    """(values of the monomials) times (coefficients), in the given number and matrix types."""
    rows: list[list[Any]] = [[] for _ in points]
    for monomials, exact in map(coefficient_table, _groups(polynomials)):
        coefficients = matrix(exact)
        step = max(1, _ENTRIES_AT_ONCE // max(len(monomials), 1))
        for start in range(0, len(points), step):
            batch = points[start : start + step]
            values = matrix(len(batch), len(monomials), monomial_values(monomials, batch, number))
            for i, row in enumerate((values * coefficients).tolist(), start):
                rows[i] += row
    return rows


def _ball_values(
    polynomials: Sequence[fmpq_mpoly], points: Sequence[ExactPoint], bits: int
) -> list[list[arb]]:
    with flint_precision(bits):
        return _values(polynomials, points, arb, arb_mat)


def _rounded_exact_values(
    polynomials: Sequence[fmpq_mpoly], points: Sequence[ExactPoint], bits: int
) -> list[list[arb]]:
    rows = _values(polynomials, points, fmpq, fmpq_mat)
    with flint_precision(bits):
        return [list(map(arb, row)) for row in rows]


def accurate_values(
    polynomials: Sequence[fmpq_mpoly], points: Sequence[ExactPoint], bits: int
) -> list[list[arb]]:
    """Balls with a relative accuracy of at least `bits` each; a zero is exactly zero."""
    working = bits + _GUARD_BITS
    rows = _ball_values(polynomials, points, working)
    # No precision shows that a value is zero, so what cancels twice is done in rationals.
    for retry, precision in ((_ball_values, 2 * working + 256), (_rounded_exact_values, working)):
        poor = {
            i: [j for j, value in enumerate(row) if value.rel_accuracy_bits() < bits]
            for i, row in enumerate(rows)
            if min(map(arb.rel_accuracy_bits, row)) < bits
        }
        if not poor:
            break
        places = {j: place for place, j in enumerate(set(chain(*poor.values())))}
        better = retry([polynomials[j] for j in places], [points[i] for i in poor], precision)
        for (i, columns), row in zip(poor.items(), better, strict=True):
            for j in columns:
                rows[i][j] = row[places[j]]
    return rows


def in_order(
    points: Sequence[Point], coordinates: Sequence[str], names: Sequence[str]
) -> list[Point]:
    """The points with one coordinate for each of `names`; zero for a name that they lack."""
    axes = [coordinates.index(name) if name in coordinates else None for name in names]
    return [tuple(fmpq() if axis is None else point[axis] for axis in axes) for point in points]


def evaluate(
    polynomials: Sequence[Polynomial],
    points: Sequence[Point],
    coordinates: Sequence[str],
    bits: int | None,
) -> Sequence[Sequence[Number]]:
    """values[i][j] contains polynomial j at point i, whose variables are `coordinates`.

    Each is accurate to `bits`, relative to itself. With balls in the data this holds for the
    midpoints, so that the midpoints of the values still belong to true polynomials. With no
    `bits`, the values are the exact ones in their field, or else those of the midpoints.
    """
    if not polynomials:
        return [[] for _ in points]
    unified = unify(polynomials)
    require_modest_degree(max(polynomial.degree() for polynomial in polynomials))
    ordered = in_order(points, coordinates, unified[0].names)
    centres = [list(map(midpoint, point)) for point in ordered]
    if bits is None:
        exact = _values([polynomial.centre for polynomial in unified], centres, fmpq, fmpq_mat)
        for j, polynomial in enumerate(polynomials):
            if polynomial.in_field:
                field, parts = polynomial.in_field
                for row, values in zip(
                    exact, evaluate(parts, points, coordinates, None), strict=True
                ):
                    row[j] = field.number(fmpq_poly(list(map(midpoint, values))))
        return exact
    radii = [list(map(radius, point)) for point in ordered]
    rows = accurate_values([polynomial.centre for polynomial in unified], centres, bits)
    if any(polynomial.error for polynomial in unified) or any(map(any, radii)):
        errors = _data_errors(unified, centres, radii)
        with flint_precision(_BOUND_BITS):
            for row, error_row in zip(rows, errors, strict=True):
                row[:] = [
                    value if error.is_zero() else arb(value, error.upper())
                    for value, error in zip(row, error_row, strict=True)
                ]
    return rows


def _data_errors(
    polynomials: Sequence[Polynomial], centres: Sequence[ExactPoint], radii: Sequence[ExactPoint]
) -> list[list[arb]]:
    """|(p + e)(x + r) - p(x)| <= e(|x| + r) + sum_k r_k (d|p|/dx_k)(|x| + r)."""
    outer = [
        [abs(x) + r for x, r in zip(centre, spread, strict=True)]
        for centre, spread in zip(centres, radii, strict=True)
    ]
    errors = _ball_values([polynomial.error for polynomial in polynomials], outer, _BOUND_BITS)
    for axis, spreads in enumerate(zip(*radii, strict=True)):
        if any(spreads):
            derivatives = [absolute(p.centre.derivative(axis)) for p in polynomials]
            slopes = _ball_values(derivatives, outer, _BOUND_BITS)
            with flint_precision(_BOUND_BITS):
                for row, slope_row, spread in zip(errors, slopes, map(arb, spreads), strict=True):
                    row[:] = [e + spread * slope for e, slope in zip(row, slope_row, strict=True)]
    return errors
