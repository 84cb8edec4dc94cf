"""CVXPY models whose equations are redundant but for rounding, beside Clarabel."""

import warnings

import cvxpy as cp
import numpy as np

import clrs


def _transport(rng, error):
    supplies, demands = (rng.dirichlet(np.ones(rng.integers(2, 6))) for _ in "sd")
    plan = cp.Variable((len(supplies), len(demands)), nonneg=True)
    demands[0] += error
    sums = [cp.sum(plan, axis=1) == supplies, cp.sum(plan, axis=0) == demands]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(rng.random(plan.shape), plan))), sums)


def _hermitian(rng, size):
    half = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return half @ half.conj().T


def _marginals(rng, error):
    state = _hermitian(rng, 4)
    parts = (state / np.trace(state).real).reshape(2, 2, 2, 2)
    left, right = np.einsum("ikjk->ij", parts), np.einsum("kikj->ij", parts)
    rho = cp.Variable((4, 4), hermitian=True)
    constraints = [
        rho >> 0,
        cp.real(cp.trace(rho)) == 1,
        cp.partial_trace(rho, (2, 2), 1) == left,
        cp.partial_trace(rho, (2, 2), 0) == right + error * np.eye(2),
    ]
    return cp.Problem(cp.Minimize(cp.real(cp.trace(_hermitian(rng, 4) @ rho))), constraints)


def _symmetry(rng, error):
    """Invariance under a rotation of finite order, in a random basis, and under its square."""
    size, angle = rng.integers(3, 5), 2 * np.pi / rng.integers(3, 7)
    turn, basis = np.eye(size), np.linalg.qr(rng.normal(size=(size, size)))[0]
    turn[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    turn = basis @ turn @ basis.T
    X, twice = cp.Variable((size, size), symmetric=True), turn @ turn
    constraints = [X >> 0, cp.trace(X) == 1, turn @ X @ turn.T == X]
    constraints.append(twice @ X @ twice.T == X + error * np.eye(size))
    return cp.Problem(cp.Minimize(cp.trace(rng.normal(size=(size, size)) @ X)), constraints)


def redundant(seed):
    model = (_transport, _marginals, _symmetry)[seed % 3]
    problem, spoiled = (model(np.random.default_rng(seed), error) for error in (0, 1e-6))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = problem.solve(solver=cp.CLARABEL)
        value = problem.solve(solver=clrs.interop.CvxpySolver(threads=1))
    assert problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE), problem.status
    assert abs(value - expected) < 1e-6 * max(1, abs(expected)), (value, expected)
    spoiled.solve(solver=clrs.interop.CvxpySolver(threads=1))
    assert spoiled.status == cp.INFEASIBLE, spoiled.status
    return [f"{model.__name__[1:]}: {problem.status}"]
