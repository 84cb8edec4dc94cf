"""Potential reduction, after Vandenberghe and Boyd, "Semidefinite programming", section 5.

    phi = (K + nu sqrt K) log <X, Y> - log det X - log det Y - K log K

Each step lowers phi by at least 0.78, 0.05 or 0.24, for methods 1, 2 and 3.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from clrs.linalg.matrices import Matrices
from clrs.sdp.operators import Scaling
from clrs.sdp.point import Point
from clrs.sdp.ranks import Ranks
from clrs.solver.newton.cone import Interior
from clrs.solver.newton.metrics import nesterov_todd
from clrs.solver.newton.system import Newton
from clrs.solver.state import State
from clrs.solver.strategies.paths import FromCentre
from clrs.solver.strategies.step import Step

# Keeps the gap and every eigenvalue well above what doubles resolve.
_LEAST_SHARE = 1e-6
# Each round narrows the grid threefold, which leaves step lengths good to about 0.3%.
_SEARCH_ROUNDS, _GRID = 7, 17


class Potential(FromCentre):
    def feasible_step(self, state: State) -> Step:
        sdp, watch, method = self._sdp, self._watch, self._options.potential_method
        weight = sdp.order + state.real(self._options.nu) * sdp.reals.sqrt(sdp.order)
        gap = state.mu * sdp.order
        target = gap / weight
        # Steps longer than 2 would magnify what rounding left in the residuals.
        state = replace(state, P=state.P.times(0), p=state.p.times(0), d=state.d.times(0))

        def primal_metric(X: Interior, _: Interior) -> tuple[Scaling, Scaling]:
            return X.inverse_scaling(), X.inverse_scaling().times(target)

        def dual_metric(_: Interior, Y: Interior) -> tuple[Scaling, Scaling]:
            return Y.scaling(), Y.scaling().times(1 / target)

        newton = Newton(sdp, state, watch, nesterov_todd if method == 3 else primal_metric)
        change = newton.direction(target).change
        if method == 1:
            # Linearising X = target Y^-1 instead:  dY + Y dX Y / target = Y - Y X Y / target
            _, X, _, Y = state.point
            rest = (Y @ X @ Y).symmetric_part().times(1 / target) - Y - Y
            dual = Newton(sdp, state, watch, dual_metric).direction(0, rest).change
            change = Point(change.x, change.X, dual.y, dual.Y)

        with watch("step lengths"):
            pairs = (change.X, state.point.Y), (state.point.X, change.Y)
            slopes = [float(sdp.ranks.dot(*pair) / gap) for pair in pairs]
            relative = newton.X.relative(change.X), newton.Y.relative(change.Y)
            spectra = [_eigenvalues(M, sdp.ranks) for M in relative]
            # Doubles can differ between machines, so all ranks take the first one's step.
            found = sdp.ranks.gather(_plane_search(float(weight), slopes, spectra))[0]
            p, q = map(sdp.reals.mpf, found)
        return Step(state.point.moved(change, p, q), p, q, target / state.mu, either_side=True)


def _eigenvalues(matrices: Matrices, ranks: Ranks) -> NDArray[np.float64]:
    """Returns the eigenvalues of all ranks' blocks in doubles, which do for step lengths."""
    values = matrices.doubles()
    blocks = (values[at : at + n * n].reshape(n, n) for n, _, at in matrices.layout)
    return np.concatenate(ranks.chain(list(map(np.linalg.eigvalsh, blocks))))


def _plane_search(
    weight: float, slopes: list[float], spectra: list[NDArray[np.float64]]
) -> tuple[float, float]:
    """Minimises  weight log(1 + c1 p + c2 q) - sum log(1 + p a_i) - sum log(1 + q b_i).

    It is quasiconvex, so a grid that closes in on its best point finds the minimum.
    """
    room = 1 - _LEAST_SHARE
    limits = [(-room / max(e.max(), 1e-3), room / max(-e.min(), 1e-3)) for e in spectra]
    # Distances from the two limits matter by their ratio, so the grid is over its logarithm.
    centres, width = [np.log(-low / high) for low, high in limits], 16.0
    best = 0.0, 0.0
    for _ in range(_SEARCH_ROUNDS):
        grids = [centre + np.linspace(-width, width, _GRID) for centre in centres]
        p, q = (
            low + (high - low) / (1 + np.exp(-t))
            for t, (low, high) in zip(grids, limits, strict=True)
        )
        share = np.maximum(1 + slopes[0] * p[:, None] + slopes[1] * q, _LEAST_SHARE)
        primal = np.log1p(np.outer(p, spectra[0])).sum(1)
        dual = np.log1p(np.outer(q, spectra[1])).sum(1)
        potential = weight * np.log(share) - primal[:, None] - dual
        i, j = np.unravel_index(np.argmin(potential), potential.shape)
        best, centres, width = (float(p[i]), float(q[j])), [grids[0][i], grids[1][j]], width / 3
    return best
