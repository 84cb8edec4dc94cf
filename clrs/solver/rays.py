"""Rays that show a side to be infeasible: finding them, and checking them on the user's data.

    dual infeasible:    sum x A PSD,  B^T x = 0,  c.x < 0
    primal infeasible:  <A, Y> + B y = 0,  Y PSD,  <C, Y> + b.y > 0

A ray counts if it is exact for data within 2^-prec of the user's, entry by entry and relatively,
where prec exceeds all that the data can express. A huge solution can still come that near to being
a ray, but its gain then shrinks with the errors. So a ray's gain must also have settled.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from flint import arb, arb_mat, fmpq

from clrs.linalg.matrices import Matrices
from clrs.linalg.precision import flint_precision
from clrs.numbers.ball_matrices import cleaned, is_shown_psd, largest_midpoint
from clrs.presolve.pipeline import Presolved, coefficients, longest_number
from clrs.results.status import INTERRUPTED, Reason, Stop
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

_MOST_ITERATIONS = 250
_MOST_RAY_BITS = 4096
# The share of the gain that may still be due to the gap and the errors.
_UNSETTLED = 2.0**-12


def ray_bits(presolved: Presolved, prec: int) -> int | None:
    """The `prec` for rays: more than the solve's for long or widely spread data, if affordable."""
    problem, ranks = presolved.original, presolved.sdp.ranks
    whole = replace(problem, equations=[*problem.equations, _extra(problem, problem.objective, 0)])
    longest = longest_number(chain(coefficients(whole), (e.rhs for e in problem.equations)))
    sdp = presolved.sdp
    if presolved.changed:
        sdp = ClusteredSdp(problem, sdp.backend, ranks)
    faint = max((equation.faint_bits for equation in problem.equations), default=0)
    units, most = units_of(sdp), max(_MOST_RAY_BITS, 8 * prec)
    needed = math.ceil(max(units.spread, *ranks.gather(max(longest, faint)))) + 64
    # The search itself measures in the user's units, so it needs room for their range.
    room = math.ceil(3 * units.range) + 64
    return max(prec, needed, min(room, most)) if needed <= most else None


def search_bits(prec: int) -> int:
    return 3 * prec


class RayCheck:
    """Each method gives the ray, scaled so that its objective is 1 in size, or None."""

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
                return Solution(
                    [(a * scale).mid() for a in x], [(cleaned(M) * scale).mid() for M in X], [], []
                )
        return None

    def of_direction(self, direction: Solution) -> Solution | None:
        problem = self._equations.problem
        with flint_precision(self._bits):
            Y, y = [M * self._one for M in direction.Y], [a * self._one for a in direction.y]
            forms = [problem.objective, *(equation.form for equation in problem.equations)]
            gain, *values = self._equations.values(forms, Y, y)
            gain *= self._equations.sign
            if gain > 0 and all(a.contains(0) for a in values) and all(map(_may_be_psd, Y)):
                scale = 1 / gain.mid()
                return Solution(
                    [], [], [(a * scale).mid() for a in y], [(M * scale).mid() for M in Y]
                )
        return None


