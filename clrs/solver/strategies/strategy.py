"""What the loop needs from a rule for choosing steps."""

from typing import NamedTuple, Protocol

from clrs.linalg.scalars import Real
from clrs.sdp.point import Point
from clrs.solver.state import State

# All that a strategy remembers from step to step, so that a run can be saved and resumed.
Memory = dict[str, int]


class Step(NamedTuple):
    point: Point
    primal_length: Real
    dual_length: Real
    beta: Real
    either_side: bool = False  # progress on one side is enough, in either direction
    is_restart: bool = False

    @property
    def left(self) -> Real:
        """1 - alpha (1 - beta): the share of mu that the shorter step leaves."""
        return 1 - min(self.primal_length, self.dual_length) * (1 - self.beta)


class Strategy(Protocol):
    memory: Memory

    def start(self) -> Point: ...

    def step(self, state: State) -> Step: ...
