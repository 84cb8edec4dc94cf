"""Measures as unknowns, their proofs, and the atoms of measures and of constraints."""

import json
import pickle
from fractions import Fraction as F

import pytest
from flint import arb
from problems import checked_alone, close, exact, proved

import clrs

x, y = clrs.variables("x y")


def same_atoms(found, expected, digits=25):
    pairs = zip(found, expected, strict=True)
    return all(
        close(w, v, digits) and all(close(a, b, digits) for a, b in zip(p, q, strict=True))
        for (w, p), (v, q) in pairs
    )


def gauss():
    model = clrs.Model()
    mu = model.measure("mu", [x], degree=6, inequalities=[1 - x**2])
    for k in range(6):
        model.zero(mu(x**k) - (x**k).integral(x, -1, 1))
    model.minimize(mu(x**6))
    return model, mu


def test_the_least_sixth_moment_is_that_of_gauss_quadrature(tmp_path):
    model, mu = gauss()
    solution = model.solve(verbose=False)
    with clrs.precision(256):
        root = (arb(3) / 5).sqrt()
        expected = [(F(5, 9), [-root]), (F(8, 9), [0]), (F(5, 9), [root])]
    assert same_atoms(solution.atoms(mu), expected)
    certificate = solution.certify()
    assert 0 <= F(6, 25) - exact(certificate.lower) < 1e-13
    assert "the optimum is at least" in repr(certificate)
    assert "mu a nonnegative measure on real x where -x^2 + 1 >= 0" in proved(certificate, tmp_path)
    assert "the optimum is at least 6/25" in proved(solution.exact(), tmp_path)


@pytest.mark.parametrize("degree", [2, 3, 4, 8])
def test_cantellis_inequality(degree, tmp_path):
    model = clrs.Model()
    tail = model.measure("tail", x, degree, [x - 4, 5 - x])
    rest = model.measure("rest", x, degree, [x, 5 - x])
    for k, moment in enumerate([1, 1, F(5, 4)]):
        model.zero(tail(x**k) + rest(x**k) - moment)
    model.maximize(tail(1))
    solution = model.solve(verbose=False)
    assert same_atoms(solution.atoms(tail), [(F(1, 37), [4])])
    assert same_atoms(solution.atoms(rest), [(F(36, 37), [F(11, 12)])])
    assert 0 <= exact((certificate := solution.certify()).upper) - F(1, 37) < 1e-13
    assert "the optimum is at most" in proved(certificate, tmp_path)


def test_the_dual_measure_of_delsartes_bound_counts_the_roots_of_e8():
    model = clrs.Model()
    a = [model.scalar(("a", k), nonnegative=True) for k in range(1, 7)]
    f = 1 + sum(c * P for c, P in zip(a, clrs.basis_gegenbauer(6, 8, x)[1:], strict=True))
    constraint = model.nonnegative(-f, interval=(-1, "1/2"))
    model.minimize(f(1))
    expected = [(1, [-1]), (56, [F(-1, 2)]), (126, [0]), (56, [F(1, 2)])]
    assert same_atoms(model.solve(verbose=False).atoms(constraint), expected)


@pytest.mark.parametrize("root_two", [False, True])
@pytest.mark.parametrize("centre", [0, 1000])
def test_a_measure_on_a_circle(centre, root_two, tmp_path):
    s = clrs.NumberField([-2, 0, 1], 1.4).generator if root_two else 1
    model = clrs.Model()
    mu = model.measure("mu", [y, x], 4, equalities=[(x - centre) ** 2 + (s * y) ** 2 - 25])
    model.zero(mu(1) - 2)
    model.maximize(mu(3 * x + 4 * s * y))
    solution = model.solve(verbose=False)
    [(weight, (b, a))] = solution.atoms(mu)
    assert close(weight, 2, 25) and close(a, centre + 3, 25)
    assert abs(exact(b) ** 2 - (8 if root_two else 16)) < 1e-25
    assert 0 <= exact((certificate := solution.certify()).upper) - 6 * centre - 50 < 1e-9
    proved(certificate, tmp_path)


def test_a_measure_on_a_spectrahedron(tmp_path):
    model = clrs.Model()
    mu = model.measure("mu", [x, y], 2, [[[1 + x, y], [y, 1 - x]]])  # the unit disc
    model.zero(mu(1) - 1)
    model.minimize(mu(3 * x + 4 * y))
    solution = model.solve(verbose=False)
    assert same_atoms(solution.atoms(mu), [(1, [F(-3, 5), F(-4, 5)])])
    assert 0 <= -5 - exact((certificate := solution.certify()).lower) < 1e-12
    assert "is PSD" in proved(certificate, tmp_path)


def test_moments_with_no_interior_are_proved_too(tmp_path):
    model = clrs.Model()
    mu = model.measure("mu", x, 4, [4 - x**2])
    for k in range(3):  # the variance is 0
        model.zero(mu(x**k) - 1)
    model.maximize(mu(x**3))
    solution = model.solve(verbose=False)
    assert same_atoms(solution.atoms(mu), [(1, [1])])
    assert 0 <= exact((certificate := solution.certify()).upper) - 1 < 1e-10
    proved(certificate, tmp_path)


def test_impossible_moments_are_refuted(tmp_path):
    model = clrs.Model()
    mu = model.measure("mu", x, 2, [1 - x**2])
    model.zero([mu(1) - 1, mu(x**2) - 2])
    certificate = model.solve(verbose=False).certify()
    assert certificate.infeasible is clrs.Status.DualInfeasible
    assert "no feasible point" in (text := proved(certificate, tmp_path)) and "measure" in text


