"""Models against values that are known from mathematics."""

import pickle
import random
from decimal import Decimal
from fractions import Fraction
from math import comb

import mpmath
import numpy as np
import pytest
from flint import arb, fmpq
from problems import close, exact

import clrs
from clrs import LowRank, Model, Sparse, Status

x, y, z = clrs.variables("x y z")


def solved(model, **options):
    solution = model.solve(**{"verbose": False, "duality_gap_threshold": 1e-25, **options})
    assert solution.status is Status.Optimal, solution.result.message
    return solution


def least(f, **where):
    model = Model()
    M = model.scalar("M")
    constraint = model.nonnegative(f - M, **where)
    model.maximize(M)
    return solved(model), constraint


def test_cantellis_inequality_and_its_moments():
    """With mean 0 and variance 1, P(X >= 2) <= 1/5, reached by the points 2 and -1/2."""
    model = Model()
    p = model.polynomial("p", x, 2)
    tail, everywhere = model.nonnegative(p - 1, interval=(2, None)), model.nonnegative(p)
    model.minimize(p(0) + p.derivative(x).derivative(x) / 2)
    solution = solved(model)
    assert close(solution.objective, "1/5", 24)
    assert close(solution.moment(tail, x**2), "4/5", 10)
    assert close(solution.moment(everywhere, x), "-2/5", 10)
    assert solution.exact()[p] == (2 * x + 1) ** 2 / 25
    assert close(solution[p](3), "49/25", 10) and close(solution[p(3)], "49/25", 10)


def test_the_linear_programming_bound_is_the_size_of_the_golay_code():
    def krawtchouk(k, i):
        return sum((-1) ** j * comb(i, j) * comb(23 - i, k - j) for j in range(k + 1))

    model = Model()
    A = {i: model.scalar(("A", i), nonnegative=True) for i in range(7, 24)}
    for k in range(1, 24):
        model.nonnegative(comb(23, k) + sum(a * krawtchouk(k, i) for i, a in A.items()))
    model.maximize(1 + sum(A.values()))
    assert close(solved(model).objective, 4096, 24)


def test_theta_of_the_pentagon_keeps_its_low_rank():
    model = Model()
    Y = model.psd("Y", 5)
    model.zero(np.trace(Y) - 1)
    for i in range(5):
        model.zero(Y[i, i - 1])
    model.maximize(clrs.inner(LowRank([1], [[1] * 5]), Y) + Y[0, 1])
    solution = solved(model)
    assert close(exact(solution.objective) ** 2, 5, 23)
    assert isinstance(solution.problem.objective.psd["Y"], LowRank)
    assert close(solution[Y][2, 2], "1/5", 10)
    certificate = solution.certify()
    assert certificate.lower**2 < 5 < certificate.upper**2


def test_a_lyapunov_function_is_a_feasibility_problem():
    model, flow = Model(), {x: -x + y**3, y: -y - x * y**2}
    V = model.polynomial("V", basis=[x**2, x * y, y**2])
    change = sum(f * V.derivative(v) for v, f in flow.items())
    model.nonnegative(V - x**2 - y**2)
    model.nonnegative(-change - x**2 - y**2)
    solution = solved(model)
    assert solution[V](3, -7) >= 58 and solution[change](3, -7) <= -58


def test_an_identity_with_unknown_sums_of_squares():
    model = Model()
    M, s = model.scalar("M"), [model.sum_of_squares(k, [x, y], 2) for k in "ab"]
    identity = model.zero(3 * x + 4 * y - M - s[0] - s[1] * (1 - x**2 - y**2))
    model.maximize(M)
    solution = solved(model)
    assert close(solution.objective, -5, 20)
    assert close(solution.moment(identity, y), "-4/5", 8)
    assert isinstance(solution.problem.constraints[0].psd["a"], LowRank)


@pytest.mark.parametrize(
    "where",
    [
        {"interval": (-1, 1)},
        {"inequalities": [1 - x**2]},
        {"inequalities": [1 - x**2], "degree": 30},
        {"inequalities": [1 - x**2 - y**2], "symmetry": [{y: -y}]},
        {"equalities": [x**2 + y**2 - 1]},
        {"inequalities": [1 - x**2, 1 - y**2, 1 - z**2], "sparsity": "cliques"},
        {"inequalities": [1 - x**2, 1 - y**2], "sparsity": "terms"},
    ],
)
def test_a_matrix_is_psd_on_a_set(where):
    """The least eigenvalue is 2 x - 1 - x, at x = -1, with the vector (1, -1)."""
    model = Model()
    M = model.scalar("M")
    constraint = model.nonnegative([[2 * x - M, 3 + x], [3 + x, 2 * x - M]], **where)
    model.maximize(M)
    solution = solved(model)
    assert close(solution.objective, -4, 22)
    moments = solution.moment(constraint, x).entries()
    assert all(map(close, moments, ["-1/2", "1/2", "1/2", "-1/2"], [8] * 4))


