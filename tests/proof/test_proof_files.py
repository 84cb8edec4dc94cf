"""Proof files of problems, models and polynomials, as the lone checker sees them."""

import json
import pickle
from dataclasses import replace
from fractions import Fraction

import delsarte
import pytest
from flint import arb
from problems import checked_alone, close, exact, planted, root_two, solve

import clrs
from clrs import Constraint, Maximize, Minimize, Model, Problem, RoundingError
from clrs.checker import check_file
from clrs.cli import main
from clrs.modelling import relaxation
from clrs.sos import compiler
from clrs.sos.certificate import UNCHANGED

x, y, z = clrs.variables("x y z")
ROOT_5 = clrs.NumberField([-5, 0, 1], 2.2).generator


@pytest.fixture
def saved(tmp_path, capsys):
    """Saves a proof, has it checked, and gives its claim with the printed text."""

    def save(proof):
        proof.save(path := tmp_path / "proof.json")
        assert check_file(str(path), False) == 0
        claim = json.loads(path.read_text())["claim"]
        claim = {
            k: Fraction(v) if k != "status" and isinstance(v, str) else v for k, v in claim.items()
        }
        return claim | {"text": capsys.readouterr().out}

    return save


def solved(constrain, sense="minimize"):
    model = Model()
    constrain(model, t := model.scalar("t"))
    if sense:
        getattr(model, sense)(t)
    return model.solve(verbose=False)


@pytest.mark.parametrize(
    ("f", "where", "minimum"),
    [
        (x**4 - 4 * x, {}, -3),
        (((x - 10**6) ** 2 - y / 1000) ** 2 + (x - 10**6 - 1) ** 2, {}, 0),
        (10**30 * (x * y), {"inequalities": [2 - x**2 - y**2]}, -(10**30)),
        (x + y + z, {"equalities": [x**2 - 1, y**2 - y, x * z - 2], "degree": 4}, -3),
        (x * y, {"equalities": [x**2 + y**2 - 3, 3 - x**2 - y**2]}, "-3/2"),
        (
            x * y * z,
            {"inequalities": [3 - x**2 - y**2 - z**2], "symmetry": [{x: y, y: z, z: x}]},
            -1,
        ),
        (x**2 - 2 * ROOT_5 * x, {"inequalities": [x - ROOT_5 / 2]}, -5),
        (x * ROOT_5, {"equalities": [x**2 - 2 * ROOT_5 * x]}, 0),
        (7 + 0 * x, {}, 7),
    ],
)
def test_a_polynomial(saved, f, where, minimum):
    for sign, bound, near, far in (
        (1, clrs.minimize, "lower", "upper"),
        (-1, clrs.maximize, "upper", "lower"),
    ):
        answer = bound(sign * f, verbose=False, **where)
        certificate, enclosure, identity = answer.certify(), answer.enclosure(), answer.identity()
        claim, both = saved(certificate), saved(enclosure)
        assert (claim[near], claim[far]) == (exact(getattr(certificate, near)), None)
        assert (both["lower"], both["upper"]) == tuple(map(exact, enclosure))
        assert both["lower"] <= sign * exact(minimum) <= both["upper"]
        assert close(both["lower"], both["upper"], 10)
        assert saved(identity)[near] == claim[near]
        assert identity.expand() == f - sign * identity.bound


def test_the_statement_is_the_users(saved):
    model, t = Model(), clrs.variables("θ'")
    a, Y = model.scalar(("a", 1), nonnegative=True), model.psd("Y", 2)
    model.nonnegative(a - 1000 * t + Y[0, 1], interval=(1000, 1001), name="first\nProved")
    model.zero(Y.trace() - 2)
    model.minimize(a)
    claim = saved(model.solve(verbose=False).certify())
    assert claim["text"].splitlines()[:7] == [
        "minimize a[1]",
        "over",
        "  a[1] real and >= 0",
        "  Y a real PSD matrix of size 2",
        "such that",
        '  0 "first\\nProved": -1000*theta\' + a[1] + Y(1, 0) >= 0 '
        "for all real theta' where theta' - 1000 >= 0, -theta' + 1001 >= 0",
        "  1: -2 + Y(0, 0) + Y(1, 1) = 0",
    ]
    assert 0 <= claim["upper"] - 1000999 < 1e-6


def test_names_that_clash(saved):
    model, (a, b) = Model(), clrs.variables("a é")
    names = "a", "é", "_", ("a",), ("a", 1), ("f", "a"), "f", 3, "3", "a b", None
    unknowns = [model.scalar(name) for name in names]
    for k, unknown in enumerate(unknowns):
        model.nonnegative(unknown + a**2 + b**2 - 2 * ROOT_5 * a - k)
    model.minimize(sum(unknowns))
    assert 0 <= saved(model.solve(verbose=False).certify())["upper"] - (55 + 11 * 5) < 1e-10


