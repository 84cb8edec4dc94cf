"""Statuses that do not depend on units, and defaults that deliver."""

import math
import random
from fractions import Fraction

import pytest
from campaigns.sdps import BOTH_FEASIBLE, scaled
from problems import close, entry, optimal, planted, quartic

import clrs
from clrs import Constraint, Maximize, Minimize, Problem, Sparse, Status
from clrs.linalg.choice import make_backend
from clrs.sampling.sampler import sample
from clrs.sdp import units
from clrs.sdp.numeric_form import ClusteredSdp

x, y, z = clrs.variables("x y z")
E = Fraction(1, 10**40)
ROSENBROCK = 100 * (y - x**2) ** 2 + (1 - x) ** 2
GOLDSTEIN_PRICE = (
    1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
) * (30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2))


def lower_bound(f, **domain):
    return Problem(Maximize(free={"M": 1}), clrs.nonnegative(f, free={"M": -1}, name="f", **domain))


def in_tiny_units():
    rows = [Constraint(1, {"Y": E, "s": 1}), Constraint(1, {"u": 1, "s": 1})]
    return Problem(Maximize(psd={"Y": E}), rows)


def test_a_variable_in_tiny_units(run):
    optimal(run(in_tiny_units()), 1)


def test_tiny_data_are_not_ignored(run):
    negative = [Constraint(-E, {"a": 1}), Constraint(1, {"a": 1, "b": 1})]
    assert run(Problem(Maximize(), negative)).status not in BOTH_FEASIBLE
    slope = Problem(
        Maximize(psd={"a": E, "c": 1}), [Constraint(0, {"a": 1, "b": -1}), Constraint(1, {"c": 1})]
    )
    assert run(slope).status not in BOTH_FEASIBLE


@pytest.mark.parametrize("prec", [256, pytest.param(None, marks=pytest.mark.slow)])
@pytest.mark.parametrize("root", [10**6, pytest.param(10**15, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_faint_leading_term_is_not_ignored(root, prec, run):
    problem = lower_bound(1 - (x / root) ** 8, interval=(0, None))
    result = run(problem, **({"prec": prec} if prec else {}))
    assert result.status not in BOTH_FEASIBLE | {Status.DualFeasible}


@pytest.mark.slow
def test_a_faint_leading_term_in_a_file_is_not_ignored(tmp_path):
    row = '[["1", "0", "0", "0", "-1e-60"], ["-1"]]'
    matrices = f'[{{"polynomials": [[{row}]]}}]'
    text = f'{{"objective": ["0", "1"], "PositiveMatrixWithPrefactorArray": {matrices}}}'
    (tmp_path / "p.json").write_text(text)
    result = clrs.solve(clrs.read(tmp_path / "p.json"), strategy="fast", prec=256, verbose=False)
    assert result.status not in BOTH_FEASIBLE


def test_a_tiny_term_that_a_correction_of_the_squares_covers_is_harmless():
    series = sum(x**k / math.factorial(k) / 1000**k for k in range(25))
    problem = lower_bound(series, interval=(0, 1))
    optimal(clrs.solve(problem, strategy="fast", prec=256, verbose=False), 1)


@pytest.mark.slow
def test_crossed_objectives_are_never_both_feasible(run):
    rows = [
        Constraint(0, {"Y": entry(3, 2, 2)}),
        Constraint(1, {"Y": Sparse(3, {(0, 0): 1, (1, 2): 2})}),
    ]
    result = run(Problem(Minimize(psd={"Y": entry(3, 0, 0)}), rows), presolve=False)
    assert result.status is Status.NotConverged
    assert "objectives cross" in result.message


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "size"), [(14, 10**6), (30, 10**4)])
def test_a_huge_solution_is_not_called_infeasible(degree, size, run):
    result = run(lower_bound(x**degree - size * x ** (degree - 1)))
    value = -(Fraction((degree - 1) * size, degree) ** (degree - 1)) * size / degree
    assert result.ray is None
    assert result.status is not Status.Optimal or close(result.dual_objective, value, 14)


@pytest.mark.slow
def test_long_integers_are_told_apart(run):
    big = 2**300
    rows = [Constraint(1, {"a": 1, "b": -1}), Constraint(0, {"a": -big, "b": big + 1, "c": -1})]
    assert run(Problem(Maximize(), rows), prec=256).ray is None


def test_linear_equalities_leave_enough_samples():
    optimal(clrs.solve(lower_bound(x**6 + y**6, equalities=[x + y - 1]), verbose=False), "1/32")
    rng = random.Random(0)
    for _ in range(4):
        f = x**4 + y**4 + sum(rng.randint(-5, 5) * m for m in clrs.basis_monomial(3, x, y))
        slope, offset = rng.randint(1, 5), rng.randint(-3, 3)
        on_the_line = clrs.minimize(f(x, slope * x + offset), verbose=False).bound
        problem = lower_bound(f, equalities=[y - slope * x - offset])
        optimal(clrs.solve(problem, strategy="fast", verbose=False), on_the_line)


def test_the_lorenz_bound_with_all_monomials():
    flow = {x: 10 * (y - x), y: x * (28 - z) - y, z: x * y - 8 * z / 3}
    drifts = {
        k: -sum(f * m.derivative(v) for v, f in flow.items())
        for k, m in enumerate(clrs.basis_monomial(4, x, y, z))
    }
    average = clrs.nonnegative(-(z**3), free={"U": 1, **drifts}, name="average")
    problem = Problem(Minimize(free={"U": 1}), average)
    optimal(clrs.solve(problem, strategy="fast", verbose=False), 19683)


def test_moments_with_equations_as_pairs_of_inequalities(run):
    rows = []
    for k in range(1, 7):
        psd = {"H": Sparse(4, {(i, k - i): 1 for i in range(4) if 0 <= k - i < 4})}
        for j in range(1, 6):
            if weight := (k == j + 1) - 3 * (k == j):
                psd |= {(j, "above"): weight, (j, "below"): -weight}
        rows.append(Constraint(-2 * (k == 1), psd))
    optimal(run(Problem(Maximize(psd={"H": entry(4, 0, 0, -1)}), rows)), -6)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (lower_bound((x + 2 * y) ** 2, inequalities=[x - 2, 5 - x, y - 1, 3 - y]), 16),
        (lower_bound(ROSENBROCK), 0),
        (lower_bound(GOLDSTEIN_PRICE), 3),
    ],
)
def test_problems_without_interior_end_optimal(problem, value, run):
    optimal(run(problem), value)


