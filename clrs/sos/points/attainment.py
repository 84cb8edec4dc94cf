"""The search for one feasible point at which f takes the bound.

Clique by clique, the new variables are drawn from the solution's moments, and moved to a zero of
the clique's certificate. If that fails, a local method starts from such draws. Doubles only suggest
the point: it is judged at the solve's precision.
"""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from flint import arb, fmpq

from clrs.algebra.polynomials.coefficients import centre
from clrs.algebra.polynomials.terms import Monomial, Terms
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import midpoint
from clrs.results.result import CLRSResults
from clrs.solver.options import Options
from clrs.sos.bound import GAPS, BoundRelaxation, Moments
from clrs.sos.points.local_method import MOST_VARIABLES, Doubles, LocalMethod
from clrs.sos.points.refinement import Refiner
from clrs.support.cached import cached_property

# These limits can be low, since a miss only costs a denser solve.
_ATTEMPTS = 3  # searches through all the cliques
_DRAWS = 12  # random starting points for each clique
_FEW_STARTS = 4  # of the local method
_MOST_STEPS = 40  # steps from each starting point
# A variable with a smaller variance has just one value, as far as the usual gap can show.
_CERTAIN = 1e-10
# An inequality is guessed to be active below the first of these, and then below the second.
_ACTIVE = 1e-4, 1e-9
# Newton's method may move a guess by this much, within a box of size 1.
_RADIUS = 0.1
# Numbers are clipped to this, so that their products stay within the range of doubles.
_LARGEST = 1e50


def attainment(
    relaxation: BoundRelaxation, result: CLRSResults, options: Options
) -> tuple[bool, fmpq | None]:
    """Whether a feasible point is found at which f agrees with the bound, so that it is tight.

    With that comes the least value of f at the feasible points that were found, if any.
    """
    bound, above = map(relaxation.reduced_value, (result.dual_objective, result.primal_objective))
    scale = max(min(fmpq(1), relaxation.unit), abs(2 * midpoint(result.dual_objective)))
    gap = max(abs(above - bound), options.duality_gap_threshold * scale / relaxation.unit)
    bits, values = min(result.prec, options.threshold_bits() + 32), []
    with flint_precision(2 * result.prec):
        refiner, slack = Refiner(relaxation, result.backend, bits), arb((1, 8 - bits))
        tolerance = max(1e-10, 1e4 * float(gap))
        for point in chain(
            quick_guesses(relaxation, result, refiner),
            stationary_points(relaxation, result, refiner, tolerance, 12),
            local_minima(relaxation, result, refiner, _FEW_STARTS),
        ):
            value, gs, hs = refiner.levels(point)
            is_feasible = not any(g < -slack for g in gs) and not any(abs(h) > slack for h in hs)
            if is_feasible and value.is_finite():
                values.append(midpoint(value))
                if not value > bound + GAPS * gap:
                    return True, values[-1]
    return False, min(values, default=None)


def quick_guesses(
    relaxation: BoundRelaxation, result: CLRSResults, refiner: Refiner
) -> Iterator[list[arb]]:
    """With several equalities, one run of the local method is the likeliest way to a point."""
    if len(relaxation.compiled.reduced.equalities) > 1:
        yield from local_minima(relaxation, result, refiner, 1)


def local_minima(
    relaxation: BoundRelaxation, result: CLRSResults, refiner: Refiner, starts: int
) -> Iterator[list[arb]]:
    """The best few local minima from points that are drawn from the moments, each also refined."""
    if relaxation.compiled.reduced.size > MOST_VARIABLES:
        return
    cliques = [_CliqueSearch(measure, result) for measure in relaxation.moments(result)]
    method, rng, minima = LocalMethod(relaxation), np.random.default_rng(0), []
    with np.errstate(all="ignore"):
        for number in range(starts):
            found: dict[int, arb] = {}
            for clique in cliques:
                clique.draw(found, rng, (number % 4 / 4) ** 2)
            start = np.array([float(found[axis]) for axis in range(len(found))])
            if (minimum := method.minimum_near(start, number % 3 == 0)) is not None:
                minima.append(minimum)
    distinct = {f"{minimum.value:.6g}": minimum for minimum in sorted(minima, reverse=True)}
    for _, point, active in sorted(distinct.values())[:_ATTEMPTS]:
        guess = list(map(arb, point))
        if (refined := refiner.refined(active, guess, arb(_RADIUS), 12)) is not None:
            yield refined
        yield guess


