"""The numeric clustered form that the solver works on.

max  b0 + <C, Y> + b.y   s.t.  <A_p, Y> + (B y)_p = c_p,   Y PSD
min  b0 + c.x            s.t.  B^T x = b,   X = sum_p x_p A_p - C PSD
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import groupby
from operator import add
from typing import Any, Self, TypeVar

import numpy as np
from flint import arb

from clrs.linalg.backend import Backend
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import HoldsMatrices, Matrices
from clrs.linalg.patterns import cheapest_pattern
from clrs.linalg.precision import GUARD_BITS, flint_precision
from clrs.linalg.scalars import real_context, to_real
from clrs.sampling.equations import Coefficient, SampledProblem
from clrs.sdp.blocks import BlockData, dense_pieces, symmetric_piece
from clrs.sdp.clusters import Cluster
from clrs.sdp.formula_choice import Choice, Formula, choose_formula, iteration_costs
from clrs.sdp.free_columns import Basis, FreeColumns
from clrs.sdp.operators import (
    DenseOperator,
    EntrySizes,
    LowRankOperator,
    Operator,
    Scaling,
    SparseOperator,
)
from clrs.sdp.patches import Patches
from clrs.sdp.point import Point, Solution
from clrs.sdp.rank_assignment import local_clusters
from clrs.sdp.ranks import ALONE, Ranks
from clrs.sdp.same_problem import require_same_problem
from clrs.support.errors import ModelError
from clrs.support.memory import available_bytes
from clrs.support.progress_line import counted

_T = TypeVar("_T")
_OPERATORS: dict[Formula, Callable[[Backend, Sequence[BlockData], Layout], Operator]] = {
    Formula.SPARSE: SparseOperator,
    Formula.DENSE: DenseOperator,
    Formula.LOW_RANK: LowRankOperator,
}
# Blocks are handled in groups whose working matrices have about this many entries.
_GROUP_ENTRIES = 400_000


class ClusteredSdp(HoldsMatrices):
    """The data of a maximisation, rounded for a back end. `sign` is -1 if the user minimises.

    Each of the `ranks` holds the rows and blocks of its own clusters, and all of b and y.
    """

    _is_lazy = False

    def __init__(
        self, problem: SampledProblem, backend: Backend, ranks: Ranks = ALONE, dense: bool = False
    ) -> None:
        """Builds this rank's part. If `dense` is set, each cluster has a dense Schur complement."""
        if not problem.share:
            require_same_problem(problem, ranks)
        self.backend, self.ranks = backend, ranks
        self.reals = real_context(backend.prec)
        self.sign = 1 if problem.maximize else -1
        patches = self.patches = Patches(problem, local_clusters(problem, ranks), dense)
        clusters, self.rows = patches.clusters, patches.rows
        columns = ranks.chain(list(dict.fromkeys(cluster.free_variables for cluster in clusters)))
        Q = cheapest_pattern(len(problem.free_names), sorted(set(columns)))
        _require_memory(problem, clusters, patches.entries + Q.entries, backend.prec)
        self.equations = [p for cluster in clusters for p in cluster.equations]
        with flint_precision(backend.prec + GUARD_BITS):
            chosen = [
                choose_formula(block, int(patches.patch_rows.rows[block.cluster]))
                for block in counted(list(patches.blocks(problem)))
            ]
            chosen.sort(key=lambda choice: choice.formula)
            self.variables = [choice.block.variable for choice in chosen]
            self.C = _objective_matrices(problem, self.variables, backend).times(self.sign)
        self.formulas = [choice.formula for choice in chosen]
        self.order = sum(ranks.gather(int(self.C.layout.rows.sum())))  # K, the number of rows of X
        self._groups = [
            (span, _OPERATORS[formula](backend, blocks, patches.patch_rows))
            for span, formula, blocks in _groups(chosen)
        ]
        self.free = FreeColumns(backend, problem, clusters, self.rows, Q, ranks)
        self.costs = iteration_costs(chosen, self.free.B.layout, patches.patterns, ranks)
        rhs = (problem.equations[p].rhs for p in self.equations)
        self.c = Matrices.from_values(backend, rhs, self.rows)
        costs = (problem.objective.free.get(i, 0) for i in range(self.free.count))
        self.b = Matrices.from_values(backend, costs).times(self.sign)
        self.b0 = self.sign * to_real(problem.constant, backend.prec)

        self.block_names = [problem.psd_variables[k].name for k in self.variables]
        self.free_names = problem.free_names
        self.range_bits = np.array([problem.equations[p].range_bits for p in self.equations], float)
        self.derived: dict[str, Any] = {}  # what others work out from the data, at any precision
        self.row_labels = [problem.equation_label(p) for p in self.equations]

    def on(self, backend: Backend) -> Self:
        other = super().on(backend)
        other.backend, other.reals = backend, real_context(backend.prec)
        return other

    def lazily_on(self, backend: Backend) -> Self:
        """Returns a view on another back end, which saves memory by rounding at each use."""
        bare = copy.copy(self)
        bare._groups = []
        other = bare.on(backend)
        other._groups, other._is_lazy = self._groups, True
        return other

    def in_basis(self, basis: Basis) -> Self:
        """Returns the problem in the free variables L^T y. Its solutions still have y itself."""
        other = copy.copy(self)
        other.free, other.b = self.free.in_basis(basis), basis.solve(self.b)
        other.derived = {}
        return other

    def _operators(self) -> Iterator[tuple[slice, Operator]]:
        for span, operator in self._groups:
            yield span, operator.on(self.backend) if self._is_lazy else operator

    def identity(self) -> Matrices:
        return Matrices.identity(self.backend, self.C.layout)

    def apply(self, matrices: Matrices) -> Matrices:
        """Returns <A_p, M> for every row p, for symmetric M."""
        shares = [operator.apply(matrices[span]) for span, operator in self._operators()]
        if not shares:
            return Matrices.zeros(self.backend, self.rows)
        return self.patches.summed(reduce(add, shares))

    def adjoint(self, x: Matrices) -> Matrices:
        """Returns the matrices sum_p x_p A_p."""
        x = self.patches.copied(x)
        return Matrices.join([operator.adjoint(x) for _, operator in self._operators()] or [self.C])

    def schur(self, g: Scaling, h: Scaling) -> Matrices:
        """The lower triangle of S_pq = <A_p, G A_q H> for each patch."""
        schur = Matrices.zeros(self.backend, self.patches.layout)
        for span, operator in self._operators():
            first = g.part(span)
            operator.add_schur(schur, first, first if h is g else h.part(span))
        return schur

    def entry_sizes(self, most: int | None = None) -> EntrySizes:
        """Returns log2 |A_p[i, j]|, for about `most` entries of each low-rank group of blocks."""
        corners = self.C.layout.row_starts
        parts = [EntrySizes(corners[:0], corners[:0], corners[:0], np.zeros(0))]
        for span, operator in self._groups:
            row, i, j, size = operator.entry_sizes(most)
            corner = corners[span.start]
            parts.append(EntrySizes(self.patches.origins[row], corner + i, corner + j, size))
        return EntrySizes(*map(np.concatenate, zip(*parts, strict=True)))

    def point(self, solution: Solution) -> Point:
        X, Y = (
            Matrices.from_values(
                self.backend, (a for k in self.variables for a in side[k].entries()), self.C.layout
            )
            for side in (solution.X, solution.Y)
        )
        x = Matrices.from_values(self.backend, (solution.x[p] for p in self.equations), self.rows)
        y = Matrices.from_values(self.backend, solution.y)
        y = self.free.basis.from_user(y) if self.free.basis else y
        return Point(x, X.symmetric_part(), y, Y.symmetric_part())

    def solution(self, point: Point) -> Solution:
        """Gathers the point from all ranks, in the order of the sampled problem."""
        variables = self.ranks.chain(self.variables)
        X, Y = (_in_order(self.ranks.join(M).arb_mats(), variables) for M in (point.X, point.Y))
        y = self.free.basis.to_user(point.y) if self.free.basis else point.y
        return Solution(self.by_equation(point.x), X, y.arbs(), Y)

    def by_equation(self, vector: Matrices) -> list[arb]:
        return _in_order(self.ranks.join(vector).arbs(), self.ranks.chain(self.equations))


