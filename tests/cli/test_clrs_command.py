import csv
import json
import os
import subprocess
import sys
from fractions import Fraction

import pytest

from clrs.cli import main
from clrs.solver.options import OPTION_SPECS

# min x such that x >= 0.1
TENTH = "1\n1\n1\n1\n0 1 1 1 0.1\n1 1 1 1 1\n"
TIGHT = ["--prec", "256", "--duality-gap-threshold", "1e-30"]


@pytest.fixture
def tenth(tmp_path):
    path = tmp_path / "tenth.dat-s"
    path.write_text(TENTH)
    return path


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


def assert_optimal(outcome, optimum, tolerance):
    status, out, _ = outcome
    result = json.loads(out)
    assert (status, result["status"], result["error_code"]) == (0, "Optimal", 0)
    for side in ("primal_objective", "dual_objective"):
        assert abs(Fraction(result[side]) - Fraction(optimum)) <= Fraction(tolerance)


def test_json_has_the_scalar_fields_and_the_log_goes_to_stderr(run, tenth):
    _, out, err = run("solve", tenth, "--json", "--backend", "arb")
    result = json.loads(out)
    assert result["backend"] == "arb"
    assert {"message", "time"} <= result.keys()
    for name in ("primal_objective", "dual_objective", "duality_gap", "primal_error", "dual_error"):
        assert isinstance(result[name], str)
    assert len(err.splitlines()) > result["iterations"] > 0


def test_no_number_passes_through_a_double(run, tenth):
    outcome = run("solve", tenth, "--json", "--prec", 2048, "--duality-gap-threshold", "1e-330")
    assert_optimal(outcome, "0.1", "1e-329")


@pytest.mark.parametrize("flag", ["--quiet", "--no-verbose"])
def test_quiet_prints_the_result_without_the_log(run, tenth, flag):
    _, with_log, _ = run("solve", tenth)
    status, out, _ = run("solve", tenth, flag)
    assert status == 0
    assert "Optimal" in out
    assert len(out.splitlines()) + 10 < len(with_log.splitlines())


def test_status_is_1_at_the_iteration_limit(run, tenth):
    status, out, _ = run("solve", tenth, "--json", "--max-iterations", 2)
    assert (status, json.loads(out)["error_code"]) == (1, 2)


def test_status_is_0_when_only_feasibility_was_asked(run, tenth):
    status, out, _ = run("solve", tenth, "--json", "--need-primal-feasible")
    assert status == 0
    assert json.loads(out)["status"] in ("PrimalFeasible", "Feasible")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--precc", "256"], "did you mean --prec?"),
        (["--max_iterations=3"], "did you mean --max-iterations?"),
        (["--gap", "1e-30"], "did you mean --duality-gap-threshold?"),
        (["--prec", "many"], "prec"),
        (["--prec", "-1"], "prec"),
        (["--gamma", "fast"], "gamma"),
        (["--backend", "gpu"], "--backend"),
        (["other.dat-s"], "unexpected argument other.dat-s"),
    ],
)
def test_bad_usage_is_named(run, tenth, arguments, message):
    status, out, err = run("solve", tenth, *arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("arguments", [[], ["solve"], ["slove", "file"], ["--verison"]])
def test_a_command_and_a_file_are_required(run, arguments):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert "usage: clrs" in err


def test_bad_files_get_one_line(run, tmp_path):
    cut_off = tmp_path / "cut.dat-s"
    cut_off.write_text(TENTH[:-3])
    for path, message in [
        (cut_off, "line 6"),
        (tmp_path / "absent", "cannot"),
        (tmp_path, "cannot"),
    ]:
        status, out, err = run("solve", path, "--json")
        assert (status, out) == (2, "")
        [line] = err.splitlines()
        assert str(path) in line
        assert message in line


def test_help_lists_every_option(run):
    status, out, _ = run("solve", "--help")
    assert status == 0
    names = OPTION_SPECS.keys() - {"callback", "comm"} | {"mpi"}
    assert all("--" + name.replace("_", "-") in out for name in names)


def test_version(run):
    status, out, _ = run("--version")
    assert status == 0
    assert out.startswith("clrs ")


@pytest.mark.parametrize("flags", [[], ["--quiet"]])
def test_a_closed_pipe_ends_the_module_quietly(tenth, flags):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    command = [sys.executable, "-m", "clrs", "solve", tenth, "--backend", "arb", *flags]
    process = subprocess.run(command, stdout=writing_end, stderr=subprocess.PIPE, text=True)
    os.close(writing_end)
    assert (process.returncode, process.stderr) == (1, "")


@pytest.mark.parametrize(
    ("name", "optimum", "tolerance"),
    [
        ("example1.dat", "-41.9", "1e-27"),
        ("example1.dat-s", "-41.9", "1e-27"),
        ("example2.dat", "32.06269", "1e-5"),
    ],
)
def test_sdpa_examples(run, shared_data, name, optimum, tolerance):
    outcome = run("solve", shared_data / "sdplib" / name, "--json", *TIGHT)
    assert_optimal(outcome, optimum, tolerance)


@pytest.mark.parametrize(
    "name",
    [
        *["truss1", "truss2", "truss4", "control1", "control2", "theta1", "hinf2"],
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ["truss5", "control3", "mcp100", "theta2", "arch0"]
        ),
    ],
)
@pytest.mark.slow
def test_sdplib_optima_to_28_digits(run, shared_data, name):
    folder = shared_data / "sdplib"
    rows = csv.DictReader((folder / "optima.tsv").read_text().splitlines(), delimiter="\t")
    [optimum] = [Fraction(row["optimum"]) for row in rows if row["problem"] == name]
    outcome = run("solve", folder / f"{name}.dat-s", "--json", *TIGHT)
    assert_optimal(outcome, optimum, abs(optimum) / 10**28)
