"""What release b2aee16 pickled still loads and works, also when it is pickled again."""

import lzma
import math
import pickle
from pathlib import Path

import pytest
from problems import close

import clrs

pytestmark = pytest.mark.extra("sympy")

# The value and the number of the extreme points, of the problem in the comment.
EXTREMES = {
    "moved": (10**30, 2),  # max 10^30 - ((x - 5000)^2 - 10^4)^2
    "sampled": (-29, 1),  # x^30 - 30 x
    "terms": (0, None),  # the sum of (a^2 - 1)^2 + (a - b)^2 along a chain
    "field": (-2, 1),  # x + y where x^2 + y^2 = 2
    "irrational": (-2, 1),  # x^2 - 2 sqrt(2) x where x <= pi
    "group": (-1, 4),  # x y z in the ball of radius sqrt(3)
    "constant": (5, None),
}


@pytest.fixture(params=["once", "twice"])
def old(request):
    stored = Path(__file__).with_name("release_b2aee16.pickle.xz").read_bytes()
    loaded = pickle.loads(lzma.decompress(stored))
    return loaded if request.param == "once" else pickle.loads(pickle.dumps(loaded))


@pytest.mark.parametrize("name", EXTREMES)
def test_answers(old, name):
    answer, (value, count) = old["answers"][name], EXTREMES[name]
    assert answer.status is clrs.Status.Optimal
    assert close(answer.bound, value, 10)
    assert len(answer.sums_of_squares) == 1 + (name in ("irrational", "group"))
    proved = answer.certify()
    assert proved.upper >= value if name == "moved" else proved.lower <= value
    assert count is None or len(answer.minimizers()) == count


def test_an_empty_set(old):
    assert old["answers"]["empty"].status is clrs.Status.PrimalInfeasible
    assert "Proved" in str(old["answers"]["empty"].certify())


def test_a_model_and_its_solution(old):
    model, (t, s, Y, p), constraints, solution = old["model"]
    for solved in solution, model.solve(verbose=False):
        assert close(solved.objective, -2, 10)
        assert close(solved[t], -1, 8)
        assert close(solved[s(0)], 3, 10)
        assert close(solved[Y][1, 1], 3, 10)
        assert close(solved[p.integral("x", 0, 2)], 2, 8)
        assert close(solved.moment(constraints[0]), 1, 8)
    assert close(pickle.loads(old["lone solution"]).objective, -2, 10)


def test_polynomials(old):
    square, line, product = old["polynomials"]
    assert square(x=0, y=1) == 2
    assert close(line(x=1), math.pi + 1, 14)
    assert product(x=2, w=3) == 6
