"""Preconditioners D + V V^T, after Loraine (Habibi, Kocvara and Stingl)."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.factors import solve_factored
from clrs.linalg.layout import Indices, Layout, as_indices, column
from clrs.linalg.matrices import Matrices, product
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import EntrySizes
from clrs.solver.newton.cone import least_eigenvalue

_SUBSPACE_STEPS = 3  # each sharpens the eigenvectors by the spectral gap, and costs a product


class Woodbury:
    """Solves with H = D + V V^T in the place of S. D is diagonal, given by log2 of its entries."""

    def __init__(self, sdp: ClusteredSdp, log_diagonal: NDArray[np.float64], V: Iterable[Matrices]):
        self._sdp, m = sdp, sdp.rows.size
        # A preconditioner need not be accurate, so doubles are harmless.
        whole = np.floor(-log_diagonal / 2)
        mantissas = as_indices(2 ** (30 - log_diagonal / 2 - whole))
        roots = zip(mantissas.tolist(), as_indices(whole - 30).tolist(), strict=True)
        self._scales = Matrices(sdp.backend, Layout(np.ones(m), 1), sdp.backend.from_dyadics(roots))
        # With U = (D^-1/2 V)^T:  H^-1 = D^-1/2 (I - U^T (I + U U^T)^-1 U) D^-1/2
        self._U = self._stacked([self._scaled(v) for v in V])
        identity = Matrices.identity(sdp.backend, Layout(self._U.layout.rows, self._U.layout.rows))
        self._core = (identity + product(self._U, self._U.T, symmetric=True)).cholesky()
        # Free variables:  (B^T H^-1 B) dy = p - B^T H^-1 r
        count = sdp.free.count
        units = Matrices.identity(sdp.backend, Layout([count], [count]))
        units = units.reshape(Layout(np.full(count, count), 1))
        columns = [sdp.free.times(sdp.free.B, units[i : i + 1]) for i in range(count)]
        self._images = self._stacked([self._inverse_times(b) for b in columns])
        self._Q = product(self._stacked(columns), self._images.T, symmetric=True).cholesky()

    def _stacked(self, vectors: list[Matrices]) -> Matrices:
        layout = Layout([len(vectors)], [self._sdp.rows.size])
        if not vectors:
            return Matrices.zeros(self._sdp.backend, layout)
        return Matrices.join(vectors).reshape(layout)

    def _scaled(self, vector: Matrices) -> Matrices:
        scaled = self._scales @ vector.reshape(self._scales.layout)
        return scaled.reshape(column(vector.layout.size))

    def _inverse_times(self, r: Matrices) -> Matrices:
        scaled = self._scaled(r)
        if self._U.layout.size:
            scaled = scaled - self._U.T @ solve_factored(self._core, self._U @ scaled)
        return self._scaled(scaled)

    def solve(self, r: Matrices, p: Matrices) -> tuple[Matrices, Matrices]:
        dx = self._inverse_times(r)
        if not p.layout.size:
            return dx.reshape(r.layout), p
        dy = solve_factored(self._Q, p - self._images @ r.reshape(dx.layout))
        return (dx + self._images.T @ dy).reshape(r.layout), dy


def log_diagonal(
    sdp: ClusteredSdp, entries: EntrySizes, g: NDArray[np.float64], h: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Estimates log2 of S's diagonal as sum A_ij^2 G_ii H_jj, from log2 G_ii and log2 H_jj."""
    row, i, j, size = entries
    total = np.full(sdp.rows.size, -np.inf)
    np.logaddexp2.at(total, row, 2 * size + np.logaddexp2(g[i] + h[j], g[j] + h[i]) - (i == j))
    return total.clip(float(np.max(total, initial=0)) - 4 * sdp.backend.prec, None)


class LowRankSplit:
    """Splits W = W0 + U U^T on each block that is larger than the rank, with W0 near tau I."""

    def __init__(self, sdp: ClusteredSdp, W: Matrices, rank: int, entries: EntrySizes) -> None:
        self._sdp, self._W = sdp, W
        large = W.layout.rows > rank
        self._splits = {b: _split(W[b : b + 1], rank) for b in np.flatnonzero(large).tolist()}
        sizes, starts = W.diagonal_magnitudes(), W.layout.row_starts
        for block, U in self._splits.items():
            W0 = W[block : block + 1] - product(U, U.T, symmetric=True)
            sizes[starts[block] : starts[block + 1]] = W0.diagonal_magnitudes()
        self._diagonal = log_diagonal(sdp, entries, sizes, sizes)

    def beta(self) -> Woodbury:
        """Returns H_beta: the diagonal of S, with the diagonal of W0 for W on the large blocks.

        Loraine takes tau^2 I for their share, which is the same if W0 = tau I and all |A_p| = 1.
        """
        return Woodbury(self._sdp, self._diagonal, [])

    def alpha(self) -> Woodbury:
        """Returns H_alpha = H_beta + V V^T, where V has the columns <A, u z^T>, u in U, z in Z."""
        return Woodbury(self._sdp, self._diagonal, self._columns_of_V())

    def _columns_of_V(self) -> Iterator[Matrices]:
        layout = self._W.layout
        for block, U in self._splits.items():
            # Z Z^T = 2 W0 + U U^T
            W = self._W[block : block + 1]
            Z = (W + W - product(U, U.T, symmetric=True)).cholesky()
            for u in _columns(U):
                for z in _columns(Z):
                    outer = Matrices.zeros(W.backend, layout)
                    entries = slice(layout.starts[block], layout.starts[block + 1])
                    outer.data[entries] = (u @ z.T).symmetric_part().data
                    yield self._sdp.apply(outer)


def _columns(matrix: Matrices) -> list[Matrices]:
    [(rows, cols, _)] = matrix.layout
    every: Indices = np.arange(rows) * cols
    return [matrix.take(every + j) for j in range(cols)]


def _split(W: Matrices, rank: int) -> Matrices:
    """Returns U = (top k eigenvectors) sqrt(l - tau), tau = (l_1 + mean(l_1 .. l_{n-k})) / 2."""
    size, largest = int(W.layout.rows[0]), W.max_abs()
    vectors = np.linalg.eigh(W.times(1 / largest).doubles().reshape(size, size))[1][:, -rank:]
    entries = map(largest.context.mpf, vectors.T.ravel().tolist())
    Q = Matrices.from_values(W.backend, entries, Layout([rank], [size]))
    # Late in a run the eigenvalues are too far apart for doubles, so go on at full precision.
    for _ in range(_SUBSPACE_STEPS):
        image = Q @ W
        Q = product(image, image.T, symmetric=True).cholesky().solve_lower(image)
    top = product(Q @ W, Q.T, symmetric=True)
    identity = Matrices.identity(W.backend, Layout([rank], [rank]))
    mean = (W.dot(Matrices.identity(W.backend, W.layout)) - top.dot(identity)) / (size - rank)
    inverse = W.inverse()
    least = -1 / (least_eigenvalue(inverse.times(-1 / inverse.max_abs())) * inverse.max_abs())
    tau = (least + mean) / 2
    # The factor keeps l - tau positive when all eigenvalues are equal.
    return Q.T @ top.plus(-0.999 * tau, identity).cholesky()
