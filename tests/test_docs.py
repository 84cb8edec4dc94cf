"""The documentation's code and the examples run as written."""

import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
RELATIVE_LINK = re.compile(r"\]\(([\w./-]+\.(?:md|py))(?:#[^)]*)?\)")
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


@pytest.mark.parametrize("page", [page for page in PAGES if PYTHON_BLOCK.search(PAGES[page])])
def test_python_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in PYTHON_BLOCK.finditer(PAGES[page]):
        # The padding makes a traceback point at the page's own lines.
        padding = "\n" * PAGES[page].count("\n", 0, block.start(1))
        exec(compile(padding + block[1], ROOT / page, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    folder = (ROOT / page).parent
    links = RELATIVE_LINK.findall(PAGES[page])
    assert [link for link in links if not (folder / link).is_file()] == []


def test_example_finds_the_minimum_to_40_digits():
    example = ROOT / "examples" / "polynomial_minimum.py"
    command = [sys.executable, example, "--prec", "512", "--gap", "1e-50"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    minimum = Fraction("-2.1129138814236044009143872240100172631022676")
    objectives = re.findall(r"-2\.\d{41,}", output)
    assert objectives
    assert all(abs(Fraction(value) - minimum) < Fraction("1e-40") for value in objectives)
