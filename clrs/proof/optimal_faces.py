"""Exact points of both sides on their optimal faces, after Cohn, de Laat and Leijenhorst.

See arXiv 2403.16874. The range of each matrix is recognised from its digits. On those ranges the
solution is positive definite, so it survives being rounded and moved exactly onto the equations.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flint import arb_mat, fmpq, fmpq_mat

from clrs.algebra.polynomials.coefficients import to_coefficient
from clrs.exact.field_matrices import FieldMatrix
from clrs.numbers.real import midpoint
from clrs.proof.recognition import trusted_bits
from clrs.rounding.equations import DualSystem, ExactEquations, PrimalSystem
from clrs.rounding.factored import psd_proof, to_places
from clrs.rounding.feasible_points import ExactPoint, feasible_points
from clrs.rounding.lattices import exact_kernel, exact_range
from clrs.rounding.ranges import Range, numerical_range, on_range
from clrs.sdp.point import Solution
from clrs.support.errors import RoundingError
from clrs.support.progress_line import counted


class DualPoint(NamedTuple):
    """Feasible y and Y, named by their numbers, and their objective."""

    point: ExactPoint
    objective: Any


class PrimalPoint(NamedTuple):
    """Multipliers and their slack, which is PSD on the face that the x in `faces` lead to."""

    x: list[Any]
    X: list[FieldMatrix]
    faces: Sequence[list[Any]] = ()


class OptimalFaces:
    """Rounds a point that has `converged` bits. Use it in a `SolveContext.arithmetic`.

    The range of PSD variable k is sought in the basis changes[k], if there is one.
    """

    def __init__(
        self,
        equations: ExactEquations,
        point: Solution,
        converged: int,
        changes: Mapping[int, fmpq_mat],
    ) -> None:
        self._equations, self._point, self._converged = equations, point, converged
        self._changes, self._matrices = changes, {"X": list(point.X), "Y": list(point.Y)}
        for k, W in changes.items():
            left, right = arb_mat(W.inv()), arb_mat(W)
            self._matrices["Y"][k] = (left * point.Y[k] * left.transpose()).mid()
            self._matrices["X"][k] = (right.transpose() * point.X[k] * right).mid()
        self._failure = ""

    def dual(self) -> DualPoint:
        """Raises RoundingError."""
        equations, y = self._equations, dict[Any, fmpq](enumerate(map(midpoint, self._point.y)))
        for ranges in self._guesses("Y"):
            Z: Any = {k: on_range(M, ranges[k]) for k, M in enumerate(self._point.Y)}
            self._failure = "the equations have no PSD solution on the ranges found for Y"
            for point in feasible_points(DualSystem(equations, ranges, Z), y, Z, 3):
                objective, *values = equations.values(point)
                if values == list(equations.rhs[1:]) and all(
                    M.is_dominant() for M in point.Y.values()
                ):
                    return DualPoint(point, objective + to_coefficient(equations.problem.constant))
                break
        raise RoundingError(self._failure)

    def primal(self, dual: DualPoint) -> PrimalPoint:
        """A point with the same objective as the dual one. Raises RoundingError."""
        equations, x = self._equations, list(map(midpoint, self._point.x))
        for kernels in self._guesses("X", {k: M.range for k, M in dual.point.Y.items()}):
            system = PrimalSystem(equations, kernels)
            self._failure = "the equations have no PSD solution on the ranges found for X"
            for places in 4, 12, math.ceil(self._converged * math.log10(2)):
                exact = system.solution([to_places(a, places) for a in x])
                X = [equations.slack(k, exact) for k in range(len(equations.blocks))]
                if not equations.meets_free_costs(exact) or not all(
                    (M @ kernels[k]).is_zero() for k, M in enumerate(X)
                ):
                    break
                if all(map(psd_proof, X)):
                    if equations.primal_objective(exact) == dual.objective:
                        return PrimalPoint(exact, X)
                    self._failure = "the two sides were rounded, but to different objectives"
                    break
        raise RoundingError(self._failure)

    def _guesses(
        self, side: str, known: Mapping[Any, Any] | None = None
    ) -> Iterator[dict[Any, FieldMatrix]]:
        """The range of each Y, or the kernel of each X. A `known` one serves if its size fits.

        With strict complementarity, the eigenvalues that vanish are about the gap. Without it they
        may be as large as its square root, and the range has fewer correct bits.
        """
        accurate, rough = trusted_bits(self._converged)
        seen, self._failure = [], ""
        for threshold in self._converged // 2, self._converged // 4:
            ranges = [numerical_range(M, threshold) for M in self._matrices[side]]
            if (ranks := [len(pivots) for pivots, _ in ranges]) in seen:
                continue
            seen.append(ranks)
            found = {}
            for k in counted(sorted(range(len(ranges)), key=lambda k: -ranges[k].W.nrows())):
                if known and known[k].shape[1] + ranks[k] == ranges[k].W.nrows():
                    found[k] = known[k]
                elif basis := self._recognised(side, k, ranges[k], accurate) or self._recognised(
                    side, k, ranges[k], rough
                ):
                    found[k] = basis
                else:
                    name = self._equations.problem.psd_variables[k].name
                    self._failure = (
                        self._failure or f"the range of {side}[{name!r}] is not recognised"
                    )
                    break
            else:
                yield found

    def _recognised(self, side: str, k: int, numerical: Range, bits: int) -> FieldMatrix | None:
        field = self._equations.field
        found = (exact_range if side == "Y" else exact_kernel)(numerical, field, bits)
        if found and k in self._changes:
            return FieldMatrix.rational(field, self._changes[k]) @ found
        return found