@pytest.mark.parametrize("place", [0, 10**6, -(10**12)])
@pytest.mark.parametrize("size", [Fraction(1, 10**9), 1, 10**9])
def test_place_and_scale_do_not_matter(place, size):
    u = (x - place) / size
    sets = {}, {"interval": (place, place + 5 * size)}, {"interval": (place, None)}
    for where in *sets, {"inequalities": [4 - u**2]}:
        solution, constraint = least(u**4 - 4 * u, **where)
        assert close(solution.objective, -3, 22)
        assert close(solution.moment(constraint, u), 1, 8)


def test_expressions_act_as_their_values_do():
    rng, model = random.Random(0), Model()
    p, s, Y = (
        model.polynomial("p", [x, y], 2),
        model.sum_of_squares("s", [x, y], 2),
        model.psd("Y", 2),
    )
    model.zero(p - (x - 2 * y + 1) * x)
    model.zero(s - 1 - (x - y) ** 2 - y**2)
    for (i, j), value in {(0, 0): 2, (1, 0): -1, (1, 1): 3}.items():
        model.zero(Y[j, i] - value)
    pairs = [
        (p, (x - 2 * y + 1) * x),
        (s, 1 + (x - y) ** 2 + y**2),
        (clrs.inner(LowRank([x], [[1, y]], [[x, 1]]), Y), x * (2 * x - 1 - x * y + 3 * y)),
        (clrs.inner([[0, x], [1, y]], Y), 3 * y - x - 1),
    ]
    steps = [
        lambda a: a.derivative(x),
        lambda a: a.integral(y, -1, x) + 0 * y,
        lambda a: (a + x + y)(x=y + 1, y=2 * x),
        lambda a: (a + x + y)(x=3),
        lambda a: 2 - a * (x - y) / "3/7",
    ]
    for _ in range(40):
        (a, value), (b, other), step = *rng.choices(pairs, k=2), rng.choice(steps)
        pairs.append((step(a - 2 * b), step(value - 2 * other)))
    found = solved(model).exact()
    assert all(found[expression] == value for expression, value in pairs)


def test_every_type_of_number():
    half = [Fraction(1, 2), "1/2", 0.5, Decimal("0.5"), fmpq(1, 2), arb(0.5), mpmath.mpf(0.5)]
    model = Model()
    a = model.scalar("a")
    model.nonnegative(sum(c * a - (c - a) + a / c for c in [*half, np.float32(0.5)]))
    model.minimize(a)
    assert close(solved(model).objective, "1/7", 24)


@pytest.mark.extra("sympy")
def test_sympy():
    import sympy

    u, v = sympy.symbols("u v")
    model = Model()
    p = model.polynomial("p", [u, v], 1)
    model.nonnegative(u * v * 2 - p, inequalities=[u**2 + v**2 <= 1], symmetry=None)
    model.zero(p.derivative(u) - p.derivative(v) * sympy.Rational(1, 3))
    model.maximize(p(0, 0))
    assert close(solved(model).objective, -1, 22)


def test_a_number_field_stays_exact():
    root = clrs.NumberField([-2, 0, 1], 1).generator
    model = Model()
    M = model.scalar("M")
    model.nonnegative((x**3 / 3 - root * x**2).derivative(x) - (M * root).integral(x, 0, 1))
    model.maximize(M)
    assert solved(model).exact()[M] == -root


@pytest.mark.parametrize(
    "A", [[[0, 3 + 4j], [3 - 4j, 0]], LowRank([2j], [[1j, 0]], [[0, -3 + 4j]])]
)
def test_a_complex_coefficient_makes_a_matrix_hermitian(A):
    model = Model()
    Y = model.psd("Y", 2)
    model.zero(Y[0, 0] - 1)
    model.zero(Y[1, 1] - 1)
    model.maximize(value := clrs.inner(A, Y))
    solution = solved(model)
    assert close(solution.objective, 10, 22) and close(solution[value], 10, 22)
    assert close(solution[clrs.inner(Sparse(2, {(0, 1): 1j}), Y)], "4/5", 10)
    assert close(solution[Y][0, 1].imag, "4/5", 10)


def test_infeasible_and_unbounded_models():
    model = Model()
    a = model.scalar("a")
    model.nonnegative(x**2 + a)
    model.maximize(a)
    solution = model.solve(verbose=False)
    assert solution.status is Status.PrimalInfeasible and solution.objective == arb.pos_inf()
    model.nonnegative(-1 - a)
    solution = model.solve(verbose=False)
    assert solution.status is Status.DualInfeasible and solution.objective == arb.neg_inf()
    with pytest.raises(ValueError, match="The model is infeasible"):
        solution[a]


