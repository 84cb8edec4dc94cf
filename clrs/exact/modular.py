"""Rationals modulo a prime. A rank there is at most the true one, and nearly always equal."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpz, nmod_mat, nmod_poly
from numpy.typing import NDArray

from clrs.exact.dense import independent_columns
from clrs.exact.field_matrices import FieldMatrix
from clrs.numbers.fields import NumberField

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


class Modulus(NamedTuple):
    """A prime, and a root of a number field's polynomial modulo that prime."""

    prime: int
    root: int

    def residues(self, matrix: FieldMatrix) -> Residues:
        """Raises ZeroDivisionError if the prime divides a denominator."""
        total = np.zeros(matrix.shape, np.int64)
        for part in reversed(matrix.parts):
            integers, denominator = part.numer_denom()
            table = np.array(list(map(int, nmod_mat(integers, self.prime).entries())), np.int64)
            table *= residues([fmpq(1, denominator)], self.prime)
            total = (total * self.root + table.reshape(matrix.shape)) % self.prime
        return total


def moduli(field: NumberField) -> Iterator[Modulus]:
    """Ever new primes with a root. They start far from any that is likely to be among the data."""
    coefficients: Any = field.polynomial.numer().coeffs()
    for prime in range(2**31 - 123_456_789, 2**30, -2):
        if fmpz(prime).is_prime() and coefficients[-1] % prime:
            for root, _ in nmod_poly(coefficients, prime).roots()[:1]:
                yield Modulus(prime, int(root))


def surely_independent_columns(matrix: FieldMatrix) -> list[int]:
    """Columns that are independent. Unless the prime is unlucky, they are a basis of them all."""
    denominators = [part.numer_denom()[1] for part in matrix.parts]
    modulus = next(m for m in moduli(matrix.field) if all(d % m.prime for d in denominators))
    return independent_modulo(modulus.residues(matrix), modulus.prime)
