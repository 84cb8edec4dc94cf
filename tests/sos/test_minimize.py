import random

import mpmath
import pytest
from problems import QUARTIC_MINIMUM, close, exact

import clrs
from clrs import Status

x, y, z = clrs.variables("x y z")
QUIET = {"verbose": False}


def largest_coefficient(polynomial):
    return max(abs(exact(c)) for c in [0, *polynomial.terms().values()])


def test_the_quartic_and_its_certificate():
    f = x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z
    answer = clrs.minimize(f, duality_gap_threshold=1e-40, prec=384, **QUIET)
    assert close(answer.bound, QUARTIC_MINIMUM, 38)
    assert largest_coefficient(f - answer.bound - answer.sums_of_squares[0]) < 1e-28
    assert len(answer.minimizers()) == 3
    assert QUARTIC_MINIMUM[:30] in str(answer)


def test_the_camel_and_both_its_minimizers():
    f = 4 * x**2 - 21 * x**4 / 10 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4
    precise = clrs.minimize(f, duality_gap_threshold=1e-33, prec=384, **QUIET)
    assert close(precise.bound, "-1.03162845348987735041636543714940", 31)
    with mpmath.workdps(60):
        a, b = mpmath.findroot(
            lambda a, b: (8 * a - 42 * a**3 / 5 + 2 * a**5 + b, a - 8 * b + 16 * b**3), (0.09, -0.7)
        )
        for point, sign in zip(clrs.minimize(f, **QUIET).minimizers(), (-1, 1), strict=True):
            assert close(point[0], sign * a, 50)
            assert close(point[1], sign * b, 50)


@pytest.mark.parametrize("degree", [None, 8])
def test_motzkin_gets_no_bound(degree):
    answer = clrs.minimize(x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1, degree=degree, **QUIET)
    assert answer.status is not Status.Optimal
    assert float(answer.bound) == float("-inf")
    with pytest.raises(ValueError, match="status"):
        answer.minimizers()


def test_a_maximum_on_a_circle():
    h = x**2 + y**2 - 25
    answer = clrs.maximize(3 * x + 4 * y, [x], [h], degree=4, **QUIET)
    assert close(answer.bound, 25, 13)
    (s0, s1), (t,) = answer.sums_of_squares, answer.multipliers
    assert largest_coefficient(answer.bound - 3 * x - 4 * y - s0 - x * s1 - h * t) < 1e-25
    [(a, b)] = answer.minimizers()
    assert close(a, 3, 60)
    assert close(b, 4, 60)


def test_a_circle_of_minimizers_is_not_flat():
    with pytest.raises(ValueError, match="not flat"):
        clrs.minimize((x**2 + y**2 - 1) ** 2, **QUIET).minimizers()


@pytest.mark.parametrize("seed", range(5))
def test_planted_minimizers(seed):
    rng = random.Random(seed)
    roots, level = sorted(rng.sample(range(-6, 7), 2)), rng.randint(-5, 5)
    answer = clrs.minimize(((x - roots[0]) * (x - roots[1])) ** 2 + (y - x) ** 2 + level, **QUIET)
    assert close(answer.bound, level, 13)
    for point, root in zip(answer.minimizers(), roots, strict=True):
        assert all(close(a, root, 60) for a in point)


def test_the_second_solve_for_minimizers_leaves_the_users_run_alone(tmp_path):
    # No square can hold y^2, so the moments come from a second problem.
    f, rows, path = (1 - x) ** 2 + 100 * (y - x**2) ** 2, [], tmp_path / "run.json"
    start = clrs.minimize(f, max_iterations=2, **QUIET).result
    answer = clrs.minimize(f, start=start, checkpoint=path, callback=rows.append, **QUIET)
    saved, count = path.read_text(), len(rows)
    [point] = answer.minimizers()
    assert all(close(a, 1, 30) for a in point)
    assert (path.read_text(), len(rows)) == (saved, count)


def test_too_low_a_degree_is_refused():
    with pytest.raises(clrs.ModelError, match="at least 4"):
        clrs.minimize(x**4, degree=2)
