"""Whether a result would change if the data changed by the rounding of a float."""

from itertools import chain

from flint import arb, arb_mat

from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import largest_midpoint
from clrs.sampling.ball_equations import BallEquations
from clrs.sampling.equations import SampledProblem

# A float that took a few operations to compute is wrong by this share, and not by 2^-53.
ROUNDING = 2.0**-46
# An optimum that may move by this share has about one digit that does not depend on the rounding.
_DECISIVE = 2.0**-4
# Multipliers can cancel to within the rounding only if they are this much larger than X.
_HUGE = 2.0**30
_BITS = 128  # far more than ROUNDING needs, and still cheap


def is_sensitive(
    problem: SampledProblem,
    x: list[arb],
    X: list[arb_mat],
    y: list[arb],
    Y: list[arb_mat],
    size: arb,
) -> bool:
    """Returns whether rounding the data to floats could change an objective of this size much.

    A ray's objective has size 1. To first order, perturbing the solution is perturbing the data.
    """
    with flint_precision(_BITS):
        equations, one = BallEquations(problem), 1 + arb(0, ROUNDING)
        near, objectives = [a * one for a in x], []
        if x:
            objectives.append(equations.cost(near))
        if y or Y:
            used = [M * one if k in problem.objective.psd else M for k, M in enumerate(Y)]
            objectives += equations.values([problem.objective], used, [a * one for a in y])
        if any(value.rad() > size * _DECISIVE for value in objectives):
            return True
        # Equations that are dependent but for the rounding have huge multipliers that cancel.
        costs = map(arb, problem.objective.free.values())
        scale = largest_midpoint(chain(costs, (M[i, i] for M in X for i in range(M.nrows()))))
        if not largest_midpoint(x) > _HUGE * scale > 0:
            return False
        slacks, excess = equations.primal_slacks(near)
        balls = chain(excess, *(M.entries() for M in slacks))
        return max(map(arb.rad, balls), default=arb(0)) > scale * _DECISIVE
