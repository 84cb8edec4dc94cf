"""Guessing exact numbers and subspaces from digits, by lattice reduction. No guess is trusted."""

from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat, fmpq_poly, fmpz_mat

from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.modular import surely_independent_columns
from clrs.numbers.fields import NumberField
from clrs.rounding.ranges import Range

# A relation is believed if it is this many bits shorter than one that chance would give.
_EVIDENCE_BITS = 16
# A sublattice is believed if its vectors are this many bits shorter than all others.
_GAP_BITS = 8
# LLL takes seconds in this dimension. Beyond it, a subspace is recognised entry by entry.
_LARGEST_LATTICE = 150


def integer_relation(values: list[arb], bits: int) -> list[int] | None:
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
    relation = integer_relation([value, *(field.root**k for k in range(field.degree))], bits)
    if relation is None or not relation[0]:
        return None
    return field.number(fmpq_poly([fmpq(-n, relation[0]) for n in relation[1:]]))


def exact_kernel(numerical: Range, field: NumberField, bits: int) -> FieldMatrix | None:
    """Short columns that seem to span the kernel of a matrix with this range, or None."""
    return _kernel(numerical.W.transpose(), numerical.pivots, field, bits)


def exact_range(numerical: Range, field: NumberField, bits: int) -> FieldMatrix | None:
    """Short columns that seem to span this range, or None."""
    # v is in the range if its other entries are W times those on the pivots.
    pivots, W = numerical
    others = sorted(set(range(W.nrows())).difference(pivots))
    A = arb_mat(len(others), W.nrows())
    for row, i in enumerate(others):
        A[row, i] = 1
        for column, j in enumerate(pivots):
            A[row, j] = -W[i, column]
    return _kernel(A, others, field, bits)


def _kernel(A: arb_mat, pivots: list[int], field: NumberField, bits: int) -> FieldMatrix | None:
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
