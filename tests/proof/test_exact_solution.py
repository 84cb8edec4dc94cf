import json
import pickle
import random
from fractions import Fraction

import constrained_minimum
import delsarte
import pytest
import three_point
from flint import arb, fmpq
from problems import QUARTIC_MINIMUM, checked_alone, close, exact, planted, root_two, solve

import clrs
from clrs import Constraint, Maximize, NumberField, Problem, RoundingError
from clrs.numbers.real import number_key

ROOT_5 = NumberField([-5, 0, 1], 2.2).generator
x, y, z = clrs.variables("x y z")


def rounded(problem, field=None):
    result = solve(problem, strategy="fast", prec=640, duality_gap_threshold=1e-60)
    return clrs.exact_solution(problem, result, field)


@pytest.mark.parametrize("seed", range(4))
def test_field_arithmetic(seed):
    rng, a = random.Random(seed), NumberField(x**3 - 2, 1).generator
    p, q = (rng.randint(1, 9) + a / rng.randint(1, 9) - Fraction(2, 3) * a**2 for _ in "pq")
    assert (a**3, p / q * q, (p - q) * (p + q), pickle.loads(pickle.dumps(p))) == (
        2,
        p,
        p**2 - q * q,
        p,
    )
    assert ((x - p) * (x + q) / q)(x=3) == (3 - p) * (3 + q) / q
    with clrs.precision(300):
        assert close(a, arb(2).root(3), 80)
    with pytest.raises(clrs.ModelError, match="irreducible"):
        NumberField([-4, 0, 1], 2)


@pytest.mark.parametrize(
    ("n", "d", "cos", "size"),
    [
        (8, 3, "1/2", 240),
        (24, 6, "1/2", 196560),
        (3, 2, 1 / ROOT_5, 12),
        pytest.param(4, 9, 1 / (ROOT_5 - 1), 120, marks=pytest.mark.slow),
    ],
)
def test_delsarte(n, d, cos, size):
    solution = rounded(delsarte.build_problem(n, d, cos))
    assert (
        solution.objective == size == 1 + sum(solution.Y["a", k][0][0] for k in range(1, 2 * d + 1))
    )
    assert solution.sampled_only == []


def test_the_600_cell_from_a_default_solve():
    assert (
        delsarte.build_model(4, 9, 1 / (ROOT_5 - 1)).solve(verbose=False).exact().objective == 120
    )


