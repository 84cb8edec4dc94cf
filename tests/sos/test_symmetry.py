"""Groups split the blocks, and change no bound."""

import pytest
from campaigns.invariant import KINDS, invariant
from flint import arb
from problems import close

import clrs

x, y, z = clrs.variables("x y z")
SWAP, TURN = {x: y, y: x}, {x: y, y: z, z: x}


def minimize(*arguments, **options):
    return clrs.minimize(*arguments, duality_gap_threshold=1e-28, verbose=False, **options)


def symmetric_quartic(n):
    xs = clrs.variables(" ".join(f"x{i}" for i in range(n)))
    f = sum(v**4 for v in xs) + sum(xs) ** 4 / n**3 - 8 * sum(xs)
    return f, [{xs[0]: xs[1], xs[1]: xs[0]}, {xs[i]: xs[i - 1] for i in range(n)}]


def test_robinsons_polynomial():
    f = x**6 + y**6 + 1 - x**4 * y**2 - x**2 * y**4 - x**4 - y**4 - x**2 - y**2 + 3 * x**2 * y**2
    answer = minimize(f, symmetry=[SWAP, {x: -x}])
    assert close(answer.bound, "-3825/4096", 26)
    assert sorted(answer.problem.psd_sizes.values()) == [1, 1, 2, 3]


@pytest.mark.parametrize("n", [6, pytest.param(20, marks=pytest.mark.slow)])
def test_the_blocks_do_not_grow_with_the_symmetric_group(n):
    f, generators = symmetric_quartic(n)
    answer = minimize(f, symmetry=generators)
    assert close(answer.bound, -6 * n, 26)
    # The multiplicities in degree 2, and the partitions of 0 to 4
    assert sorted(answer.problem.psd_sizes.values()) == [1, 3, 4]
    assert len(answer.result.x[0]) == 12


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_the_bound_is_the_unreduced_one(seed):
    assert invariant(seed) == [f"{KINDS[seed % len(KINDS)]}: equal"]


def test_minimizers_and_an_identity_far_from_the_origin():
    u, v, w = ((a - 10**6) / 1000 for a in (x, y, z))
    f = sum((a**2 - a) ** 2 for a in (u, v, w)) + (u + v + w - 1) ** 2
    answer = minimize(f, symmetry=[SWAP, TURN])
    assert close(answer.bound, 0, 26)
    points = [[round(float(a)) - 10**6 for a in point] for point in answer.minimizers()]
    assert points == [[0, 0, 1000], [0, 1000, 0], [1000, 0, 0]]
    identity = answer.identity()
    assert identity.expand() == f - identity.bound


def test_minimizers_modulo_equalities():
    xs = clrs.variables("a b c d e")
    cut = sum((1 - xs[i] * xs[i - 1]) / 2 for i in range(5))
    turn = {xs[i]: xs[i - 1] for i in range(5)}
    answer = clrs.maximize(cut, (), [v**2 - 1 for v in xs], 4, symmetry=[turn], verbose=False)
    assert close(answer.bound, 4, 14)
    assert len(answer.minimizers()) == 10


def test_balls_may_be_invariant():
    with clrs.precision(400):
        pi = arb.pi()
        least = -(2 * pi).sqrt()
    answer = minimize(x + y, [pi - x**2 - y**2, pi + x, pi + y], symmetry=[SWAP])
    assert close(answer.bound, least, 26)


@pytest.mark.parametrize(
    ("arguments", "symmetry", "text"),
    [
        ([x**2 + y**2 * (1 + x**2 / 10**80) + x / 10**90], [SWAP], "f is not invariant"),
        ([x + y, [x, y - 1]], [SWAP], "takes inequality 0 to none"),
        ([x**2, [x]], [{x: -x}], "takes inequality 0 to none"),
        ([x + y, [], [x**2 - 1]], [SWAP], "takes equality 0 to no combination"),
        ([x**2 + y**2], [{x: z, z: x}], "z does not occur"),
        ([x * y], [{x: 2 * x, y: y / 2}], "must generate a finite group"),
        ([(x - y) ** 2], [{x: x + 1, y: y + 1}], "must generate a finite group"),
        ([(x + y) ** 2], [{x: (x + y) / 2, y: (x + y) / 2}], "not invertible"),
        ([x**2], [{x: x**2}], "not linear"),
        ([x**2], [(x, -x)], "must be a dict"),
        ([x**2], [{-x: x}], "expected a variable"),
    ],
)
def test_invariance_is_checked(arguments, symmetry, text):
    with pytest.raises(clrs.ModelError, match=text):
        minimize(*arguments, symmetry=symmetry)


def test_dependent_equalities_beside_irrational_ones():
    root = clrs.NumberField([-2, 0, 1], 1).generator
    with pytest.raises(clrs.ModelError, match="the set is not invariant"):
        minimize(x + y, [], [x + 1, 2 * x + 2, x * x + y * y - 3 * root], symmetry=[SWAP])
    repeated = [x * x - root, y * y - root, x * x - root, x - y, 2 * y - 2 * x]
    certificate = minimize(x * y, [], repeated, 4, symmetry=[SWAP]).certify()
    assert certificate.lower**2 < 2 < certificate.upper**2 and certificate.sampled_only == []
