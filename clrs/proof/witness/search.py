"""The search for exactly feasible points of both sides, near those of a result."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NamedTuple

from flint import arb_mat, fmpq, fmpq_mat

from clrs.algebra.polynomials.terms import Terms
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.sparse_vectors import TooMuchWork
from clrs.numbers.ball_matrices import live_rows, submatrix
from clrs.numbers.fields import NumberField
from clrs.numbers.real import log_size, midpoint
from clrs.presolve.idle_variables import IdleVariables
from clrs.problem.affine import Affine
from clrs.proof.prover import Prover
from clrs.proof.witness.identities import Identities, with_short_bases
from clrs.rounding.equations import DualSystem, ExactEquations, PrimalSystem
from clrs.rounding.factored import to_places
from clrs.rounding.feasible_points import ExactPoint, feasible_points
from clrs.sampling.equations import SampledProblem
from clrs.sdp.point import Solution, magnitude
from clrs.support.cached import cached_property

Faces = Mapping[int, fmpq_mat]
Arithmetic = Callable[[], AbstractContextManager[None]]


class PolynomialForm(NamedTuple):
    """The constraints of a problem as identities, with the further arguments of `Identities`.

    The variables in `rebased` may be given any basis.
    """

    identities: list[Affine]
    multiples: Mapping[Hashable, tuple[int, Terms]]
    rebased: Collection[Hashable]


class PointSearch:
    """Rounds the points of a prover, whose problem has its data in the field."""

    def __init__(self, prover: Prover, field: NumberField) -> None:
        self._prover, self._field = prover, field

    @cached_property
    def _equations(self) -> ExactEquations:
        return ExactEquations(self._prover.for_ray(self._prover.exact_data), self._field)

    def dual_points(self, form: PolynomialForm | None, or_equations: bool) -> Iterator[ExactPoint]:
        """Feasible y and Y, by their names, or rays if the result has one. The shortest come first.

        They satisfy the identities, if there are any. The scalar equations are used instead if
        those are too dense, and also afterwards if `or_equations`.
        """
        sampled = self._prover.sampled
        names = [variable.name for variable in sampled.psd_variables]
        for arithmetic, point, faces in _candidates(self._prover):
            with arithmetic():
                y = list(map(midpoint, point.y))
                Z, ranges = self._on_live_rows(point.Y, faces)
            if form is not None:
                named = (
                    dict(zip(sampled.free_names, y, strict=True)),
                    *({names[k]: M for k, M in part.items()} for part in (Z, ranges)),
                )
                try:
                    yield from _in_arithmetic(arithmetic, self._of_identities(form, *named))
                except TooMuchWork:
                    form = None
            if form is None or or_equations:
                found = self._of_equations(y, Z, ranges)
                yield from (by_names(sampled, point) for point in _in_arithmetic(arithmetic, found))

    def _on_live_rows(self, matrices: Sequence[arb_mat], faces: Faces) -> tuple[Any, Any]:
        """Z and B for Y = B Z B^T, from the matrices on the faces less their rows of zeros."""
        Z, ranges = {}, {k: FieldMatrix.rational(self._field, W) for k, W in faces.items()}
        for k, M in enumerate(matrices):
            Z[k] = ((M + M.transpose()) / 2).mid()
            if len(live := live_rows(M)) < M.nrows():
                rows = FieldMatrix.identity(self._field, M.nrows(), live)
                Z[k], ranges[k] = (
                    submatrix(Z[k], live, live),
                    ranges[k] @ rows if k in ranges else rows,
                )
        return Z, ranges

    def _of_identities(
        self, form: PolynomialForm, y: Any, Z: Any, ranges: Any
    ) -> Iterator[ExactPoint]:
        Z, ranges = with_short_bases(self._field, form.identities, Z, ranges, form.rebased)
        system = Identities(self._field, form.identities, ranges, form.multiples, form.rebased)
        # The coefficients of a polynomial can exceed its values by about a digit for each degree.
        degree = max((identity.degree() for identity in form.identities), default=0)
        yield from feasible_points(system, y, Z, 2 + degree // 2)

    def _of_equations(self, y: Sequence[fmpq], Z: Any, ranges: Any) -> Iterator[ExactPoint]:
        yield from feasible_points(DualSystem(self._equations, ranges, Z), dict(enumerate(y)), Z, 4)

    def primal_points(self) -> Iterator[list[Any]]:
        """Exact x with B^T x = b, or B^T x = 0 for a ray. X is at best PSD on the face of Y."""
        sampled, first = self._prover.sampled, self._prover
        if (reduction := first.reduction) and (step := reduction.ray):
            yield [step.certificate.x.get(p, fmpq()) for p in range(len(sampled.equations))]
        elif reduction:
            yield from PointSearch(first.reduced, self._field).primal_points()
        else:
            yield from self._own_primal_points()

    def _own_primal_points(self) -> Iterator[list[Any]]:
        sampled, first = self._prover.sampled, self._prover
        for prover, point in _points(first):
            kernels = {}
            for k, X in enumerate(point.X):
                if dead := sorted(set(range(X.nrows())).difference(live_rows(X))):
                    kernels[k] = FieldMatrix.identity(self._field, X.nrows(), dead)
            if sum(variable.size == 1 for variable in sampled.psd_variables) > 1:
                with prover.arithmetic():
                    halves = IdleVariables(prover.for_ray(sampled)).pairs
                kernels |= {
                    k: FieldMatrix.identity(self._field, 1, [0]) for pair in halves for k in pair
                }
            with prover.arithmetic():
                system = (
                    PrimalSystem(self._equations, kernels)
                    if kernels or sampled.free_names
                    else None
                )
            x = list(map(midpoint, point.x))
            largest = max((log_size(a) for a in x if a), default=0)
            for bits in -log_size(first.gap) + 40, prover.result.prec:
                guess = [
                    to_places(a, math.ceil((bits - min(0, largest)) * math.log10(2))) for a in x
                ]
                yield system.solution(guess) if system else guess


def by_names(problem: SampledProblem, point: ExactPoint) -> ExactPoint:
    """The point with its variables' names in place of their numbers."""
    y = {name: point.y[i] for i, name in enumerate(problem.free_names)}
    return ExactPoint(y, {v.name: point.Y[k] for k, v in enumerate(problem.psd_variables)})


def _in_arithmetic(arithmetic: Arithmetic, points: Iterator[ExactPoint]) -> Iterator[ExactPoint]:
    """Finds each point in that arithmetic, which is not left set in between."""
    while True:
        with arithmetic():
            point = next(points, None)
        if point is None:
            return
        yield point


def _points(prover: Prover) -> Iterator[tuple[Prover, Solution]]:
    yield from ((prover, point) for point in prover.points())
    if prover.result.ray is None and (other := prover.more_precise(is_needed=True)):
        yield from ((other, point) for point in other.points())


def _candidates(prover: Prover) -> Iterator[tuple[Arithmetic, Solution, Faces]]:
    """Points to round: first those of the problem itself, and then those of further solves."""
    is_ray = prover.result.ray is not None
    if not prover.reduction or (is_ray and not prover.result.chain):
        yield from ((other.arithmetic, point, {}) for other, point in _points(prover))
    if is_ray:
        yield from _candidates(prover.for_improving_ray) if prover.for_improving_ray else ()
    elif (first := prover.on_faces) and (reduction := first.reduction):
        for other, point in _points(first.reduced):
            with other.arithmetic():
                point = reduction.lifted(point)
            yield partial(other.arithmetic, 2 * magnitude(point)), point, reduction.faces_of_Y()
