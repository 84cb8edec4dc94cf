"""The coefficients B of the free variables, cluster by cluster."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from clrs.algebra.value_table import TableRow, ValueTable
from clrs.linalg.backend import Backend
from clrs.linalg.layout import Indices, Layout, as_indices, column, starts_of
from clrs.linalg.matrices import HoldsMatrices, Matrices, lower_product
from clrs.linalg.patterns import Pattern
from clrs.linalg.plans import Contraction
from clrs.sampling.equations import SampledProblem, Value
from clrs.sdp.clusters import Cluster
from clrs.sdp.ranks import Ranks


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
        self.B = _coefficients(backend, problem, clusters)

        stacks = [
            (sum(len(cluster.equations) for cluster in group), columns)
            for columns, group in groupby(clusters, lambda cluster: cluster.free_variables)
        ]
        self._stacked = Layout.of((height, len(columns)) for height, columns in stacks)
        self._rows = rows
        self._stacked_rows = Layout(self._stacked.rows, 1)
        self._stacked_columns = Layout(self._stacked.cols, 1)
        self._columns = as_indices([i for _, columns in stacks for i in columns])
        every = np.arange(len(self._columns))
        self._sum_vectors = Contraction(column(self.count), self._columns, every)
        self._sum_squares = Q.assembly(self._stacked.cols, self._columns)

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
