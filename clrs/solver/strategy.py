"""What the loop needs from a rule for choosing steps."""

from typing import NamedTuple, Protocol

from clrs.linalg.matrices import Matrices
from clrs.linalg.scalars import Real
from clrs.sdp.clustered import ClusteredSdp
from clrs.sdp.point import Point
from clrs.solver.state import State


class Step(NamedTuple):
    point: Point
    primal_length: Real
    dual_length: Real
    beta: Real


class Strategy(Protocol):
    def start(self) -> Point: ...

    def step(self, state: State) -> Step: ...


def identity_start(sdp: ClusteredSdp, omega_p: Real, omega_d: Real) -> Point:
    """x = 0, X = omega_p I, y = 0, Y = omega_d I"""
    backend, blocks = sdp.backend, sdp.C.layout
    return Point(
        Matrices.zeros(backend, sdp.c.layout),
        Matrices.identity(backend, blocks, omega_p),
        Matrices.zeros(backend, sdp.b.layout),
        Matrices.identity(backend, blocks, omega_d),
    )
