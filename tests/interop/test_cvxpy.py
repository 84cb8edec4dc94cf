import warnings

import numpy as np
import pytest
from problems import close, exact

import clrs

pytestmark = pytest.mark.extra("cvxpy")

# All of CVXPY's standard tests for these cones, but for those with integer variables. Two more are
# tied to other solvers, and have their own test below.
STANDARD = {
    "StandardTestLPs": [f"lp_{k}" for k in range(7)],
    "StandardTestSOCPs": [
        "socp_0",
        "socp_1",
        "socp_2",
        "socp_3ax0",
        "socp_3ax1",
        "socp_4",
        "socp_bounds_attr",
    ],
    "StandardTestSDPs": ["sdp_1min", "sdp_1max", "sdp_2", "sdp_batched"],
    "StandardTestInfeasibleProblems": [
        "lp_ineq_constraints",
        "lp_eq_constraints",
        "soc",
        "psd_cone",
    ],
}


@pytest.fixture
def cp():
    import cvxpy

    return cvxpy


@pytest.mark.parametrize(("suite", "name"), [(s, n) for s in STANDARD for n in STANDARD[s]])
def test_cvxpys_standard_tests(suite, name):
    from cvxpy.tests import solver_test_helpers

    solver = clrs.interop.CvxpySolver()
    getattr(getattr(solver_test_helpers, suite), f"test_{name}")(solver=solver)
    assert solver.result.success or solver.result.ray


@pytest.mark.parametrize("name", ["lp_7", "lp_bound_attr"])
def test_the_standard_problems_of_other_solvers(name):
    from cvxpy.tests import solver_test_helpers

    helper = getattr(solver_test_helpers, name)()
    helper.solve(clrs.interop.CvxpySolver())
    helper.verify_objective(places=10)


def root_two(cp):
    x = cp.Variable()
    return x, cp.Problem(cp.Minimize(x + 3), [cp.bmat([[x, 2], [2, 2 * x]]) >> 0])


def test_the_full_precision_is_reachable(cp):
    x, problem = root_two(cp)
    solver = clrs.interop.CvxpySolver(prec=512)
    problem.solve(solver=solver, duality_gap_threshold=1e-60)
    result = problem.solver_stats.extra_stats
    assert result is solver.result
    assert (problem.status, x.value) == ("optimal", 2**0.5)
    assert close((exact(result.primal_objective) - 3) ** 2, 2, 58)
    assert problem.solver_stats.num_iters == result.iterations
    dual = problem.constraints[0].dual_value
    assert np.allclose(dual, [[1 / 2, -(8**-0.5)], [-(8**-0.5), 1 / 4]])


def test_limits_breakdowns_and_bad_options(cp):
    _, problem = root_two(cp)
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=clrs.interop.CvxpySolver(), max_iterations=1)
    assert problem.status == "user_limit"
    with pytest.raises(cp.SolverError):
        problem.solve(solver=clrs.interop.CvxpySolver(), max_complementary_gap=1e-3)
    with pytest.raises(clrs.OptionError, match="max_iterations"):
        problem.solve(solver=clrs.interop.CvxpySolver(), max_iters=1)


def test_a_complex_variable_with_bounds_and_a_quadratic(cp):
    Z, t = cp.Variable((2, 2), hermitian=True), cp.Variable(bounds=[3, 5])
    gain = cp.real(cp.trace(np.array([[0, 1j], [-1j, 0]]) @ Z)) - cp.square(t)
    problem = cp.Problem(cp.Maximize(gain), [Z >> 0, cp.real(cp.trace(Z)) == 1])
    assert problem.solve(solver=clrs.interop.CvxpySolver()) == pytest.approx(1 - 9, abs=1e-12)


def test_a_falling_cost_is_unbounded_only_with_a_feasible_point(cp):
    x, y = cp.Variable(), cp.Variable()
    for constraints, status in [
        ([y >= 1, y <= 2], "unbounded"),
        ([y >= 1, y <= 1], "unbounded"),
        ([y == 1], "unbounded"),
        ([y >= 1, y <= 0], "infeasible"),
        ([y >= 1, y <= 0, x <= y], "infeasible"),
        ([cp.bmat([[y, 1], [1, -y]]) >> 0, x <= 0], "infeasible"),
    ]:
        problem = cp.Problem(cp.Minimize(x), constraints)
        problem.solve(solver=clrs.interop.CvxpySolver())
        assert problem.status == status


def test_infinite_bounds(cp):
    x = cp.Variable(2)
    below = x <= [np.inf, 2]
    problem = cp.Problem(cp.Maximize(x[1] - x[0]), [below, x >= [1, -np.inf]])
    assert problem.solve(solver=clrs.interop.CvxpySolver()) == pytest.approx(1, abs=1e-14)
    assert below.dual_value == pytest.approx([0, 1], abs=1e-14)
    problem = cp.Problem(cp.Minimize(x[0]), [x >= [1, np.inf]])
    problem.solve(solver=clrs.interop.CvxpySolver())
    assert problem.status == "infeasible"


def solved(problem, **options):
    solver = clrs.interop.CvxpySolver()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(solver=solver, **options)
    return problem.status, solver.result.message


