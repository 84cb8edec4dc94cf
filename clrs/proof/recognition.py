"""Guessing exact numbers and fields from digits. Every guess is verified elsewhere."""

import math
from typing import Any

from flint import acb_mat, arb, arb_mat, fmpq, fmpq_mat, fmpq_poly, fmpz_mat, fmpz_poly

from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.modular import surely_independent_columns
from clrs.linalg.precision import flint_precision
from clrs.numbers.fields import RATIONALS, NumberField
from clrs.problem.hermitian import to_real
from clrs.proof.ranges import numerical_range
from clrs.results.result import CLRSResults
from clrs.support.errors import RoundingError
from clrs.support.progress_line import activity

MAX_FIELD_DEGREE = 12  # each further degree needs more digits, and a larger lattice to reduce
# A relation is believed if it is this many bits shorter than one that chance would give.
_EVIDENCE_BITS = 16
# A sublattice is believed if its vectors are this many bits shorter than all others.
_GAP_BITS = 8
# LLL takes seconds in this dimension. Beyond it, a subspace is recognised entry by entry.
_LARGEST_LATTICE = 150


def converged_bits(result: CLRSResults) -> int:
    with flint_precision(64):
        errors = result.duality_gap, result.primal_error, result.dual_error
        worst = max(*errors, arb((1, -result.prec)))
        return max(0, int(-float(worst.log()) / math.log(2)))


def trusted_bits(converged: int) -> tuple[int, int]:
    """Returns the likely accuracy of a range, with and without strict complementarity."""
    return converged * 4 // 5, converged * 2 // 5


def _relation(values: list[arb], bits: int) -> list[int] | None:
    """Finds small integers n with sum n values = 0 to this many bits by LLL, or else None."""
    count, scale = len(values), arb((1, bits)) / max(abs(value.mid()) for value in values)
    rows: Any = [
        [*(int(i == j) for j in range(count)), (value * scale).mid().fmpq().floor()]
        for i, value in enumerate(values)
    ]
    shortest = [int(n) for n in fmpz_mat(rows).lll().tolist()[0]]
    height = max(abs(n).bit_length() for n in shortest)
    return shortest[:-1] if count * height + _EVIDENCE_BITS <= bits else None


def recognise(value: arb, field: NumberField, bits: int) -> Any:
    """The number of the field that the value seems to be, or None."""
    relation = _relation([value, *(field.root**k for k in range(field.degree))], bits)
    if relation is None or not relation[0]:
        return None
    return field.number(fmpq_poly([fmpq(-n, relation[0]) for n in relation[1:]]))


def recognise_kernel(
    A: arb_mat, pivots: list[int], field: NumberField, bits: int
) -> FieldMatrix | None:
    """Short columns that seem to span the kernel of A, or None. A is the identity on the pivots.

    The vectors v of integers that make (v, 2^bits A v) short are a basis of the kernel. LLL finds
    those from far fewer digits than the entries of A would need, which are ratios of determinants.
    """
    size, degree = A.ncols(), field.degree
    others = sorted(set(range(size)).difference(pivots))
    if not pivots or not others:
        return FieldMatrix.identity(field, size, others)
    if size * degree > _LARGEST_LATTICE:
        rows = {j: [int(j == k) for k in others] for j in others}
        for i, j in enumerate(pivots):
            rows[j] = [recognise(-A[i, k], field, bits) for k in others]
            if any(entry is None for entry in rows[j]):
                return None
        return FieldMatrix.of(field, size, len(others), [a for j in range(size) for a in rows[j]])
    images = [
        row
        for k in range(degree)
        for row in (A.transpose() * (field.root**k * arb((1, bits)))).tolist()
    ]
    lattice: Any = [
        [*(int(i == j) for j in range(len(images))), *(a.mid().fmpq().floor() for a in row)]
        for i, row in enumerate(images)
    ]
    vectors = sorted(fmpz_mat(lattice).lll().tolist(), key=_height)
    short, next_one = vectors[: len(others) * degree], vectors[len(others) * degree]
    if _height(short[-1]) + _GAP_BITS > _height(next_one):
        return None
    parts = [
        fmpq_mat([v[k * size : (k + 1) * size] for v in short]).transpose() for k in range(degree)
    ]
    K = FieldMatrix(field, parts)
    columns = surely_independent_columns(K)
    return K.pick(range(size), columns) if len(columns) == len(others) else None


def _height(vector: list[Any]) -> int:
    return int(max(map(abs, vector)).bit_length())


def field_of_number(value: arb, bits: int) -> NumberField | None:
    """The field that an irrational value seems to generate, or None."""
    for degree in range(2, MAX_FIELD_DEGREE + 1):
        relation = _relation([value**k for k in range(degree + 1)], bits)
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
