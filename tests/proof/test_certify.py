import json
import random
from dataclasses import replace
from fractions import Fraction

import cohn_elkies
import delsarte
import lorenz
import numpy as np
import pytest
import three_point
from flint import arb, arb_mat, fmpq
from problems import QUARTIC_MINIMUM, exact, planted, quartic, root_two, solve

import clrs
from clrs import Constraint, Maximize, Minimize, Problem, Status
from clrs.cli import main
from clrs.proof import hints
from clrs.proof.deciding.feasibility import NotShown, _add_variable, require_psd
from clrs.proof.deciding.least_norm import RowGram
from clrs.sampling.equations import PsdVariable
from clrs.sampling.sampler import sample


def encloses(certificate, value, known=0, width="1e-25"):
    """`known` is how far the reference value may be from the truth."""
    lower, upper, value = exact(certificate.lower), exact(certificate.upper), exact(value)
    assert lower <= value + exact(known)
    assert value - exact(known) <= upper
    assert upper - lower <= exact(width) * max(1, abs(value))


def certified(problem, **options):
    return clrs.certify(problem, solve(problem, **{"duality_gap_threshold": 1e-27, **options}))


@pytest.mark.parametrize("strategy", ["classic", "fast"])
@pytest.mark.parametrize(
    ("build", "value", "known"),
    [
        (quartic, QUARTIC_MINIMUM, "1e-43"),
        (
            lambda: delsarte.build_problem(3, 10, "1/2"),
            "13.158314347390305719169731808973353",
            "1e-33",
        ),
        (lambda: cohn_elkies.build_problem(8, 15), "0.2537404272210648235331456951239", "1e-31"),
    ],
)
@pytest.mark.slow
def test_polynomial_problems(build, value, known, strategy):
    certificate = certified(build(), strategy=strategy)
    encloses(certificate, value, known)
    assert certificate.sampled_only == []


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("control1", "17.784626717523404756509369469427"),
        ("truss4", "-9.0099962910045293994446014684126"),
        pytest.param("theta1", 23, marks=pytest.mark.slow),
    ],
)
def test_library_problems(name, value, shared_data):
    encloses(
        certified(clrs.read(shared_data / f"sdplib/{name}.dat-s"), strategy="fast"), value, "1e-28"
    )


@pytest.mark.slow
def test_the_three_point_bound_from_above():
    certificate = certified(
        three_point.build_problem(5, "1/2", 8, 8), strategy="fast", duality_gap_threshold=1e-16
    )
    assert abs(exact(certificate.upper) - exact("45.53288761247117")) < 1e-13
    assert certificate.sampled_only == []


def tampered(result, rng):
    side = rng.choice(["x", "X", "y", "Y", "Y", "indefinite"])
    change = arb(rng.choice([-1, 1]) * 10.0 ** rng.randint(-40, 1))
    if side == "x":
        return replace(result, x=[[a + change * (rng.random() < 0.3) for a in x] for x in result.x])
    if side == "y":
        return replace(result, y={name: value + change for name, value in result.y.items()})
    matrices = dict(result.X if side == "X" else result.Y)
    name = rng.choice(list(matrices))
    matrix, size = arb_mat(matrices[name]), matrices[name].nrows()
    if side == "indefinite":
        matrix -= arb_mat(size, size, 1) * abs(change)
    else:
        matrix[rng.randrange(size), rng.randrange(size)] += change
    return replace(result, **{"X" if side == "X" else "Y": matrices | {name: matrix.mid()}})


@pytest.mark.parametrize("seed", range(4))
def test_a_tampered_result_never_proves_a_false_bound(seed):
    (problem, optimum), rng = planted(seed, clusters=1, sizes=(1, 4)), random.Random(seed)
    result = solve(problem, strategy="fast")
    encloses(clrs.certify(problem, result), optimum, width="1e-14")
    moved = Problem(
        problem.objective, [Constraint(c.rhs * 2, c.psd, c.free) for c in problem.constraints]
    )
    with clrs.precision(300):
        suspects = [solve(moved, strategy="fast"), *(tampered(result, rng) for _ in range(25))]
        suspects.append(replace(result, Y={name: -M for name, M in result.Y.items()}))
        suspects.append(replace(result, Y={name: 0 * M for name, M in result.Y.items()}))
    certificates = [clrs.certify(problem, suspect) for suspect in suspects]
    for certificate in certificates:
        assert certificate.lower is None or exact(certificate.lower) <= optimum
        assert certificate.upper is None or exact(certificate.upper) >= optimum
        assert len(certificate.reasons) == [certificate.lower, certificate.upper].count(None)
    assert any(certificate.reasons for certificate in certificates)


