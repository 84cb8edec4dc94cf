"""The endgame gives many digits in few iterations, and changes nothing that is claimed."""

import random
from fractions import Fraction

import cohn_elkies
import numpy as np
import pytest
from flint import arb, arb_mat
from problems import close, exact, optimal, planted, quartic, root_two, seeds, solve

import clrs
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices
from clrs.linalg.native import NativeBackend
from clrs.numbers.ball_matrices import is_positive_definite
from clrs.solver.newton.lanczos import inverse_step_bound

x, y = clrs.variables("x y")


def to_digits(problem, digits, **options):
    names = "duality_gap_threshold", "primal_error_threshold", "dual_error_threshold"
    thresholds = dict.fromkeys(names, f"1e-{digits}")
    return solve(problem, strategy="fast", prec="auto", **thresholds | options)


def is_inside(result):
    with clrs.precision(2 * result.prec):
        return all(map(is_positive_definite, [*result.X.values(), *result.Y.values()]))


@pytest.mark.parametrize("backend", ["native", "arb"])
def test_a_thousand_digits_of_a_square_root(backend):
    result = to_digits(root_two(), 1000, backend=backend)
    assert result.status is clrs.Status.Optimal
    assert close(exact(result.dual_objective) ** 2, 2, 999)
    assert result.iterations < 30
    assert is_inside(result)


@pytest.mark.parametrize("seed", seeds(4, 30))
def test_planted_optima(seed):
    problem, optimum = planted(seed)
    result = optimal(to_digits(problem, 200), optimum, 199)
    assert result.iterations < 35
    assert is_inside(result)


def test_a_gram_matrix_that_is_not_unique_is_still_proved():
    problem = quartic()
    result = to_digits(problem, 150)
    certificate = clrs.certify(problem, result)
    assert result.iterations < 30
    assert close(certificate.lower, certificate.upper, 148)


def test_without_strict_complementarity_ordinary_steps_go_on():
    bound = clrs.nonnegative(x**4 + y**4 + y**2 + 1, free={"M": -1}, name="s")
    result = optimal(to_digits(clrs.Problem(clrs.Maximize(free={"M": 1}), bound), 60), 1, 59)
    assert sum(row.beta == 1 for row in result.history) <= result.iterations / 5


@pytest.mark.slow
def test_threads_and_breaks_change_no_bit():
    problem, _ = planted(2, sizes=(12,))
    whole = to_digits(problem, 300, threads=1)
    assert to_digits(problem, 300, threads=3).Y == whole.Y
    for count in range(whole.iterations - 6, whole.iterations):
        resumed = to_digits(problem, 300, start=to_digits(problem, 300, max_iterations=count))
        assert (resumed.iterations, resumed.Y) == (whole.iterations, whole.Y)


@pytest.mark.parametrize(("n", "d"), [(8, 20), pytest.param(24, 40, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_nearly_dependent_free_variables_need_no_new_start(n, d):
    problem = cohn_elkies.build_problem(n, d, 512)
    fast, classic = (solve(problem, strategy=s, prec=512) for s in ("fast", "classic"))
    optimal(fast, classic.dual_objective)
    assert all(row.beta <= 1 for row in fast.history)
    assert fast.iterations <= 0.7 * classic.iterations
    # The density of the lattice E8 or of Leech's
    with clrs.precision(100):
        assert fast.dual_objective > arb.pi() ** (n // 2) / {8: 384, 24: 479001600}[n]
    half = solve(problem, strategy="fast", prec=512, max_iterations=10)
    resumed = optimal(solve(problem, strategy="fast", prec=512, start=half), fast.dual_objective)
    assert resumed.history[:10] == half.history


@pytest.mark.parametrize("top", [-0.5, 0.3, 1 - 1e-7, 1 + 1e-4, 40])
def test_the_step_from_lanczos_is_safe_and_close(top):
    rng, n = np.random.default_rng(0), 60
    backend = NativeBackend(128).with_precision(53)
    Q, _ = np.linalg.qr(rng.normal(size=(n, n)))
    L = np.tril(rng.normal(size=(n, n))) + 10 * np.eye(n)
    rates = top - np.geomspace(1e-9, 1, n) + 1e-9
    M, dM = (
        Matrices.from_values(backend, A.ravel().tolist(), Layout([n], [n])).symmetric_part()
        for A in (L @ L.T, -L @ (Q * rates) @ Q.T @ L.T)
    )
    bound = inverse_step_bound(M, M.cholesky().invert_lower(), dM)
    assert 0 <= bound - max(top, 0) <= 0.12 * abs(1 - top)


@pytest.mark.slow
def test_the_cut_of_a_large_odd_cycle():
    """Its one block is large and sparse. The value is n (1 + cos(pi / n)) / 2."""
    n = 311
    cost = clrs.Sparse(n, {(i, (i + 1) % n): Fraction(-1, 2) for i in range(n)})
    rows = [clrs.Constraint(1, {"Y": clrs.Sparse(n, {(i, i): 1})}) for i in range(n)]
    result = solve(clrs.Problem(clrs.Maximize(Fraction(n, 2), {"Y": cost}), rows), strategy="fast")
    with clrs.precision(100):
        optimal(result, n * (1 + (arb.pi() / n).cos()) / 2)


@pytest.mark.parametrize("bits", [53, 102, 256])
def test_a_sparse_factor_of_a_product(bits):
    rng, n = random.Random(bits), 70
    sparse = [rng.randint(-99, 99) * (rng.random() < 0.02) for _ in range(n * n)]
    dense = [rng.randint(-99, 99) for _ in range(n * n)]
    backend, layout = NativeBackend(256, 2).with_precision(bits), Layout([n], [n])
    A, B = (Matrices.from_values(backend, values, layout) for values in (sparse, dense))
    assert (A @ B).arb_mats() == [arb_mat(n, n, sparse) * arb_mat(n, n, dense)]


def tilted(slope, scale=1):
    """The least of scale (x^4 - 4 slope^3 x) is -3 scale slope^4."""
    model = clrs.Model()
    M = model.scalar("M")
    model.nonnegative(scale * (x**4 - 4 * slope**3 * x + (x - slope - y) ** 2) - M)
    model.maximize(M)
    return model


@pytest.mark.parametrize("scale", [1, 10**12])
@pytest.mark.parametrize("step", [Fraction(1, 1000), Fraction(1, 100), Fraction(1, 2)])
def test_a_sweep_from_the_last_result(step, scale):
    last = tilted(Fraction(9, 8), scale).solve(verbose=False)
    for k in 1, 2:
        slope = Fraction(9, 8) + k * step
        last, cold = (tilted(slope, scale).solve(verbose=False, start=s) for s in (last, None))
        optimal(last.result, -3 * scale * slope**4)
        most = cold.result.iterations + 5 if step > 0.1 else cold.result.iterations / 2
        assert last.result.iterations <= most
