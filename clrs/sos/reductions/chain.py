"""Reductions from the user's program to the one that is relaxed. Each carries its inverse."""

from collections.abc import Sequence
from operator import mul
from typing import Protocol

from flint import fmpq

from clrs.algebra.terms import Terms
from clrs.sos.reductions.program import Program

ExactPoint = Sequence[fmpq]


class Reduction(Protocol):
    """`program` is the reduced one. The methods go back from it, exactly."""

    program: Program
    # What the sum of squares of each weight, and then each multiplier, is multiplied by.
    factors: list[fmpq]

    def value(self, value: fmpq) -> fmpq:
        """Of the objective. The map is affine and increasing."""

    def point(self, point: ExactPoint) -> ExactPoint: ...

    def polynomials(self, every: list[Terms]) -> list[Terms]: ...


class Chain:
    """Reductions one after another, which together are a reduction."""

    def __init__(self, original: Program, steps: Sequence[Reduction] = ()) -> None:
        self._steps = steps
        self.program = steps[-1].program if steps else original
        self.factors = [fmpq(1)] * (1 + len(original.constraints))
        for step in steps:
            self.factors = list(map(mul, self.factors, step.factors))

    def value(self, value: fmpq) -> fmpq:
        for step in reversed(self._steps):
            value = step.value(value)
        return value

    def point(self, point: ExactPoint) -> ExactPoint:
        for step in reversed(self._steps):
            point = step.point(point)
        return point

    def polynomials(self, every: list[Terms]) -> list[Terms]:
        for step in reversed(self._steps):
            every = step.polynomials(every)
        return every
