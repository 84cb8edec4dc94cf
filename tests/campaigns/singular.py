"""Planted problems with no strictly feasible point, of singularity degree 1 to 6.

Rows 0 to d - 1 of Y must vanish in turn: equation k has Y[k, k], and entries of the earlier rows.
The last rows hold a core with a planted optimum. All arithmetic here is in fractions and numpy.
"""

import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from problems import close, solve

import clrs
from campaigns.proofs import saved
from clrs import Status

KINDS = "optimal", "infeasible", "optimal", "gap"


class Planted(NamedTuple):
    """Maximise <C, Y> such that <A, Y> = c. `values` are the optima of this side and the other."""

    C: np.ndarray
    As: list
    c: list
    values: tuple


def _zeros(*shape):
    return np.full(shape, Fraction(0), object)


def _random(rng, rows, columns):
    return np.array([[Fraction(rng.randint(-3, 3)) for _ in range(columns)] for _ in range(rows)])


def _with(M, i, j, value):
    M[i, j] = M[j, i] = Fraction(value)
    return M


def _core(rng, size):
    """Y and X are complementary, and the first equation, a trace, bounds Y."""
    rank, eye = rng.randint(1, size - 1), np.eye(size, dtype=int)
    Y, X = _zeros(size, size), _zeros(size, size)
    for i in range(size):
        _with(Y if i < rank else X, i, i, rng.randint(1, 5))
    inside = _zeros(size, size) + eye * Y.trace() / size
    As = [_zeros(size, size) + eye]
    for _ in range(rng.randint(0, size - 1)):  # each also holds at the definite point
        A = (M := _random(rng, size, size)) + M.T
        As.append(A - (Y - inside) * (A * (Y - inside)).sum() / ((Y - inside) ** 2).sum())
    C = sum(A * rng.randint(-2, 2) for A in As) - X
    return C, As, [(A * Y).sum() for A in As], (C * Y).sum()


def planted(rng, kind, depth):
    core = rng.randint(2, 3)
    first = depth + 2 * (kind == "gap")
    size, (small_C, small_As, c, value) = first + core, _core(rng, core)

    def embedded(M, dead_rows):
        A = _zeros(size, size)
        A[first:, first:] = M
        for i in range(dead_rows):
            for j in rng.sample(range(size), 2):
                _with(A, i, j, rng.randint(-3, 3))
        return A

    # For a gap, row depth + 1 occurs once, and nothing else may give its multiplier room.
    junk = 0 if kind == "gap" else depth
    C, As, other = embedded(small_C, junk), [embedded(A, junk) for A in small_As], value
    for k in range(depth):
        A = _with(embedded(0, min(junk, max(0, k - 1))), k, k, rng.randint(1, 3))
        if k:
            partner = rng.choice([k + 1 if k + 1 < depth else size - 1, size - 1])
            _with(A, k - 1, partner, rng.choice([-2, -1, 1, 2]))
        As, c = [*As, A], [*c, Fraction(0)]
    if kind == "infeasible":  # with the trace gone, a huge last entry nearly makes up for it
        As, c = As[len(small_As) :], c[len(small_As) :]
        A = _with(_with(_zeros(size, size), first, first, 1), depth - 1, size - 1, 1)
        C = embedded(-np.eye(core, dtype=int), 0)
        return Planted(C, [*As, A], [*c, Fraction(-rng.randint(1, 3))], (None, None))
    if kind == "gap":
        gap = rng.randint(1, 5)
        As = [*As, _with(_with(_zeros(size, size), depth, depth, 1), depth - 1, depth + 1, 1)]
        C, c, value = _with(C, depth, depth, -1), [*c, Fraction(gap)], value - gap
    return Planted(C, As, c, (value, other))


