"""Problems with no strictly feasible point: facial reduction, and what is then claimed."""

from fractions import Fraction

import numpy as np
import pytest
from campaigns.singular import case, singular
from problems import checked_alone, close, entry, exact, optimal, seeds, solve

import clrs
from clrs import Constraint, Maximize, Minimize, Model, Problem, Status
from clrs.interop import to_numpy
from clrs.solver.faces import one_side

x = clrs.variables("x")
QUIET = {"verbose": False}


def saves(proof, tmp_path):
    proof.save(tmp_path / "proof.json")
    run = checked_alone(tmp_path / "proof.json")
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


def encloses(certificate, value):
    lower, upper = exact(certificate.lower), exact(certificate.upper)
    return lower <= value <= upper < lower + Fraction(1, 10**12)


def two_steps():
    """The zero corner forces a = 0, and that forces c = 0."""
    model = Model()
    a, b, c = map(model.scalar, "abc")
    model.nonnegative([[0, 0, a], [0, a, c], [a, c, b]])
    model.maximize(c)
    return model, c


@pytest.mark.slow
def test_two_rows_that_vanish_in_turn(tmp_path):
    model, c = two_steps()
    model.nonnegative(1 - c)
    solution = model.solve(**QUIET)
    optimal(solution.result, 0)
    certificate = solution.certify()
    assert encloses(certificate, 0)
    saves(certificate, tmp_path)
    assert solution.exact().objective == 0
    saves(solution.exact(), tmp_path)


def test_a_weakly_infeasible_model(tmp_path):
    model, c = two_steps()
    model.zero(c - 1)
    solution = model.solve(**QUIET)
    assert solution.status is Status.DualInfeasible
    assert "no feasible point" in saves(solution.certify(), tmp_path)


def weakly_infeasible():
    """Y00 = 0, Y11 + 2 Y03 = 0, Y22 + 2 Y13 = -1."""
    matrices = [{(0, 0): 1}, {(1, 1): 1, (0, 3): 2}, {(2, 2): 1, (1, 3): 2}]
    pairs = zip([0, 0, -1], matrices, strict=True)
    return Problem(Minimize(), [Constraint(c, {"Y": clrs.Sparse(4, A)}) for c, A in pairs])


def test_a_weakly_infeasible_problem_has_its_chain(run, tmp_path):
    result = run(problem := weakly_infeasible())
    assert result.status is Status.DualInfeasible
    # Each matrix is PSD on the kernel of those before it.
    for k, link in enumerate([*result.chain, result.ray]):
        X = to_numpy(link.X["Y"])[k:, k:]
        assert X[0, 0] > 0 and not X[1:].any()
    assert [sum(map(exact, link.x[2])) > 0 for link in (*result.chain, result.ray)] == [0, 0, 1]
    result.save(tmp_path / "result.json")
    loaded = clrs.load(tmp_path / "result.json")
    assert loaded.chain == result.chain
    saves(clrs.certify(problem, loaded), tmp_path)


@pytest.mark.extra("cvxpy")
def test_cvxpy_calls_it_infeasible():
    import cvxpy

    Y = cvxpy.Variable((4, 4), PSD=True)
    equations = [Y[0, 0] == 0, Y[1, 1] + 2 * Y[0, 3] == 0, Y[2, 2] + 2 * Y[1, 3] == -1]
    problem = cvxpy.Problem(cvxpy.Minimize(0), equations)
    problem.solve(solver=clrs.interop.CvxpySolver())
    assert problem.status == "infeasible"


def hankel(u):
    size = (len(u) + 1) // 2
    return [[u[i + j] for j in range(size)] for i in range(size)]


def test_a_hankel_matrix_with_a_zero_corner(tmp_path):
    model = Model()
    u = [model.scalar(("u", k)) for k in range(13)]
    model.nonnegative(hankel(u))
    model.zero(u[0])
    model.nonnegative(x**2 + 1 - u[10])
    model.maximize(u[10])
    solution = model.solve(**QUIET)
    optimal(solution.result, 0)
    assert encloses(solution.certify(), 0)
    saves(solution.certify(), tmp_path)


def test_a_solved_multiplier_has_exact_zeros_and_serves_in_the_next_model(tmp_path):
    first = Model()
    L = first.sum_of_squares("L", [x], 2)
    first.nonnegative(4 * x * (x - x**3) + L * (2 * x**2 - 1))
    multiplier = first.solve(**QUIET)[L]
    assert multiplier(0) == 0
    second = Model()
    a = second.scalar("a", nonnegative=True)
    second.nonnegative(2 * a * x * (x - x**3) + multiplier * (a * x**2 - 1))
    second.minimize(a)
    solution = second.solve(**QUIET)
    assert solution.status is Status.Optimal
    assert 1 - 1e-10 < exact(solution.objective) <= 2


def test_a_model_in_moments_gets_both_bounds(tmp_path):
    model = Model()
    y = [1, *(model.scalar(("y", k)) for k in range(1, 5))]
    model.nonnegative(hankel(y))
    model.minimize(y[2] - 2 * y[1])
    certificate = model.solve(**QUIET).certify()
    assert encloses(certificate, -1)
    saves(certificate, tmp_path)


@pytest.mark.slow
def test_exact_rounding_on_a_face(tmp_path):
    model = Model()
    V, L = model.sum_of_squares("V", [x], 2), model.sum_of_squares("L", [x], 6)
    model.nonnegative(x * V.derivative(x) - L * (x**2 - 1))
    found = model.solve(**QUIET).exact()
    v, multiplier = found[V] + 0 * x, found[L] + 0 * x
    assert multiplier.derivative(x) == 0  # or else it would outgrow x V'
    condition = x * v.derivative(x) - multiplier * (x**2 - 1)
    assert all(v(k) >= 0 and condition(k) >= 0 for k in range(-3, 4))
    saves(found, tmp_path)


