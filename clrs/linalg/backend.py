"""What a back end provides: kernels on flat arrays, whose first axis counts the numbers."""

from collections.abc import Iterable
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from clrs.linalg.layout import Indices, Layout
from clrs.linalg.plans import Contraction, PairingPlan, RowPairs
from clrs.linalg.scalars import Dyadic, Scalar

Numbers: TypeAlias = NDArray[Any]
Batch: TypeAlias = tuple[Numbers, Layout]
# What a product computes: all of it, the lower triangles mirrored, or the lower triangles only.
Part: TypeAlias = Literal["all", "symmetric", "lower"]


class NotPositiveDefinite(ArithmeticError):
    """A Cholesky factorisation met a pivot that is not positive."""

    def __init__(self, matrix: int, row: int) -> None:
        super().__init__(f"pivot {row} of matrix {matrix} is not positive")
        self.matrix, self.row = matrix, row


class Backend(Protocol):
    """Floating-point arithmetic with at least `prec` bits and an unbounded exponent."""

    name: str
    kernel: str
    prec: int

    def with_precision(self, prec: int) -> "Backend": ...

    def convert(self, a: Numbers, source: "Backend") -> Numbers:
        """Rounds the numbers of another back end to this one's format."""

    def zeros(self, count: int) -> Numbers: ...

    def from_dyadics(self, values: Iterable[Dyadic]) -> Numbers: ...

    def to_dyadics(self, a: Numbers) -> list[Dyadic]: ...

    def from_values(self, values: Iterable[Scalar]) -> Numbers: ...

    def from_parts(self, mantissas: Indices, exponents: Indices) -> Numbers:
        """Returns mantissas * 2^exponents, for mantissas below 2^53 in size."""

    def to_arbs(self, a: Numbers) -> list[arb]: ...

    def to_arb_mat(self, a: Numbers, rows: int, cols: int) -> arb_mat: ...

    def magnitudes(self, a: Numbers) -> NDArray[np.float64]:
        """Returns roughly log2 |a|, and minus infinity for zero."""

    def combine(
        self, a: Numbers | None, factor: Numbers | None, b: Numbers, negate: bool
    ) -> Numbers:
        """Returns a + factor b, or a - factor b. `a` and the scalar `factor` may be None."""

    def dot(self, a: Numbers, b: Numbers) -> Numbers: ...

    def largest(self, a: Numbers) -> int:
        """The index of an entry of largest size."""

    def contract(self, plan: Contraction, factors: Numbers | None, values: Numbers) -> Numbers: ...

    def row_products(self, plan: RowPairs, a: Numbers, b: Numbers) -> Numbers: ...

    def row_sums(self, plan: RowPairs, factors: Numbers, a: Numbers) -> Numbers: ...

    def add_pairings(
        self, plan: PairingPlan, out: Numbers, weights: Numbers, g: Numbers, h: Numbers
    ) -> None: ...

    def symmetrize(self, a: Batch) -> Numbers: ...

    def mirror(self, a: Batch) -> None:
        """Copy the lower triangles to the upper."""

    def multiply(
        self, out: Layout, a: Batch, transpose_a: bool, b: Batch, transpose_b: bool, part: Part
    ) -> Numbers: ...

    def cholesky(self, a: Batch) -> None:
        """Overwrite with the lower factors, reading the lower triangles only."""

    def solve_lower(self, lower: Batch, b: Batch, transpose: bool) -> None:
        """Overwrite b with L^-1 b or L^-T b."""

    def invert_lower(self, lower: Batch) -> Numbers: ...

    def least_eigenvalues(self, a: Batch) -> tuple[NDArray[np.float64], Indices]:
        """Returns (values, scales): in doubles, the least eigenvalue of each matrix / 2^scale."""