def test_cantellis_inequality(saved):
    model = Model()
    p = [model.scalar(("p", k)) for k in range(3)]
    f = p[0] + p[1] * x + p[2] * x**2
    tight = model.nonnegative(f, interval=(0, 5))
    model.nonnegative(f - 1, interval=(4, 5))
    model.minimize(p[0] + p[1] + 5 * p[2] / 4)
    solution = model.solve(verbose=False)
    assert saved(solution.exact())["upper"] == Fraction(1, 37)
    best = ((12 * x - 11) / 37) ** 2
    identity = solution.identity(tight)
    assert identity.expand() == identity.left
    assert [weight for weight, _ in identity.squares] == [1, x, 5 - x, x * (5 - x)]
    assert saved(identity)["lower"] == 0
    for point in 0, 2, 5:
        assert close(identity.left(point), best(point), 7)
        forms = (
            exact(weight(x=point)) * exact(p(x=point)) * exact(G[i, j]) * exact(q(x=point))
            for weight, basis, G in solution.squares(tight)
            for i, p in enumerate(basis)
            for j, q in enumerate(basis)
        )
        assert close(sum(forms), best(point), 7)
    with pytest.raises(clrs.ModelError, match="constraint of this solve"):
        solution.identity(Model().nonnegative(1))


def test_a_matrix_on_a_symmetric_set(saved):
    model = Model()
    t = model.scalar("t")
    where = {"inequalities": [1 - x**2, 1 - y**2], "equalities": [x**2 - y**2], "degree": 4}
    matrix = model.nonnegative([[t, x + y], [x + y, t]], symmetry=[{x: y, y: x}], **where)
    model.minimize(t)
    solution = model.solve(verbose=False)
    assert 0 <= saved(solution.certify())["upper"] - 2 < 1e-13
    assert saved(solution.exact())["upper"] == 2
    assert close(solution.identity(matrix).left(x=1, y=0, z0=1, z1=3), 26, 12)


def test_a_model_in_numbers_has_both_sides(saved):
    def largest_eigenvalue(model, t):
        Y = model.psd("Y", 2)
        model.zero(clrs.inner([[1, 0], [0, 1]], Y) - 1)
        model.nonnegative(clrs.inner([[1, 2j], [-2j, 1]], Y) - t)
        model.nonnegative([[5, t], [t, 5]])
        model.nonnegative(0 * t)

    solution = solved(largest_eigenvalue, "maximize")
    claim, certificate = saved(solution.certify()), solution.certify()
    assert (
        exact(certificate.lower)
        == claim["lower"]
        <= 3
        <= claim["upper"]
        == exact(certificate.upper)
    )
    claim = saved(solution.exact())
    assert claim["lower"] == claim["upper"] == 3


@pytest.mark.parametrize("seed", range(3))
def test_a_problem(saved, seed):
    problem, optimum = planted(seed, clusters=1, sizes=(2, 4), free=seed)
    result = solve(problem, strategy="fast")
    claim = saved(certificate := clrs.certify(problem, result))
    assert (
        exact(certificate.lower)
        == claim["lower"]
        <= optimum
        <= claim["upper"]
        == exact(certificate.upper)
    )
    claim = saved(clrs.exact_solution(problem, result))
    assert claim["lower"] == claim["upper"] == optimum


def test_sampled_problems(saved):
    points = [0, 1, 2]
    for rhs, minimum in (x**4 - 4 * x, -3), (clrs.SampledPolynomial([4, 2, 3], points), 2):
        square = Constraint(
            rhs, {"Y": clrs.LowRank([1], [[1, x]])}, {"M": 1}, points, scalings=[1, 2, 3]
        )
        problem = Problem(Maximize(free={"M": 1}), [square])
        result = solve(problem, check_samples=False, strategy="fast")
        claim = saved(clrs.certify(problem, result))
        assert claim["lower"] <= claim["upper"] < claim["lower"] + Fraction(1, 10**12)
        assert claim["lower"] <= minimum
    problem = delsarte.build_problem(3, 2, 1 / ROOT_5)
    assert saved(clrs.exact_solution(problem, solve(problem)))["lower"] == 12


def test_rays(saved):
    infeasible = solved(lambda model, t: model.nonnegative([[t, 1], [1, -t]]))
    assert saved(infeasible.certify())["status"] == "infeasible"
    unbounded = solved(lambda model, t: model.nonnegative(t - x, interval=(0, 1)), "maximize")
    assert saved(unbounded.certify())["status"] == "unbounded"
    assert "set is empty" in saved(clrs.minimize(x, [-1 - x**2], verbose=False).certify())["text"]
    for objective, constraints, status in [
        (Minimize(), [Constraint(1, free={"y": 1}), Constraint(2, free={"y": 1})], "infeasible"),
        (
            Minimize(),
            [Constraint(1, {"Y": [[1, 0], [0, -1]]}), Constraint(2, {"Y": [[1, 0], [0, -1]]})],
            "infeasible",
        ),
        (Maximize(free={"a": 1}), [Constraint(1, {"Y": 1}, {"a": 1, "b": 1})], "unbounded"),
        (
            Maximize(psd={"Y": [[1, 0], [0, 0]]}),
            [Constraint(1, {"Y": [[0, 0], [0, 1]]})],
            "unbounded",
        ),
    ]:
        problem = Problem(objective, constraints)
        assert saved(clrs.certify(problem, solve(problem)))["status"] == status