def rank_defects(relaxation: BoundRelaxation, result: CLRSResults) -> list[float]:
    """For each clique, how far its second moments are from those of a point, up to signs."""
    with flint_precision(2 * result.prec):
        return [_CliqueSearch(measure, result).defect() for measure in relaxation.moments(result)]


def stationary_points(
    relaxation: BoundRelaxation, result: CLRSResults, refiner: Refiner, tolerance: float, steps: int
) -> Iterator[list[arb]]:
    """Guesses at which the certificate is below the tolerance, each followed by its refinements."""
    cliques = [_CliqueSearch(measure, result) for measure in relaxation.moments(result)]
    rng = np.random.default_rng(0)
    for _ in range(_ATTEMPTS):
        found: dict[int, arb] = {}
        with np.errstate(all="ignore"):
            if not all(clique.extend(found, rng, tolerance) for clique in cliques):
                continue
        yield (guess := [found[axis] for axis in range(len(found))])
        levels = refiner.levels(guess)[1]
        sets = (tuple(k for k, g in enumerate(levels) if g < near) for near in _ACTIVE)
        radius = arb(_RADIUS if tolerance < 1 else 10 * _RADIUS)
        yield from filter(
            None, (refiner.refined(s, guess, radius, steps) for s in dict.fromkeys(sets))
        )


