import pickle
import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb, fmpq, fmpz

import clrs

x, y, z = clrs.variables("x y z")


@pytest.mark.parametrize(
    "two",
    [
        *(2, 2.0, "2", "4/2", Fraction(2), Decimal(2), mpmath.mpf(2), fmpz(2), fmpq(2), arb(2)),
        *(np.int64(2), np.float32(2), np.float64(2), np.longdouble(2)),
    ],
)
def test_every_number_type_works_on_either_side(two):
    results = [two + x, x + two, two - x, x - two, two * x, x * two, x / two]
    assert [p(x=5) for p in results] == [7, 7, -3, 3, 10, 10, fmpq(5, 2)]


def test_arithmetic_commutes_with_evaluation():
    rng = random.Random(3)
    basis = clrs.basis_monomial(3, x, y, z)
    for _ in range(10):
        p, q = (sum(fmpq(rng.randint(-9, 9), 7) * m for m in basis) for _ in range(2))
        at = [fmpq(rng.randint(-9, 9), 5) for _ in range(3)]
        assert (p * q - p**3 + q / 3)(*at) == p(*at) * q(*at) - p(*at) ** 3 + q(*at) / 3
        assert p(q, x, 2)(*at) == p(q(*at), at[0], 2)
        assert (p * q).derivative(y) == p.derivative("y") * q + p * q.derivative(y)


def test_ball_coefficients_keep_their_accuracy_at_any_ambient_precision():
    with clrs.precision(500):
        pi = arb.pi()
    value = ((pi * x + Fraction(1, 3)) ** 7 / pi - y)(pi, 1)
    with clrs.precision(2000):
        assert value.contains((arb.pi() ** 2 + fmpq(1, 3)) ** 7 / arb.pi() - 1)
    assert value.rel_accuracy_bits() > 490


def test_wide_balls_enclose_their_end_points():
    wide = arb(2, 0.5)
    value = ((wide * x - 3) ** 3 / wide)(arb(-1, 0.25))
    for c in (fmpq(3, 2), fmpq(5, 2)):
        for t in (fmpq(-5, 4), fmpq(-3, 4)):
            assert value.contains(arb((c * t - 3) ** 3 / c))


def test_degree_and_text():
    p = x**2 / 3 - x * y * z + 2 * y - 1
    assert (p.degree(), (x**0).degree(), (x - x).degree()) == (3, 0, -1)
    assert (str(p), str(x - x)) == ("-x*y*z + 1/3*x**2 + 2*y - 1", "0")


def test_one_name_gives_a_variable_that_also_unpacks():
    t = clrs.variables("θ")
    (same,) = clrs.variables("θ")
    assert t == same and hash(t) == hash(same) and (t * same)(3) == 9


def test_coordinates_follow_the_declaration():
    b, a = clrs.variables("b a")
    later = clrs.variables("A")
    assert (a - b)(1, 10) == 9
    assert (later + 10 * a + 100 * b)(1, 2, 3) == 123
    assert (x - z)(1, 2, 4) == (x - z)(1, 4) == -3
    assert (x * y)(x=2) == 2 * y
    assert (clrs.variables("y") - x)(1, 5, 0) == 4


def test_wrong_or_ambiguous_points_are_refused():
    other, _ = clrs.variables("y x")
    with pytest.raises(clrs.ModelError, match="ambiguous"):
        (x + other)(1, 2, 3)
    with pytest.raises(clrs.ModelError, match=r"1 coordinate.*\(x, y, z\) or \(x, y\)"):
        (x + y)(1)
    with pytest.raises(clrs.ModelError, match="'w'"):
        x(w=1)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: clrs.Model().nonnegative(x / y),
        lambda: x**-1,
        lambda: x**0.5,
        lambda: x * float("nan"),
        lambda: x.derivative(2 * x),
        lambda: clrs.variables("x x"),
        lambda: clrs.variables(""),
        lambda: clrs.basis_monomial(2, [x, y]),
    ],
)
def test_mistakes_are_model_errors(mistake):
    with pytest.raises(clrs.ModelError):
        mistake()


def test_division_by_a_ball_around_zero():
    with pytest.raises(ZeroDivisionError):
        x / arb(1, 2)


def test_polynomials_pickle():
    p = (arb.pi() * x + y / 3) ** 2
    assert pickle.loads(pickle.dumps(p)) == p
    assert p != (arb.pi().mid() * x + y / 3) ** 2
