"""Bounds at any place and scale, and none without evidence."""

import math
import pickle
from fractions import Fraction

import pytest
from campaigns.minima import minimum
from flint import arb
from problems import close, exact, seeds

import clrs
from clrs import Status
from clrs.modelling.stability import stable
from clrs.solver.context import SolveContext

x, y = clrs.variables("x y")
SINE = sum((-1) ** k * (x / 40) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(4))
MOTZKIN = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1
ROSENBROCK = 100 * (y - x**2) ** 2 + (1 - x) ** 2
with clrs.precision(200):
    ON_THE_DISC = 3000 - arb(2).sqrt()


def minimize(*arguments, **options):
    return clrs.minimize(*arguments, **{"verbose": False, **options})


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ([(3 + x**2) * (1 - (x / 200) ** 7) ** 2], 0),
        ([(3 + x**2) * (1 - (x / 10**10) ** 7) ** 2], 0),
        ([-((x / 10**5) ** 6), [10**10 - x**2]], -1),
        ([(x / 10**5) ** 8 - (x / 10**5) ** 6], "-27/256"),
        ([(SINE - 3) ** 2], 0),
        ([x**14 - 10**6 * x**13], -(Fraction(13 * 10**6, 14) ** 13) * 10**6 / 14),
        ([x**6 + y**6, [], [x + y - 1]], "1/32"),
        ([x + y, [1 - (x - 1000) ** 2 - (y - 2000) ** 2], [], 6], ON_THE_DISC),
        ([(x - 10**6) ** 4], 0),
        ([x**2 - x**4, [10**16 - x**2]], 10**16 - 10**32),
        ([x + 10**9 * y, [x - 10**8, 10**9 * y - 1, 3 * 10**8 - x - y]], 10**8 + 1),
        ([10**60 * (x**2 - 2) ** 2], 0),
        ([5 + 0 * x], 5),
    ],
)
def test_the_minimum_wherever_it_is(arguments, value):
    answer = minimize(*arguments)
    assert answer.status is Status.Optimal
    assert close(answer.bound, value, 14)
    assert close(answer.result.dual_objective, value, 14)
    assert exact(answer.bound) <= exact(value) + abs(exact(value)) / 10**20 + Fraction(1, 10**20)


def test_a_tiny_polynomial_keeps_its_digits():
    answer = clrs.maximize((4 * x - x**4) / 10**40, verbose=False)
    assert close(exact(answer.bound) * 10**40, 3, 14)


@pytest.mark.parametrize("seed", seeds(5, 40))
def test_planted_minima_moved_and_scaled(seed):
    assert "MISSED" not in str(minimum(seed))


def test_the_certificate_is_in_the_users_variables():
    g, h = 10**9 * (x - 1000), (x - 1003) ** 2 + (y / 64 - 5000) ** 2 - 25
    f = 10**6 * (3 * x + y / 16) + 10**20
    answer = clrs.maximize(f, [g], [h], degree=4, verbose=False)
    value = 10**6 * (3 * 1003 + 4 * 5000 + 25) + 10**20
    (s0, s1), (t,) = answer.sums_of_squares, answer.multipliers
    assert abs((answer.bound - f - s0 - g * s1 - h * t)(1001, 320_000)) * 10**20 < 1
    identity = answer.identity()
    assert identity.expand() == identity.bound - f
    assert value <= identity.bound < value + 10**6
    assert value <= answer.certify().upper < value + 10**6


def test_the_answer_names_its_evidence():
    assert "proved: the Gram matrices stay positive definite" in str(minimize(x**4 - 3 * x))
    assert "not proved, but stable under tighter tolerances" in str(minimize(ROSENBROCK))


@pytest.mark.slow
@pytest.mark.parametrize("degree", [6, 16])
def test_an_unbounded_polynomial_gets_no_bound(degree):
    answer = minimize(-x, [x], degree=degree)
    assert not answer.bound.is_finite()
    assert "unbounded below" in str(answer)


@pytest.mark.slow
def test_a_value_that_moves_is_no_bound():
    # Every relaxation has the value 0, and yet certificates for 1 have tiny errors.
    loose = {"primal_error_threshold": 1e-7, "dual_error_threshold": 1e-7, "prec": 128}
    assert close(minimize(x, [x, x**2 - 1], degree=10).bound, 0, 14)
    sos = clrs.nonnegative(x, free={"M": -1}, inequalities=[x, x**2 - 1], degree=10, name="s")
    problem = clrs.Problem(clrs.Maximize(free={"M": 1}), sos)  # with all monomials
    given = loose | {"duality_gap_threshold": 1e-6, "strategy": "fast", "verbose": False}
    given["presolve"] = False  # or facial reduction would find the true value
    first, context = clrs.solve(problem, **given), SolveContext(given)
    result, _, evidence = stable(problem, 0, first, context, context.options)
    assert (first.status, result.status, evidence) == (Status.Optimal, Status.NotConverged, None)
    assert "under tighter tolerances" in result.message