def test_horns_form_is_no_sum_of_squares_until_it_is_multiplied(saved):
    v, row = clrs.variables("a b c d e"), [1, -1, 1, 1, -1]
    horn = sum(row[j - i] * v[i] ** 2 * v[j] ** 2 for i in range(5) for j in range(5))
    claim = saved(solved(lambda model, t: model.nonnegative(horn), None).certify())
    assert claim["status"] == "infeasible"
    assert "PSD matrix of size 21" in claim["text"]  # all monomials of degree at most 2
    assert ">= 0" not in claim["text"]  # the form is nonnegative
    product = solved(lambda model, t: model.nonnegative(horn * sum(a**2 for a in v)), None)
    assert saved(product.certify())["status"] == "feasible"


def test_balls_have_no_file(tmp_path):
    with clrs.precision(400):
        pi = arb.pi()
    answer = clrs.minimize(x**2 - pi * x, verbose=False)
    problem = answer.problem
    for proof in answer.certify(), answer.enclosure(), clrs.certify(problem, answer.result):
        with pytest.raises(RoundingError, match="balls"):
            proof.save(tmp_path / "proof.json")
    assert exact(answer.certify().lower) < -2.4674
    assert not list(tmp_path.iterdir())


def test_pickles_keep_their_proofs(saved):
    answer, solution = (
        clrs.minimize(x**4 - 4 * x, verbose=False),
        solved(lambda m, t: m.nonnegative(t - 3)),
    )
    result = solve(problem := root_two())
    proofs = [
        answer.certify(),
        answer.enclosure(),
        answer.identity(),
        solution.certify(),
        solution.exact(),
    ]
    for proof in *proofs, clrs.certify(problem, result), clrs.exact_solution(problem, result):
        assert saved(pickle.loads(pickle.dumps(proof))) == saved(proof)
    assert pickle.loads(pickle.dumps(answer.enclosure())) == tuple(answer.enclosure())


def test_a_compiler_that_changes_the_problem_proves_nothing(monkeypatch):
    def with_a_smaller_set(claim):
        smaller = [g | {(): g[()] / 2} for g in claim.inequalities]
        return replace(claim, inequalities=smaller), UNCHANGED

    monkeypatch.setattr(compiler, "REDUCTIONS", [with_a_smaller_set, *compiler.REDUCTIONS])
    monkeypatch.setattr(relaxation, "audit", lambda *_: None)
    answer = clrs.minimize(x + y, [2 - x**2 - y**2], verbose=False)
    assert answer.bound > -1.5  # and the minimum is -2
    assert answer.certify().lower is answer.enclosure()[0] is None
    assert "the checker refused" in str(answer.certify())
    solution = solved(lambda model, t: model.nonnegative(t - x, inequalities=[4 - x**2]))
    with pytest.raises(RoundingError, match="the checker refused"):
        solution.exact()


def test_a_written_problem_and_its_result_belong_together(tmp_path, capsys):
    problem, result, proof = (
        str(tmp_path / name) for name in ("p.dat-s", "r.json", "proof.json.gz")
    )
    solution = delsarte.build_model(8, 3, "1/2").solve(verbose=False)
    cases = [(solution.problem, -240), planted(1, free=2)]
    cases.append(
        (
            Problem(
                Minimize("1/7", {"Y": [[1, 1j], [-1j, 1]]}),
                [Constraint("1/3", {"Y": [[3, 0], [0, 3]]})],
            ),
            "-1/7",
        )
    )
    for given, optimum in cases:
        solve(given, strategy="fast").save(result)
        clrs.write(given, problem)
        assert main(["verify", problem, result, "--json", "--proof", proof]) == 0
        bounds = json.loads(capsys.readouterr().out)
        assert exact(bounds["lower"]) <= exact(optimum) <= exact(bounds["upper"])
        assert close(bounds["lower"], bounds["upper"], 12)
        assert checked_alone(proof).returncode == 0
    clrs.write(solution.problem, problem)
    written = clrs.read(problem)
    assert clrs.exact_solution(written, solve(written, strategy="fast")).objective == -240
    assert main(["solve", problem, "--quiet", "--proof", proof]) == main(["check", proof]) == 0


def test_a_forged_identity_is_no_proof(tmp_path):
    true, one = clrs.minimize(x**2, verbose=False).identity(), x**0
    false = replace(true, bound=1, left=x**2 - 1, squares=[(one, [(1, x), (-1, one)])])
    assert false.expand() == false.left
    false.save(tmp_path / "proof.json")
    assert checked_alone(tmp_path / "proof.json").returncode == 1
