"""Sets of sample points."""

from flint import fmpq

from clrs.model.bases import graded_exponents
from clrs.model.numbers import to_integer


def sample_points_simplex(n: int, d: int) -> list[tuple[fmpq, ...]]:
    """All points k/d with k in N^n and sum k <= d: they determine a polynomial of degree d."""
    dimension = to_integer(n, "the dimension", minimum=1)
    degree = to_integer(d, "the degree")
    return [
        tuple(fmpq(k, max(degree, 1)) for k in exponents)
        for exponents in graded_exponents(dimension, degree)
    ]
