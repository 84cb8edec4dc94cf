"""Exact points of both sides on their optimal faces, after Cohn, de Laat and Leijenhorst.

See arXiv 2403.16874. The range of each matrix is recognised from its digits. On those ranges the
solution is positive definite, so it survives being rounded and moved exactly onto the equations.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from flint import arb_mat, fmpq, fmpq_mat

from clrs.algebra.polynomials.coefficients import to_coefficient
from clrs.exact.field_matrices import FieldMatrix
from clrs.numbers.real import midpoint
from clrs.proof.ranges import Range, numerical_range
from clrs.proof.recognition import recognise_kernel, trusted_bits
from clrs.proof.witness.correction import ExactPoint, feasible_points
from clrs.proof.witness.equations import DualSystem, ExactEquations, PrimalSystem
from clrs.proof.witness.factored import to_places
from clrs.proof.witness.multipliers import psd_proof
from clrs.sdp.point import Solution
from clrs.support.errors import RoundingError
from clrs.support.progress_line import counted


class DualPoint(NamedTuple):
    """Feasible y and Y, named by their numbers, and their objective."""

    point: ExactPoint
    objective: Any


class PrimalPoint(NamedTuple):
    x: list[Any]
    X: list[FieldMatrix]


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
            Z: Any = {k: _on_range(M, ranges[k]) for k, M in enumerate(self._point.Y)}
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
        (pivots, W), field = numerical, self._equations.field
        A = W.transpose()
        if side == "Y":  # v is in the range if its other entries are W times those on the pivots
            others = sorted(set(range(W.nrows())).difference(pivots))
            A = arb_mat(len(others), W.nrows())
            for row, i in enumerate(others):
                A[row, i] = 1
                for column, j in enumerate(pivots):
                    A[row, j] = -W[i, column]
            pivots = others
        found = recognise_kernel(A, pivots, field, bits)
        return (
            FieldMatrix.rational(field, self._changes[k]) @ found
            if found and k in self._changes
            else found
        )


def _on_range(Y: arb_mat, B: FieldMatrix) -> arb_mat:
    """The Z for which B Z B^T is nearest to Y."""
    if not B.shape[1]:
        return arb_mat(0, 0)
    W = B.balls().mid()
    inverse = (W.transpose() * W).solve(W.transpose(), algorithm="approx")
    return (inverse * Y * inverse.transpose()).mid()