def _invertible(rng, size):
    lower, upper = np.tril(_random(rng, size, size), -1), np.triu(_random(rng, size, size), 1)
    scales = np.diag([Fraction(rng.randint(1, 3), rng.randint(1, 3)) for _ in range(size)])
    return (lower // 2 + np.eye(size, dtype=int)) @ (upper // 2 + scales)


def hidden(rng, problem):
    T, mix = _invertible(rng, len(problem.C)), _invertible(rng, len(problem.As))
    As = [sum(a * (T.T @ A @ T) for a, A in zip(row, problem.As, strict=True)) for row in mix]
    return problem._replace(C=T.T @ problem.C @ T, As=As, c=list(mix @ problem.c))


def on_the_other_side(problem):
    """The same, with Y as the slack X = Y0 + sum x N. Returns C, the N, costs and a constant."""
    size = len(problem.C)
    places = [(i, j) for i in range(size) for j in range(i + 1)]
    rows = [
        [A[i, j] * (1 + (i != j)) for i, j in places] + [c]
        for A, c in zip(problem.As, problem.c, strict=True)
    ]
    pivots = {}
    for row in map(np.array, rows):
        for k, other in pivots.items():
            row = row - row[k] * other
        if (k := next((k for k in range(len(places)) if row[k]), None)) is not None:
            pivots = {j: other - other[k] / row[k] * row for j, other in pivots.items()} | {
                k: row / row[k]
            }

    def matrix(entries):
        M = _zeros(size, size)
        for k, value in entries.items():
            _with(M, *places[k], value)
        return M

    start = matrix({k: row[-1] for k, row in pivots.items()})
    free = (j for j in range(len(places)) if j not in pivots)
    Ns = [matrix({j: 1} | {k: -row[j] for k, row in pivots.items()}) for j in free]
    return -start, Ns, [-(problem.C * N).sum() for N in Ns], -(problem.C * start).sum()


def case(seed):
    """A problem, its status, its dual and primal optimum, and a description."""
    rng, depth, kind = random.Random(seed), 1 + seed // 4 % 6, KINDS[seed // 24 % 4]
    is_hidden, is_mirrored = seed % 2, seed // 2 % 2
    found = planted(rng, kind, depth)
    C, As, c, values = found = hidden(rng, found) if is_hidden else found
    constant, status = 0, {"optimal": Status.Optimal, "gap": Status.Feasible}.get(kind)
    if is_mirrored:
        C, As, c, constant = on_the_other_side(found)
        values = [None if value is None else -value for value in values[::-1]]
    constraints = [clrs.Constraint(b, {"Y": A}) for A, b in zip(As, c, strict=True)]
    problem = clrs.Problem(clrs.Maximize(constant, {"Y": C}), constraints)
    status = status or (Status.PrimalInfeasible if is_mirrored else Status.DualInfeasible)
    return problem, status, values, f"{'hidden' if is_hidden else 'plain'}, {kind}"


def singular(seed):
    problem, status, (dual, primal), text = case(seed)
    result = solve(problem, strategy="classic" if seed % 5 == 0 else "fast", threads=1)
    if result.status is not status:
        claims = Status.Optimal, Status.NearOptimal, Status.PrimalInfeasible, Status.DualInfeasible
        assert result.status not in claims, f"{result.status} for {status}"
        assert "The optimum of" not in result.message or close(result.dual_objective, dual, 12)
        return [f"{text}: MISSED, {result.status}"]
    if result.ray is None:
        if status is Status.Feasible and "duality gap" not in result.message:
            return [f"{text}: MISSED, {result.message[:30]}"]
        assert close(result.dual_objective, dual, 12), f"{result.dual_objective} for {float(dual)}"
        assert close(result.primal_objective, primal, 12), (
            f"{result.primal_objective} for {float(primal)}"
        )
    certificate = clrs.certify(problem, result)
    assert certificate.infeasible in (None, status)
    assert certificate.lower is None or Fraction(str(certificate.lower)) <= dual
    assert certificate.upper is None or Fraction(str(certificate.upper)) >= dual
    if certificate.reasons:
        return [f"{text}: right", "proof: MISSED"]
    return [
        f"{text}: right",
        "file: no ray"
        if result.chain and status is Status.PrimalInfeasible
        else saved(certificate),
    ]
