"""The record of one iteration."""

from dataclasses import dataclass

from flint import arb


@dataclass(frozen=True)
class Iteration:
    """A row of the log: the point at the start of the iteration, and the step taken from it."""

    iteration: int
    time: float
    mu: arb
    primal_objective: arb
    dual_objective: arb
    duality_gap: arb
    P_error: arb
    p_error: arb
    d_error: arb
    alpha_p: arb
    alpha_d: arb
    beta: arb
    factorisations: int
    cg_steps: int