def test_what_is_unused_is_zero():
    model = Model()
    a, p, Y = model.scalar("a", nonnegative=True), model.polynomial("p", x, 1), model.psd("Y", 2)
    model.nonnegative(a - a)
    model.zero(0)
    model.minimize(a + 3)
    solution = solved(model)
    assert close(solution.objective, 3, 22)
    assert solution[p] == 0 and solution[Y].entries() == [0] * 4


def test_pickles_and_checkpoints(tmp_path):
    def build():
        model = Model()
        terms = sum(model.scalar(k, nonnegative=True) for k in range(1500))
        model.nonnegative(x**4 + y**4 - 4 * x * y + model.scalar("M"), symmetry={x: y, y: x})
        return model, terms

    model, terms = pickle.loads(pickle.dumps(build()))
    assert str(terms).endswith("(1476 more terms)")
    model.solve(checkpoint=tmp_path / "run.json", max_iterations=3, verbose=False)
    resumed = build()[0].solve(start=tmp_path / "run.json", verbose=False)
    assert resumed.result.Y == model.solve(verbose=False).result.Y
    solution = model.solve(verbose=False)
    assert pickle.loads(pickle.dumps(solution))[terms] == 0


def test_a_psd_matrix_has_the_arithmetic_of_an_array():
    model, A = Model(), np.array([[0, 1], [-2, -3]])
    P = model.psd("P", 2)
    constraints = model.zero(A.T @ P + P.T @ A + np.eye(2), name="Lyapunov")
    model.nonnegative(2 * P - P / 2 + (-P) + x**2 * P)
    model.minimize(P.trace() + P[0][1] + sum(P[1, :]))
    assert close(solved(model).objective, "9/4", 22)
    assert "Lyapunov" in str(constraints[1][0])


@pytest.mark.parametrize("degree", [6, pytest.param(8, marks=pytest.mark.slow)])
def test_a_model_that_is_only_nearly_feasible_is_not_optimal(degree):
    """Ahmadi, Krstic and Parrilo: this stable system has no polynomial Lyapunov function."""
    model = Model()
    V = model.polynomial("V", [x, y], degree)
    model.zero(V(0, 0))
    model.nonnegative(V - x**2 - y**2)
    model.nonnegative(V.derivative(x) * (x - x * y) + V.derivative(y) * y)
    assert not model.solve(verbose=False).result.success


@pytest.mark.parametrize("digits", [15, 20, 40])
def test_a_far_root_is_not_missed(digits):
    model = Model()
    model.nonnegative((1 + x**2) * (1 - x / 10**digits) ** 2 - (M := model.scalar("M")))
    model.maximize(M)
    solution = model.solve(verbose=False)
    assert solution.status is Status.Optimal and abs(solution.objective) < 1e-14


@pytest.mark.parametrize("digits", [25, 30, -30])
def test_cantellis_inequality_at_any_scale(digits):
    model, deviation = Model(), Fraction(10) ** -digits
    p = model.polynomial("p", [x], 2)
    model.nonnegative(p)
    model.nonnegative(p - 1, interval=(2 * deviation, None))
    model.minimize((p(deviation) + p(-deviation)) / 2)
    solution = model.solve(verbose=False)
    assert solution.status is Status.Optimal and close(solution.objective, "1/5", 14)


def test_the_gap_follows_tiny_data():
    model = Model()
    a = model.scalar("a")
    model.nonnegative(a - 1)
    model.minimize(a / 10**20)
    assert close(model.solve(verbose=False)[a], 1, 12)
    solution, constraint = least(((x + y) ** 2 + (x * y + 1) ** 2 + 1) / 10**30)
    assert close(exact(solution.objective) * 10**30, 1, 20)
    assert close(solution.moment(constraint, x**2), 1, 8)


@pytest.mark.filterwarnings("ignore::clrs.PrecisionWarning")
def test_an_objective_keeps_its_balls():
    model, c = Model(), arb(1, 1e-30)
    a, b = model.scalar("a"), model.scalar("b")
    model.nonnegative(1 - a)
    model.zero(b - 100)
    model.maximize(a + arb(0, 1) * b + (c * x - c * x))
    lower = model.solve(verbose=False).certify().lower
    assert lower is None or lower <= -99


def test_a_certificate_tells_the_model_from_its_relaxation():
    solution, _ = least(x * y, inequalities=[x, y, 1 - x**2 - y**2])  # the minimum is 0
    text = str(solution.certify())
    assert "optimum is at least -0.5" in text and "this relaxation can give no bound above" in text


def test_the_samples_suffice_where_a_support_is_not_symmetric():
    model = Model()
    s = model.sum_of_squares("s", basis=[x * x])
    model.nonnegative(x * x + y * y + x + y + 1 + (s(x=x) - s), symmetry=[{x: y, y: x}])
    [constraint] = model.problem().constraints
    assert len(constraint.samples) == 9  # the symmetric polynomials up to degree 4
