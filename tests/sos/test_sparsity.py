"""Structure makes relaxations small, and never weakens a bound in silence."""

import itertools
import pickle
from fractions import Fraction

import pytest
from campaigns.structured import structured
from chained_function import broyden, rosenbrock, unknowns
from flint import arb, fmpq
from maximum_cut import cycle, largest_cut
from problems import close, exact, seeds

import clrs
from clrs import Status

x, y, z = clrs.variables("x y z")
TIGHT = {"duality_gap_threshold": 1e-30}
LOSES = x**2 - 2 * x * y + 3 * y**2 - 2 * x**2 * y + 2 * x**2 * y**2 - 2 * y * z + 6 * z**2
LOSES += 18 * y**2 * z - 54 * y * z**2 + 142 * y**2 * z**2


def minimize(*arguments, **options):
    return clrs.minimize(*arguments, **{"verbose": False, **options})


def sextic(n):
    v = unknowns(n)
    return sum(v[i] ** 6 - v[i] ** 2 * v[i - 1] ** 2 for i in range(n))


def largest_block(answer):
    return max(answer.problem.psd_sizes.values())


@pytest.mark.parametrize("n", [60, pytest.param(1000, marks=pytest.mark.slow)])
def test_rosenbrock_and_both_its_minimizers(n):
    answer = minimize(rosenbrock(n), **TIGHT)
    assert close(answer.bound, 1, 28)
    assert "; proved: " in str(answer)
    assert "sparse" not in str(answer)
    assert largest_block(answer) == 6
    for point, first in zip(answer.minimizers(), (-1, 1), strict=True):
        assert all(close(a, b, 50) for a, b in zip(point, [first] + [1] * (n - 1), strict=True))


@pytest.mark.parametrize("n", [20, pytest.param(1000, marks=pytest.mark.slow)])
def test_broyden(n):
    assert close(minimize(broyden(n), **TIGHT).bound, 0, 28)


def test_a_chain_far_from_the_origin():
    v = [(u - 10**6 * k) / 1000 for k, u in enumerate(unknowns(30))]
    f = sum((v[i] ** 2 - 1) ** 2 + (v[i] - v[i - 1]) ** 2 for i in range(30))
    answer = minimize(f)
    assert close(answer.bound, 0, 14)
    assert [float(point[3]) for point in answer.minimizers()] == [2_999_000, 3_001_000]


@pytest.mark.parametrize("n", [9, 21, pytest.param(101, marks=pytest.mark.slow)])
def test_the_cut_of_an_odd_cycle(n):
    answer = largest_cut(cycle(n), 4, verbose=False)
    assert close(answer.bound, n - 1, 14)
    assert "sparse" not in str(answer)
    if n == 9:
        cuts = [tuple(map(float, point)) for point in answer.minimizers()]
        signs = itertools.product([-1, 1], repeat=n)
        assert cuts == [s for s in signs if sum(s[i] != s[j] for i, j in cycle(n)) == n - 1]


def test_equalities_need_no_multipliers_in_the_program():
    answer = largest_cut(cycle(5), 2, sparsity="none", verbose=False)
    assert abs(answer.bound - (25 + 5 * arb(5).sqrt()) / 8) < 1e-13
    assert answer.problem.free_names == ["M"]
    assert len(answer.problem.constraints) == 1 + 10


@pytest.mark.slow
def test_signs_give_all_minimizers_or_their_number():
    answer = minimize(sextic(6))
    assert close(answer.bound, Fraction(-24, 27), 14)
    points = answer.minimizers()
    assert len({tuple(map(float, point)) for point in points}) == 64
    assert all(close(exact(a) ** 2, "2/3", 50) for point in points for a in point)
    with pytest.raises(ValueError, match=f"there are {2**40} minimizers"):
        minimize(sextic(40)).minimizers()


def test_minimizers_are_counted_across_cliques():
    # No two neighbours are both 1: the count is a Fibonacci number.
    v = unknowns(28)
    f = sum(a * b for a, b in itertools.pairwise(v))
    with pytest.raises(ValueError, match="there are 832040 minimizers"):
        minimize(f, equalities=[a * a - a for a in v], degree=4).minimizers()


def test_term_sparsity_can_lose_and_the_default_does_not():
    assert close(minimize(LOSES).bound, 0, 14)
    assert -0.004 < minimize(LOSES, sparsity="terms").bound < -0.003


