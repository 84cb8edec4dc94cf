"""What a strategy gives the loop."""

from typing import NamedTuple

from clrs.linalg.scalars import Real
from clrs.sdp.point import Point
from clrs.solver.newton.system import Newton
from clrs.solver.state import State


class Step(NamedTuple):
    point: Point
    primal_length: Real
    dual_length: Real
    beta: Real
    either_side: bool = False  # progress on one side is enough, in either direction
    is_restart: bool = False

    @property
    def mu_ratio(self) -> Real:
        """The share 1 - alpha (1 - beta) of mu that the shorter step leaves."""
        return 1 - min(self.primal_length, self.dual_length) * (1 - self.beta)


class Trial(NamedTuple):
    """A candidate step. Its change may have any precision, and its numbers may be floats."""

    change: Point
    beta: Real
    lengths: tuple[Real, Real]
    newton: Newton | None = None  # the system that gave it, if that is to serve again

    @property
    def mu_ratio(self) -> float:
        """The share of mu that the shorter step leaves."""
        return float(1 - min(self.lengths) * (1 - self.beta))

    def taken_from(self, state: State) -> Step:
        primal, dual, beta = map(state.sdp.reals.mpf, (*self.lengths, self.beta))
        return Step(state.point.moved(self.change, primal, dual), primal, dual, beta)
