"""Imports run one way, and `import clrs` needs none of the extras."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# A folder may import those before it.
LAYERS = [
    *(
        "checker",
        "support",
        "linalg",
        "numbers",
        "exact",
        "groups",
        "algebra",
        "problem",
        "sampling",
        "sdp",
    ),
    *("rounding", "presolve", "results", "solver", "export", "proof", "sos", "modelling", "pop"),
    *("compat", "formats", "interop", "cli"),
]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in ROOT.glob("clrs/**/*.py")
    if not path.stem.startswith("__")
}


def imports(module):
    nodes = ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8")))
    sources = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    names = {f"{s.module}.{n.name}" for s in sources for n in s.names} | {s.module for s in sources}
    return names & MODULES.keys()


def layer(module):
    return LAYERS.index(module.split(".")[1])


def test_each_folder_is_small_and_names_its_job():
    for marker in ROOT.glob("clrs/**/__init__.py"):
        assert len(list(marker.parent.glob("*.py"))) <= 15, marker.parent
        assert ast.get_docstring(ast.parse(marker.read_text(encoding="utf-8"))), marker


def test_no_module_imports_a_later_layer():
    late = {(m, used) for m in MODULES for used in imports(m) if layer(used) > layer(m)}
    # `minimize` must go on resuming old checkpoints.
    assert late == {(f"clrs.pop.{m}", "clrs.compat.unreduced") for m in ("answer", "optimize")}


def test_there_is_no_cycle():
    order = TopologicalSorter({module: imports(module) for module in MODULES}).static_order()
    assert set(order) == MODULES.keys()


@pytest.mark.parametrize("module", ["clrs", "clrs.cli"])
def test_no_extra_is_imported(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cvxpy", "matplotlib", "mpi4py", "scipy", "sympy"}.intersection(loaded)
