"""The property tests of this folder pass under the address and undefined-behaviour sanitizers."""

import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

HERE = Path(__file__).resolve().parent
KERNELS = HERE.parents[1] / "clrs" / "linalg" / "kernels"
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])

# Loaded by its path, since an editable install would find its own extension first.
PYTEST_WITH_EXTENSION = """
import importlib.util, sys, pytest
spec = importlib.util.spec_from_file_location("clrs.linalg._kernels", sys.argv[1])
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[spec.name])
from clrs.linalg.native import extension
assert extension().__file__ == sys.argv[1]
sys.exit(pytest.main(sys.argv[2:]))
"""


def require(found, what):
    if not found:
        stop = pytest.fail if os.environ.get("CLRS_REQUIRE_SANITIZERS") == "1" else pytest.skip
        stop(f"{what} is missing; this test needs g++ and pip install -e '.[dev]'")


def run(*command, **variables):
    environment = os.environ | {"PATH": PATH} | variables
    process = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout.strip()


def build(folder, *options, **variables):
    """The path of an extension that is built there with these options of CMake."""
    for tool in ("cmake", "ninja", "g++"):
        require(shutil.which(tool, path=PATH), tool)
    require(importlib.util.find_spec("nanobind"), "nanobind")
    options = ["-GNinja", f"-DPython_EXECUTABLE={sys.executable}", *options]
    run("cmake", "-S", KERNELS, "-B", folder, *options, CXX="g++", **variables)
    run("cmake", "--build", folder, "--parallel", str(os.cpu_count() or 1))
    [module] = folder.glob("_kernels*.so")
    return module


def test_kernels_run_clean_under_the_sanitizers(tmp_path):
    require(shutil.which("g++", path=PATH), "g++")
    # Python itself links neither, and the sanitizer must find C++'s exceptions as it starts.
    libraries = [run("g++", f"-print-file-name={name}") for name in ("libasan.so", "libstdc++.so")]
    for library in libraries:
        require(Path(library).is_absolute(), library)

    module = build(tmp_path, "-DCLRS_SANITIZE=ON")
    assert b"__asan_report" in module.read_bytes()
    assert b"__ubsan_handle" in module.read_bytes()

    # A sanitizer's report ends the process, so pytest must not hold back the error stream.
    chosen = "not arb and not sanitizers and not unsafe_flags and not test_loading"
    selection = [HERE, "-q", "--capture=sys", "-m", "", "-k", chosen]
    run(
        *[sys.executable, "-c", PYTEST_WITH_EXTENSION, module, *selection],
        LD_PRELOAD=" ".join(libraries),
        ASAN_OPTIONS="detect_leaks=0",
        UBSAN_OPTIONS="print_stacktrace=1",
    )
