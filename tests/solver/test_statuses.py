"""Every status and error code, on real problems."""

import pickle
import threading

import pytest
from flint import ctx
from problems import close, entry, exact, quartic, root_two, solve

import clrs
from clrs import Constraint, ErrorCode, Maximize, Problem, Status
from clrs.solver.strategies import classic


def outcome(problem, **options):
    result = solve(problem, **options)
    assert result.message
    assert result.success == (result.error_code == 0)
    return result.status, int(result.error_code)


def test_the_iteration_limit_gives_the_status_of_the_last_point():
    problem = quartic()
    assert outcome(problem) == (Status.Optimal, 0)
    assert outcome(problem, max_iterations=57) == (Status.NearOptimal, 2)
    assert outcome(problem, max_iterations=50) == (Status.Feasible, 2)
    assert outcome(problem, max_iterations=3) == (Status.NotConverged, 2)
    assert solve(problem, max_iterations=0).iterations == 0


def test_an_infeasible_side_is_never_called_feasible():
    no_y = Problem(Maximize(), [Constraint(-1, {"Y": 1})])
    assert outcome(no_y, need_primal_feasible=True) == (Status.PrimalFeasible, 0)
    no_x = Problem(Maximize(psd={"Y": entry(2, 0, 0)}), [Constraint(1, {"Y": entry(2, 1, 1)})])
    assert outcome(no_x, need_dual_feasible=True) == (Status.DualFeasible, 0)


def test_mu_past_its_limit():
    assert outcome(quartic(), max_complementary_gap=1e10) == (Status.NotConverged, 3)


def test_a_short_step():
    assert outcome(quartic(), step_length_threshold=0.9) == (Status.NotConverged, 4)


@pytest.mark.parametrize("backend", ["native", "arb"])
def test_running_out_of_precision_is_a_breakdown(backend):
    result = solve(quartic(), prec=128, duality_gap_threshold=1e-100, backend=backend)
    assert result.error_code is ErrorCode.Breakdown
    assert result.status is not Status.Optimal
    assert "prec" in result.message


def test_a_gap_below_the_precision_is_never_reached():
    assert solve(root_two(), prec=128, duality_gap_threshold="1e-500").status is not Status.Optimal


@pytest.mark.slow
def test_five_hundred_digits():
    result = solve(root_two(), prec=4096, duality_gap_threshold="1e-500", max_iterations=600)
    assert result.status is Status.Optimal
    assert close(exact(result.x[0][0]) ** 2, 2, 498)


def fail_in_step(monkeypatch, number, error):
    steps, real_step = iter(range(1, 1000)), classic.Classic.step

    def step(self, state):
        if next(steps) == number:
            raise error
        return real_step(self, state)

    monkeypatch.setattr(classic.Classic, "step", step)


def test_ctrl_c_returns_the_last_complete_iterate(monkeypatch):
    expected = solve(quartic(), max_iterations=6)
    fail_in_step(monkeypatch, 7, KeyboardInterrupt)
    result = solve(quartic())
    assert (result.error_code, result.iterations, ctx.prec) == (1, 6, 53)
    assert result.Y["Y"] == expected.Y["Y"]


def test_a_bug_surfaces(monkeypatch):
    fail_in_step(monkeypatch, 2, ZeroDivisionError)
    with pytest.raises(ZeroDivisionError):
        solve(quartic())


@pytest.mark.parametrize("backend", ["native", "arb"])
@pytest.mark.slow
def test_threads_at_different_precisions_match_serial_runs(backend):
    def run(prec):
        return exact(solve(root_two(), prec=prec, backend=backend).dual_objective)

    found = {}
    threads = [
        threading.Thread(target=lambda p=prec: found.update({p: run(p)})) for prec in (256, 2048)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert ctx.prec == 53
    with clrs.precision(100):
        assert found == {prec: run(prec) for prec in (256, 2048)}


def test_results_pickle_bit_for_bit():
    result = solve(quartic())
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.Y, copy.X, copy.x, copy.y) == (result.Y, result.X, result.x, result.y)
    assert (copy.history, copy.summary()) == (result.history, result.summary())


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"max_iteration": 3}, "max_iterations"),
        ({"precision": 300}, "'prec'"),
        ({"prec": 10}, "prec"),
        ({"prec": 256.5}, "prec"),
        ({"gamma": 1}, "gamma"),
        ({"omega_p": -1}, "omega_p"),
        ({"duality_gap_threshold": float("nan")}, "duality_gap_threshold"),
        ({"duality_gap_threshold": "small"}, "duality_gap_threshold"),
        ({"backend": "gpu"}, "backend"),
        ({"threads": 0}, "threads"),
        ({"verbose": "no"}, "verbose"),
    ],
)
def test_a_bad_option_is_named(options, text):
    with pytest.raises(clrs.OptionError, match=text):
        clrs.solve(root_two(), **options)


def test_an_unknown_kernel_is_refused(monkeypatch):
    monkeypatch.setenv("CLRS_KERNEL", "sse9")
    with pytest.raises(clrs.OptionError, match="CLRS_KERNEL.*portable"):
        solve(root_two())


@pytest.mark.parametrize("strategy", ["classic", "fast"])
def test_a_singular_start_is_a_result(strategy):
    twice = [clrs.Constraint(1, {"a": 1})] * 2
    result = solve(clrs.Problem(clrs.Maximize(), twice), strategy=strategy, presolve=False)
    assert result.error_code == 1
    assert "turn presolve on" in result.message


@pytest.mark.parametrize(
    ("julia", "ours"),
    [("maxiterations", "max_iterations"), ("preprocess", "presolve"), ("primalsol", "start")],
)
def test_julias_spellings_get_the_right_hint(julia, ours):
    with pytest.raises(clrs.OptionError, match=f"did you mean '{ours}'"):
        clrs.solve(root_two(), **{julia: 1})


@pytest.mark.parametrize(
    ("a", "b", "total", "rounding"),
    [(0.1, 0.2, 0.3, True), (0.1, 0.2, 0.4, False), (1, 2, "3.00000000000000000001", False)],
)
def test_a_contradiction_that_is_only_rounding_is_named(a, b, total, rounding):
    rows = [Constraint(a, {"a": 1}), Constraint(b, {"b": 1}), Constraint(total, {"a": 1, "b": 1})]
    result = solve(Problem(Maximize(), rows))
    assert result.status is Status.DualInfeasible
    assert ("rounding of a float" in result.message) == rounding
    assert ("Fraction(1, 10)" in result.message) == rounding