def _require_memory(
    problem: SampledProblem, clusters: Sequence[Cluster], factors: int, prec: int
) -> None:
    """Raises ModelError if the solve clearly cannot fit in the memory."""
    entries = factors + sum(
        len(cluster.equations) * len(cluster.free_variables)
        + 20 * sum(problem.psd_variables[k].size ** 2 for k in cluster.psd_variables)
        for cluster in clusters
    )
    needed = entries * (prec // 8 + 8)
    if needed > available_bytes():
        raise ModelError(f"at {prec} bits the problem needs over {needed / 1e9:.0f} GB of memory")


def _in_order(values: list[_T], places: list[int]) -> list[_T]:
    return [values[i] for i in np.argsort(places)]


def _objective_matrices(
    problem: SampledProblem, variables: list[int], backend: Backend
) -> Matrices:
    pieces = [symmetric_piece(problem.objective.psd.get(k, Coefficient())) for k in variables]
    blocks = [
        BlockData(k, variable.size, 0, variable.vectors if piece.terms else [], {})
        for k, piece in zip(variables, pieces, strict=True)
        for variable in [problem.psd_variables[k]]
    ]
    return dense_pieces(backend, blocks, np.arange(len(blocks)), pieces)


def _groups(
    chosen: Sequence[Choice],
) -> Iterator[tuple[slice, Formula, list[BlockData]]]:
    """Runs of blocks with one formula, cut where their working matrices would grow large."""
    first = 0
    for formula, choices in groupby(chosen, lambda choice: choice.formula):
        groups: list[list[BlockData]] = [[]]
        entries = 0
        for _, block, _ in choices:
            needed = {
                Formula.SPARSE: 0,
                Formula.DENSE: len(block.pieces) * block.size**2,
                Formula.LOW_RANK: len(block.vectors) ** 2,
            }[formula]
            if groups[-1] and entries + needed > _GROUP_ENTRIES:
                groups.append([])
                entries = 0
            groups[-1].append(block)
            entries += needed
        for blocks in groups:
            yield slice(first, first + len(blocks)), formula, blocks
            first += len(blocks)
