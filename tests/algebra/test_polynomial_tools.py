import pickle
import random
import warnings
from fractions import Fraction
from math import comb

import pytest
from flint import arb, fmpq
from problems import QUARTIC_MINIMUM, close, exact, planted, solve

import clrs
from clrs import Constraint, LowRank, Maximize, Problem, SampledPolynomial
from clrs.sampling.sampler import sample
from clrs.sdp.clusters import find_clusters

x = clrs.variables("x")


def test_jacobi_polynomials():
    assert clrs.basis_jacobi(2, 1, 0, x)[1:] == [(3 * x + 1) / 2, (5 * x**2 + 2 * x - 1) / 2]
    assert clrs.basis_jacobi(2, "-1/2", -0.5, x)[2] == 3 * (2 * x**2 - 1) / 8
    for k, p in enumerate(clrs.basis_jacobi(7, 3, 2, x)):
        assert (p(1), p(-1)) == (comb(k + 3, k), (-1) ** k * comb(k + 2, k))


def test_the_other_orthogonal_polynomials():
    assert clrs.basis_chebyshev(3, x) == [1, x, 2 * x**2 - 1, 4 * x**3 - 3 * x]
    assert clrs.basis_gegenbauer(6, 2, x) == clrs.basis_chebyshev(6, x)
    assert clrs.basis_gegenbauer(6, 3, x) == clrs.basis_jacobi(6, 0, 0, x)
    assert clrs.basis_laguerre(2, 1, x) == [1, 2 - x, x**2 / 2 - 3 * x + 3]
    with pytest.raises(clrs.ModelError, match="degree 2"):
        clrs.basis_gegenbauer(3, 1, x)


@pytest.mark.parametrize("d", [0, 1, 4, 7])
def test_sample_points(d):
    top = clrs.basis_chebyshev(d + 1, x - 2)[-1]
    assert all(abs(top(z)) < fmpq(1, 10**12) for z in clrs.sample_points_chebyshev(d, 1, 3))
    assert len(set(clrs.sample_points_leja(d))) == d + 1
    basis, padua = clrs.basis_monomial(d, *clrs.variables("u v")), clrs.sample_points_padua(d)
    assert clrs.approximate_fekete(basis, padua)[1] == padua
    first = clrs.sample_points_rescaled_laguerre(d)[0]
    assert close(first * 64 * (d + 1), "1.00550659", 3)  # sqrt(pi) / ln(3 + sqrt 8)


@pytest.mark.parametrize("seed", range(5))
def test_sampled_arithmetic_encloses_the_expanded_polynomial(seed):
    rng, (u, v) = random.Random(seed), clrs.variables("u v")
    points = [(fmpq(rng.randint(-9, 9), 7), fmpq(k, 3)) for k in range(6)]
    table = SampledPolynomial([b for _, b in points], points)
    plain, lazy = [u, v], [SampledPolynomial(u, points), table]
    steps = [
        lambda a, b: a * b - 2,
        lambda a, b: 1 - a / 3 + b,
        lambda a, b: (u**2 - u * v / 5)(a, b),
        lambda a, b: -(a**2) + u * b,
    ]
    for _ in range(6):
        step, i, j = rng.choice(steps), rng.randrange(len(plain)), rng.randrange(len(plain))
        plain.append(step(plain[i], plain[j]))
        lazy.append(step(lazy[i], lazy[j]))
    with clrs.precision(2000):
        for value, point in zip(
            pickle.loads(pickle.dumps(lazy[-1])).values(300), points, strict=True
        ):
            assert value.overlaps(arb(plain[-1](*point)))
            assert close(value, plain[-1](*point), 80)


def test_a_model_from_sampled_polynomials_serves_any_precision():
    points = clrs.sample_points_simplex(3, 6)
    u, v, w = (SampledPolynomial(z, points) for z in clrs.variables("u v w"))
    f = sum([u**4, v**4, w**4, -4 * u * v * w, u, v, w, *[0 * u] * 1500])
    basis, samples = clrs.approximate_fekete(clrs.basis_monomial(4, u, v, w), points)
    identity = Constraint(f, {"Y": LowRank([1], [basis[:10]])}, {"M": 1}, samples)
    problem = Problem(Maximize(free={"M": 1}), [identity])
    result = solve(problem, prec=512, duality_gap_threshold=1e-45, strategy="fast")
    assert close(result.dual_objective, QUARTIC_MINIMUM, 42)
    assert all(
        isinstance(a, fmpq) for a in sample(problem, None).psd_variables[0].vectors[3].values
    )


def test_a_table_has_no_value_elsewhere():
    table = SampledPolynomial([1, 2], [0, 1])
    with pytest.raises(clrs.ModelError, match="constraint 0.*no value at sample 1"):
        solve(Problem(Maximize(), [Constraint(table, {"Y": 1}, samples=[0, 5])]))


def test_free_copies_split_a_cluster_and_keep_the_optimum():
    problem, optimum = planted(3, clusters=1, sizes=(2,))
    assert close(solve(clrs.with_free_copies(problem, [(0, 0)])).dual_objective, optimum, 13)
    shared = Problem(
        Maximize(psd={"a": 1}), [Constraint(k, {"a": 1, ("s", k): 1}) for k in (2, 3, 4)]
    )
    split = clrs.with_free_copies(shared, ["a"])
    assert [len(find_clusters(sample(p, 64))) for p in (shared, split)] == [1, 4]
    assert close(solve(split).dual_objective, 2, 14)


def test_scalings_scale_the_multipliers_only():
    problem = Problem(Maximize(psd={"Y": 1}), [Constraint(3, {"Y": 1}, scalings=[4])])
    result = solve(problem)
    assert close(result.dual_objective, 3, 14)
    assert abs(exact(result.x[0][0]) - Fraction(1, 4)) < 1e-14


def test_inaccurate_data_warn():
    def problem():
        return Problem(Maximize(psd={"Y": 1}), [Constraint(arb.pi(), {"Y": 1}, name="pi")])

    with pytest.warns(clrs.PrecisionWarning, match="'pi'.*5. bits.*clrs.precision"):
        solve(problem())
    with clrs.precision(256), warnings.catch_warnings():
        warnings.simplefilter("error")
        solve(problem())


def test_a_problem_with_a_long_sum_pickles():
    s = clrs.SampledPolynomial(clrs.variables("x"), [2])
    total = sum((s * k for k in range(3000)), s * 0)
    problem = clrs.Problem(clrs.Maximize(), [clrs.Constraint(total, {"a": 1}, samples=[2])])
    assert pickle.loads(pickle.dumps(problem)).constraints[0].rhs.values() == [3000 * 2999]