@pytest.mark.slow
def test_qap8(shared_data):
    problem = clrs.read(next((shared_data / "sdplib").glob("qap8.*")))
    result = solve(problem, strategy="fast", prec=256, duality_gap_threshold="1e-30")
    assert result.status is Status.Optimal
    assert abs(abs(exact(result.dual_objective)) - 757) < 0.1


def with_a_gap():
    """Y00 = 0 forces Y11 = 1. But X22 = 0 forces the second multiplier to 0."""
    second = clrs.Sparse(3, {(1, 1): 1, (0, 2): 2})
    constraints = [Constraint(0, {"Y": entry(3, 0, 0)}), Constraint(1, {"Y": second})]
    return Problem(Maximize(psd={"Y": entry(3, 1, 1, -1)}), constraints)


def test_a_duality_gap_is_not_optimal(run):
    result = run(problem := with_a_gap())
    assert result.status is Status.Feasible
    assert close(result.dual_objective, -1, 14) and close(result.primal_objective, 0, 14)
    assert "duality gap" in result.message
    certificate = clrs.certify(problem, result)
    assert encloses(certificate, -1)


def test_a_model_with_a_duality_gap_has_its_own_optimum():
    model = Model()
    Y = model.psd("Y", 3)
    model.zero([Y[0, 0], Y[1, 1] + 2 * Y[0, 2] - 1])
    model.maximize(-Y[1, 1])
    solution = model.solve(**QUIET)
    optimal(solution.result, -1)
    assert not to_numpy(solution[Y])[0].any()


def test_the_log_says_what_was_removed(capsys):
    clrs.solve(with_a_gap())
    assert "removed 1 dimension(s): 1 of Y['Y']" in capsys.readouterr().out


def test_without_presolve_nothing_is_reduced(capsys):
    clrs.solve(with_a_gap(), presolve=False, max_iterations=5)
    assert "Facial reduction" not in capsys.readouterr().out


def test_a_run_on_a_face_resumes(run, tmp_path):
    A = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 0]])
    problem = Problem(
        Maximize(psd={"Y": [[0, 0, 1], [0, 0, 0], [1, 0, Fraction(1, 3)]]}),
        [Constraint(0, {"Y": A}), Constraint(1, {"Y": np.eye(3, dtype=int)})],
    )
    whole = run(problem)
    run(problem, max_iterations=3, checkpoint=tmp_path / "run.json")
    assert run(problem, start=tmp_path / "run.json").Y == whole.Y
    # On the face the matrix is [[0, 1 / sqrt 2], [1 / sqrt 2, 1/3]].
    assert whole.status is Status.Optimal
    assert close((6 * exact(whole.dual_objective) - 1) ** 2, 19, 13)


@pytest.mark.parametrize("seed", [0, 3, 25, 26, 72, 77, 85, 87, *seeds(0, 96)[4::7]])
def test_planted_problems(seed):
    assert not [outcome for outcome in singular(seed) if "MISSED" in outcome]


def test_a_warm_start_from_another_model_is_reduced_too():
    def model(corner):
        found, root = Model(), clrs.NumberField([-2, 0, 1], 1.4).generator
        a, b, c = map(found.scalar, "abc")
        found.nonnegative([[corner, 0, a], [0, a, c], [a, c, b]])
        found.nonnegative(root - c)
        found.maximize(c)
        return found

    start = model(Fraction(1, 1000)).solve(**QUIET)
    assert close(start.objective**2, 2, 12)
    optimal(model(0).solve(start=start, **QUIET).result, 0)


@pytest.mark.parametrize("strategy", ["wide", "potential"])
def test_other_strategies_work_on_the_face(strategy):
    model, c = two_steps()
    model.nonnegative(1 - c)
    optimal(model.solve(strategy=strategy, **QUIET).result, 0, 10)


@pytest.mark.parametrize("option", ["need_primal_feasible", "detect_primal_feasible_jump"])
def test_a_primal_point_on_a_face_is_not_called_feasible(option):
    # X = [[x, -1], [-1, 0]] is never PSD.
    problem = Problem(Maximize(psd={"Y": [[0, 1], [1, 0]]}), [Constraint(0, {"Y": entry(2, 0, 0)})])
    assert not solve(problem, **{option: True}).success
    assert not solve(problem, need_dual_feasible=True, **{option: True})._reason.name.startswith(
        "Primal"
    )


def test_a_search_that_is_cut_short_goes_on(monkeypatch, tmp_path):
    problem, _, (value, _), _ = case(13)  # hidden, and of singularity degree 4
    steps, search = [], one_side.next_step

    def two_at_a_time(*arguments):
        steps.append(arguments)
        if len(steps) % 3 == 0:
            raise KeyboardInterrupt
        return search(*arguments)

    monkeypatch.setattr(one_side, "next_step", two_at_a_time)
    results = [solve(problem, strategy="fast")]
    while not results[-1].success and len(results) < 6:
        results[-1].save(tmp_path / "run.json")
        results.append(solve(problem, strategy="fast", start=tmp_path / "run.json"))
    assert len(results) > 1
    optimal(results[-1], value, 12)


@pytest.mark.extra("cvxpy")
def test_cvxpy_gets_no_dual_value_where_there_is_none():
    import cvxpy

    a, b = cvxpy.Variable(), cvxpy.Variable()
    problem = cvxpy.Problem(cvxpy.Maximize(a), [inside := cvxpy.bmat([[0, a], [a, b]]) >> 0])
    assert abs(problem.solve(solver=clrs.interop.CvxpySolver())) < 1e-14
    assert inside.dual_value is None
