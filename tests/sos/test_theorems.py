"""Identities and enclosures, through every reduction."""

from fractions import Fraction

import pytest
from campaigns.proofs import proved
from chained_function import broyden, rosenbrock, unknowns
from flint import arb, fmpq
from problems import exact

import clrs

x, y, z = clrs.variables("x y z")
slow = pytest.mark.slow
QUARTIC = x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z
GOLDSTEIN_PRICE = (
    1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
) * (30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2))
BEALE = sum((c - x + x * y**k) ** 2 for k, c in enumerate(["1.5", "2.25", "2.625"], 1))
ROBINSON = x**6 + y**6 + 1 - x**4 * y**2 - x**2 * y**4 - x**4 - y**4 - x**2 - y**2 + 3 * x**2 * y**2
THREE = [(x - 1) ** 2, (x - y) ** 2, (y - 3) ** 2]
V = unknowns(9)
TURN = {V[i]: V[i - 1] for i in range(9)}
CUT = {
    "f": sum((V[i] * V[i - 1] - 1) / 2 for i in range(9)),
    "equalities": [v**2 - 1 for v in V],
    "degree": 4,
}
TIGHT = {
    "a valley": ({"f": (x - 3) ** 2 + 7 * (y - 2 * x**2) ** 2 + 5}, 5),
    "a far valley": ({"f": ((x - 10**6) ** 2 - y / 1000) ** 2 + (x - 10**6 - 1) ** 2}, 0),
    "a tiny valley": ({"f": (100 * (y - x**2) ** 2 + (1 - x) ** 2 + 1) / 10**40}, "1e-40"),
    "Beale": ({"f": BEALE}, 0),
    "Goldstein-Price": ({"f": GOLDSTEIN_PRICE}, 3),
    "a half-line": ({"f": x, "inequalities": [x - 1]}, 1),
    "an interval": ({"f": x**3 - 3 * x, "inequalities": [x, 2 - x]}, -2),
    "a polytope": (
        {
            "f": -x * y * z,
            "inequalities": [x, y, z, 3 - x - y - z, 9 - x * x - y * y - z * z],
            "degree": 6,
        },
        -1,
    ),
    "a box": ({"f": (x + 2 * y) ** 2, "inequalities": [x - 2, 5 - x, y - 1, 3 - y]}, 16),
    "a pyramid": ({"f": z, "inequalities": [z - x, z + x, z - y, z + y]}, 0),
    "a circle": ({"f": x * y, "equalities": [x**2 + y**2 - 3, 2 * x**2 + 2 * y**2 - 6]}, "-3/2"),
    "three squares": ({"f": -sum(THREE), "inequalities": [1 - p for p in THREE], "degree": 4}, -2),
    "cliques": ({"f": rosenbrock(20)}, 1),
    "terms": ({"f": broyden(6), "sparsity": "terms"}, 0),
    "signs": ({"f": sum(V[i] ** 6 - (V[i] * V[(i + 1) % 4]) ** 2 for i in range(4))}, "-16/27"),
    "a cut": (CUT, -8),
    "a cut with its group": (CUT | {"symmetry": [TURN]}, -8),
}


def minimize(**arguments):
    return clrs.minimize(**arguments, verbose=False)


@pytest.mark.parametrize("name", TIGHT)
def test_a_tight_bound_gets_an_identity_and_a_narrow_enclosure(name):
    arguments, minimum = TIGHT[name]
    answer = minimize(**arguments)
    identity, (lower, upper) = answer.identity(), answer.enclosure()
    assert identity.expand() == arguments["f"] - identity.bound
    assert all(c > 0 for _, squares in identity.squares for c, _ in squares)
    assert exact(identity.bound) == exact(lower) <= exact(minimum) <= exact(upper)
    gap = exact(answer.result.primal_objective) - exact(answer.result.dual_objective)
    assert exact(upper - lower) < 100 * gap


@pytest.mark.parametrize("symmetry", [None, [{x: y, y: x}, {x: -x}]])
@pytest.mark.slow
def test_an_enclosure_is_of_the_true_minimum(symmetry):
    answer = minimize(f=ROBINSON, symmetry=symmetry)
    lower, upper = answer.enclosure()
    assert 0 <= exact("-3825/4096") - exact(lower) < 1e-14 and upper >= 0
    assert answer.certify().sampled_only == []


def test_a_maximum_with_balls():
    with clrs.precision(400):
        answer = clrs.maximize(x + y, [x], [x**2 + y**2 - arb.pi() / 2], verbose=False)
        lower, upper = answer.enclosure()
        assert lower < arb.pi().sqrt() < upper < lower + 1e-13 * arb(1)


def test_sides_that_cannot_be_proved_are_none():
    assert minimize(f=x, inequalities=[-1 - x**2]).enclosure() == (None, None)
    lower, upper = minimize(f=x**3).enclosure()
    assert lower is None and upper <= 0
    # The set is within 1e-40 of having a point.
    assert minimize(f=x, equalities=[x**2 + fmpq(1, 10**40)]).enclosure()[1] is None


def test_an_identity_is_as_short_as_its_accuracy():
    for digits in 10, 30:
        identity = minimize(f=QUARTIC, duality_gap_threshold=Fraction(1, 10**digits)).identity()
        [(_, squares)] = identity.squares
        assert len(squares) <= 10 + 35
        assert max(len(str(c)) for _, q in squares for c in q.terms().values()) < digits + 12


@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(k, marks=slow) for k in range(8, 60))])
def test_planted_problems_as_solved_and_as_spoiled(seed):
    assert not any("MISSED" in outcome for outcome in proved(seed))
