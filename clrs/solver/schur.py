"""The linear system of a Newton step: S dx - B dy = r, B^T dx = p."""

from clrs.linalg.matrices import Matrices
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.solver.breakdown import factor
from clrs.solver.timing import Stopwatch


class DirectSchur:
    """S^j = L L^T for each cluster, and Q = sum_j (L^-1 B^j)^T (L^-1 B^j) for all of them."""

    def __init__(self, sdp: ClusteredSdp, g: Scaling, h: Scaling, watch: Stopwatch) -> None:
        self._sdp = sdp
        with watch("Schur complement"):
            schur = sdp.schur(g, h)
        with watch("factor S"):
            self._L = factor(schur, self._describe_row, in_place=True)
        with watch("free variables"):
            self._W = self._L.solve_lower(sdp.free.B)
            self._Q = factor(sdp.free.gram(self._W), self._describe_column, in_place=True)

    def solve(self, r: Matrices, p: Matrices) -> tuple[Matrices, Matrices]:
        # With W = L^-1 B and u = L^-1 r:  Q dy = p - W^T u,  L^T dx = u + W dy
        free, u = self._sdp.free, self._L.solve_lower(r)
        half = self._Q.solve_lower(p - free.transposed_times(self._W, u))
        dy = self._Q.solve_lower(half, transpose=True)
        return self._L.solve_lower(u + free.times(self._W, dy), transpose=True), dy

    def _describe_row(self, cluster: int, row: int) -> str:
        label = self._sdp.row_labels[self._sdp.rows.starts[cluster] + row]
        return f"the Schur complement of cluster {cluster} is singular at {label}"

    def _describe_column(self, _: int, column: int) -> str:
        return f"the free variables' matrix Q is singular at {self._sdp.free_names[column]!r}"