class _CliqueSearch:
    """Finds values for the variables of one clique, given those that other cliques have chosen."""

    def __init__(self, measure: Moments, result: CLRSResults) -> None:
        self._measure, self._form, self._result = measure, measure.form, result

    def extend(self, found: dict[int, arb], rng: np.random.Generator, tolerance: float) -> bool:
        """Adds values for its new variables to those found, and says whether that succeeded."""
        variables = self._form.variables
        for axis in set(variables).difference(found):
            mean, second = self._measure.mean((axis,)), self._measure.mean((axis, axis))
            if mean is not None and second is not None and abs(second - mean * mean) < _CERTAIN:
                found[axis] = mean
        new = np.array([axis not in found for axis in variables])
        if not new.any():
            return True
        known = np.array([float(found.get(axis, 0)) for axis in variables])
        middle, values, vectors = self._conditional(known, new)
        for draw in range(_DRAWS):
            spread = np.sqrt(values + 0.01 * draw)
            known[new] = middle + vectors @ (spread * rng.normal(size=len(values)))
            if (zero := self._zero_near(known, new, tolerance)) is not None:
                found.update(
                    (a, arb(z)) for a, z, is_new in zip(variables, zero, new, strict=True) if is_new
                )
                return True
        return False

    def draw(self, found: dict[int, arb], rng: np.random.Generator, noise: float) -> None:
        """Adds values for its new variables: one standard deviation along each principal axis."""
        variables = np.array(self._form.variables, int)
        new = np.array([axis not in found for axis in variables], bool)
        known = np.array([float(found.get(axis, 0)) for axis in variables])
        middle, values, vectors = self._conditional(known, new)
        point = middle + vectors @ (np.sqrt(values) * rng.choice([-1, 1], len(values)))
        point += noise * rng.normal(size=len(values))
        found.update(zip(variables[new].tolist(), map(arb, np.nan_to_num(point)), strict=True))

    def defect(self) -> float:
        """The largest variance that is left once each character has been given one direction."""
        _, covariance = self._moments
        characters = np.array([self._form.clique.character((x,)) for x in self._form.variables])
        parts = ((c, covariance[characters == c][:, characters == c]) for c in set(characters))
        rests = (np.linalg.eigvalsh(part)[: -1 if c else None] for c, part in parts)
        return float(max((rest.max(initial=0) for rest in rests), default=0))

    def _conditional(self, known: Doubles, new: Doubles) -> tuple[Doubles, Doubles, Doubles]:
        """The Gaussian with these moments, given the known variables: its mean and its axes."""
        mean_point, covariance = self._moments
        gain = covariance[new][:, ~new] @ np.linalg.pinv(covariance[~new][:, ~new], 1e-8)
        values, vectors = np.linalg.eigh(covariance[new][:, new] - gain @ covariance[~new][:, new])
        return mean_point[new] + gain @ (known - mean_point)[~new], values.clip(0, None), vectors

    @cached_property
    def _moments(self) -> tuple[Doubles, Doubles]:
        variables = self._form.variables

        def mean(*axes: int) -> float:
            value = self._measure.mean(tuple(sorted(axes)))
            return np.nan if value is None or abs(value) > _LARGEST else float(value)

        first = np.nan_to_num([mean(axis) for axis in variables])
        second = np.array([[mean(i, j) for i in variables] for j in variables])
        covariance = second - np.outer(first, first)
        return first, np.where(np.isnan(covariance), np.eye(len(first)), covariance)

    def _zero_near(self, start: Doubles, new: Doubles, tolerance: float) -> Doubles | None:
        """A zero of the certificate, by Levenberg and Marquardt's method with complex steps."""
        point, damping, nudges = start.copy(), 1e-3, 1e-30j * np.eye(len(start))[new]
        values = self._residuals(point + nudges)
        for _ in range(_MOST_STEPS):
            residual, slopes = values[0].real, values.imag * 1e30
            if not np.isfinite(values).all():
                return None
            normal, trial = slopes @ slopes.T, point.copy()
            normal += damping * (np.diag(np.diag(normal)) + 1e-9 * np.eye(len(normal)))
            trial[new] -= np.linalg.lstsq(normal, slopes @ residual, rcond=None)[0]
            if np.abs(trial - point).max() < 1e-10:
                break
            moved = self._residuals(trial + nudges)
            if moved[0].real @ moved[0].real < residual @ residual:
                point, values, damping = trial, moved, damping / 10
            else:
                damping *= 10
        return point if values[0].real @ values[0].real <= tolerance else None

    def _residuals(self, points: Doubles) -> Doubles:
        """For each point: the terms of the certificate, and what violates a constraint."""
        padded = np.hstack([points, np.ones((len(points), 1))])
        weights, equalities, roots = (
            {key: padded[:, places].prod(2) @ matrix for key, (places, matrix) in tables.items()}
            for tables in self._tables
        )
        terms = [values * weights[weight] for (weight, _), values in roots.items()]
        violations = [np.where(g.real < 0, g, 0) for g in weights.values()]
        return np.hstack([*terms, *violations, *equalities.values()])

    @cached_property
    def _tables(self) -> list[dict[Any, tuple[Doubles, Doubles]]]:
        """Polynomials as the places of their monomials' variables, and a column of coefficients."""
        form = self._form

        def places(monomials: Sequence[Monomial]) -> Doubles:
            width = max(map(len, monomials))
            rows = [[*map(form.variables.index, a), *[-1] * (width - len(a))] for a in monomials]
            return np.array(rows, int).reshape(len(rows), width)

        def table(terms: Terms) -> tuple[Doubles, Doubles]:
            return places(list(terms)), _doubles([[centre(c)] for c in terms.values()])

        roots = {}
        for number, (weight, gram) in enumerate(form.grams(self._result.Y)):
            if weight < 0:  # a matrix inequality is left to the local method
                continue
            values, vectors = np.linalg.eigh(_doubles(gram.matrix.tolist()))
            roots[weight, number] = places(gram.basis), vectors * np.sqrt(values.clip(0, None))
        constraints = (
            {k: table(p) for k, p in given.items() if p}
            for given in (form.clique.weights, form.clique.equalities)
        )
        return [*constraints, roots]


def _doubles(rows: list[list[Any]]) -> Doubles:
    return np.array([[float(arb(c)) for c in row] for row in rows]).clip(-_LARGEST, _LARGEST)
