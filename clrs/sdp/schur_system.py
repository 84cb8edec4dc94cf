"""The linear system of a Newton step: S dx - B dy = r, B^T dx = p."""

import copy

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.factors import Factor, solve_factored
from clrs.linalg.matrices import Matrices
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.support.cached import cached_property
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch


class DirectSchur:
    """Factors S^j = L L^T for each cluster, and Q = sum_j (L^-1 B^j)^T (L^-1 B^j) for all."""

    def __init__(self, sdp: ClusteredSdp, g: Scaling, h: Scaling, watch: Stopwatch) -> None:
        self.sdp = sdp
        watch.counts["factorisations"] += 1
        with watch("Schur complement"):
            schur = sdp.schur(g, h)
        self._S_sizes = sdp.patches.diagonal_sizes(schur)
        try:
            with watch("factor S"):
                self._L = sdp.patches.factor(schur)
        except NotPositiveDefinite as failure:
            label = sdp.row_labels[sdp.rows.starts[failure.matrix] + failure.row]
            raise Breakdown(f"the Schur complement is singular at {label}") from None
        with watch("free variables"):
            self._W = self._L.solve_lower(sdp.free.B)
            Q = sdp.free.gram(self._W)
            self._Q_sizes = Q.take(sdp.free.Q.diagonal).magnitudes()
            try:
                self.Q = sdp.free.Q.factor(Q)
            except NotPositiveDefinite as failure:
                name = sdp.free_names[failure.row]
                raise Breakdown(f"the free variables' matrix Q is singular at {name!r}") from None

    def on(self, sdp: ClusteredSdp) -> "DirectSchur":
        """Returns the system rounded for `sdp`, which is the problem at another precision."""
        if sdp is self.sdp:
            return self
        other = copy.copy(self)
        other.sdp = sdp
        other._L, other.Q = self._L.on(sdp.backend), self.Q.on(sdp.backend)
        other._W = self._W.on(sdp.backend)
        return other

    def solve(self, r: Matrices, p: Matrices) -> tuple[Matrices, Matrices]:
        if not self.sdp.free.count:
            return solve_factored(self._L, r), p
        # With W = L^-1 B and u = L^-1 r:  Q dy = p - W^T u,  L^T dx = u + W dy
        free, u = self.sdp.free, self._L.solve_lower(r)
        dy = solve_factored(self.Q, p - free.transposed_times(self._W, u))
        return self._L.solve_lower(u + free.times(self._W, dy), transpose=True), dy

    @cached_property
    def conditions(self) -> tuple[float, float]:
        """Estimates log2 of the condition numbers of S and Q, scaled to a unit diagonal."""

        def condition(factor: Factor, sizes: NDArray[np.float64], like: Matrices) -> float:
            probe = Matrices.noise(like.backend, like.layout, sizes // 2)
            local = float(factor.solve_lower(probe).magnitudes().max(initial=0))
            return 2 * max(self.sdp.ranks.gather(local))

        S = condition(self._L, self._S_sizes, self.sdp.c)
        return S, condition(self.Q, self._Q_sizes, self.sdp.b) if self.sdp.free.count else 0

    def lost_bits(self) -> float:
        return sum(self.conditions)
