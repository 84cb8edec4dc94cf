"""The normalization n.z = 1 of a polynomial matrix program, which leaves free variables y."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat

from clrs.formats.sdpb.prefactor import Prefactor
from clrs.problem.problem import Problem


class Normalization:
    """Solves n.z = 1 for the first z_k of largest |n_k|. The other z_i, in order, are y."""

    def __init__(self, n: list[fmpq]) -> None:
        self.n = n
        self.k = max(range(len(n)), key=lambda i: abs(n[i]))
        self.others = [i for i in range(len(n)) if i != self.k]

    def in_y(self, row: list[Any]) -> tuple[Any, list[Any]]:
        """Returns (m0, m) with row.z = m0 + m.y."""
        first = row[self.k] / self.n[self.k]
        return first, [row[i] - self.n[i] * first if self.n[i] else row[i] for i in self.others]

    def z(self, y: list[fmpq]) -> list[fmpq]:
        rest = sum((self.n[i] * value for i, value in zip(self.others, y, strict=True)), fmpq())
        return [*y[: self.k], (1 - rest) / self.n[self.k], *y[self.k :]]


class SampledMatrix(NamedTuple):
    """One matrix of a program: its file, its size, its points, and its reduced scalings there."""

    path: str
    rows: int
    points: list[fmpq]
    weights: list[fmpq]
    prefactor: Prefactor  # the reduced one


class MatrixProgram(Problem):
    """A problem that was read from SDPB's files, and so remembers how y gives z."""

    normalization: Normalization
    # For each PSD variable: the points, and the values of its basis at each.
    _bases: Mapping[Hashable, tuple[list[fmpq], list[list[fmpq]]]] = {}
    _matrices: Sequence[SampledMatrix] = ()

    def _plain_bases(self) -> dict[Hashable, fmpq_mat]:
        """Returns the change to the monomial basis for each block, where kernels are simpler."""
        found = {}
        for name, (points, values) in self._bases.items():
            if (n := len(values[0])) and (Q := fmpq_mat(values[:n])).det():
                change = Q.solve(fmpq_mat([[x**d for d in range(n)] for x in points[:n]]))
                every = range(self.psd_sizes[name])
                found[name] = fmpq_mat(
                    [[change[i % n, j % n] * (i // n == j // n) for j in every] for i in every]
                )
        return found
