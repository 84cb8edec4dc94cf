"""The two Schur solvers that use conjugate gradients. Each lives through a whole run."""

import math
from dataclasses import dataclass

import numpy as np

from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.matrices import Matrices
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.operators import Scaling
from clrs.sdp.schur_system import DirectSchur
from clrs.solver.newton.adaptive_policy import AdaptivePolicy, Renewal
from clrs.solver.newton.cg import ConjugateGradients, Outcome
from clrs.solver.newton.preconditioners import LowRankSplit, Woodbury, log_diagonal
from clrs.solver.newton.system import SchurSystem
from clrs.solver.options import Options
from clrs.solver.state import State
from clrs.solver.strategies.memory import Memory
from clrs.support.errors import Breakdown
from clrs.support.timing import Stopwatch

_HYBRID_STEPS = 100  # after a solve this long, the costlier preconditioner H_alpha takes over
# A factor of lower precision must have this many bits left, which each step of CG then gains.
_USEFUL_BITS = 64


@dataclass
class _Rounds:
    cg_rounds: int = 0
    alpha: bool = False  # the hybrid has gone over to that preconditioner


class MatrixFree:
    """Solves by CG without ever forming S. It needs the Nesterov-Todd scaling."""

    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._options, self._watch = sdp, options, watch
        self._memory = memory.record(_Rounds)
        self._entries = sdp.entry_sizes()

    def __call__(self, state: State, g: Scaling, h: Scaling) -> SchurSystem:
        sdp, kind, memory = self._sdp, self._options.preconditioner, self._memory
        memory.cg_rounds += 1
        # The last preconditioner is large, and must be gone before the next is built.
        self._preconditioner = Woodbury(sdp, np.zeros(sdp.rows.size), [])
        self._cg = ConjugateGradients(sdp, state, g, h, self._watch)
        try:
            with self._watch("preconditioner"):
                if kind != "none":
                    split = LowRankSplit(sdp, g.matrix, self._options.rank, self._entries)
                    strong = kind == "alpha" or (kind == "hybrid" and memory.alpha)
                    self._preconditioner = split.alpha() if strong else split.beta()
        except NotPositiveDefinite:
            raise Breakdown("the preconditioner is singular") from None
        return self

    def solve(self, r: Matrices, p: Matrices) -> tuple[Matrices, Matrices]:
        rows, options = self._sdp.rows.size, self._options
        dx, dy, steps, outcome = self._cg.solve(r, p, self._preconditioner, 1000 + 50 * rows)
        if outcome is not Outcome.SUCCESS:
            raise Breakdown(
                f"conjugate gradients did not converge in {steps} steps, for which another rank "
                "or preconditioner may also help"
            )
        root, blocks = math.sqrt(rows), int((self._sdp.C.layout.rows > 1).sum())
        late = self._memory.cg_rounds > root / 60
        if steps > _HYBRID_STEPS or (late and steps > options.rank * blocks * root / 10):
            self._memory.alpha = True
        return dx, dy


class LowerPrecisionFactor:
    """A factorisation with as few bits as the conditioning allows."""

    def __init__(self, sdp: ClusteredSdp, g: Scaling, h: Scaling, watch: Stopwatch, bits: int):
        while bits <= 0.6 * sdp.backend.prec and sdp.backend.name == "native":
            low = sdp.on(sdp.backend.with_precision(bits))
            try:
                self._schur = DirectSchur(low, g.on(low.backend), h.on(low.backend), watch)
                lost = self._schur.lost_bits()
            except Breakdown:
                lost = bits
            if lost + _USEFUL_BITS / 2 <= bits:
                # The next factorisation will lose a little more.
                self.bits, self.next_bits = bits, bits + 64 * (lost + _USEFUL_BITS > bits)
                return
            bits += max(64, bits // 256 * 64)
        self._schur = DirectSchur(sdp, g, h, watch)
        self.bits = self.next_bits = sdp.backend.prec

    def solve(self, r: Matrices, p: Matrices) -> tuple[Matrices, Matrices]:
        low = self._schur.sdp.backend
        dx, dy = self._schur.solve(r.on(low), p.on(low))
        return dx.on(r.backend), dy.on(r.backend)


class Adaptive:
    """CG with a diagonal or an old Cholesky factor as preconditioner, as the policy says."""

    def __init__(self, sdp: ClusteredSdp, options: Options, watch: Stopwatch, memory: Memory):
        self._sdp, self._watch = sdp, watch
        self._policy, self._entries = AdaptivePolicy(), sdp.entry_sizes()
        self._preconditioner: SchurSystem
        self._bits, self._next_bits = 0, 128

    def __call__(self, state: State, g: Scaling, h: Scaling) -> SchurSystem:
        sdp, self._scalings = self._sdp, (g, h)
        self._cg = ConjugateGradients(sdp, state, g, h, self._watch)
        # If one factorisation costs less than a few steps, no iteration can beat it.
        renewal = self._policy.begin_round(ill_conditioned=self._step_limit() < 4)
        if renewal is Renewal.CHOLESKY:
            self._factor()
        elif renewal is Renewal.DIAGONAL:
            sizes = g.matrix.diagonal_magnitudes(), h.matrix.diagonal_magnitudes()
            self._preconditioner = Woodbury(sdp, log_diagonal(sdp, self._entries, *sizes), [])
        return self

    def _factor_cost(self) -> float:
        """Returns the cost of a factorisation in steps of CG, each about half a direction."""
        costs, share = self._sdp.costs, min(1, self._next_bits / self._sdp.backend.prec)
        return float(2 * costs.factorisation / costs.direction * share)

    def _step_limit(self) -> int:
        return int(self._factor_cost() / 2)

    def _factor(self) -> None:
        factor = LowerPrecisionFactor(self._sdp, *self._scalings, self._watch, self._next_bits)
        self._preconditioner, self._bits, self._next_bits = factor, factor.bits, factor.next_bits
        self._policy.record_factorisation(self._factor_cost())

    def solve(self, r: Matrices, p: Matrices) -> tuple[Matrices, Matrices]:
        policy = self._policy
        if policy.direct and self._bits == self._sdp.backend.prec:
            return self._preconditioner.solve(r, p)
        # A direct solve with a factor of lower precision is CG that takes a few steps.
        limit = self._sdp.backend.prec if policy.direct else self._step_limit()
        dx, dy, steps, outcome = self._cg.solve(r, p, self._preconditioner, limit)
        if policy.record_solve(steps, outcome):
            self._factor()
            return self.solve(r, p)
        return dx, dy
