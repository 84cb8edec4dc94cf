"""Rationals modulo a prime. A rank there is at most the true one, and nearly always equal."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat
from numpy.typing import NDArray

from clrs.exact.dense import independent_columns

Residues = NDArray[np.int64]

# The product of two residues fits in numpy's 64 bits. The later primes are for a second try.
PRIMES = 2**31 - 1, 2**31 - 19, 2**31 - 61


def residues(values: Iterable[fmpq], prime: int) -> Residues:
    """Raises ZeroDivisionError if the prime divides a denominator."""
    try:
        return np.array(
            [int(c.p % prime) * pow(int(c.q), -1, prime) % prime for c in values], np.int64
        )
    except ValueError:
        raise ZeroDivisionError(f"a denominator is a multiple of {prime}") from None


def independent_modulo(table: Residues, prime: int) -> list[int]:
    """The first columns that are independent modulo the prime, and so over the rationals too."""
    rows, columns = table.shape
    return independent_columns(nmod_mat(rows, columns, table.ravel().tolist(), prime))


def surely_independent_columns(matrix: fmpq_mat) -> list[int]:
    """Columns that are independent. Unless the prime is unlucky, they are a basis of them all."""
    integers: Any = matrix.numer_denom()[0]
    return independent_columns(nmod_mat(integers, PRIMES[0]))
