"""When to renew the preconditioner of a sequence of linear systems: the rules of ADP-CG (Gao).

A round is the solves with one matrix. Costs are operation counts, so runs repeat exactly.
"""

from enum import Enum, auto
from statistics import fmean

from clrs.solver.newton.cg import Outcome
from clrs.support.errors import Breakdown


class Renewal(Enum):
    DIAGONAL = auto()
    CHOLESKY = auto()
    NONE = auto()


class AdaptivePolicy:
    """Chooses the preconditioner of each round. At most `most_uses` rounds share a factor.

    Once more than `most_misses` solves of a round miss their tolerance, all later ones are direct.
    """

    def __init__(self, most_uses: int = 8, most_misses: int = 0, always_direct: bool = False):
        self._most_uses, self._most_misses = most_uses, most_misses
        self._always_direct = always_direct
        self._diagonal = True
        self._solve_costs: list[float] = []
        self._factor_costs: list[float] = []
        self._round_costs: list[float] = []
        self._uses = self._misses = 0
        # The factor is of this round's matrix, so the remaining solves are direct.
        self.direct = False

    def begin_round(self, ill_conditioned: bool = False) -> Renewal:
        latest = fmean(self._round_costs or [0])
        solve, factor = fmean(self._solve_costs or [0]), fmean(self._factor_costs or [0])
        self._round_costs, self._misses, self.direct = [], 0, False
        self._uses += 1
        if ill_conditioned or self._always_direct:
            return Renewal.CHOLESKY
        if self._diagonal:
            return Renewal.DIAGONAL
        is_slow = latest > 1.5 * solve + 0.3 * factor or solve > factor
        return Renewal.CHOLESKY if is_slow or self._uses > self._most_uses else Renewal.NONE

    def record_factorisation(self, cost: float) -> None:
        self._factor_costs.append(cost)
        self._diagonal, self._uses, self.direct = False, 0, True

    def record_solve(self, cost: float, outcome: Outcome) -> bool:
        """Records a CG solve, and returns whether to factor now and repeat it directly."""
        if outcome is Outcome.FAILED:
            raise Breakdown("conjugate gradients failed on the Schur complement")
        first = not self._round_costs
        self._solve_costs.append(cost)
        self._round_costs.append(cost)
        if outcome is Outcome.SUCCESS or self.direct:
            return False
        if first:
            return True
        self._misses += 1
        self._always_direct |= self._misses > self._most_misses
        return self._always_direct