def _may_be_psd(matrix: arb_mat) -> bool:
    """Whether it is PSD once entries move within their radii, and the diagonal a little more."""
    size, shifted = matrix.nrows(), cleaned(matrix).mid()
    for i in range(size):
        shifted[i, i] += 2 * size * matrix[i, i].rad()
    return is_shown_psd(shifted)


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
    settings = make_options(
        {"prec": sdp.backend.prec, "max_iterations": _MOST_ITERATIONS, **thresholds}
    )
    settings = replace(settings, time_limit=options.time_limit, watches_errors=True)

    def observe(progress: Progress) -> None:
        state = progress.state
        size, error = abs(state.dual_objective), max(state.primal_error, state.d_error)
        if max(size, abs(state.primal_objective), error) < 2.0 ** -min(900, prec // 2):
            raise StopRun(Stop(Reason.Callback, "There is no ray"))
        # The optimum must be established as not zero. Feasible problems come arbitrarily close.
        gap = max(abs(state.primal_objective - state.dual_objective), state.mu * sdp.order)
        if gap > size * _UNSETTLED or error * 2 ** (prec // 2) > size:
            return
        solution = sdp.solution(state.point)
        count, free, blocks = (
            len(reduced.equations),
            len(reduced.free_names),
            len(reduced.psd_variables),
        )
        own = Solution(
            solution.x[:count], solution.X[:blocks], solution.y[:free], solution.Y[:blocks]
        )
        for candidate in _without_tiny_parts(presolved.restore(own, homogeneous=True), prec):
            if ray := check.of_multipliers(candidate.x) if dual else check.of_direction(candidate):
                found.append(ray)
                raise StopRun(Stop(Reason.Callback, "Found a ray"))

    strategy = Fast(sdp, settings, watch, Memory())
    _, stop = iterate(
        sdp, strategy, settings, starting(sdp, strategy.start(), settings, {}), [observe], watch
    )
    if stop is INTERRUPTED:
        raise KeyboardInterrupt
    return found[0] if found else None


def _without_tiny_parts(solution: Solution, prec: int) -> Iterator[Solution]:
    """The solution, and then with exact zeros for the parts that tend to zero."""
    yield solution
    diagonals = [[M[i, i] for i in range(M.nrows())] for M in solution.Y]
    for bits in prec, prec // 2, prec // 4:
        with flint_precision(search_bits(prec)):
            x_floor = largest_midpoint(solution.x) * arb((1, -bits))
            y_floor = largest_midpoint(sum(diagonals, solution.y)) * arb((1, -bits))
            x, y = (
                [a if abs(a) > floor else arb(0) for a in values]
                for values, floor in ((solution.x, x_floor), (solution.y, y_floor))
            )
            Y = [
                arb_mat(
                    len(d),
                    len(d),
                    [
                        M[i, j] if min(d[i], d[j], abs(M[i, j])) > y_floor else 0
                        for i in range(len(d))
                        for j in range(len(d))
                    ],
                )
                for M, d in zip(solution.Y, diagonals, strict=True)
            ]
        yield Solution(x, [], y, Y)


def _identity(size: int) -> Coefficient:
    return Coefficient({(i, i): fmpq(1) for i in range(size)})


def _with_artificial(problem: SampledProblem, sdp: ClusteredSdp) -> SampledProblem:
    """min t  s.t.  <A, Y> + B y + t (c - <A, I>) = c,  t >= 0.

    Its multipliers are a ray if the least t is positive.
    """
    start = sdp.c - sdp.apply(Matrices.identity(sdp.backend, sdp.C.layout))
    residual = sdp.by_equation(start)
    t, slack = len(problem.free_names), len(problem.psd_variables)
    equations = [
        replace(e, form=LinearForm(e.form.psd, {**e.form.free, t: residual[p]}))
        for p, e in enumerate(problem.equations)
    ]
    equations.append(_extra(problem, LinearForm({slack: _identity(1)}, {t: fmpq(-1)}), 0))
    variables = [*problem.psd_variables, PsdVariable("t", 1)]
    objective, labels = LinearForm({}, {t: fmpq(1)}), [*problem.constraint_labels, "t >= 0"]
    return SampledProblem(
        False, fmpq(), objective, equations, variables, [*problem.free_names, "t"], labels
    )


def _with_bounded_trace(problem: SampledProblem) -> SampledProblem:
    """The objective over <A, Y> + B y = 0, with a trace of at most 1 in each cluster."""
    equations = [replace(equation, rhs=fmpq()) for equation in problem.equations]
    variables = list(problem.psd_variables)
    for cluster in find_clusters(problem):
        variables.append(PsdVariable("slack", 1))
        trace = {
            k: _identity(variables[k].size) for k in [*cluster.psd_variables, len(variables) - 1]
        }
        equations.append(_extra(problem, LinearForm(trace), 1))
    labels = [*problem.constraint_labels, "the trace"]
    return replace(
        problem,
        constant=fmpq(),
        equations=equations,
        psd_variables=variables,
        constraint_labels=labels,
    )


def _extra(problem: SampledProblem, form: LinearForm, rhs: int) -> Equation:
    return Equation(form, fmpq(rhs), len(problem.constraint_labels), 0)