def test_an_unfinished_run_gives_only_a_proved_bound():
    bounds = [minimize(x**4 - 4 * x, max_iterations=k) for k in range(1, 12)]
    assert not bounds[0].bound.is_finite()
    assert any(answer.bound.is_finite() and not answer.result.success for answer in bounds)
    assert all(answer.bound < -3 for answer in bounds)
    assert not minimize(ROSENBROCK, max_iterations=20).bound.is_finite()


def test_the_other_side_of_a_certificate_is_about_the_relaxation():
    robinson = x**6 + y**6 + 1 - x**4 * y**2 - x**2 * y**4 - x**4 - y**4 - x**2 - y**2
    answer = minimize(robinson + 3 * x**2 * y**2)
    assert close(answer.bound, "-3825/4096", 14)
    assert "this relaxation can give no bound above -0.93" in str(answer.certify())
    text = str(clrs.maximize(x - x**2, verbose=False).certify())
    assert "this relaxation can give no bound below 0.24999" in text
    assert "Proved: the maximum is at most 0.25" in text


def test_motzkins_polynomial_gets_advice_that_works(capsys):
    answer = clrs.minimize(MOTZKIN)
    for text in str(answer), answer.result.message, capsys.readouterr().out:
        assert "No f - M is a sum of squares" in text
        assert "degree=8 or more, with a ball" in text
        assert "constraints cannot hold" not in text
    assert close(minimize(MOTZKIN, [4 - x**2 - y**2], degree=8).bound, 0, 14)


def test_an_empty_set_is_named():
    assert "no common real solution" in str(minimize(x, [x - 1, -x]))


@pytest.mark.parametrize(
    ("count", "equations"),
    [pytest.param(60, "635,376", marks=pytest.mark.slow), (300, "348,881,876")],
)
@pytest.mark.slow
def test_too_large_a_relaxation_is_refused_before_it_is_built(count, equations):
    xs = clrs.variables(" ".join(f"x{i}" for i in range(count)))
    f = sum(v**4 for v in xs) + (1 + sum(xs)) ** 2
    with pytest.raises(clrs.ModelError, match=f"minimize: .*{equations} equations.*Try fewer"):
        minimize(f, sparsity="none")
    with pytest.raises(clrs.ModelError, match=f"nonnegative.*{equations} equations"):
        clrs.nonnegative(f, inequalities=[xs[0]], name="f")


@pytest.mark.slow
def test_many_variables_with_a_small_basis_are_not_refused():
    xs = clrs.variables(" ".join(f"x{i}" for i in range(40)))
    [constraint] = clrs.nonnegative(xs[0] ** 4 + sum(v**2 for v in xs), name="f")
    assert constraint.psd["f", 0].size == 41


def test_a_scaled_run_resumes_exactly(tmp_path):
    f = ((x - 5000) ** 2 - 10**4) ** 2 + x
    whole = minimize(f)
    minimize(f, max_iterations=5, checkpoint=tmp_path / "c")
    resumed = minimize(f, start=tmp_path / "c")
    assert (resumed.bound, resumed.result.iterations) == (whole.bound, whole.result.iterations)
    assert pickle.loads(pickle.dumps(whole)).minimizers() == whole.minimizers()


def test_a_start_without_a_frame_is_one_of_the_unscaled_problem():
    f = (x - 300) ** 2 * (y - 300) ** 2 + (x - 300) ** 2 + (y - 300) ** 2
    plain = clrs.nonnegative(f, free={"M": -1}, name="sos")
    problem = clrs.Problem(clrs.Maximize(free={"M": 1}), plain)
    start = clrs.solve(problem, strategy="fast", max_iterations=4, verbose=False)
    rows = []
    answer = minimize(f, start=start, callback=rows.append)
    assert rows[0].iteration == 5
    assert close(answer.bound, 0, 14)


@pytest.mark.slow
@pytest.mark.parametrize("tail", [(1 - x / 10**30) ** 2, -x / 10**50 + 1])
def test_a_faint_slope_along_a_curved_valley_is_not_missed(tail):
    assert not minimize((y - x**2) ** 2 + tail).bound > 1e-14
