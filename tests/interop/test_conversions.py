import json
import math
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import acb, acb_mat, arb, arb_mat, fmpq
from problems import exact, root_two, solve

from clrs.interop import to_mpmath, to_numpy, to_strings


def as_fraction(number):
    return Fraction(*mpmath.libmp.to_rational(number._mpf_))


@pytest.mark.parametrize("seed", range(20))
def test_each_is_as_near_as_its_type_allows(seed):
    rng = random.Random(seed)
    bits = rng.choice([3, 54, 256, 1000])
    value = arb((rng.randint(-(2**bits), 2**bits), rng.randint(-300, 300) - bits))
    assert to_numpy(value) == float(exact(value))
    assert as_fraction(to_mpmath(value)) == exact(value)
    assert as_fraction(to_mpmath(arb_mat([[value]]))[0, 0]) == exact(value)
    assert abs(Fraction(to_strings(value)) - exact(value)) <= abs(exact(value)) / 2 ** (
        value.bits() + 1
    )
    assert mpmath.mp.prec == 53


def test_a_whole_result():
    result = solve(root_two(), duality_gap_threshold=1e-40)
    arrays = to_numpy(result)
    assert arrays["dual_objective"] == arrays["x"][0][0] == math.sqrt(2)
    assert np.allclose(arrays["X"]["Y"], [[2**0.5, 2], [2, 8**0.5]])
    texts = json.loads(json.dumps(to_strings(result, 30)))
    assert texts["primal_objective"] == "1.41421356237309504880168872421"


def test_complex_numbers_and_fractions():
    matrix = acb_mat([[acb(1), acb(0.5, -0.25)]])
    assert to_numpy(matrix).tolist() == [[1, 0.5 - 0.25j]]
    assert to_mpmath(matrix)[0, 1] == mpmath.mpc(0.5, -0.25)
    assert list(map(complex, to_strings(matrix)[0])) == [1, 0.5 - 0.25j]
    assert to_strings((fmpq(1, 3), None)) == ("1/3", None)
    assert (to_strings(fmpq(2, 3), 3), to_numpy(fmpq(1, 3))) == ("0.667", 1 / 3)


def test_the_ends_of_the_range():
    assert to_numpy([arb((1, -5000)), arb.neg_inf()]) == [0, -math.inf]
    assert float(to_strings(arb.neg_inf())) == to_mpmath(arb.neg_inf()) == -math.inf
    with pytest.raises(OverflowError, match="too large for a float"):
        to_numpy(arb((1, 5000)))
    with pytest.raises(TypeError, match="a str"):
        to_numpy("1")
