from fractions import Fraction

import pytest
from flint import arb
from problems import QUARTIC_MINIMUM, close, exact, solve

import clrs
from clrs import Constraint, LowRank, Maximize, ModelError, Problem
from clrs.algebra.polynomials.polynomial import to_polynomial
from clrs.numbers.complex import complex_parts

pytestmark = pytest.mark.extra("sympy")


@pytest.fixture
def sp():
    import sympy

    return sympy


def test_a_model_in_symbols(sp):
    x, y, z = sp.symbols("x y z")
    f = x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z
    basis, samples = clrs.approximate_fekete(
        clrs.basis_monomial(4, x, y, z), clrs.sample_points_simplex(3, 4)
    )
    plain = sp.Matrix([1, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z])
    for rhs, vector in (f, basis[:10]), (sp.Poly(f), plain):
        identity = Constraint(rhs, {"Y": LowRank([1], [vector])}, {"M": sp.S.One}, samples)
        result = solve(Problem(Maximize(free={"M": 1}), [identity]), strategy="fast")
        assert close(result.dual_objective, QUARTIC_MINIMUM, 14)


def test_relations_matrices_and_intervals(sp):
    x, y = sp.symbols("x y")
    answer = clrs.minimize(x + y, x <= 3, [sp.Eq(x**2 + y**2, 2)], verbose=False)
    assert close(answer.bound, -2, 14)
    above = clrs.nonnegative(
        sp.Matrix([[x + 2, 1], [1, x + 2]]), free={"t": -sp.eye(2)}, interval=(0, sp.oo), name="a"
    )
    assert close(solve(Problem(Maximize(free={"t": 1}), above)).y["t"], 1, 14)
    for inequalities, equalities in ([x > 0], []), ([], [x >= 0]), ([], [x == 1]):
        with pytest.raises(ModelError, match="Eq|>="):
            clrs.minimize(x, inequalities, equalities)


def test_symbols_mix_with_variables(sp):
    s, (x, y) = sp.Symbol("x"), clrs.variables("x y")
    assert s * y + y * s - s / 3 == 2 * x * y - x / 3
    assert (x * y**2)(y=s + 1).derivative(s) == 3 * x**2 + 4 * x + 1
    assert clrs.basis_chebyshev(2, s)[2] == 2 * x**2 - 1
    assert (clrs.SampledPolynomial(s**2, [3]) + s).values() == [12]
    assert clrs.NumberField(s**2 - 2, near=1).generator ** 2 == 2


def test_coordinates_go_by_name(sp):
    x10, x2, a = sp.symbols("x10 x2 a")
    assert Constraint(x10 + x2 * a, samples=[(1, 2, 3)]).coordinates == ("a", "x2", "x10")


def test_constants_lose_nothing(sp):
    x = sp.Symbol("x")
    with pytest.warns(clrs.PrecisionWarning):
        assert exact(to_polynomial((x + 0.1) ** 2)(0)) == Fraction(0.1) ** 2
        real, imaginary = map(to_polynomial, complex_parts((x + 0.1 * sp.I) ** 3))
    assert exact(real(1)) == 1 - 3 * Fraction(0.1) ** 2
    assert exact(imaginary(0)) == -(Fraction(0.1) ** 3)
    value = to_polynomial(sp.pi * x + sp.sqrt(2) / sp.log(3))(1)
    with clrs.precision(3000):
        assert (arb.pi() + arb(2).sqrt() / arb(3).log()).contains(value)
    assert 4000 < value.rel_accuracy_bits() < 5000


@pytest.mark.filterwarnings("error")
def test_sympy_rounds_no_ball_in_silence(sp):
    x, root = sp.Symbol("x"), clrs.NumberField([-2, 0, 1], 1).generator
    for rounded in arb(2).sqrt() * x, x - arb("0.1"), sp.I * x * arb.pi():
        with pytest.warns(clrs.PrecisionWarning, match="rounded to a double"):
            Problem(Maximize(), [Constraint(1, {"Y": LowRank([1], [[rounded]])}, samples=[1])])
    for mix in lambda: root * x, lambda: x + root, lambda: sp.Matrix([root]), lambda: x >= root:
        with pytest.raises(ModelError, match="clrs.variables"):
            mix()
    assert exact(to_polynomial(0.375 * x + 2.0)(1)) == Fraction(19, 8)
    assert close(to_polynomial(sp.Float("0.1", 60) * x)(1), Fraction(1, 10), 59)


def test_a_matrix_of_inequalities_and_decided_relations(sp):
    x, positive = sp.Symbol("x"), sp.Symbol("p", positive=True)
    assert close(clrs.minimize(x, sp.Matrix([x - 1, 3 - x]), verbose=False).bound, 1, 14)
    for decided in positive >= 0, [positive <= 0]:
        with pytest.raises(ModelError, match="assumptions"):
            clrs.minimize(positive, decided)


def test_what_is_no_polynomial_is_named(sp):
    x = sp.Symbol("x")
    for bad, text in [
        (1 / x, "1/x is not a polynomial"),
        (x + sp.sin(x), r"sin\(x\) is not a polynomial"),
        (x + sp.Symbol("x", positive=True), "two different"),
        (x + sp.oo, "oo is not a real number"),
        (sp.I * x, "can be complex"),
    ]:
        with pytest.raises(ModelError, match=f"constraint 0: the right-hand side: .*{text}"):
            Problem(Maximize(), [Constraint(bad, samples=[1])])


def test_a_hermitian_square(sp):
    # x^4 + 2 x^2 + 3 - M = v^H Y v, for v = (1, x + i, x^2)
    x = sp.Symbol("x")
    squares = {"Y": LowRank([1], [[1, x + sp.I, x**2]])}
    identity = Constraint(x**4 + 2 * x**2 + 3, squares, {"M": 1}, range(5))
    problem = Problem(Maximize(free={"M": 1}), [identity])
    certificate = clrs.certify(problem, solve(problem))
    assert close(certificate.lower, 3, 13)
    assert not certificate.sampled_only