def test_supplies_and_demands_that_differ_by_rounding(cp):
    plan = cp.Variable((2, 3), nonneg=True)
    sums = [cp.sum(plan, axis=1) == [0.3, 0.7], cp.sum(plan, axis=0) == [0.2, 0.35, 0.45]]
    cost = cp.sum(cp.multiply(np.array([[1, 2, 3], [4, 1, 2]]), plan))
    problem = cp.Problem(cp.Minimize(cost), sums)
    assert solved(problem)[0] == "optimal"
    assert problem.value == pytest.approx(1.55, abs=1e-14)
    prices = sum(c.dual_value @ c.args[1].value for c in sums)
    assert prices == pytest.approx(-1.55, abs=1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_states_given_in_doubles(cp, seed):
    rng, Z = np.random.default_rng(seed), cp.Variable((2, 2), hermitian=True)
    half = rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2))
    pure = np.outer(half[0], half[0].conj()) / np.linalg.norm(half[0]) ** 2
    paulis = [np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]
    values = [cp.real(cp.trace(np.array(s) @ Z)) == np.trace(s @ pure).real for s in paulis]
    for state, constraints in (half @ half.conj().T, [half @ half.conj().T == Z]), (pure, values):
        problem = cp.Problem(cp.Minimize(cp.real(Z[0, 1])), [Z >> 0, *constraints])
        assert solved(problem)[0] in ("optimal", "optimal_inaccurate")
        assert np.abs(Z.value - state).max() < 1e-13


def test_inequalities_and_costs_that_miss_by_rounding(cp):
    x, y = cp.Variable(), cp.Variable()
    for cost, constraints, value in [
        (x, [x >= 0.1 + 0.2, x <= 0.3], 0.3),
        (x, [0.1 * x + 0.2 * y <= x, 0.9 * x + 0.8 * y <= y, x + y == 1], 2 / 11),
        ((0.1 + 0.2) * x - 0.3 * y, [x - y >= 1, y <= 0], 0.3),
    ]:
        problem = cp.Problem(cp.Minimize(cost), constraints)
        status, message = solved(problem)
        assert (status, "rounding of the data" in message) == ("optimal_inaccurate", True)
        assert problem.value == pytest.approx(value, abs=1e-13)


def test_a_true_contradiction_stays_one(cp, capsys):
    x = cp.Variable(2)
    for constraints in (
        [x[0] >= 0.3 + 1e-9, x[0] <= 0.3],
        [0.1 * x[0] + 0.7 * x[1] == 1, (0.1 * 3) * x[0] + (0.7 * 3) * x[1] == 3 + 1e-6],
    ):
        status, message = solved(cp.Problem(cp.Minimize(0), constraints), verbose=True)
        assert (status, "is infeasible" in message) == ("infeasible", True)
        assert "unbounded" not in capsys.readouterr().out


def test_a_tiny_coefficient_may_be_meant(cp):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[1]), [x[0] + 1e-20 * x[1] == 2, x[0] == 1])
    assert solved(problem)[0] == "optimal"
    assert problem.value == pytest.approx(1e20)


@pytest.mark.parametrize("seed", range(6))
def test_redundant_equations_beside_clarabel(seed):
    from campaigns.redundant import redundant

    assert "optimal" in redundant(seed)[0]


def test_rows_of_very_different_sizes_all_count(cp):
    x, twice = cp.Variable(2), np.array([[1, 0], [0, 1], [0, 1]])
    for constraints, value in [
        ([np.diag([1e7, 1e-7]) @ x == [1e7, 1e-7]], 2),
        ([np.diag([1e14, 1]) @ x == [1e14, 5], x >= 0], 6),
        ([twice @ x == [1e13, 1, 2]], np.inf),
        ([twice @ x == [1e8, 1, 1 + 1e-6]], np.inf),
    ]:
        problem = cp.Problem(cp.Minimize(cp.sum(x)), constraints)
        assert solved(problem)[0] == ("optimal" if value < np.inf else "infeasible")
        assert problem.value == pytest.approx(value)


@pytest.mark.parametrize(("order", "power"), [(3, 3), (4, 2)])
def test_a_constraint_that_is_all_rounding(cp, order, power):
    c, s = np.cos(2 * np.pi / order), np.sin(2 * np.pi / order)
    G, X = np.linalg.matrix_power(np.array([[c, -s], [s, c]]), power), cp.Variable((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(X[0, 0]), [G @ X @ G.T == X, cp.trace(X) == 1])
    assert solved(problem)[0] in ("optimal", "optimal_inaccurate")
    assert problem.value == pytest.approx(0, abs=1e-12)


def test_variables_that_are_redundant_but_for_rounding(cp):
    v, A = cp.Variable(2), np.array([[0.1, 0.3], [0.2, 0.6], [0.3, 0.9]])
    for problem, value in [
        (cp.Problem(cp.Minimize(cp.sum_squares(A @ v - [1, 0, 1]))), 6 / 7),
        (cp.Problem(cp.Minimize(cp.norm1(A @ v - [1, 0, 1]))), 4 / 3),
        (cp.Problem(cp.Minimize((0.1 + 0.2) * v[0] - 0.3 * v[1]), [v[0] - v[1] >= 1]), 0.3),
    ]:
        assert solved(problem)[0] == "optimal"
        assert problem.value == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize("size", [6, pytest.param(18, marks=pytest.mark.slow)])
def test_a_matrix_made_circulant_by_equations(cp, size):
    """Its eigenvectors are the Fourier modes, so the best one gives the optimum."""
    rng, Z = np.random.default_rng(0), cp.Variable((size, size), hermitian=True)
    half = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    H, modes = half + half.conj().T, np.fft.fft(np.eye(size), norm="ortho")
    shifts = [np.roll(np.eye(size), k, axis=0) for k in (1, 5)]
    constraints = [Z >> 0, cp.real(cp.trace(Z)) == 1, *(S @ Z @ S.T == Z for S in shifts)]
    problem = cp.Problem(cp.Minimize(cp.real(cp.trace(H @ Z))), constraints)
    assert solved(problem)[0] == "optimal"
    assert problem.value == pytest.approx(np.diag(modes.conj().T @ H @ modes).real.min(), abs=1e-12)
