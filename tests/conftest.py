import importlib.util
import os
from pathlib import Path

import pytest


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
