"""An extension that cannot be used, in whole or in part."""

import subprocess
import sys
from types import SimpleNamespace

import pytest
from flint import fmpz
from linalg_cases import needs_extension

from clrs.linalg import flint_numbers
from clrs.linalg.native import extension

# The import system finds the file that is named, or none, in place of the extension.
SOLVE = """
import importlib.util, sys

class Finder:
    def find_spec(self, name, path, target=None):
        if name == "clrs.linalg._kernels":
            if not sys.argv[1]:
                raise ModuleNotFoundError(name=name)
            return importlib.util.spec_from_file_location(name, sys.argv[1])

sys.meta_path.insert(0, Finder())
import clrs
problem = clrs.Problem(clrs.Maximize(psd={"Y": 1}), [clrs.Constraint(3, {"Y": 1})])
result = clrs.solve(problem, verbose=False)
print(result.backend, round(float(result.dual_objective), 9))
try:
    clrs.solve(problem, backend="native")
except clrs.OptionError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("_kernels.so", "damaged", "_kernels.so"),
        ("_kernels.py", "import a_missing_library", "No module named 'a_missing_library'"),
        ("", "", "installed without"),
    ],
)
@pytest.mark.slow
def test_the_cause_is_named(tmp_path, name, content, cause):
    if name:
        (tmp_path / name).write_text(content)
    command = [sys.executable, "-c", SOLVE, name and tmp_path / name]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    assert process.stdout.startswith("arb 3.0\n")
    for text in process.stdout, process.stderr:
        assert cause in text
        assert ("fails to load" in text) == bool(name) == ("installed without" not in text)


# Without its cache, so that the other tests keep their converter.
make_converter = flint_numbers.bulk_converter.__wrapped__


@needs_extension
def test_this_python_flint_is_converted_in_bulk():
    assert make_converter(extension()) is not None


@needs_extension
def test_another_layout_of_the_same_size_is_noticed(monkeypatch):
    whole, struct = flint_numbers._SIZES[fmpz]
    monkeypatch.setitem(flint_numbers._SIZES, fmpz, (whole, struct + 8))
    assert make_converter(extension()) is None


@needs_extension
@pytest.mark.parametrize("method", ["balls", "matrix", "read_decimals"])
def test_each_way_of_writing_is_checked(method):
    real = make_converter(extension())
    wrong = {
        "balls": lambda rows: [-ball for ball in real.balls(rows)],
        "matrix": lambda rows, m, n: real.matrix(rows, n, m).transpose(),
        "read_decimals": lambda *_: -1,
    }
    methods = {name: getattr(real, name) for name in ("read", *wrong)} | {method: wrong[method]}
    module = SimpleNamespace(FlintNumbers=lambda *_: SimpleNamespace(**methods))
    assert make_converter(module) is None
