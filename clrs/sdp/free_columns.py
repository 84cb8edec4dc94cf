"""The coefficients B of the free variables, cluster by cluster."""

import copy
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from clrs.algebra.value_table import TableRow, ValueTable
from clrs.linalg.backend import Backend
from clrs.linalg.layout import Indices, Layout, as_indices, column, starts_of
from clrs.linalg.matrices import HoldsMatrices, Matrices, lower_product
from clrs.linalg.patterns import Pattern
from clrs.linalg.plans import Contraction
from clrs.linalg.scalars import Real
from clrs.sampling.equations import SampledProblem, Value
from clrs.sdp.clusters import Cluster
from clrs.sdp.ranks import Ranks


class Basis:
    """A change of the free variables to L^T y, for a lower triangular L that is never rounded.

    `lost_bits` is log2 of the condition number of L L^T, with a unit diagonal.
    """

    def __init__(self, factor: Matrices, lost_bits: float) -> None:
        self._L, self.lost_bits = factor, lost_bits

    def solve(self, right: Matrices) -> Matrices:
        return self._L.solve_lower(right)

    def from_user(self, y: Matrices) -> Matrices:
        return self._L.T @ y

    def to_user(self, y: Matrices) -> Matrices:
        return self._L.solve_lower(y, transpose=True)

    def user_residual(self, p: Matrices) -> Matrices:
        return self._L @ p.on(self._L.backend)


class FreeColumns(HoldsMatrices):
    """Holds B, and multiplies by matrices of its pattern. A cluster has only columns it uses.

    Neighbouring clusters with the same columns are stacked, so that they share one product.
    """

    def __init__(
        self,
        backend: Backend,
        problem: SampledProblem,
        clusters: Sequence[Cluster],
        rows: Layout,
        Q: Pattern,
        ranks: Ranks,
    ) -> None:
        self.count, self.Q, self._ranks = len(problem.free_names), Q, ranks
        self.B, self._rows = _coefficients(backend, problem, clusters), rows
        self.basis: Basis | None = None
        self._stack(
            [
                (sum(len(cluster.equations) for cluster in group), columns)
                for columns, group in groupby(clusters, lambda cluster: cluster.free_variables)
            ]
        )

    def _stack(self, stacks: Sequence[tuple[int, Sequence[int]]]) -> None:
        self._stacked = Layout.of((height, len(columns)) for height, columns in stacks)
        self._stacked_rows = Layout(self._stacked.rows, 1)
        self._stacked_columns = Layout(self._stacked.cols, 1)
        self._columns = as_indices([i for _, columns in stacks for i in columns])
        every = np.arange(len(self._columns))
        self._sum_vectors = Contraction(column(self.count), self._columns, every)
        self._sum_squares = self.Q.assembly(self._stacked.cols, self._columns)

    @property
    def density(self) -> float:
        """The share of the entries of B that are stored, on all ranks."""
        stored, rows = np.sum(self._ranks.gather((self.B.layout.size, self._rows.size)), axis=0)
        return float(stored / max(1, rows * self.count))

    def in_basis(self, basis: Basis) -> "FreeColumns":
        """Returns the columns B L^-T, of which every cluster has all."""
        height, (row, col) = self._rows.size, self.coordinates()
        transposed = Matrices.zeros(self.B.backend, Layout([self.count], [height]))
        transposed.data[col * height + row] = self.B.data
        row, col = np.divmod(np.arange(transposed.layout.size), self.count)
        other, layout = copy.copy(self), Layout(self._rows.rows, self.count)
        other.B = basis.solve(transposed).take(col * height + row, layout)
        other.basis = basis
        other._stack([(height, range(self.count))] if height else [])
        return other

    def error(self, p: Matrices) -> Real:
        """The largest entry of a residual of B^T x = b, for the user's free variables."""
        return (self.basis.user_residual(p) if self.basis else p).max_abs()

    def coordinates(self) -> tuple[Indices, Indices]:
        """The row and the free variable of each stored entry of B."""
        stack, row, col = self._stacked.coordinates()
        rows, cols = self._stacked.row_starts, starts_of(self._stacked.cols)
        return rows[stack] + row, self._columns[cols[stack] + col]

    def times(self, matrices: Matrices, y: Matrices) -> Matrices:
        """Returns M^j y for each cluster j, for matrices M^j with the pattern of B."""
        if not self.count:
            return Matrices.zeros(y.backend, self._rows)
        gathered = y.take(self._columns, self._stacked_columns)
        return (matrices.reshape(self._stacked) @ gathered).reshape(self._rows)

    def transposed_times(self, matrices: Matrices, x: Matrices) -> Matrices:
        """Returns sum_j (M^j)^T x^j over the clusters of all ranks."""
        if not self.count:
            return Matrices.zeros(x.backend, self._sum_vectors.layout)
        shares = matrices.reshape(self._stacked).T @ x.reshape(self._stacked_rows)
        return self._ranks.sum(shares.contract(self._sum_vectors))

    def gram(self, matrices: Matrices) -> Matrices:
        """Returns sum_j (M^j)^T M^j, stored in the pattern of Q."""
        stacked = matrices.reshape(self._stacked)
        shares = lower_product(stacked.T, stacked)
        return self._ranks.sum(shares.contract(self._sum_squares))


def _coefficients(
    backend: Backend, problem: SampledProblem, clusters: Sequence[Cluster]
) -> Matrices:
    layout = Layout.of((len(c.equations), len(c.free_variables)) for c in clusters)
    B, positions, values = Matrices.zeros(backend, layout), list[int](), list[Value]()
    for cluster, (_, width, start) in zip(clusters, layout, strict=True):
        tables: dict[ValueTable, Matrices] = {}
        columns = as_indices(cluster.free_variables)
        place = {i: number for number, i in enumerate(cluster.free_variables)}
        for number, p in enumerate(cluster.equations):
            free, first = problem.equations[p].form.free, start + number * width
            if isinstance(free, TableRow):
                if free.table not in tables:
                    tables[free.table] = free.table.rounded(backend)
                row = tables[free.table].take(free.point * free.table.polynomials + columns)
                B.data[first : first + width] = row.data
            else:
                positions += [first + place[i] for i in free]
                values += free.values()
    B.data[positions] = backend.from_values(values)
    return B
