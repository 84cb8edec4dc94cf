"""Exact data are decided exactly, however little they differ. Floats that decide get a warning."""

from fractions import Fraction

import pytest
from flint import arb
from problems import close, optimal, solve

import clrs
from clrs import Constraint, Maximize, Model, PrecisionWarning, Problem, Status

x, y, z = clrs.variables("x y z")
TINY = Fraction(1, 10**40)
ROOT_3 = clrs.NumberField([-3, 0, 1], 1.7).generator
with clrs.precision(1000):
    PI, BALL_3 = arb.pi(), arb(3).sqrt()


def minimize(*arguments, **options):
    return clrs.minimize(*arguments, **{"verbose": False, **options})


def least(f, **where):
    model = Model()
    model.nonnegative(f - (t := model.scalar("t")), **where)
    model.maximize(t)
    return model.solve(verbose=False)


@pytest.mark.slow
def test_a_far_minimum_in_the_last_digits_of_the_coefficients():
    R = 10**10
    answer = minimize((x - y) ** 8 + (x - y) ** 4 + (x / R) ** 8 - 2 * (x / R) ** 4)
    assert answer.status is Status.Optimal and close(answer.bound, -1, 14)
    assert [tuple(map(float, point)) for point in answer.minimizers()] == [(-R, -R), (R, R)]


@pytest.mark.parametrize(
    "f",
    [
        (x - y) ** 2 - TINY * x * y + 1,
        pytest.param((x - y) ** 2 + x / 10**50, marks=pytest.mark.slow),
        pytest.param((x - y + 1) ** 2 + x / 10**50, marks=pytest.mark.slow),
        pytest.param((x - y + 1) ** 4 + x / 10**40, marks=pytest.mark.slow),
        pytest.param((x - y) ** 2 - x * y / 10**400 + 1, marks=pytest.mark.slow),
        pytest.param((x - y) ** 2 - PI * x * y / 10**60 + 1, marks=pytest.mark.slow),
        pytest.param(PI * (x - y) ** 2 - x * y / 10**60 + 1, marks=pytest.mark.slow),
        pytest.param((x - ROOT_3 * y) ** 2 - x * y / 10**60, marks=pytest.mark.slow),
        pytest.param((x - y * Fraction(3**50, 7**28)) ** 2 - y * y / 7**56, marks=pytest.mark.slow),
    ],
)
def test_a_polynomial_that_is_only_just_unbounded_has_no_bound(f):
    assert not minimize(f).bound.is_finite()
    assert least(f).status is not Status.Optimal


def test_a_linear_model_that_is_only_just_unbounded():
    model = Model()
    a, b = (model.scalar(name, nonnegative=True) for name in "ab")
    model.zero(a - b)
    model.maximize(a - (1 - TINY) * b)
    assert model.solve(verbose=False).status is Status.PrimalInfeasible


@pytest.mark.parametrize("digits", [20, pytest.param(50, marks=pytest.mark.slow)])
def test_a_far_root_in_the_low_level_form(run, digits):
    f = (1 + x**2) * (1 - x / 10**digits) ** 2
    problem = Problem(Maximize(free={"M": 1}), clrs.nonnegative(f, free={"M": -1}, name="f"))
    result = run(problem)
    # The optimum is 0, so no value above it may be called feasible.
    is_feasible = result.status not in (Status.PrimalFeasible, Status.NotConverged)
    assert is_feasible == (result.dual_objective < 1e-14)


@pytest.mark.parametrize("digits", [35, 40, 42, 50])
def test_a_huge_variable_with_tiny_coefficients(run, digits):
    e = Fraction(1, 10**digits)
    rows = [Constraint(1, {"Y": e, "s": 1}), Constraint(4, {"u": 1, "s": 1})]
    optimal(run(Problem(Maximize(psd={"Y": e}), rows)), 1)


@pytest.mark.parametrize("digits", [40, 100])
def test_a_set_that_is_only_just_empty(digits):
    answer = minimize(x, [1 - x**2, x - 1 - Fraction(1, 10**digits)])
    with pytest.raises(ValueError, match="no common real solution"):
        answer.minimizers()


@pytest.mark.parametrize("digits", [16, 30, 100])
def test_nearly_parallel_lines_meet_in_one_point(digits):
    lines = [x + y - 1, (1 + Fraction(1, 10**digits)) * x + y - 1]
    [(a, b)] = minimize(x**2 + y**2, [], lines).minimizers()
    assert close(a, 0, 40) and close(b, 1, 40)


