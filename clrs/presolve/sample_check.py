"""Whether the samples of each constraint are enough for its polynomial identity.

They are if every solution of the sampled equations also satisfies the identity elsewhere. So one
random solution is tried at one random point.
"""

import random

import numpy as np

from clrs.linalg.matrices import Matrices
from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import as_column, widened
from clrs.presolve.pipeline import Presolved
from clrs.problem.accuracy import least_accurate
from clrs.problem.problem import Problem
from clrs.sampling.ball_equations import BallEquations
from clrs.sampling.probes import at_random_points
from clrs.sampling.sampler import sample
from clrs.sdp.point import Point
from clrs.support.errors import ModelError

_MARGIN_BITS = 24  # slack on the estimated accuracy, so that rounding never refuses a good problem


def check_samples(problem: Problem, presolved: Presolved) -> None:
    """Raises ModelError for a constraint with too few samples."""
    rng, gram = random.Random(0), presolved.gram
    numbers = [number for number, c in enumerate(problem.constraints) if c.is_identity()]
    contradiction, _ = presolved.found_rays()
    if not numbers or gram is None or contradiction is not None:
        return
    probes = at_random_points(problem, numbers, rng)

    # Y = Y0 - sum u A and y, such that <A, Y> + B y = c
    sdp = gram.sdp
    layout = sdp.C.layout
    Y0 = Matrices.noise(sdp.backend, layout, np.full(layout.size, 10.0)).symmetric_part()
    u, y = gram.solve(sdp.apply(Y0) - sdp.c, sdp.b.times(0))
    Y = Y0 - sdp.adjoint(u)
    solution = presolved.restore(sdp.solution(Point(u, Y, y, Y)))

    # Rounding is magnified once in solving, and once more from the samples to the new point.
    known = min(sdp.backend.prec - presolved.lost_bits, least_accurate(problem)[0])
    known = min(known, presolved.resolved_bits)
    trusted = int(known - presolved.lost_bits / 2 - _MARGIN_BITS)
    if trusted < _MARGIN_BITS:
        return
    with flint_precision(sdp.backend.prec + 64):
        equations = BallEquations(sample(probes, sdp.backend.prec))
        *Ys, ys = (widened(M, trusted) for M in [*solution.Y, as_column(solution.y)])
        residuals, _ = equations.dual_residuals(Ys, ys.entries())
    for number, residual in zip(numbers, residuals, strict=True):
        if not residual.contains(0):
            count = len(problem.constraints[number].samples or ())
            raise ModelError(
                f"{problem.constraint_labels[number]}: its {count} sample(s) are too few, or in "
                "too special a position, for the polynomial identity, so a bound would be false. "
                "Add samples, or pass check_samples=False if only these points are meant."
            )
