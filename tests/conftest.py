import importlib.util
import os
import signal
from pathlib import Path

import pytest
from problems import solve

import clrs

# A shell starts a background job with Ctrl-C ignored, and some tests send that signal.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public problem files beside the checkout; they are not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        reason = f"the public problem files are not in {folder}"
        if os.environ.get("CLRS_REQUIRE_SHARED") == "1":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


def pytest_runtest_setup(item):
    """A test marked extra("package", ...) skips without those, unless they are required."""
    for package in (name for mark in item.iter_markers("extra") for name in mark.args):
        if importlib.util.find_spec(package) is None:
            missing = pytest.fail if os.environ.get("CLRS_REQUIRE_EXTRAS") == "1" else pytest.skip
            missing(f"{package} is not installed")


@pytest.fixture(params=["classic", "fast"])
def run(request):
    """A quiet solve, with each main strategy."""
    return lambda problem, **options: solve(problem, strategy=request.param, **options)


@pytest.fixture
def sdpa(tmp_path):
    def read(text):
        (tmp_path / "p.dat-s").write_text(text.replace(" / ", "\n"))
        return clrs.read(tmp_path / "p.dat-s")

    return read