@pytest.mark.parametrize(
    ("n", "cos", "d", "size"),
    [
        (4, "1/6", 4, 10),
        pytest.param(20, "1/15", 5, 56, marks=pytest.mark.slow),
        pytest.param(21, "1/21", 5, 50, marks=pytest.mark.slow),
        pytest.param(21, "1/12", 5, 77, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_sharp_three_point_bounds_from_a_default_solve(n, cos, d, size, tmp_path):
    solution = three_point.build_model(n, cos, d, d).solve(verbose=False)
    for found in solution.exact(), clrs.exact_solution(solution.problem, solution.result):
        assert (found.objective, found.is_optimal) == (size, True)
        found.save(path := tmp_path / "proof.json")
        assert path.stat().st_size < 10**6
        assert f"at most {size}." in checked_alone(path).stdout


@pytest.mark.slow
def test_the_square_antiprism(tmp_path):
    cos = (2 * NumberField([-2, 0, 1], 1.4).generator - 1) / 7
    three_point.build_model(3, cos, 7, 7).solve(verbose=False).exact().save(tmp_path / "p.json.gz")
    assert "at most 8." in checked_alone(tmp_path / "p.json.gz").stdout


def test_a_cubic_field_is_found():
    model = clrs.Model()
    model.nonnegative(x**4 - 8 * x - (t := model.scalar("t")))
    model.maximize(t)
    found = model.solve(verbose=False).exact()
    assert (found.field.degree, found.objective**3) == (3, -432)  # -6 times the cube root of 2


def test_a_time_limit_ends_the_further_solves():
    problem = constrained_minimum.minimum(verbose=False)
    with pytest.raises(RoundingError, match="time limit"):
        clrs.exact_solution(problem.problem, problem.result, time_limit=0)


def test_an_optimum_that_no_multipliers_attain(tmp_path):
    # Y = diag(1, 0) is optimal. But no PSD X = [[x1, 1], [1, x2]] attains x1 = 0.
    problem = Problem(
        Maximize(psd={"Y": [[0, -1], [-1, 0]]}),
        [Constraint(1, {"Y": [[1, 0], [0, 0]]}), Constraint(0, {"Y": [[0, 0], [0, 1]]})],
    )
    found = clrs.exact_solution(problem, solve(problem))
    assert (found.objective, found.is_optimal, found.X) == (0, True, {})
    found.save(tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text())["claim"]["upper"] == "0/1"
    # With no facial reduction, one side rounds alone.
    found = clrs.exact_solution(problem, solve(problem, presolve=False))
    assert (found.objective, found.is_optimal, found.X) == (0, False, {})
    assert "not proved optimal" in str(found)
    found.save(tmp_path / "p.json")
    assert json.loads((tmp_path / "p.json").read_text())["claim"]["upper"] is None


@pytest.mark.slow
def test_the_constrained_minimum_and_its_field():
    answer = constrained_minimum.minimum(prec=1024, duality_gap_threshold=1e-100, verbose=False)
    field = clrs.find_field(answer.result)
    assert field == NumberField([-115, 0, 1], 10)
    root = (20 - 2 * field.generator) / 3
    assert clrs.exact_solution(
        answer.problem, answer.result, field
    ).objective == 115 * root / 18 - fmpq(7, 72)


def test_the_square_root_of_two_needs_its_field():
    with pytest.raises(RoundingError, match="over Q was found.*larger field"):
        rounded(root_two(), NumberField([0, 1], 0))
    field = clrs.find_field(solve(root_two(), prec=512, duality_gap_threshold=1e-60))
    solution, a = rounded(root_two(), field), field.generator
    assert (a * a, solution.objective, solution.x) == (2, a, [[a]])
    assert clrs.exact_solution(root_two(), solve(root_two())).objective == a
    assert solution.Y["Y"] == [[fmpq(1, 2), -a / 4], [-a / 4, fmpq(1, 4)]]


def test_empty_kernels_and_empty_ranges():
    [[a, b], [_, c]] = rounded(Problem(Maximize(), [Constraint(2, {"Y": [[1, 0], [0, 1]]})])).Y["Y"]
    assert a + c == 2
    assert a * c >= b * b
    third = Problem(Maximize(psd={1: 1, 2: -1}), [Constraint(0, {1: 3, 2: -3})])
    assert rounded(third).x == [[fmpq(1, 3)]]
    assert rounded(Problem(clrs.Minimize(psd={"Y": [[1, 0], [0, 1]]}))).objective == 0


@pytest.mark.parametrize("seed", range(3))
def test_planted_optima_from_a_default_solve(seed):
    problem, optimum = planted(seed, clusters=1, sizes=(2, 4))
    assert exact(clrs.exact_solution(problem, solve(problem)).objective) == optimum


@pytest.mark.parametrize(
    ("polynomials", "optimum"),
    [
        ([[[["3", "-2", "1"], ["-1"]]]], 2),
        ([[[["14", "-24", "22", "-8", "1"], ["-1"]]]], 5),  # (x - 1)^2 (x - 3)^2 + 5
        (
            [
                [[["3", "-2", "1"], ["-1"]], [["-1", "1"], ["0"]]],
                [[["-1", "1"], ["0"]], [["2", "1"], ["0"]]],
            ],
            2,
        ),
    ],
)
@pytest.mark.filterwarnings("error")  # its long sampled values are no floats
def test_a_polynomial_matrix_program(polynomials, optimum, tmp_path):
    document = {
        "objective": ["0", "1"],
        "PositiveMatrixWithPrefactorArray": [{"polynomials": polynomials}],
    }
    (tmp_path / "p.json").write_text(json.dumps(document))
    problem = clrs.read(tmp_path / "p.json")
    solution = clrs.exact_solution(problem, solve(problem))
    assert solution.objective == solution.y["y1"] == optimum
    first = problem.constraints[0]  # the solution is in the file's own basis
    value = first.free["y1"] * optimum
    for key, A in first.psd.items():
        [weight], [v], Y = A.weights, A.vectors, solution.Y[key.name]
        value += weight * sum(a * b * Y[i][j] for i, a in enumerate(v) for j, b in enumerate(v))
    assert value == first.rhs


def test_balls_are_refused():
    with clrs.precision(700):
        problem = Problem(Maximize(psd={"Y": 1}), [Constraint(arb.pi(), {"Y": 1})])
    with pytest.raises(RoundingError, match="balls"):
        rounded(problem)


def test_the_identity_of_a_minimum_expands():
    f = x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z
    answer = clrs.minimize(f, verbose=False)
    identity = answer.identity()
    [(_, squares)] = identity.squares
    assert sum(c * q**2 for c, q in squares) == f - identity.bound
    assert all(c > 0 for c, _ in squares)
    for bound in identity.bound, answer.certify().lower:
        assert 0 < exact(QUARTIC_MINIMUM) - exact(bound) < 1e-13


def test_the_identity_of_a_constrained_maximum():
    identity = clrs.maximize(3 * x + 4 * y, [x], [x**2 + y**2 - 25], verbose=False).identity()
    assert identity.expand() == identity.bound - 3 * x - 4 * y
    assert 0 < exact(identity.bound) - 25 < 1e-12
    assert "**2*(x)" in str(identity)


def test_irrational_parts_may_cancel():
    equal = [Constraint(0, {"Y": ROOT_5, "Z": -ROOT_5}), Constraint(2, {"Y": 1, "Z": 1})]
    assert rounded(Problem(Maximize(psd={"Y": ROOT_5}), equal)).objective == ROOT_5


def test_numbers_that_only_their_field_tells_apart():
    near = ROOT_5 + fmpq(1, 2**5000)
    assert near * x != ROOT_5 * x
    assert number_key(near) != number_key(ROOT_5)


@pytest.mark.parametrize("polynomial", [[-ROOT_5, 0, 1], x * y - 2])
def test_a_field_needs_one_variable_and_rational_coefficients(polynomial):
    with pytest.raises(clrs.ModelError, match="number field must have"):
        NumberField(polynomial, 1)


def test_too_few_samples_are_said_with_the_optimum():
    problem = Problem(Maximize(free={"M": 1}), [Constraint(x * x, {"Y": 1}, {"M": 1}, [1])])
    rough = solve(problem, check_samples=False, max_iterations=2)
    assert "samples only" in str(clrs.exact_solution(problem, rough))
