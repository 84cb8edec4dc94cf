"""Guessing the number field of a result from its digits. Every guess is verified elsewhere."""

import math
from typing import Any

from flint import acb_mat, arb, fmpq, fmpz_poly

from clrs.linalg.precision import flint_precision
from clrs.numbers.fields import RATIONALS, NumberField
from clrs.problem.hermitian import to_real
from clrs.results.result import CLRSResults
from clrs.rounding.lattices import integer_relation, recognise
from clrs.rounding.ranges import numerical_range
from clrs.support.errors import RoundingError
from clrs.support.progress_line import activity

MAX_FIELD_DEGREE = 12  # each further degree needs more digits, and a larger lattice to reduce


def converged_bits(result: CLRSResults) -> int:
    with flint_precision(64):
        errors = result.duality_gap, result.primal_error, result.dual_error
        worst = max(*errors, arb((1, -result.prec)))
        return max(0, int(-float(worst.log()) / math.log(2)))


def trusted_bits(converged: int) -> tuple[int, int]:
    """Returns the likely accuracy of a range, with and without strict complementarity."""
    return converged * 4 // 5, converged * 2 // 5


def field_of_number(value: arb, bits: int) -> NumberField | None:
    """The field that an irrational value seems to generate, or None."""
    for degree in range(2, MAX_FIELD_DEGREE + 1):
        relation = integer_relation([value**k for k in range(degree + 1)], bits)
        factors = fmpz_poly(relation).factor()[1] if relation else []
        if relation and [(f.degree(), k) for f, k in factors] == [(degree, 1)]:
            if degree > 2:
                return NumberField(relation, value.mid())
            c, b, a = relation
            discriminant: Any = fmpq(b * b - 4 * a * c).p
            primes = discriminant.factor_smooth(32)
            free = math.prod(int(p) for p, k in primes if k % 2 and not p.is_square())
            return NumberField([-free, 0, 1], 1) if discriminant > 0 else None
    return None


@activity("looking for a field")
def find_field(result: CLRSResults) -> NumberField:
    """Guess the field of an optimal solution, from the objective and the ranges of X and Y.

    It takes a result with many digits: solve to a gap of 1e-60 or smaller.
    """
    converged = converged_bits(result)
    with flint_precision(2 * result.prec):
        ranges = [
            numerical_range(to_real(M, side) if isinstance(M, acb_mat) else M, converged // 4)
            for side in "XY"
            for M in getattr(result, side).values()
        ]
        values = [result.dual_objective, *(entry for _, W in ranges for entry in W.entries())]
        for bits in trusted_bits(converged):
            if field := _common_field(values, bits):
                return field
    raise RoundingError(
        f"no field of degree up to {MAX_FIELD_DEGREE} fits the {converged} bits of this result; "
        "solve to a smaller gap"
    )


def _common_field(values: list[arb], bits: int) -> NumberField | None:
    field = RATIONALS
    for value in values:
        if recognise(value, field, bits) is not None:
            continue
        # A generic combination of two numbers generates the field of both.
        for candidate in value, value + field.root, value + 2 * field.root:
            larger = field_of_number(candidate, bits)
            if larger and all(recognise(a, larger, bits) is not None for a in (value, field.root)):
                field = larger
                break
        else:
            return None
    return field