def test_a_result_of_another_shape_is_refused():
    with pytest.raises(clrs.ModelError, match="not one of this problem"):
        clrs.certify(quartic(), solve(root_two()))


@pytest.mark.filterwarnings("ignore::clrs.PrecisionWarning")
def test_the_bounds_cover_all_data_in_the_balls():
    problem = Problem(Minimize(psd={"Y": 1}), [Constraint(arb(2, 1e-20), {"Y": 1})])
    certificate = certified(problem)
    assert (
        exact(certificate.lower)
        <= 2 - Fraction(1e-20)
        < 2 + Fraction(1e-20)
        <= exact(certificate.upper)
    )


def test_presolved_problems():
    problem, optimum = planted(1, clusters=2, sizes=(2, 4))
    copies = [
        Constraint(c.rhs, c.psd, c.free | {"copy": c.free.get(0, 0)}) for c in problem.constraints
    ]
    objective = Maximize(
        0, problem.objective.psd, problem.objective.free | {"copy": problem.objective.free[0]}
    )
    encloses(certified(Problem(objective, [*copies, copies[0], Constraint(0)])), optimum)
    split = Problem(Minimize(psd={1: 1, 2: -1}), [Constraint("1/3", {1: 1, 2: -1, 3: -1})])
    encloses(certified(split), "1/3")


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (Problem(Maximize(), [Constraint(-1, {"Y": [[2, 1], [1, 2]]})]), Status.DualInfeasible),
        (Problem(Maximize(), [Constraint(c, {"Y": 1}) for c in (1, 2)]), Status.DualInfeasible),
        (
            Problem(Minimize(psd={"Y": -1}), [Constraint(1, {"Y": 1, "Z": -1})]),
            Status.PrimalInfeasible,
        ),
    ],
)
def test_rays(problem, status):
    result = solve(problem)
    assert clrs.certify(problem, result).infeasible is status
    feasible = Problem(Maximize(), [Constraint(1, c.psd) for c in problem.constraints])
    assert clrs.certify(feasible, result).infeasible is None


def test_the_commands(tmp_path, capsys):
    path, saved = str(tmp_path / "p.dat-s"), str(tmp_path / "r.json")
    clrs.write(root_two(), path)
    for command in ["solve", path, "--certify", "--save", saved], ["verify", path, saved]:
        assert main([*command, "--json"]) == 0
        output = json.loads(capsys.readouterr().out)
        assert Fraction(output["lower"]) ** 2 < 2 < Fraction(output["upper"]) ** 2 < 2 + 1e-13
    clrs.write(quartic(), path)
    assert main(["verify", path, saved]) == 2


@pytest.mark.filterwarnings("ignore::clrs.PrecisionWarning")
def test_equal_balls_are_not_equal_numbers():
    a, b = 1 + fmpq(1, 2**60), 1 + fmpq(1, 2**70)
    squares = [
        Constraint(0, {"Y": clrs.LowRank([1], [[arb(value)]])}, {name: -1})
        for name, value in (("p", a), ("q", b))
    ]
    problem = Problem(Maximize(free={"p": 1, "q": -1}), [*squares, Constraint(1, {"Y": 1, "s": 1})])
    upper = certified(problem).upper
    assert upper is None or upper >= a * a - b * b


def test_a_result_that_is_not_finite_is_refused():
    broken = replace(solve(root_two()), x=[[arb.nan()]])
    for prove in clrs.certify, clrs.exact_solution:
        with pytest.raises(clrs.ModelError, match="not finite"):
            prove(root_two(), broken)


@pytest.mark.parametrize("is_symmetric", [False, True])
def test_the_gram_matrix_of_low_rank_terms(is_symmetric):
    rng, n = random.Random(0), 9

    def vectors(count):
        return [[rng.randint(-5, 5) for _ in range(n)] for _ in range(count)]

    terms = [([2, -3][:rank], vectors(rank), vectors(rank)) for rank in (1, 2, 2, 1)]
    terms = [(w, u, u if is_symmetric else v) for w, u, v in terms]
    D = np.diag(units := [2**k for k in range(n)])
    dense = [D @ sum(w * np.outer(u, v) for w, u, v in zip(*t, strict=True)) @ D for t in terms]
    problem = sample(
        Problem(Maximize(), [Constraint(0, {"Y": clrs.LowRank(*t)}) for t in terms]), 99
    )
    gram, forms = RowGram(range(4)), {p: e.form.psd[0] for p, e in enumerate(problem.equations)}
    with clrs.precision(128):
        _add_variable(gram, problem.psd_variables[0], forms, list(map(arb, units)))
    for p, a in enumerate(dense):
        expected = [np.trace((a + a.T) @ (b + b.T)) / 4 for b in dense[: p + 1]]
        assert list(map(float, gram.rows[p].values())) == expected


