"""Reductions from the user's program to the one that is relaxed. Each carries its inverse."""

from collections.abc import Sequence
from typing import Protocol

from flint import fmpq

from clrs.sos.reductions.program import Decomposition, Program

ExactPoint = Sequence[fmpq]


class Reduction(Protocol):
    """`program` is the reduced one. The methods go back from it, exactly."""

    program: Program

    def value(self, value: fmpq) -> fmpq:
        """Of the objective. The map is affine and increasing."""

    def point(self, point: ExactPoint) -> ExactPoint: ...

    def decomposition(self, decomposition: Decomposition) -> Decomposition: ...


class Chain:
    """Reductions one after another, which together are a reduction."""

    def __init__(self, original: Program, steps: Sequence[Reduction] = ()) -> None:
        self.original, self._steps = original, steps
        self.program = steps[-1].program if steps else original

    def value(self, value: fmpq) -> fmpq:
        for step in reversed(self._steps):
            value = step.value(value)
        return value

    def point(self, point: ExactPoint) -> ExactPoint:
        for step in reversed(self._steps):
            point = step.point(point)
        return point

    def decomposition(self, decomposition: Decomposition) -> Decomposition:
        for step in reversed(self._steps):
            decomposition = step.decomposition(decomposition)
        return decomposition
