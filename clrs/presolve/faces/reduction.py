"""A chain of steps of facial reduction, and how a result keeps it."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat

from clrs.algebra.evaluation import evaluate
from clrs.algebra.polynomials.polynomial import Polynomial
from clrs.numbers.fields import RATIONALS
from clrs.numbers.real import is_zero
from clrs.presolve.faces.sieve import certificate_for_X, certificate_for_Y
from clrs.presolve.faces.steps import FaceStep, NoCertificate, ReducingCertificate, face_step
from clrs.presolve.idle_variables import IdleVariables
from clrs.presolve.step import PresolveStep
from clrs.problem.accuracy import field_of_data
from clrs.problem.coefficients import LowRank, variable_of
from clrs.problem.problem import Constraint, Problem
from clrs.sampling.equations import SampledProblem, Share
from clrs.sampling.sampler import sample
from clrs.sdp.point import Solution

Notes = Mapping[str, Sequence[fmpq]]
# What an entry of a noted certificate belongs to, in place of the number of a PSD variable.
_OF_X, _OF_Y = -2, -1


class Reduction(NamedTuple):
    """The `original` problem, less its idle variables, and then on ever smaller faces.

    Use it at a flint precision that suits the solve. Only its last step can be a ray.
    """

    original: SampledProblem
    idle: IdleVariables
    faces: tuple[FaceStep, ...] = ()

    @staticmethod
    def of(problem: Problem, prec: int) -> "Reduction":
        """With no step yet. Rational data stay exact, and others are sampled to this precision."""
        original = sample(problem, None if field_of_data(problem) == RATIONALS else prec)
        return Reduction(original, IdleVariables(original))

    @property
    def problem(self) -> SampledProblem:
        return self.steps[-1].problem

    @property
    def steps(self) -> list[PresolveStep]:
        return [self.idle, *(step for step in self.faces if not step.gain)]

    @property
    def ray(self) -> FaceStep | None:
        return self.faces[-1] if self.faces and self.faces[-1].gain else None

    def of_side(self, side: str) -> list[FaceStep]:
        return [step for step in self.faces if step.certificate.side == side and not step.gain]

    @property
    def is_mixed(self) -> bool:
        """Whether both sides of one matrix were reduced. If not, any order of steps will do."""
        Y, X = ({k for step in self.of_side(side) for k in step.bases} for side in "YX")
        return bool(Y & X)

    def faces_of_Y(self) -> dict[int, fmpq_mat]:
        """The W of Y = W Z W^T, for each Y that was reduced. Those steps must come first."""
        found: dict[int, fmpq_mat] = {}
        for step in self.of_side("Y"):
            for k, basis in step.bases.items():
                W = fmpq_mat(len(basis.order), basis.rank)
                for i, row in enumerate(basis.rows(basis.rank)):
                    for j, a in row:
                        W[i, j] = a
                found[k] = found[k] * W if k in found else W
        return found

    def lifted(self, point: Solution) -> Solution:
        """The y and the Z of those faces, from a point or a ray of the reduced problem."""
        point = point._replace(X=[])
        for step in reversed(self.of_side("X")):
            step.singular = frozenset()
            point = step.restore(point)
        return self.idle.restore(point._replace(X=point.Y))._replace(X=[])

    def multipliers(self) -> list[list[fmpq]]:
        """The x of each step for Y."""
        every = range(len(self.original.equations))
        return [[step.certificate.x.get(p, fmpq()) for p in every] for step in self.of_side("Y")]

    def extended(self, certificate: ReducingCertificate) -> "Reduction":
        """With one more step. Raises NoCertificate."""
        return self._replace(faces=(*self.faces, face_step(self.problem, certificate)))

    def sieved(self, side: str) -> "Reduction":
        """With all the steps for this side that can be read off the data."""
        find, found = certificate_for_Y if side == "Y" else certificate_for_X, self
        while not found.ray and (certificate := find(found.problem)):
            found = found.extended(certificate)
        return found

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        singular = {"X": frozenset[int](), "Y": frozenset[int]()}
        for step in (step for step in reversed(self.faces) if not step.gain):
            side = step.certificate.side
            step.singular = singular["X" if side == "Y" else "Y"]
            solution = step.restore(solution, homogeneous)
            singular[side] = singular[side].union(step.bases)
        return self.idle.restore(solution, homogeneous)

    def reduce(self, solution: Solution) -> Solution:
        for step in self.steps:
            solution = step.reduce(solution)
        return solution

    def notes(self) -> dict[str, list[fmpq]]:
        """The certificates, each as a flat list of (variable, row, column, value)."""
        found = {}
        for number, (x, y, S) in enumerate(step.certificate for step in self.faces):
            entries = [(_OF_X, p, 0, a) for p, a in x.items()]
            entries += ((_OF_Y, i, 0, a) for i, a in y.items())
            entries += ((k, i, j, a) for k, M in S.items() for (i, j), a in M.items())  # type: ignore[misc]
            found[f"face {number}"] = [fmpq(part) for entry in entries for part in entry]
        return found

    def replayed(self, notes: Notes) -> "Reduction | None":
        """With the noted steps, or None if they are not steps for this problem."""
        found = self
        for number in count():
            if (noted := notes.get(f"face {number}")) is None:
                break
            if found.ray or not (certificate := _read(noted, found.problem)):
                return None
            try:
                found = found.extended(certificate)
            except NoCertificate:
                return None
        return found


def has_faces(notes: Notes) -> bool:
    return "face 0" in notes


def _read(noted: Sequence[fmpq], problem: SampledProblem) -> ReducingCertificate | None:
    sizes = {_OF_X: len(problem.equations), _OF_Y: len(problem.free_names)}
    sizes |= {k: variable.size for k, variable in enumerate(problem.psd_variables)}
    parts: dict[int, dict[Any, Any]] = {}
    for first in range(0, len(noted) - 3, 4):
        k, i, j = (int(part.floor()) for part in noted[first : first + 3])
        if not 0 <= j <= i < sizes.get(k, 0) or not noted[first + 3]:
            return None
        parts.setdefault(k, {})[i if k < 0 else (i, j)] = noted[first + 3]
    x, y = parts.pop(_OF_X, {}), parts.pop(_OF_Y, {})
    return None if x and (y or parts) else ReducingCertificate(x, y, parts)


def may_have_faces(problem: Problem, prec: int) -> tuple[bool, SampledProblem | None]:
    """Whether the sieve may find a step. If all was sampled on the way, it also returns that.

    Polynomial constraints are costly to sample, so they are only looked at.
    """
    names, constraints = problem.free_names, problem.constraints
    costly = {
        k: c for k, c in enumerate(constraints) if c.samples or c._table_row(names) is not None
    }
    if any(map(_may_vanish, costly.values())):
        return True, None
    share = Share(frozenset(range(len(constraints))).difference(costly), frozenset())
    sampled = sample(problem, prec, share if costly else None)
    used = {variable_of(key) for c in costly.values() for key in c.psd}
    hidden_psd = {k for k, name in enumerate(problem.psd_sizes) if name in used}
    used = (
        set().union(*(c._free_names() for c in costly.values()))
        if len(hidden_psd) < len(problem.psd_sizes)
        else set()
    )
    hidden_free = {i for i, name in enumerate(names) if name in used}
    found = certificate_for_Y(sampled) or certificate_for_X(sampled, hidden_psd, hidden_free)
    return found is not None, None if costly else sampled


def _may_vanish(constraint: Constraint) -> bool:
    """Whether at some sample it says that a sum of squares is zero."""
    if not constraint.samples or any(
        isinstance(A, LowRank)
        and any(v is not w and v != w for v, w in zip(A.vectors, A.right, strict=True))
        for A in constraint.psd.values()
    ):
        return False
    entries = [constraint.rhs, *constraint.free.values()]
    if not all(isinstance(entry, Polynomial) or is_zero(entry) for entry in entries):
        return False
    points = constraint.samples
    for polynomial in (entry for entry in entries if isinstance(entry, Polynomial)):
        values = evaluate([polynomial], points, constraint.coordinates, 1) if points else []
        points = tuple(z for z, [value] in zip(points, values, strict=True) if is_zero(value))
    return bool(points)