@pytest.mark.parametrize("root", [ROOT_3, BALL_3])
def test_an_irrational_sphere_with_a_symmetry(root):
    f, sphere = x + y - x**4 - y**4, [x**2 + y**2 + z**2 - root]
    answer = minimize(f, [], sphere, symmetry=[{x: y, y: x}])
    assert answer.status is Status.Optimal and close(answer.bound, "-4.38169", 5)
    assert close(answer.bound, minimize(f, [], sphere).bound, 14)


def test_a_ball_around_zero_makes_no_variable_dependent():
    model = Model()
    t, a, Y = model.scalar("t"), model.scalar("a"), model.psd("Y", 2)
    model.nonnegative(1 - t + BALL_3 * a - BALL_3 * a)
    model.zero(Y - [[1, BALL_3 * a], [BALL_3 * a, 1]])
    model.maximize(t)
    optimal(model.solve(verbose=False).result, 1)


def two_equations(first, second, right):
    model = Model()
    a, b = (model.scalar(name, nonnegative=True) for name in "ab")
    model.zero(a - b - right)
    model.zero(first * a - second * b - second * right)
    model.nonnegative(5 - a)
    model.maximize(a)
    return model


@pytest.mark.parametrize(
    "solved",
    [
        lambda: minimize(x + y, [], [x * x + y * y - 1, 0.1 * 3 * x * x + 0.3 * y * y - 0.3]),
        lambda: minimize(x + y, [], [x - 0.1, y - 0.2, x + y - 0.3]),
        lambda: least(x + y, equalities=[x - 0.1, y - 0.2, x + y - 0.3]),
        lambda: minimize(
            x + y, [], [x * x + y * y - 1, (0.1 * 3 * x * x + 0.3 * y * y - 0.3) * 9.81]
        ),
        lambda: minimize(x + y, [], [(x - 0.1) / 3, (y - 0.2) / 3, (x + y - 0.3) / 3]),
        lambda: minimize(x + y, [], [(x - 0.1) * 5, (y - 0.2) * 5, (x + y - 0.3) * 5]),
        lambda: minimize(x, [x - (0.1 + 0.2), 0.3 - x]),
        lambda: minimize(x, [x - 0.1, y - 0.2, 0.3 - x - y]),
        lambda: minimize(0.01 * x * x - 0.06 * x * y + 0.09 * y * y + x),
        lambda: two_equations(0.1 * 3, 0.3, -1).solve(verbose=False),
        lambda: two_equations(0.1 * 3, 0.3, 0).solve(verbose=False),
        lambda: solve(two_equations(0.1 * 3, 0.3, -1).problem()),
    ],
)
def test_an_answer_that_rests_on_rounding_gets_a_warning(solved):
    with pytest.warns(PrecisionWarning, match="rounding of a float"):
        solved()


@pytest.mark.filterwarnings("error")
def test_harmless_floats_get_no_warning():
    assert close(minimize(0.1 * x + y, [], [x * x + y * y - 0.3]).bound, -(0.303**0.5), 14)
    assert close(minimize((x - 1000.1) ** 2, [x - 0.3]).bound, 0, 14)
    assert close(minimize(x, [], [x - 0.1, 2 * x - 0.2]).bound, 0.1, 14)
    assert minimize(x, [x - 0.3, 0.1 - x]).status is Status.PrimalInfeasible
    assert close(two_equations(0.3, 0.3, 0).solve(verbose=False).objective, 5, 14)
    exactly = two_equations(Fraction(3, 10) + Fraction(1, 10**17), Fraction(3, 10), 0)
    assert close(exactly.solve(verbose=False).objective, 0, 14)


@pytest.mark.parametrize("digits", [40, 100])
def test_a_matrix_that_just_fails_at_infinity_is_not_optimal(digits):
    """Its determinant has the leading term (1 - c^2) x^4, which is negative."""
    model, c = Model(), 1 + Fraction(1, 10**digits)
    t = model.scalar("t")
    model.nonnegative([[x * x + 1 - t, c * x * x], [c * x * x, x * x + 1]])
    model.maximize(t)
    assert model.solve(verbose=False).status is not Status.Optimal


def test_a_pivot_beyond_the_range_of_doubles_is_no_error():
    answer = minimize(x**40 + (x - 10**300) ** 2, max_iterations=30)
    assert answer.bound < arb(10) ** 600
