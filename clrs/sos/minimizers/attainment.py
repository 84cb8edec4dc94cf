"""The search for one feasible point at which f takes the bound.

Clique by clique, the new variables are drawn from the solution's moments, and moved to a zero of
the clique's certificate. Doubles only suggest that point: it is judged at the solve's precision.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from clrs.algebra.terms import Monomial, Terms, centre
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import midpoint
from clrs.results.result import CLRSResults
from clrs.solver.options import Options
from clrs.sos.minimizers.refinement import Refiner
from clrs.sos.relaxation import Measure, Relaxation

Doubles = NDArray[Any]

_ATTEMPTS, _DRAWS, _MOST_STEPS = 3, 12, 40
# A variable with a smaller variance has just one value.
_CERTAIN = 1e-10
_ACTIVE, _RADIUS = (1e-4, 1e-9), 0.1
# A point attains a bound within this many gaps.
_GAPS = 10
_LARGEST = 1e50


def is_attained(relaxation: Relaxation, result: CLRSResults, options: Options) -> bool:
    bound, above = map(relaxation.reduced_value, (result.dual_objective, result.primal_objective))
    scale = max(min(fmpq(1), relaxation.unit), abs(2 * midpoint(result.dual_objective)))
    gap = max(abs(above - bound), options.duality_gap_threshold * scale / relaxation.unit)
    bits = min(result.prec, options.threshold_bits() + 32)
    with flint_precision(2 * result.prec):
        refiner, slack = Refiner(relaxation.program, result.backend, bits), arb((1, 8 - bits))

        def attains(point: list[arb]) -> bool:
            value, gs, hs = refiner.levels(point)
            is_feasible = not any(g < -slack for g in gs) and not any(abs(h) > slack for h in hs)
            return is_feasible and not value > bound + _GAPS * gap

        tolerance = max(1e-10, 1e4 * float(gap))
        return any(map(attains, stationary_points(relaxation, result, refiner, tolerance, 12)))


def stationary_points(
    relaxation: Relaxation, result: CLRSResults, refiner: Refiner, tolerance: float, steps: int
) -> Iterator[list[arb]]:
    """Guesses at which the certificate is below the tolerance, each followed by its refinements."""
    cliques = [_Clique(measure, result) for measure in relaxation.measures(result)]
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


class _Clique:
    def __init__(self, measure: Measure, result: CLRSResults) -> None:
        self._measure, self._form, self._result = measure, measure.form, result

    def extend(self, found: dict[int, arb], rng: np.random.Generator, tolerance: float) -> bool:
        """Gives values to its new variables, if it can."""
        variables = self._form.variables
        for axis in set(variables).difference(found):
            mean, second = self._measure.mean((axis,)), self._measure.mean((axis, axis))
            if mean is not None and second is not None and abs(second - mean * mean) < _CERTAIN:
                found[axis] = mean
        new = np.array([axis not in found for axis in variables])
        if not new.any():
            return True
        mean_point, covariance = self._moments
        known = np.array([float(found.get(axis, 0)) for axis in variables])
        # The Gaussian with these moments, given the known variables
        gain = covariance[new][:, ~new] @ np.linalg.pinv(covariance[~new][:, ~new], 1e-8)
        middle = mean_point[new] + gain @ (known - mean_point)[~new]
        values, vectors = np.linalg.eigh(covariance[new][:, new] - gain @ covariance[~new][:, new])
        for draw in range(_DRAWS):
            spread = np.sqrt(values.clip(0, None) + 0.01 * draw)
            known[new] = middle + vectors @ (spread * rng.normal(size=len(values)))
            if (zero := self._zero_near(known, new, tolerance)) is not None:
                found.update(
                    (a, arb(z)) for a, z, own in zip(variables, zero, new, strict=True) if own
                )
                return True
        return False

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
        """Levenberg and Marquardt's method, with derivatives by complex steps."""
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
            {key: padded[:, places].prod(2) @ matrix for key, (places, matrix) in own.items()}
            for own in self._tables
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
        for number, (weight, gram) in enumerate(form.part(self._result.y, self._result.Y).squares):
            values, vectors = np.linalg.eigh(_doubles(gram.matrix.tolist()))
            roots[weight, number] = places(gram.basis), vectors * np.sqrt(values.clip(0, None))
        constraints = (
            {k: table(p) for k, p in own.items() if p} for own in (form.weights, form.equalities)
        )
        return [*constraints, roots]


def _doubles(rows: list[list[Any]]) -> Doubles:
    return np.array([[float(arb(c)) for c in row] for row in rows]).clip(-_LARGEST, _LARGEST)
