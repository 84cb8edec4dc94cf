"""The record of one iteration."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from flint import arb

from clrs.linalg.scalars import to_arb
from clrs.solver.state import State
from clrs.solver.strategies.strategy import Step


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


def record(
    number: int, time: float, sign: int, state: State, step: Step, work: Counter[str]
) -> Iteration:
    objectives = sign * state.primal_objective, sign * state.dual_objective
    errors = state.P_error, state.p_error, state.d_error
    columns = state.mu, *objectives, state.gap, *errors, step.primal_length, step.dual_length
    values: Any = (*map(to_arb, (*columns, step.beta)), work["factorisations"], work["cg_steps"])
    return Iteration(number, time, *values)