def test_feasible_moments_prove_nothing_about_measures():
    model = clrs.Model()
    mu = model.measure("mu", [x, y], 6)
    motzkin = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1
    model.nonnegative(-mu(motzkin) - 1)  # no measure can do that
    solution = model.solve(verbose=False)
    assert repr(solution.certify()) == "Proved: this relaxation is feasible."
    with pytest.raises(ValueError, match="cannot be listed"):
        solution.atoms(mu)


def test_with_sums_of_squares_too_neither_side_is_about_the_model():
    model = clrs.Model()
    mu, c = model.measure("mu", x, 2, [1 - x**2]), model.scalar("c")
    model.zero(mu(1) - 1)
    model.nonnegative(x**2 + y**2 + mu(x) - c)
    model.maximize(c)
    assert "the optimum of this relaxation" in repr(model.solve(verbose=False).certify())


def test_a_measure_that_is_not_unique_has_no_list_and_the_zero_measure_an_empty_one():
    model = clrs.Model()
    mu, nu = (model.measure(name, [x, y], 4, [1 - x**2 - y**2]) for name in ("mu", "nu"))
    model.zero(mu(1) + nu(1) - 1)
    model.maximize(mu(x**2 + y**2))
    solution = model.solve(verbose=False)
    assert solution.atoms(nu) == []
    with pytest.raises(ValueError, match="not flat"):
        solution.atoms(mu)


def test_mass_that_escapes_to_infinity_is_no_atom():
    model = clrs.Model()
    mu = model.measure("mu", x, 4)
    model.zero([mu(1) - 1, mu(x**4) - 1])
    model.minimize(mu(x**2))  # the infimum 0 is not attained
    with pytest.raises(ValueError, match="escapes to infinity"):
        model.solve(verbose=False).atoms(mu)


@pytest.mark.parametrize("tiny", [F(1, 10**12), F(1, 10**60)])
def test_a_tiny_atom_is_not_lost(tiny):
    model = clrs.Model()
    mu = model.measure("mu", x, 4)
    for k in range(4):
        model.zero(mu(x**k) - 1 - tiny * 3**k)
    model.minimize(mu(x**4))
    (one, _), (weight, (point,)) = model.solve(verbose=False).atoms(mu)
    assert close(one, 1, 25) and close(exact(weight) / tiny, 1, 20) and close(point, 3, 20)


def test_the_weights_of_a_matrix_constraint_are_matrices():
    model = clrs.Model()
    c = model.scalar("c")
    constraint = model.nonnegative([[2 - c, x], [x, 2 - c]], interval=(0, 1))
    model.maximize(c)
    [(weight, (point,))] = model.solve(verbose=False).atoms(constraint)
    assert close(point, 1, 25)
    assert all(close(a, F(b, 2), 25) for a, b in zip(weight.entries(), [1, -1, -1, 1], strict=True))


@pytest.mark.parametrize(
    "options", [{}, {"symmetry": [{x: y, y: x}]}, {"denominator": 1 + x**2 + y**2}]
)
def test_the_dual_measure_of_a_minimum_lies_on_the_minimizers(options):
    model = clrs.Model()
    c = model.scalar("c")
    constraint = model.nonnegative(
        (x * y - 2) ** 2 + (x + y - 3) ** 2 - c, inequalities=[9 - x**2 - y**2], **options
    )
    model.maximize(c)
    solution = model.solve(verbose=False)
    assert same_atoms(solution.atoms(constraint), [(F(1, 2), [1, 2]), (F(1, 2), [2, 1])], 12)
    assert close(solution.moment(constraint), 1, 12)


def test_pickles_keep_their_measures():
    model, mu = gauss()
    solution = pickle.loads(pickle.dumps(model.solve(verbose=False)))
    assert len(solution.atoms(mu)) == 3 and close(solution[mu(x**2)], F(2, 3), 14)
    assert close(pickle.loads(pickle.dumps(model)).solve(verbose=False).objective, F(6, 25), 14)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d["claim"].update(lower="241/1000"),
        lambda d: d["statement"]["unknowns"][0][1].update(inequalities=[{"1": "1", "x^2": "1"}]),
        lambda d: d["statement"]["objective"][0].__setitem__(2, {"x^4": "1"}),
        lambda d: d["witness"]["multipliers"][0]["slacks"][0]["squares"].pop(),
    ],
)
def test_a_changed_proof_is_rejected(change, tmp_path):
    gauss()[0].solve(verbose=False).certify().save(path := tmp_path / "proof.json")
    change(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    assert checked_alone(path).returncode == 1


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m, mu: mu(x**7), "mu has the degree 6, but the integrand has 7"),
        (lambda m, mu: mu(m.scalar("c") * x), "this holds c"),
        (lambda m, mu: mu([x]), "integrates a polynomial"),
        (lambda m, mu: m.measure("mu", x, 2), "used twice"),
        (lambda m, mu: m.measure("nu", x, 2, [y]), "the variable y"),
        (lambda m, mu: m.measure("nu", [], 2), "needs a variable"),
        (lambda m, mu: m.solve(verbose=False).atoms(gauss()[1]), "no measure of this solve"),
        (lambda m, mu: m.solve(verbose=False).atoms(x), "expected a constraint"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(clrs.ModelError, match=message):
        mistake(*gauss())
