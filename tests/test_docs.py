"""The documentation's code and the examples run as written."""

import os
import re
import runpy
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import clrs

ROOT = Path(__file__).resolve().parents[1]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
RELATIVE_LINK = re.compile(r"\]\(([\w./-]+\.(?:md|py))(?:#[^)]*)?\)")
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


EXTRAS = {"docs/interop.md": ("sympy", "cvxpy", "matplotlib"), "docs/mpi.md": ("mpi4py",)}
QUICK = ("README.md", "docs/tutorial.md", "docs/polynomials.md", "docs/solver.md")


def marks(page):
    extra = [pytest.mark.extra(*EXTRAS[page])] if page in EXTRAS else []
    return extra + [pytest.mark.slow] * (page not in QUICK)


@pytest.mark.parametrize(
    "page", [pytest.param(p, marks=marks(p)) for p in PAGES if PYTHON_BLOCK.search(PAGES[p])]
)
def test_python_blocks_run(page, tmp_path):
    # The padding makes a traceback point at the page's own lines.
    lines = [""] * PAGES[page].count("\n")
    for block in PYTHON_BLOCK.finditer(PAGES[page]):
        first, own = PAGES[page].count("\n", 0, block.start(1)), block[1].splitlines()
        lines[first : first + len(own)] = own
    (tmp_path / "page.py").write_text("\n".join(lines), encoding="utf-8")
    # In a process of its own, since MPI would change the environment of later tests.
    environment = os.environ | {"PYTHONPATH": str(ROOT / "examples")}
    run = subprocess.run(
        [sys.executable, "page.py"], cwd=tmp_path, env=environment, capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode()


@pytest.mark.extra("cvxpy")
def test_the_api_reference_is_current():
    assert runpy.run_path(str(ROOT / "docs/make_api.py"))["page"]() == PAGES["docs/api.md"]


def test_the_api_reference_is_complete():
    public = {*clrs.__all__, *(f"interop.{name}" for name in clrs.interop.__all__)} - {"interop"}
    assert public <= set(re.findall(r"^### (.*)", PAGES["docs/api.md"], re.MULTILINE))


@pytest.mark.extra("mkdocs")
@pytest.mark.slow
def test_the_manual_builds(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", ROOT / ".mkdocs.yml"]
    subprocess.run([*command, "-d", tmp_path], check=True)
    pages = "".join(page.read_text(encoding="utf-8") for page in tmp_path.glob("**/*.html"))
    assert "Delsarte" in pages
    assert re.findall(r"<[A-Z].*", pages) == []  # an inner product that a browser would hide


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    folder = (ROOT / page).parent
    links = RELATIVE_LINK.findall(PAGES[page])
    assert [link for link in links if not (folder / link).is_file()] == []


@pytest.mark.slow
def test_example_finds_the_minimum_to_40_digits():
    example = ROOT / "examples" / "polynomial_minimum.py"
    command = [sys.executable, example, "--prec", "512", "--gap", "1e-50"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    minimum = Fraction("-2.1129138814236044009143872240100172631022676")
    objectives = re.findall(r"-2\.\d{41,}", output)
    assert objectives
    assert all(abs(Fraction(value) - minimum) < Fraction("1e-40") for value in objectives)
