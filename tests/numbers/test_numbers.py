import copy
import pickle
import random
import threading
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, fmpz

import clrs
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import number_key, option_number, parse_decimal, to_number


@pytest.mark.parametrize(
    "value",
    [
        *("-2.5", "-25e-1", "-.25E+1", " -5/2 ", Fraction(-5, 2), Decimal("-2.50"), -2.5),
        *(np.float32(-2.5), np.longdouble(-2.5), mpmath.mpf(-2.5), fmpq(-5, 2), arb(-2.5)),
    ],
)
def test_every_type_becomes_an_exact_rational(value):
    number = to_number(value)
    assert isinstance(number, fmpq) and number == fmpq(-5, 2)


@pytest.mark.parametrize("value", [3, np.int8(3), fmpz(3), "+30e-1", "3.", "003"])
def test_integers(value):
    assert to_number(value) == 3


def test_a_float_is_binary_in_data_and_decimal_in_options():
    assert to_number(0.1) == fmpq(3602879701896397, 2**55)
    assert option_number(0.1) == option_number(np.float32(0.1)) == fmpq(1, 10)
    assert option_number(1e-30) == option_number("1e-30") == fmpq(1, 10**30)


def test_long_numbers_are_not_rounded():
    with mpmath.workprec(300):
        wide = mpmath.mpf(2**299 + 1)
    assert to_number(wide) == 2**299 + 1
    ones = (fmpz(10) ** 6000 - 1) // 9
    assert to_number("+" + "1" * 6000 + "/7") == fmpq(ones, 7)
    assert to_number(Decimal("-0." + "1" * 6000)) == fmpq(-ones, fmpz(10) ** 6000)
    assert to_number("1e-5000") * fmpz(10) ** 5000 == 1


def test_decimals_agree_with_fraction():
    rng = random.Random(1)
    for _ in range(300):
        text = f"{rng.randint(-999, 999)}.{rng.randrange(10**30):031}e{rng.randint(-400, 400)}"
        assert parse_decimal(text) == fmpq(*Fraction(text).as_integer_ratio())


@pytest.mark.parametrize(
    "value",
    [
        *("", ".", "e5", "1e", "1_0", "nan", "1/0", "1 2", "0x1", "\u0663", None, 1j, [1]),
        *(float("nan"), np.float32("inf"), Decimal("NaN"), mpmath.inf, mpmath.nan, mpmath.mpc(1)),
        *(arb.nan(), arb(0, arb.pos_inf())),
    ],
)
def test_what_is_no_finite_real_is_refused(value):
    with pytest.raises(clrs.ModelError):
        to_number(value)


@pytest.mark.parametrize(
    "value",
    ["1e999999999999", Decimal("1e-99999999"), mpmath.mpf("1e99999999"), arb("1e-99999999")],
)
def test_absurd_exponents_are_refused(value):
    with pytest.raises(clrs.ModelError, match="1000000"):
        to_number(value)


def test_precision_sets_and_restores_both_libraries():
    before = ctx.prec, mpmath.mp.prec
    with pytest.raises(KeyError), clrs.precision(300):
        assert (ctx.prec, mpmath.mp.prec) == (300, 300)
        raise KeyError
    assert (ctx.prec, mpmath.mp.prec) == before


def test_precision_does_not_block_other_threads():
    def work():
        with flint_precision(100):
            done.set()

    done = threading.Event()
    with clrs.precision(300):
        threading.Thread(target=work).start()
        assert done.wait(30)


def test_balls_pickle_bit_for_bit_across_precisions():
    rng = random.Random(2)
    with clrs.precision(1000):
        balls = [arb(rng.random()).exp() * arb((1, rng.randint(-5000, 5000))) for _ in range(200)]
        balls += [arb(0), arb(2**900 + 1), arb.pi(), arb(0, 1), arb(1, (2**30 - 1, -70))]
        data = pickle.dumps(arb_mat(1, len(balls), balls))
    with clrs.precision(10):
        restored = copy.deepcopy(pickle.loads(data)).entries()
    assert list(map(number_key, restored)) == list(map(number_key, balls))


def test_special_values_and_other_matrices_pickle():
    for ball in (arb.nan(), arb.pos_inf(), arb.neg_inf(), arb(1, arb.pos_inf())):
        assert pickle.loads(pickle.dumps(ball)).repr() == ball.repr()
    assert copy.deepcopy(fmpq_mat([[fmpq(1, 3), 2]])) == fmpq_mat([[fmpq(1, 3), 2]])
    assert copy.deepcopy(arb_mat(0, 3)).ncols() == 3
