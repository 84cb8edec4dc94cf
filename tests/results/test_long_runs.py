"""Saving, checkpoints, resuming and warm starts."""

import errno
import os
import random
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest
from problems import close, entry, planted, quartic, solve

import clrs
from clrs import Constraint, Maximize, Problem, Status
from clrs.sdp import working_precisions

VERSION_1 = Path(__file__).with_name("result_version_1.json")


def values(result):
    columns = [{**vars(row), "time": 0} for row in result.history]
    return result.x, result.X, result.y, result.Y, result.dual_objective, result.status, columns


def interleaved(names=("Y", "Z")):
    fixed = zip(names * 2, [0, 0, 1, 1], [1, 9, 4, 25], strict=True)
    return Problem(
        Maximize(psd={name: entry(2, 0, 1, 2) for name in names}),
        [Constraint(value, {name: entry(2, i, i)}) for name, i, value in fixed],
    )


def with_a_repeated_row(problem):
    return Problem(problem.objective, [*problem.constraints, problem.constraints[0]])


class Name:
    def __repr__(self):
        return "Name()"


@pytest.mark.parametrize(
    "names",
    [("Y", 7), ((1, ("a", None)), 2.5), (frozenset("ab"), b"\xff"), (Fraction(1, 3), '"\n')],
)
def test_a_saved_result_comes_back_bit_for_bit(names, tmp_path):
    result = solve(interleaved(names))
    result.save(tmp_path / "r")
    loaded = clrs.load(tmp_path / "r")
    assert (values(loaded), loaded.summary()) == (values(result), result.summary())
    assert list(loaded.Y) == list(names)


def test_a_name_of_the_users_own_type_still_resumes(tmp_path):
    problem = interleaved((Name(), "Z"))
    solve(problem, max_iterations=5, checkpoint=tmp_path / "c")
    assert values(solve(problem, start=tmp_path / "c")) == values(solve(problem))


def test_format_version_1_still_opens():
    saved = clrs.load(VERSION_1)
    assert (saved.iterations, saved.prec, list(saved.Y)) == (3, 128, ["Y", "Z"])
    assert close(solve(with_a_repeated_row(interleaved()), start=saved).dual_objective, 34, 14)


@pytest.mark.parametrize("strategy", ["classic", "fast"])
@pytest.mark.parametrize("problem", [interleaved(), with_a_repeated_row(planted(2)[0])])
def test_a_resumed_run_is_the_unbroken_run(problem, strategy, tmp_path, monkeypatch):
    monkeypatch.setattr(working_precisions, "_WORTHWHILE_COST", 0)
    whole = solve(problem, strategy=strategy, threads=1)
    for share in 0.3, 0.85:
        cut = int(whole.iterations * share)
        solve(problem, strategy=strategy, max_iterations=cut, checkpoint=tmp_path / "c")
        assert values(solve(problem, strategy=strategy, start=tmp_path / "c", threads=3)) == values(
            whole
        )


def test_the_first_residuals_are_the_last_saved():
    half = solve(interleaved(), max_iterations=9)
    first = solve(interleaved(), start=half, threads=5).history[9]
    assert (first.P_error, first.d_error) == (half.primal_error, half.dual_error)


@pytest.mark.parametrize("strategy", ["classic", "fast"])
def test_a_warm_start_from_a_nearby_problem(strategy):
    def problem(a):
        return Problem(
            Maximize(free={"y": 1}), [Constraint(c, {k: 1}, {"y": 1}) for k, c in enumerate([a, 2])]
        )

    first = solve(problem(1), duality_gap_threshold=1e-60, prec=512, strategy=strategy)
    for a, value in (3, 2), ("1.000001", "1.000001"):
        warm = solve(problem(a), start=first, strategy=strategy)
        assert warm.status is Status.Optimal
        assert close(warm.dual_objective, value, 14)
    assert warm.iterations <= solve(problem(a), strategy=strategy).iterations


def test_a_start_of_another_shape_is_refused():
    with pytest.raises(clrs.OptionError, match="no PSD variable 'Z'"):
        solve(interleaved(), start=solve(interleaved(("Y", "W"))))


def test_the_time_limit_and_the_callback():
    assert solve(quartic(), time_limit=0).error_code == 2
    rows = []

    def callback(row):
        rows.append(row)
        if row.iteration == 4:
            raise StopIteration

    result = solve(quartic(), callback=callback)
    assert (result.error_code, result.history) == (1, rows)
    with pytest.raises(KeyError):
        solve(quartic(), callback=lambda row: {}[row.iteration])


def test_a_full_disk_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_disk(row):
        if row.iteration == 5:
            monkeypatch.setattr(os, "fsync", full)

    with pytest.warns(RuntimeWarning, match="No space left"):
        result = solve(
            interleaved(), checkpoint=tmp_path / "c", checkpoint_iterations=2, callback=fill_disk
        )
    assert result.status is Status.Optimal
    assert clrs.load(tmp_path / "c").iterations == 4
    assert os.listdir(tmp_path) == ["c"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_writes_a_checkpoint(number, tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    result = solve(
        interleaved(),
        checkpoint=tmp_path / "c",
        callback=lambda row: row.iteration == 6 and signal.raise_signal(number),
    )
    assert (result.error_code, clrs.load(tmp_path / "c").iterations) == (1, 6)
    assert signal.getsignal(signal.SIGTERM) == before


@pytest.mark.slow
def test_a_run_killed_twenty_times_ends_as_the_unbroken_run(tmp_path):
    path, checkpoint, rng = tmp_path / "p.dat-s", tmp_path / "c", random.Random(0)
    clrs.write(planted(1, free=0)[0], path)
    options = {"prec": 2048, "duality_gap_threshold": "1e-250"}
    command = [sys.executable, "-m", "clrs", "solve", path, "--checkpoint", checkpoint]
    command += [
        "--checkpoint-iterations",
        "1",
        "--prec",
        "2048",
        "--duality-gap-threshold",
        "1e-250",
    ]
    for kill in range(20):
        with subprocess.Popen(
            command + ["--start", checkpoint] * (kill > 0), stdout=subprocess.PIPE
        ) as process:
            for _ in range(rng.randint(2, 6)):
                process.stdout.readline()
            time.sleep(rng.random() / 20)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert clrs.load(checkpoint).iterations > kill
    problem = clrs.read(path)
    assert values(solve(problem, start=checkpoint, **options)) == values(solve(problem, **options))