@pytest.mark.slow
def test_qap5_ends_optimal(shared_data, run):
    optimal(run(clrs.read(shared_data / "sdplib/qap5.dat-s")), -436)


@pytest.mark.parametrize("seed", range(2))
def test_a_huge_objective(seed, run):
    problem, value = planted(seed, 1)
    ones = [dict.fromkeys(names, 1) for names in (problem.psd_sizes, problem.free_names)]
    objective = Maximize(0, *scaled(problem.objective, 10**25, *ones))
    optimal(run(Problem(objective, problem.constraints)), value * 10**25)


def test_the_precision_rises_twice_at_most_and_the_log_says_so(capsys):
    result = clrs.solve(quartic(), strategy="fast", duality_gap_threshold="1e-500")
    assert (result.prec, result.success) == (1024, False)
    assert capsys.readouterr().out.count("The precision ran out") == 2


def test_a_run_that_rose_resumes_with_its_bits(tmp_path):
    problem = lower_bound(ROSENBROCK)
    whole = clrs.solve(problem, presolve=False, verbose=False)
    assert whole.prec == 512
    part = clrs.solve(problem, max_iterations=whole.iterations - 1, presolve=False, verbose=False)
    assert part.iterations == whole.iterations - 1
    part.save(tmp_path / "c")
    assert clrs.solve(problem, start=tmp_path / "c", presolve=False, verbose=False).Y == whole.Y


def test_what_the_user_gave_is_obeyed(run):
    assert run(quartic(), prec=256, duality_gap_threshold="1e-500").prec == 256
    result = run(in_tiny_units(), omega_p=100, omega_d=100, prec=256, max_iterations=40)
    assert result.history[0].mu == 10**4
    assert all(row.beta < 10**6 or row.alpha_d < 1 for row in result.history)
    assert result.status is not Status.Optimal or close(result.dual_objective, 1, 14)
    assert close(run(in_tiny_units(), omega_p=7, max_iterations=0).X["Y"][0, 0], 7, 70)


def test_a_few_nearly_zero_entries_do_not_set_a_scale(monkeypatch):
    """Chebyshev polynomials have size 1 on these points, though some values are near 2^-53."""
    monkeypatch.setattr(units, "_MOST_ENTRIES", 30)
    x = clrs.variables("x")
    for degree in range(8, 26, 2):
        points = [math.cos(math.pi * k / degree) for k in range(degree + 1)]
        squares = clrs.LowRank([1], [clrs.basis_chebyshev(degree // 2, x)])
        problem = Problem(Maximize(), [Constraint(1, {"Y": squares}, samples=points)])
        sdp = ClusteredSdp(sample(problem, 128), make_backend("auto", 128, 1))
        assert abs(units.units_of(sdp).relative_diagonal).max() < 4
