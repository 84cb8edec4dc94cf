"""Minimizers from a flat moment matrix (Henrion and Lasserre), refined by Newton's method.

Doubles only give first guesses. Each point is refined and checked at full precision.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from clrs.linalg.precision import flint_precision
from clrs.model.evaluation import evaluate
from clrs.model.polynomial import Exponents, Polynomial
from clrs.solver.results import CLRSResults
from clrs.sos.domains import Template, monomial

_RANK_TOLERANCES = (1e-12, 1e-9, 1e-6, 1e-3)
_ACTIVE = 1e-4


class Program(NamedTuple):
    """Minimise f over the xs, where the inequalities are >= 0 and the equalities are 0."""

    xs: list[Polynomial]
    f: Polynomial
    inequalities: list[Polynomial]
    equalities: list[Polynomial]

    def values(self, polynomials: Sequence[Polynomial], points: Any, bits: int) -> list[list[arb]]:
        names = [name for x in self.xs for name in x.used_names]
        return [[arb(v).mid() for v in row] for row in evaluate(polynomials, points, names, bits)]


def _moments(
    basis: list[Polynomial], program: Program, template: Template, result: CLRSResults
) -> NDArray[Any]:
    """The multipliers are the weights of a signed measure on the samples."""
    with flint_precision(2 * result.prec):
        rows = program.values(basis, template.samples, result.prec)
        weighted = [[-x * value for value in row] for x, row in zip(result.x[0], rows, strict=True)]
        return np.array((arb_mat(weighted).transpose() * arb_mat(rows)).tolist(), float)


def ball_radius_squared(program: Program, template: Template, result: CLRSResults) -> int:
    """Of a ball far larger than the measure's spread."""
    return int(100 * (1 + abs(np.trace(_moments(program.xs, program, template, result)))))


def find_minimizers(
    program: Program, template: Template, result: CLRSResults, ceiling: arb
) -> list[tuple[arb, ...]]:
    """Feasible points with f below the ceiling; none if the moment matrix is not flat."""
    exponents, prec = list(template.exponents), result.prec
    moments = _moments([monomial(program.xs, a) for a in exponents], program, template, result)
    with flint_precision(3 * prec):
        for guesses in _flat_atoms(moments, exponents):
            points = [_refined(program, guess, prec) for guess in guesses]
            if all(_attains(program, point, ceiling, prec) for point in points):
                return _distinct(points, prec)
    return []


def _flat_atoms(moments: NDArray[Any], exponents: list[Exponents]) -> Iterator[NDArray[Any]]:
    """The points of each truncation whose rank stays the same when its monomials are shifted."""
    place = {powers: index for index, powers in enumerate(exponents)}
    shifts = np.array(
        [[place.get((*a[:i], k + 1, *a[i + 1 :]), -1) for i, k in enumerate(a)] for a in exponents]
    )
    if min(shifts[0]) < 0:
        return
    # In units in which the points have size at most about 1.
    units = np.sqrt(np.maximum(1, np.diag(moments)[shifts[0]]))
    sizes = np.prod(units ** np.array(exponents), axis=1)
    moments = moments / np.outer(sizes, sizes)
    mixture = np.sqrt(np.arange(2.0, 2 + len(units))) % 1 + np.log(np.arange(3.0, 3 + len(units)))
    for tolerance in _RANK_TOLERANCES:
        for degree in range(max(map(sum, exponents))):
            inner = [i for i, a in enumerate(exponents) if sum(a) <= degree and min(shifts[i]) >= 0]
            outer = np.union1d(inner, shifts[inner])
            values, vectors = np.linalg.eigh(moments[np.ix_(inner, inner)])
            kept = values > tolerance
            if (np.linalg.eigvalsh(moments[np.ix_(outer, outer)]) > tolerance).sum() != kept.sum():
                continue
            # Multiplication by each variable is symmetric in an orthonormal basis.
            frame = vectors[:, kept] / np.sqrt(values[kept])
            times = np.array(
                [frame.T @ moments[np.ix_(inner, to)] @ frame for to in shifts[inner].T]
            )
            atoms = np.linalg.eigh(np.tensordot(mixture, times, 1))[1]
            yield np.einsum("ak,iab,bk->ki", atoms, times, atoms) * units


def _refined(program: Program, guess: NDArray[Any], prec: int) -> tuple[arb, ...]:
    """Solves grad f = sum lambda_i grad c_i and c_i = 0, over the active constraints c_i."""
    xs, point = program.xs, tuple(map(arb, guess.tolist()))
    [levels] = program.values(program.inequalities, [point], prec)
    touching = [g for g, level in zip(program.inequalities, levels, strict=True) if level < _ACTIVE]
    functions, n = [program.f, *touching, *program.equalities], len(xs)
    gradients = [p.derivative(x) for p in functions for x in xs]
    wanted = [*functions, *gradients, *(p.derivative(x) for p in gradients for x in xs)]
    count, multipliers = len(functions), None
    for _ in range(2 * prec):
        row = np.array(program.values(wanted, [point], 2 * prec)[0])
        gradient = row[count : count * (n + 1)].reshape(count, n)
        if multipliers is None:
            multipliers = _least_squares(gradient[1:].T, -gradient[0], prec)
        weights = np.append([arb(1)], multipliers)
        hessian = (weights @ row[count * (n + 1) :].reshape(count, n * n)).reshape(n, n)
        zeros = np.full((count - 1, count - 1), arb(0))
        jacobian = np.block([[hessian, gradient[1:].T], [gradient[1:], zeros]])
        step = _least_squares(jacobian, -np.append(weights @ gradient, row[1:count]), prec)
        point = tuple((a + b).mid() for a, b in zip(point, step[:n], strict=True))
        multipliers = multipliers + step[n:]
        if all(abs(b) < (1 + abs(a)) * arb((1, -prec)) for a, b in zip(point, step, strict=False)):
            break
    return point


def _least_squares(matrix: NDArray[Any], rhs: NDArray[Any], prec: int) -> NDArray[Any]:
    """Slightly damped, since active constraints can be dependent and a minimum degenerate."""
    rows, cols = matrix.shape
    a = arb_mat(rows, cols, matrix.ravel().tolist()).mid()
    normal = a.transpose() * a
    for i in range(cols):
        normal[i, i] += (1 + normal[i, i]) * arb((1, -2 * prec))
    solution = normal.solve(
        a.transpose() * arb_mat(rows, 1, rhs.tolist()).mid(), algorithm="approx"
    )
    return np.array(solution.mid().entries(), object)


def _attains(program: Program, point: tuple[arb, ...], ceiling: arb, prec: int) -> bool:
    conditions = [*program.inequalities, *program.equalities, *(-h for h in program.equalities)]
    [[value, *levels]] = program.values([program.f, *conditions], [point], prec)
    return bool(value <= ceiling) and all(level > -arb((1, -prec // 2)) for level in levels)


def _distinct(points: list[tuple[arb, ...]], prec: int) -> list[tuple[arb, ...]]:
    kept: list[tuple[arb, ...]] = []
    for point in sorted(points, key=lambda point: [round(float(a), 9) for a in point]):
        near = arb((1, -prec // 8))
        if not any(all(abs(a - b) < near for a, b in zip(point, q, strict=True)) for q in kept):
            kept.append(point)
    with flint_precision(prec):
        return [tuple((+a).mid() for a in point) for point in kept]