def test_a_ray_on_the_boundary_of_the_cone():
    rows = [Constraint(1, {"Y": [[1, -1], [-1, 1]]}), Constraint(1, {"Z": 1})]
    problem = Problem(Maximize(psd={"Y": [[1, 0], [0, 0]]}), rows)
    assert clrs.certify(problem, solve(problem)).infeasible is Status.PrimalInfeasible


@pytest.mark.filterwarnings("ignore::clrs.PrecisionWarning")
def test_the_result_of_a_feasible_problem_proves_nothing_on_an_infeasible_one():
    feasible, other = (
        Problem(Maximize(psd={"Y": 1}), [Constraint(c, {"Y": 1})]) for c in (1, arb(-1, 1e-9))
    )
    for result in solve(feasible), replace(solve(feasible), duality_gap=arb.nan()):
        assert clrs.certify(other, result).lower is None


def test_an_unbounded_problem_with_an_equation_twice():
    twice = [Constraint(1, {"Y": [[1, 0], [0, -1]]})] * 2
    problem = Problem(Maximize(psd={"Y": [[1, 0], [0, 1]]}), twice)
    assert clrs.certify(problem, solve(problem)).infeasible is Status.PrimalInfeasible


@pytest.mark.filterwarnings("ignore::clrs.PrecisionWarning")
def test_balls_that_are_wider_than_the_least_eigenvalue():
    one = arb(1, 1e-18)
    rows = [Constraint(one, {"Y": A}) for A in ([[1, 0], [0, 0]], [[0, 0], [0, 1]])]
    encloses(certified(Problem(Maximize(psd={"Y": [[0, 1], [1, 0]]}), rows)), 2, width="1e-10")


def test_a_model_whose_gram_matrix_must_be_singular():
    certificate = lorenz.build_model(3, 4).solve(verbose=False).certify()
    assert 0 <= exact(certificate.upper) - 19683 < 1e-10


def test_a_certificate_is_one_sentence_with_the_digits_that_matter():
    certificate = clrs.Certificate(fmpq(314159, 10**5), fmpq(22, 7), None, {}, [], 256)
    assert str(certificate) == "Proved: the optimum lies between 3.14159 and 3.14286."


@pytest.mark.parametrize("seed", range(6))
def test_bad_hints_prove_nothing_false(seed, monkeypatch):
    """For G = [[1, 1], [1, 1]] and an indefinite matrix, no hint can help."""
    rng = random.Random(seed)

    def matrix(*shape):
        return arb_mat(*shape, [rng.choice([0, 1, -1, 0.5]) for _ in range(shape[0] * shape[1])])

    def factorisation(*_):
        floor, weights = ({p: arb(rng.choice([-1, 0, 1e-9, 1])) for p in (0, 1)} for _ in "fw")
        return floor, weights, [(rng.choices([0, 1], k=2), matrix(2, 1))]

    monkeypatch.setattr(hints, "factorisation", factorisation)
    monkeypatch.setattr(hints, "inverse_roots", lambda _: [matrix(rng.randint(0, 3), 2)])
    gram = RowGram([0, 1])
    gram.add_columns([{0: arb(1), 1: arb(1)}])
    for _ in range(200):
        assert gram.floor(99) is None
        with pytest.raises(NotShown):
            require_psd("Y", [PsdVariable("Y", 2)], [arb_mat([[1, 2], [2, 1]])])


def test_caveats_of_one_kind_are_counted():
    t = clrs.variables("t")
    s = clrs.SampledPolynomial(t, [0, 1])
    rows = [clrs.Constraint(1 + 0 * s, {k: 1 + 0 * s}, samples=[0]) for k in range(30)]
    problem = clrs.Problem(clrs.Maximize(psd={0: 1}), rows)
    certificate = clrs.certify(problem, solve(problem))
    assert len(certificate.sampled_only) == 30
    assert str(certificate).count("at the samples only") == 1 and "29 more" in str(certificate)
