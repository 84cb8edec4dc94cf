"""Real runs under mpiexec, on this machine."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from problems import close, planted

import clrs

pytestmark = [pytest.mark.slow, pytest.mark.extra("mpi4py")]
TESTS = Path(__file__).parents[1]


class Library(NamedTuple):
    """mpi4py can load either library, so one installation tests both."""

    launcher: list[str]
    environment: dict[str, str]

    def start(self, ranks, *arguments):
        command = [*self.launcher, "-n", str(ranks), sys.executable, *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(TESTS)} | self.environment
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, text=True, env=environment, **pipes)

    def run(self, ranks, *arguments):
        with self.start(ranks, *arguments) as process:
            try:
                out, err = process.communicate(timeout=300)
            finally:
                process.terminate()
        return subprocess.CompletedProcess(arguments, process.returncode, out, err)

    def passes(self, ranks, folder, *names):
        # mpi4py's runner ends all ranks if an assertion fails on one.
        run = self.run(ranks, "-m", "mpi4py", TESTS / "mpi/scenarios.py", folder, *names)
        assert run.stdout.splitlines() == [f"passed {name}" for name in names], run.stderr
        return run.returncode == 0


@pytest.fixture(params=["mpich", "openmpi"])
def mpi(request):
    if request.param == "mpich":
        program, flags = shutil.which("mpiexec", path=Path(sys.executable).parent), []
        environment = {}
    else:
        program = shutil.which("mpiexec.openmpi")
        flags = ["--allow-run-as-root", "--oversubscribe"]
        environment = {"MPI4PY_MPIABI": "openmpi", "MPI4PY_LIBMPI": "libmpi.so.40"}
    if program is None:
        missing = pytest.fail if os.environ.get("CLRS_REQUIRE_EXTRAS") == "1" else pytest.skip
        missing(f"{request.param} is not installed")
    return Library([program, *flags], environment | {"EXPECTED_MPI": request.param})


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_the_result_is_the_serial_one(mpi, ranks, tmp_path):
    shares = "more_ranks_than_clusters", "local_clusters_only", "local_samples_only"
    assert mpi.passes(ranks, tmp_path, "agreement", *shares, "one_log")


def test_other_methods_presolve_and_rays(mpi, tmp_path):
    assert mpi.passes(
        2, tmp_path, "other_methods", "presolve_and_rays", "scales_and_bounds", "sparse_factors"
    )


@pytest.mark.parametrize("ranks", [2, 3])
def test_trouble_on_one_rank_ends_all(mpi, ranks, tmp_path):
    kinds = (f"{kind}_on_one_rank" for kind in ("breakdown", "interrupt", "exception"))
    assert mpi.passes(ranks, tmp_path, *kinds, "disagreement")


def test_messages_of_any_size(mpi, tmp_path):
    assert mpi.passes(2, tmp_path, "the_way_of_large_messages", "over_two_gigabytes")


def test_sigusr1_to_mpiexec_leaves_a_checkpoint(mpi, tmp_path):
    """With iterations of seconds, which Open MPI does not wait for after SIGTERM or Ctrl-C."""
    script = "-m", "mpi4py", TESTS / "mpi/scenarios.py", tmp_path, "slow_iterations"
    with mpi.start(2, *script) as process:
        assert process.stdout.readline() == "iterating\n"
        process.send_signal(signal.SIGUSR1)
        process.communicate(timeout=60)
    saved = clrs.load(tmp_path / "run.json")
    assert (process.returncode, saved.iterations) == (0, 1)
    assert "Interrupted" in saved.message


def test_a_checkpoint_resumes_with_another_rank_count(mpi, tmp_path):
    assert mpi.passes(3, tmp_path, "terminate_with_checkpoint")
    assert mpi.passes(2, tmp_path, "resume")
    assert mpi.passes(1, tmp_path, "resume")


def test_the_command(mpi, tmp_path):
    problem, optimum = planted(1)
    clrs.write(problem, tmp_path / "p.dat-s")
    flags = "--mpi", "--json", "--duality-gap-threshold", "1e-30", "--save", tmp_path / "r.json"
    run = mpi.run(2, "-m", "clrs", "solve", tmp_path / "p.dat-s", "--strategy", "fast", *flags)
    assert run.returncode == 0, run.stderr
    assert close(json.loads(run.stdout)["dual_objective"], optimum, 28)
    assert run.stderr.count("iter") == 1
    assert clrs.load(tmp_path / "r.json").success

    run = mpi.run(2, "-m", "clrs", "solve", tmp_path / "missing", "--mpi")
    assert (run.returncode, run.stderr.count("cannot read")) == (2, 1)
