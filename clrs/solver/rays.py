"""Farkas certificates of infeasibility (rays): finding them, and checking them on the data.

    dual infeasible:    sum x A PSD,  B^T x = 0,  c.x < 0
    primal infeasible:  <A, Y> + B y = 0,  Y PSD,  <C, Y> + b.y > 0

A ray counts if it is exact for data within 2^-prec of the user's, entry by entry and relatively,
where prec exceeds all that the data can express. A huge solution can still come that near to being
a ray, but its gain then shrinks with the errors. So a ray's gain must also have converged.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from flint import arb, arb_mat, fmpq

from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import (
    cleaned,
    is_positive_definite,
    largest_midpoint,
    without_zero_rows,
)
from clrs.presolve.pipeline import Presolved, coefficients, longest_number
from clrs.results.status import Reason, Stop
from clrs.sampling.ball_equations import BallEquations
from clrs.sampling.equations import Coefficient, Equation, LinearForm, PsdVariable, SampledProblem
from clrs.sdp.clusters import find_clusters
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.point import Solution
from clrs.sdp.units import units_of
from clrs.solver.loop import Progress, StopRun, iterate, starting
from clrs.solver.options import Options, make_options, thresholds_of
from clrs.solver.strategies.fast import Fast
from clrs.solver.strategies.memory import Memory
from clrs.support.timing import Stopwatch

_MOST_ITERATIONS = 250  # half the default of a solve; bounds the time of a search that fails
_MOST_RAY_BITS = 4096  # the search takes three times the bits, so more would be too slow
# The share of the gain that may still be due to the gap and the errors.
_UNCONVERGED = 2.0**-12


def ray_bits(presolved: Presolved, prec: int) -> int | None:
    """Returns the precision at which to check rays, or None if the data would need too much."""
    problem, ranks = presolved.original, presolved.sdp.ranks
    whole = replace(problem, equations=[*problem.equations, _extra(problem, problem.objective, 0)])
    longest = longest_number(chain(coefficients(whole), (e.rhs for e in problem.equations)))
    sdp = presolved.sdp
    if presolved.changed:
        sdp = ClusteredSdp(problem, sdp.backend, ranks)
    dynamic_range = max((equation.range_bits for equation in problem.equations), default=0)
    units, most = units_of(sdp), max(_MOST_RAY_BITS, 8 * prec)
    needed = math.ceil(max(units.spread, *ranks.gather(max(longest, dynamic_range)))) + 64
    # The search itself measures in the user's units, so it needs room for their range.
    room = math.ceil(3 * units.range) + 64
    return max(prec, needed, min(room, most)) if needed <= most else None


def search_bits(prec: int) -> int:
    return 3 * prec


class RayCheck:
    """Checks candidate rays. Each method returns the ray with an objective of size 1, or None."""

    def __init__(self, problem: SampledProblem, prec: int) -> None:
        self._bits = search_bits(prec) + 64
        with flint_precision(self._bits):
            self._equations, self._one = BallEquations(problem), 1 + arb(0, arb((1, -prec)))

    def of_multipliers(self, x: list[arb]) -> Solution | None:
        with flint_precision(self._bits):
            near = [value * self._one for value in x]
            X, free = self._equations.primal_slacks(near, homogeneous=True)
            cost = self._equations.cost(near)
            if cost < 0 and all(a.contains(0) for a in free) and all(map(_may_be_psd, X)):
                scale = -1 / cost.mid()
                X = [(cleaned(M) * scale).mid() for M in X]
                return Solution([(a * scale).mid() for a in x], X, [], [])
        return None

    def of_direction(self, direction: Solution) -> Solution | None:
        with flint_precision(self._bits):
            Y, y = [M * self._one for M in direction.Y], [a * self._one for a in direction.y]
            gain, *values = self._equations.values(self._equations.problem.forms(), Y, y)
            gain *= self._equations.sign
            if gain > 0 and all(a.contains(0) for a in values) and all(map(_may_be_psd, Y)):
                scale = 1 / gain.mid()
                Y = [(M * scale).mid() for M in Y]
                return Solution([], [], [(a * scale).mid() for a in y], Y)
        return None


def _may_be_psd(matrix: arb_mat) -> bool:
    """Whether it is PSD once entries move within their radii, and the diagonal a little more."""
    size, shifted = matrix.nrows(), cleaned(matrix).mid()
    for i in range(size):
        shifted[i, i] += 2 * size * matrix[i, i].rad()
    return is_positive_definite(without_zero_rows(shifted))


def search_ray(
    presolved: Presolved, dual: bool, options: Options, watch: Stopwatch
) -> Solution | None:
    """Solves a problem that is always strictly feasible on one side, and whose solution is a ray.

    `presolved` must have `search_bits`. Raises KeyboardInterrupt if interrupted.
    """
    reduced, prec = presolved.reduced, options.prec
    auxiliary = _with_artificial(reduced, presolved.sdp) if dual else _with_bounded_trace(reduced)
    sdp = ClusteredSdp(auxiliary, presolved.sdp.backend, presolved.sdp.ranks)
    check, found = RayCheck(presolved.original, prec), []
    thresholds = thresholds_of(prec * 5 // 4)
    given = {"prec": sdp.backend.prec, "max_iterations": _MOST_ITERATIONS, **thresholds}
    settings = replace(make_options(given), time_limit=options.time_limit, watches_errors=True)

    def observe(progress: Progress) -> None:
        state = progress.state
        size, error = abs(state.dual_objective), max(state.primal_error, state.d_error)
        if max(size, abs(state.primal_objective), error) < 2.0 ** -min(900, prec // 2):
            raise StopRun(Stop(Reason.Callback, "There is no ray"))
        # The optimum must be established as not zero. Feasible problems come arbitrarily close.
        gap = max(abs(state.primal_objective - state.dual_objective), state.mu * sdp.order)
        if gap > size * _UNCONVERGED or error * 2 ** (prec // 2) > size:
            return
        x, X, y, Y = sdp.solution(state.point)
        x, y = x[: len(reduced.equations)], y[: len(reduced.free_names)]
        blocks = len(reduced.psd_variables)
        restored = presolved.restore(Solution(x, X[:blocks], y, Y[:blocks]), homogeneous=True)
        for candidate in _without_tiny_parts(restored, prec):
            if ray := check.of_multipliers(candidate.x) if dual else check.of_direction(candidate):
                found.append(ray)
                raise StopRun(Stop(Reason.Callback, "Found a ray"))

    strategy = Fast(sdp, settings, watch, Memory())
    progress = starting(sdp, strategy.start(), settings, {})
    _, stop = iterate(sdp, strategy, settings, progress, [observe], watch)
    if stop.reason is Reason.Interrupt:
        raise KeyboardInterrupt
    return found[0] if found else None


def _without_tiny_parts(solution: Solution, prec: int) -> Iterator[Solution]:
    """Yields the solution, and then versions with ever more of its tiny entries set to zero."""
    yield solution
    diagonals = [[M[i, i] for i in range(M.nrows())] for M in solution.Y]
    for bits in prec, prec // 2, prec // 4:
        with flint_precision(search_bits(prec)):
            x_floor = largest_midpoint(solution.x) * arb((1, -bits))
            y_floor = largest_midpoint(sum(diagonals, solution.y)) * arb((1, -bits))
            x = [a if abs(a) > x_floor else arb(0) for a in solution.x]
            y = [a if abs(a) > y_floor else arb(0) for a in solution.y]
            Y = [_thresholded(M, y_floor) for M in solution.Y]
        yield Solution(x, [], y, Y)


def _thresholded(M: arb_mat, floor: arb) -> arb_mat:
    n = M.nrows()
    cells = ((i, j) for i in range(n) for j in range(n))
    kept = [M[i, j] if min(M[i, i], M[j, j], abs(M[i, j])) > floor else 0 for i, j in cells]
    return arb_mat(n, n, kept)


def _identity(size: int) -> Coefficient:
    return Coefficient({(i, i): fmpq(1) for i in range(size)})


def _with_artificial(problem: SampledProblem, sdp: ClusteredSdp) -> SampledProblem:
    """Returns the phase-one problem  min t  s.t.  <A, Y> + B y + t (c - <A, I>) = c,  t >= 0.

    Its multipliers are a ray if the least t is positive.
    """
    start = sdp.c - sdp.apply(sdp.identity())
    residual = sdp.by_equation(start)
    t, slack = len(problem.free_names), len(problem.psd_variables)
    equations = [
        replace(e, form=LinearForm(e.form.psd, {**e.form.free, t: residual[p]}))
        for p, e in enumerate(problem.equations)
    ]
    equations.append(_extra(problem, LinearForm({slack: _identity(1)}, {t: fmpq(-1)}), 0))
    variables = [*problem.psd_variables, PsdVariable("t", 1)]
    objective, labels = LinearForm({}, {t: fmpq(1)}), [*problem.constraint_labels, "t >= 0"]
    names = [*problem.free_names, "t"]
    return SampledProblem(False, fmpq(), objective, equations, variables, names, labels)


def _with_bounded_trace(problem: SampledProblem) -> SampledProblem:
    """Returns the homogeneous problem <A, Y> + B y = 0, with trace at most 1 in each cluster."""
    equations = [replace(equation, rhs=fmpq()) for equation in problem.equations]
    variables = list(problem.psd_variables)
    for cluster in find_clusters(problem):
        variables.append(PsdVariable("slack", 1))
        blocks = [*cluster.psd_variables, len(variables) - 1]
        trace = {k: _identity(variables[k].size) for k in blocks}
        equations.append(_extra(problem, LinearForm(trace), 1))
    labels = [*problem.constraint_labels, "the trace"]
    bounded = replace(problem, constant=fmpq(), equations=equations, psd_variables=variables)
    return replace(bounded, constraint_labels=labels)


def _extra(problem: SampledProblem, form: LinearForm, rhs: int) -> Equation:
    return Equation(form, fmpq(rhs), len(problem.constraint_labels), 0)
