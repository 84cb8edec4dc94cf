"""What a strategy gives the loop."""

from typing import NamedTuple

from clrs.linalg.scalars import Real
from clrs.sdp.point import Point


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
