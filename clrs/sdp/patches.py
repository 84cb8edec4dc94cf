"""The pattern of the Schur complement, as a sum of dense patches.

A cluster is one patch, unless its S is sparse. Then each set of rows that a PSD variable occurs in
is a patch. The operators see each patch as if it were a cluster, with its own copy of its rows.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.factors import Factor, JoinedFactor
from clrs.linalg.layout import Layout, as_indices
from clrs.linalg.matrices import Matrices
from clrs.linalg.patterns import Pattern, SparsePattern, cheapest_pattern
from clrs.linalg.plans import Contraction
from clrs.sampling.equations import SampledProblem
from clrs.sdp.blocks import BlockData, symmetric_piece
from clrs.sdp.clusters import Cluster

_Patch = tuple[int, ...]


class Patches:
    """Splits clusters into patches. `rows` lays out the clusters, and `patch_rows` the patches."""

    def __init__(self, problem: SampledProblem, clusters: Sequence[Cluster], dense: bool) -> None:
        self.clusters: list[Cluster] = []
        self._sparse: list[tuple[Pattern, dict[_Patch, list[int]]]] = []
        later = []
        for cluster in clusters:
            users = {} if dense or len(cluster.psd_variables) < 2 else _users(problem, cluster)
            found = cheapest_pattern(len(cluster.equations), list(users)) if users else None
            if isinstance(found, SparsePattern):
                self._sparse.append((found, users))
                later.append(cluster)
            else:
                self.clusters.append(cluster)
        self._dense_count, self.clusters = len(self.clusters), [*self.clusters, *later]
        self.rows = Layout([len(cluster.equations) for cluster in self.clusters], 1)
        sizes = self.rows.rows[: self._dense_count].tolist()
        self.patterns: list[Pattern | None] = [None] * len(sizes)
        self._assemblies: list[tuple[slice, Contraction]] = []
        origins = [np.arange(sum(sizes))]
        for pattern, users in self._sparse:
            lengths = [len(patch) for patch in users]
            rows = as_indices([row for patch in users for row in patch])
            span = slice(len(sizes), len(sizes) + len(lengths))
            self._assemblies.append((span, pattern.assembly(as_indices(lengths), rows)))
            origins.append(self.rows.starts[len(self.patterns)] + rows)
            self.patterns.append(pattern)
            sizes += lengths
        self.patch_rows, self.origins = Layout(sizes, 1), as_indices(np.concatenate(origins))
        self.layout = Layout(sizes, sizes)
        self._sums = Contraction(self.rows, self.origins, np.arange(len(self.origins)))

    @property
    def entries(self) -> int:
        """How many numbers S and its factor take to store."""
        return self.layout.size + sum(2 * pattern.entries for pattern, _ in self._sparse)

    def blocks(self, problem: SampledProblem) -> Iterator[BlockData]:
        dense = self.clusters[: self._dense_count]
        patches = [(cluster.equations, cluster.psd_variables) for cluster in dense]
        for cluster, (_, users) in zip(self.clusters[len(dense) :], self._sparse, strict=True):
            patches += [([cluster.equations[r] for r in rows], ks) for rows, ks in users.items()]
        for number, (equations, variables) in enumerate(patches):
            blocks = {
                k: BlockData(k, variable.size, number, variable.vectors, {})
                for k in variables
                for variable in [problem.psd_variables[k]]
            }
            for row, p in enumerate(equations):
                psd = problem.equations[p].form.psd
                for k in psd.keys() & blocks.keys():
                    blocks[k].pieces[row] = symmetric_piece(psd[k])
            yield from blocks.values()

    def copied(self, x: Matrices) -> Matrices:
        return x.take(self.origins, self.patch_rows) if self._sparse else x

    def summed(self, shares: Matrices) -> Matrices:
        return shares.contract(self._sums) if self._sparse else shares

    def diagonal_sizes(self, patches: Matrices) -> NDArray[np.float64]:
        return self.summed(patches.take(self.layout.diagonal, self.patch_rows)).magnitudes()

    def factor(self, patches: Matrices) -> Factor:
        """Factors S, overwriting the patches. NotPositiveDefinite names a cluster and its row."""
        if not self._sparse:
            return patches.cholesky(in_place=True)
        dense, others = patches[: self._dense_count].cholesky(), list[Factor]()
        for (pattern, _), (span, assembly) in zip(self._sparse, self._assemblies, strict=True):
            try:
                others.append(pattern.factor(patches[span].contract(assembly)))
            except NotPositiveDefinite as failure:
                raise NotPositiveDefinite(self._dense_count + len(others), failure.row) from None
        return JoinedFactor(dense, others)


def _users(problem: SampledProblem, cluster: Cluster) -> dict[_Patch, list[int]]:
    """Groups a cluster's PSD variables by the set of rows in which they occur."""
    rows: dict[int, list[int]] = {k: [] for k in cluster.psd_variables}
    for row, p in enumerate(cluster.equations):
        for k in problem.equations[p].form.psd:
            rows[k].append(row)
    users: dict[_Patch, list[int]] = {}
    for k, patch in rows.items():
        users.setdefault(tuple(patch), []).append(k)
    return users
