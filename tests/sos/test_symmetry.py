"""Groups split the blocks, and change no bound."""

import math
import random

import pytest
from campaigns.invariant import KINDS, invariant
from flint import arb
from problems import close, seeds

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
    assert sum(map(len, answer.result.x)) == 12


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


def independent_sets(count, edges):
    v = clrs.variables(" ".join(f"v{i}" for i in range(count)))
    return v, [a * a - a for a in v] + [v[i] * v[j] for i, j in edges]


def paley(q):
    squares = {a * a % q for a in range(1, q)}
    v, hs = independent_sets(q, [(i, j) for i in range(q) for j in range(i) if i - j in squares])
    return sum(v), hs, [{v[i]: v[(a * i + b) % q] for i in range(q)} for a, b in [(1, 1), (4, 0)]]


@pytest.mark.slow
def test_paley_s_graph_has_an_equation_for_each_orbit():
    f, hs, group = paley(29)
    answer = clrs.maximize(f, [], hs, degree=4, symmetry=group, verbose=False)
    assert close(answer.bound, "4.0038172611", 10)
    assert len(answer.problem.constraints) < 10


def test_a_bound_on_orbits_is_proved():
    f, hs, group = paley(13)
    answer = clrs.maximize(f, [], hs, degree=2, symmetry=group, verbose=False)
    assert close(answer.certify().upper ** 2, 13, 12)  # Lovász's theta


@pytest.mark.parametrize("seed", seeds(2, 24))
def test_orbits_give_the_bound_of_the_dense_relaxation(seed):
    rng, v = random.Random(seed), clrs.variables(" ".join(f"v{i}" for i in range(10)))
    sign, step = rng.choice([1, -1]), rng.choice([1, 2, 5])
    turn = {v[i]: sign * v[(i + step) % 10] for i in range(10)}

    def orbit(p):
        return [p := p(**{str(a): b for a, b in turn.items()}) for _ in range(10)]

    zero = 0 * sum(v)
    terms = (rng.randint(-3, 3) * math.prod(rng.sample(v, rng.randint(1, 3))) for _ in range(4))
    f = sum(orbit(sum(terms, zero)))
    gs, hs = [], [a * a - 1 for a in v]
    if seed % 3 == 1:
        gs = orbit(1 + v[0] + v[1] * v[3] + zero)
    elif seed % 3 == 2:
        f, gs, hs = f + sum(a**4 for a in v), [1 - a * a for a in v][: 10 * (seed % 2)], []
    options = {"degree": 4, "sparsity": "none", "verbose": False}
    answer = clrs.minimize(f, gs, hs, symmetry=[turn], **options)
    assert not any(constraint.samples for constraint in answer.problem.constraints)
    assert close(answer.bound, clrs.minimize(f, gs, hs, **options).bound, 12)
    assert close(answer.certify().lower, answer.bound, 12)


ROOT_3 = clrs.NumberField([-3, 0, 1], 1.7).generator
SIXTH = {x: (x - ROOT_3 * y) / 2, y: (ROOT_3 * x + y) / 2}


def test_a_rotation_by_60_degrees():
    real_part = x**6 - 15 * x**4 * y**2 + 15 * x**2 * y**4 - y**6
    answer = minimize((x**2 + y**2) ** 3 + real_part / 2 - (x**2 + y**2) ** 2, symmetry=[SIXTH])
    assert close(answer.certify().lower, "-16/27", 25)
    assert len(answer.minimizers()) == 6


def test_a_hexagon_about_an_irrational_centre():
    moved = {x: x - ROOT_3, y: y}
    turn = {a: p(x=moved[x]) + (a - moved[a]) for a, p in SIXTH.items()}
    sides = [1 - moved[x] + 0 * y]
    while len(sides) < 6:
        sides.append(sides[-1](x=turn[x], y=turn[y]))
    f = -(moved[x] ** 2) - y**2
    answer = minimize(f, sides, degree=4, symmetry=[turn])
    assert close(answer.bound, minimize(f, sides, degree=4).bound, 20)
    assert close(answer.certify().lower, answer.bound, 20)
    assert answer.bound < -4 / 3  # the value at a corner


def test_generators_need_one_field():
    root_2 = clrs.NumberField([-2, 0, 1], 1.4).generator
    with pytest.raises(clrs.ModelError, match="one NumberField"):
        minimize(x**2 + y**2, symmetry=[SIXTH, {x: (x - y) / root_2, y: (x + y) / root_2}])