@pytest.mark.slow
def test_rosenbrock_on_two_balls():
    v = unknowns(40)
    f = 1 + sum(100 * (b - a**2) ** 2 + (1 - b) ** 2 for a, b in itertools.pairwise(v))
    balls = [1 - sum(a**2 for a in half) for half in (v[:20], v[20:])]
    assert 38.04 < minimize(f, balls, degree=4, sparsity="terms").bound < 38.0514024


def weak_on_cliques(n):
    """A sum of squares with the minimum 0, but not one on its cliques (Nie and Demmel 2008)."""
    v = unknowns(n)
    a, b, c = v[:3]
    return (
        a**4 + (a * b - 1) ** 2 + b**2 * c**2 + (c**2 - 1) ** 2 + sum((u - 1) ** 4 for u in v[3:])
    )


@pytest.mark.slow
def test_a_weak_sparse_bound_is_replaced_or_named():
    f = weak_on_cliques(8)
    dense, sparse = (minimize(f, sparsity=s).bound for s in ("none", "cliques"))
    assert sparse < dense - 0.1
    assert close(minimize(f).bound, dense, 13)
    answer = minimize(weak_on_cliques(60))
    assert close(answer.bound, sparse, 10)
    for text in str(answer), answer.result.message:
        assert 'sparsity="none"' in text


def test_the_degree_rises_until_the_bound_is_attained():
    squares = [(x - 1) ** 2, (x - y) ** 2, (y - 3) ** 2]
    answer = minimize(-sum(squares), [1 - s for s in squares], degree="auto")
    assert close(answer.bound, -2, 14)
    assert len(answer.minimizers()) == 3
    assert minimize(x**4 - x, degree="auto").status is Status.Optimal


@pytest.mark.slow
def test_a_higher_degree_with_more_sparsity_does_not_replace_a_better_bound():
    # A frustrated cycle on the box: the minimum is -28, and no degree attains it.
    v = unknowns(30)
    f = v[0] * v[-1] - sum(a * b for a, b in itertools.pairwise(v))
    assert -28.001 < minimize(f, [1 - a * a for a in v], degree="auto").bound < -28


@pytest.mark.parametrize("seed", seeds(6, 40))
def test_planted_structure_gives_the_dense_bound(seed):
    assert "equal" in structured(seed)


def test_the_log_starts_with_the_structure(capsys):
    clrs.minimize(rosenbrock(30))
    lines = capsys.readouterr().out.splitlines()
    assert "29 clique(s) of up to 2" in lines[0]
    assert "block(s) of size up to 6" in lines[1]


def test_a_sparse_run_resumes_and_pickles(tmp_path):
    f = rosenbrock(30)
    whole = minimize(f)
    minimize(f, max_iterations=5, checkpoint=tmp_path / "c")
    resumed = minimize(f, start=tmp_path / "c")
    assert (resumed.bound, resumed.result.iterations) == (whole.bound, whole.result.iterations)
    assert pickle.loads(pickle.dumps(whole)).sums_of_squares == whole.sums_of_squares


def test_a_start_from_a_problem_with_other_symmetries_does_no_harm():
    start = minimize(x**4 - 2 * x**2).result
    assert close(minimize(x**4 - 2 * x**2 + (x - 1) ** 2, start=start).bound, -1, 14)


def test_an_identity_through_signs_and_equalities():
    identity = largest_cut(cycle(7), 4, verbose=False).identity()
    assert identity.expand() == identity.left
    assert 6 <= identity.bound < 6 + fmpq(1, 10**12)


def test_inexact_equalities_keep_their_multipliers():
    with clrs.precision(600):
        answer = minimize(x + y, equalities=[x**2 + y**2 - arb.pi()])
        assert close(answer.bound, -(2 * arb.pi()).sqrt(), 14)


@pytest.mark.parametrize("arguments", [{"sparsity": "chordal"}, {"degree": "high"}])
def test_bad_choices_are_refused(arguments):
    with pytest.raises(clrs.ModelError, match="minimize: .*(sparsity|degree) must"):
        minimize(x**2, **arguments)


def test_an_inequality_that_the_equalities_make_vanish():
    a, b = clrs.variables("a b")
    answer = clrs.minimize(a + b, [1 - a**2, 4 - b**2], [a**2 - 1], verbose=False)
    assert close(answer.bound, -3, 14)
    assert not answer.sums_of_squares[1]
