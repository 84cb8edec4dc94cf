"""All the minimizers, or the reason why not."""

from fractions import Fraction

import pytest
from flint import arb, fmpz_poly
from problems import close

import clrs

x, y = clrs.variables("x y")
TINY = Fraction(1, 10**9)


def minimizers(*arguments):
    return clrs.minimize(*arguments, verbose=False).minimizers()


@pytest.mark.parametrize(
    ("arguments", "points"),
    [
        ([2 * x * y - x**2 - y, [], [x**2 - x, y**2 - y], 4], [(0, 1), (1, 0)]),
        ([(x**2 - 1) ** 2 + x * y - x + y**2, [], [y - 1]], [(-1, 1), (1, 1)]),
        ([x / 10**12, [1 - x**2]], [(-1,)]),
        ([(x - Fraction(5, 10**5)) ** 2, [x]], [("5e-5",)]),
        ([(x + 2 * y) ** 2, [x - 2, 5 - x, y - 1, 3 - y]], [(2, 1)]),
        ([(3 + x**2) * (1 - (x / 200) ** 7) ** 2], [(200,)]),
        ([((x - 1) * (x - 1 - TINY) * (x + 1)) ** 2], [(-1,), (1,), (1 + TINY,)]),
        ([(x * (x - 1) * (x - 10**9)) ** 2], [(0,), (1,), (10**9,)]),
        ([(x - Fraction(1, 3)) ** 10], [("1/3",)]),
        ([10**30 + (x**2 - 1) ** 2 + (x + 1) ** 2 / 10**25], [(-1,)]),
        ([(x - y) ** 2 + ((x + y) * TINY - 1) ** 2], [(5 * 10**8, 5 * 10**8)]),
        (
            [(x**2 - 10**14) ** 2 + (y - 1) ** 2, [], [x**2 - 10**14 * y**2]],
            [(-(10**7), 1), (10**7, 1)],
        ),
    ],
)
def test_all_are_found(arguments, points):
    found = minimizers(*arguments)
    assert len(found) == len(points)
    for point, expected in zip(found, points, strict=True):
        assert all(close(a, b, 40) for a, b in zip(point, expected, strict=True))


def test_himmelblaus_four_minimizers():
    found = minimizers((x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2)
    with clrs.precision(256):
        # With y = 11 - x^2, the second square is zero at the roots of this.
        roots = sorted(root.real for root, _ in fmpz_poly([114, 1, -22, 0, 1]).complex_roots())
        for (a, b), root in zip(found, roots, strict=True):
            assert close(a, root, 60)
            assert close(b, 11 - root**2, 60)


@pytest.mark.parametrize(
    "arguments",
    [
        [x**2 + y**2 + x * (x**2 + y**2 - 1), [], [x**2 + y**2 - 1]],
        [y**2, [x * (Fraction(1, 20) - x)]],
        [(x - y) ** 2],
        pytest.param([(y - x**2) ** 2 * ((x - 1) ** 2 + y**2)], marks=pytest.mark.slow),
    ],
)
def test_infinitely_many_are_not_passed_off_as_one(arguments):
    with pytest.raises(ValueError, match="infinitely many"):
        minimizers(*arguments)


def test_a_loose_bound_gets_advice_that_works():
    squares = [(x - 1) ** 2, (x - y) ** 2, (y - 3) ** 2]
    f, inequalities = -sum(squares), [1 - square for square in squares]
    with pytest.raises(ValueError, match="no feasible point attains.*degree=4"):
        minimizers(f, inequalities)
    found = minimizers(f, inequalities, [], 4)
    assert [tuple(map(float, point)) for point in found] == [(1, 2), (2, 2), (2, 3)]


@pytest.mark.filterwarnings("ignore::clrs.PrecisionWarning")
def test_a_tie_within_the_balls_of_the_data_is_a_tie():
    found = minimizers(((x - arb.pi()) * (x - 1)) ** 2)
    assert [round(float(a), 6) for (a,) in found] == [1, 3.141593]


@pytest.mark.slow
@pytest.mark.parametrize("digits", [14, 20])
def test_a_minimizer_far_along_a_hyperbola_is_not_dropped(digits):
    f = (x * y - 1) ** 2 + (x - Fraction(1, 10**digits)) ** 2 * (x - 1) ** 2
    far, near = minimizers(f)
    assert close(far[0] * 10**digits, 1, 12)
    assert close(far[1] / 10**digits, 1, 12)
    assert all(close(a, 1, 40) for a in near)
