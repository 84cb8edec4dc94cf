"""Lower precisions change the time of a run, and nothing that it claims."""

from fractions import Fraction

import pytest
from campaigns.sdps import scaled, scaled_sdp, sdp
from problems import close, optimal, planted, seeds, solve

import clrs
from clrs import Constraint, Maximize, Problem
from clrs.sdp import working_precisions
from clrs.solver.newton.low_precision import LowPrecisionNewton


@pytest.fixture(autouse=True)
def even_small_problems(monkeypatch):
    monkeypatch.setattr(working_precisions, "_WORTHWHILE_COST", 0)
    monkeypatch.setattr(working_precisions, "_DOUBLES_COST", 0)


def bits_after(problem, iterations, **options):
    result = solve(problem, strategy="fast", max_iterations=iterations, **options)
    return result._resumption.memory["direction_bits"]


def test_a_run_begins_in_doubles_and_raises_the_precision():
    problem, optimum = planted(1, 1, sizes=(6,))
    options = {"prec": 4096, "duality_gap_threshold": "1e-600"}
    result = optimal(solve(problem, strategy="fast", **options), optimum, 599)
    reached = [bits_after(problem, k, **options) for k in (1, result.iterations - 1)]
    assert reached[0] == 53 < reached[1] < 1024


def test_directions_stay_below_the_factors_of_an_ill_conditioned_system():
    """With S of condition 2^80, pairs of doubles cannot form it, but can use its factor."""
    tiny = Fraction(1, 2**40)
    rows = [
        Constraint(2, {"Y": [[1, 0], [0, 1]]}),
        Constraint(2 + tiny, {"Y": [[1, 0], [0, 1 + tiny]]}),
    ]
    problem = Problem(Maximize(psd={"Y": [[0, 1], [1, 0]]}), rows)
    optimal(solve(problem, strategy="fast", prec=512), 2)
    memory = solve(problem, strategy="fast", prec=512, max_iterations=6)._resumption.memory
    assert memory["direction_bits"] < memory["factor_bits"]


@pytest.mark.parametrize("iterations", [3, 9, 12])
def test_a_run_resumes_exactly_at_every_working_precision(iterations, tmp_path):
    problem, options = planted(4, 2)[0], {"strategy": "fast", "duality_gap_threshold": 1e-40}
    solve(problem, max_iterations=iterations, checkpoint=tmp_path / "c", **options)
    whole, resumed = (solve(problem, start=s, **options) for s in (None, clrs.load(tmp_path / "c")))
    assert (resumed.iterations, resumed.x, resumed.Y) == (whole.iterations, whole.x, whole.Y)


def test_a_run_that_a_low_precision_leads_astray_starts_again(monkeypatch):
    monkeypatch.setattr(LowPrecisionNewton, "inverse_steps", lambda *_: (1e30, 1e30))
    problem, optimum = planted(1, 1)
    optimal(solve(problem, strategy="fast"), optimum)


@pytest.mark.parametrize("exponent", [-400, -90, 90, 400])
def test_data_beyond_the_range_of_doubles(exponent):
    problem, optimum = planted(2, 1)
    unit = Fraction(10) ** exponent
    units = [dict.fromkeys(names, unit) for names in (problem.psd_sizes, problem.free_names)]
    rows = [Constraint(c.rhs, *scaled(c, 1, *units)) for c in problem.constraints]
    moved = Problem(Maximize(0, *scaled(problem.objective, 1, *units)), rows)
    assert close(optimal(solve(moved, strategy="fast", prec=2048), optimum).dual_error, 0, 30)


def test_any_thread_count_gives_the_same_bits():
    problem, _ = planted(4, 2, sizes=(12, 18))
    one, three = (solve(problem, strategy="fast", threads=count) for count in (1, 3))
    assert (one.x, one.Y) == (three.x, three.Y)


@pytest.mark.parametrize("seed", seeds(2, 16))
def test_planted_problems_keep_their_status(seed):
    assert "MISSED" not in str(sdp(4 * seed + 1) + scaled_sdp(seed + 20))
