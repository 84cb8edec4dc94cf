"""Each way of installing gives a package that solves the example away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[1]
NO_COMPILER = {"CC": "/no/such/cc", "CXX": "/no/such/c++"}


def run(*command, cwd, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    process = subprocess.run(
        command, cwd=cwd, env=environment | variables, capture_output=True, text=True
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return process


@pytest.fixture
def scripts(tmp_path):
    """The scripts folder of a fresh virtual environment."""
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    return tmp_path / "venv" / "bin"


def assert_solves(scripts, folder, backend):
    example = shutil.copytree(ROOT / "examples", folder / "examples") / "polynomial_minimum.py"
    process = run(scripts / "python", example, cwd=folder)
    assert "Optimal" in process.stdout
    assert "-2.1129138814236" in process.stdout
    assert ("Warning" in process.stderr) == (backend == "arb")

    (folder / "bound.dat-s").write_text("1\n1\n1\n1\n0 1 1 1 3\n1 1 1 1 1\n")
    result = json.loads(run(scripts / "clrs", "solve", "bound.dat-s", "--json", cwd=folder).stdout)
    assert (result["status"], result["backend"]) == ("Optimal", backend)


def test_install_from_a_wheel(scripts, tmp_path):
    run(scripts / "pip", "wheel", "--no-deps", ROOT, cwd=tmp_path)
    [wheel] = tmp_path.glob("clrs_solver-*.whl")
    run(scripts / "pip", "install", wheel, cwd=tmp_path)
    assert_solves(scripts, tmp_path, "native")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_install_from_a_git_url(scripts, tmp_path):
    run(scripts / "pip", "install", f"git+{ROOT.as_uri()}", cwd=tmp_path)
    assert_solves(scripts, tmp_path, "native")


def test_install_without_a_compiler(scripts, tmp_path):
    run(scripts / "pip", "install", ROOT, cwd=tmp_path, **NO_COMPILER)
    assert_solves(scripts, tmp_path, "arb")
