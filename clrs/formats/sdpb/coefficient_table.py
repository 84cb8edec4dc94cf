"""The coefficients of one entry of a polynomial matrix, as one matrix of numbers."""

from typing import Any

from flint import fmpq, fmpq_mat, fmpz_mat

from clrs.formats.sdpb.documents import DocumentNode
from clrs.formats.sdpb.normalization import Normalization
from clrs.linalg.flint_numbers import bulk_converter
from clrs.linalg.native import extension


def read_polynomials(nodes: list[DocumentNode], length: int) -> tuple[Any, fmpq]:
    """Returns (M, unit), where row i of unit * M has the coefficients of polynomial i."""
    module = extension()
    bulk = module and bulk_converter(module)
    integers = fmpz_mat(len(nodes), length)
    exponent = bulk.read_decimals(integers, length, [n.value for n in nodes]) if bulk else None
    if exponent is not None:
        return integers, fmpq(10) ** exponent
    rows = [node.numbers() for node in nodes]
    padded = [c for row in rows for c in (*row, *[fmpq()] * (length - len(row)))]
    return fmpq_mat(len(rows), length, padded), fmpq(1)


def in_y(
    nodes: list[DocumentNode], length: int, normalization: Normalization
) -> tuple[list[fmpq], Any, fmpq]:
    """Returns (m0, m, unit) with  sum z_i polynomial_i = m0 + unit sum y_i m_i."""
    n, k, others = normalization.n, normalization.k, normalization.others
    first = [c / n[k] for c in nodes[k].numbers()]
    rest, unit = read_polynomials([nodes[i] for i in others], length)
    if not any(first) or not any(n[i] for i in others):
        return first, rest, unit
    # m_i = polynomial_i - n_i m0
    left, p = fmpq_mat([[n[i]] for i in others]).numer_denom()
    right, q = fmpq_mat([[*first, *[0] * (length - len(first))]]).numer_denom()
    ratio = unit * p * q
    return first, rest * ratio.p - left * right * ratio.q, fmpq(1) / (p * q * ratio.q)
