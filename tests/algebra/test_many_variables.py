"""Wide rings take other paths, which must give the same polynomials."""

import pickle
import random
from fractions import Fraction

import pytest
from flint import arb, fmpq

import clrs

XS = clrs.variables(" ".join(f"x{i}" for i in range(300)))


def chain(xs):
    return sum(
        Fraction(k, 7) * (b - a**2) ** 2 for k, (a, b) in enumerate(zip(xs, xs[1:], strict=False))
    )


@pytest.mark.parametrize("seed", range(3))
def test_values_and_derivatives(seed):
    rng, f = random.Random(seed), chain(XS)
    z = [Fraction(rng.randint(-9, 9), 4) for _ in XS]
    assert Fraction(str(f(*z))) == chain(z)
    i = rng.randrange(1, 299)
    own = (
        Fraction(i - 1, 7) * (XS[i] - XS[i - 1] ** 2) ** 2
        + Fraction(i, 7) * (XS[i + 1] - XS[i] ** 2) ** 2
    )
    assert f.derivative(XS[i]) == own.derivative(XS[i])
    assert f(*[arb(1, 1e-20)] * 300).contains(0)


def test_sums_that_share_a_start_stay_apart():
    start = chain(XS)
    left, right, twice = start + XS[0], start - XS[1], start + start
    assert (left + 1) - (left + 2) == -1
    assert left - right == XS[0] + XS[1]
    assert twice == 2 * start == pickle.loads(pickle.dumps(start + start))


def test_variables_that_were_declared_one_by_one():
    ys = [clrs.variables(f"y{i}") for i in range(200)]
    assert chain(ys)(*range(200)) == fmpq(*chain(range(200)).as_integer_ratio())


def test_terms_survive_the_sparse_form():
    root = clrs.NumberField([-2, 0, 1], 1.4).generator
    for c in fmpq(-3, 7), root, arb(1, 1e-9):
        p = c * XS[10] ** 12 * XS[200] - XS[1] + fmpq(1, 3)
        assert p.with_terms(p.sparse()).terms().keys() == p.terms().keys()
        assert isinstance(c, arb) or p.with_terms(p.sparse()) == p
    assert str(XS[10] ** 12 * XS[200] - XS[1] / 2) == "x10**12*x200 - 1/2*x1"
