"""Real runs under mpiexec, on this machine."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from problems import close, planted

import clrs

pytestmark = [pytest.mark.slow, pytest.mark.extra("mpi4py")]
TESTS = Path(__file__).parents[1]


def mpiexec(ranks, *arguments):
    program = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [program, "-n", str(ranks), sys.executable, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(TESTS)}
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=environment)


def passes(ranks, folder, *names):
    # mpi4py's runner ends all ranks if an assertion fails on one.
    run = mpiexec(ranks, "-m", "mpi4py", TESTS / "mpi/scenarios.py", folder, *names)
    assert run.stdout.splitlines() == [f"passed {name}" for name in names], run.stderr
    return run.returncode == 0


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_result_is_the_serial_one(ranks, tmp_path):
    assert passes(
        ranks, tmp_path, "agreement", "more_ranks_than_clusters", "own_clusters_only", "one_log"
    )


def test_other_methods_presolve_and_rays(tmp_path):
    assert passes(2, tmp_path, "other_methods", "presolve_and_rays")


@pytest.mark.parametrize("ranks", [2, 3])
def test_trouble_on_one_rank_ends_all(ranks, tmp_path):
    kinds = (f"{kind}_on_one_rank" for kind in ("breakdown", "interrupt", "exception"))
    assert passes(ranks, tmp_path, *kinds, "disagreement")


def test_a_checkpoint_resumes_with_another_rank_count(tmp_path):
    assert passes(3, tmp_path, "terminate_with_checkpoint")
    assert passes(2, tmp_path, "resume")
    assert passes(1, tmp_path, "resume")


def test_the_command(tmp_path):
    problem, optimum = planted(1)
    clrs.write(problem, tmp_path / "p.dat-s")
    flags = "--mpi", "--json", "--duality-gap-threshold", "1e-30", "--save", tmp_path / "r.json"
    run = mpiexec(2, "-m", "clrs", "solve", tmp_path / "p.dat-s", "--strategy", "fast", *flags)
    assert run.returncode == 0, run.stderr
    assert close(json.loads(run.stdout)["dual_objective"], optimum, 28)
    assert run.stderr.count("iter") == 1
    assert clrs.load(tmp_path / "r.json").success

    run = mpiexec(2, "-m", "clrs", "solve", tmp_path / "missing", "--mpi")
    assert (run.returncode, run.stderr.count("cannot read")) == (2, 1)
