"""Numerical facial reduction: guesses the face of the PSD cone that holds all feasible Y.

A solve with no objective tends to a feasible point of largest rank. Its kernel is what shrinks in a
far more accurate solve. Part of that may show only once the rest is gone, so this is repeated.
"""

from dataclasses import replace
from typing import Any

from flint import arb, arb_mat, fmpq, fmpq_mat

from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import cholesky_steps
from clrs.numbers.real import midpoint, simplest_near
from clrs.proof.deciding.exact_reduction import on_faces
from clrs.proof.deciding.rewriting import as_problem
from clrs.proof.ranges import range_on
from clrs.sampling.equations import LinearForm, SampledProblem
from clrs.solver.context import SolveContext
from clrs.solver.options import thresholds_of

Faces = dict[int, fmpq_mat]

# Each solve doubles the bits, so that the kernel stands out. Both limits bound the time spent.
_ACCURACIES, _MOST_ROUNDS = (64, 128, 256, 512, 1024), 12


def least_face(problem: SampledProblem, context: SolveContext) -> Faces | None:
    """Returns a basis W of each reduced block's face, or None. The data must be rational."""
    faces: Faces = {}
    for _ in range(_MOST_ROUNDS):
        smaller = _smaller_faces(replace(on_faces(problem, faces), objective=LinearForm()), context)
        if not smaller:
            return None if smaller is None else faces
        faces |= {k: faces[k] * W if k in faces else W for k, W in smaller.items()}
    return None


def _smaller_faces(problem: SampledProblem, context: SolveContext) -> Faces | None:
    feasibility, before = as_problem(problem), None
    for bits in _ACCURACIES:
        options: dict[str, Any] = {"need_dual_feasible": True, **thresholds_of(bits)}
        result = context.solve_quietly(feasibility, start=before, **options)
        if not result.success:
            return None
        if before is not None:
            with flint_precision(2 * result.prec):
                found = {k: _range(before.Y[k], Y, bits) for k, Y in result.Y.items()}  # type: ignore[arg-type]
            faces: Any = {k: W for k, W in found.items() if W is not None and W.ncols() < W.nrows()}
            if faces or all(W is not None for W in found.values()):
                return dict(faces)
        before = result
    return None


def _range(rough: arb_mat, fine: arb_mat, bits: int) -> fmpq_mat | None:
    """Returns rational columns that span the limit of the matrices, or None if unrecognised."""
    size = fine.nrows()
    steps = list(cholesky_steps(fine))
    order, pivots = [row for row, _, _ in steps], [pivot for _, pivot, _ in steps]
    earlier = [pivot for _, pivot, _ in cholesky_steps(rough, order)]
    shrinks = (a < b * arb((1, -bits // 32)) for a, b in zip(pivots, earlier, strict=True))
    rank = next((k for k, is_small in enumerate(shrinks) if is_small), size)
    if rank == size:
        return fmpq_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])
    for count in range(rank, size):
        if count > rank and not pivots[count] < pivots[count - 1] * arb((1, -bits // 16)):
            continue
        old, new = (range_on(M, order[:count]).W for M in (rough, fine))
        tolerance = max(map(abs, map(midpoint, (new - old).entries())), default=fmpq())
        tolerance = 4 * tolerance + fmpq(1, 4**bits)
        entries = [simplest_near(midpoint(a), tolerance) for a in new.entries()]
        if all(1024 * tolerance * a.q**2 < 1 for a in entries):
            return fmpq_mat(size, count, entries)
    return None
