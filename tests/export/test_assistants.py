"""Lean and Coq accept the exported theorems, and no stronger ones."""

import os
import re
import shutil
import subprocess
from fractions import Fraction

import pytest
from export_cases import CASES

pytestmark = pytest.mark.slow


class Assistant:
    def __init__(self, folder):
        if shutil.which(self.program) is None:
            missing = pytest.fail if os.environ.get("CLRS_REQUIRE_EXTRAS") == "1" else pytest.skip
            missing(f"{self.program} is not installed")
        self.folder = folder

    def run(self, text):
        (self.folder / self.file).write_text(text + self.question, encoding="utf-8")
        command = [self.program, self.file]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=600)

    def accepts(self, text):
        run = self.run(text)
        assert run.returncode == 0, (run.stdout + run.stderr)[:2000]
        return self.axioms(run.stdout) <= self.standard_axioms

    def rejects(self, text):
        """For a flaw in the proof, and not for one in the syntax."""
        run = self.run(text)
        return run.returncode == 1 and re.search(self.objection, run.stdout + run.stderr)

    def with_bound(self, text, bound):
        pattern = rf"^({self.definition}.*:= )[-0-9 /]+"
        edited, count = re.subn(pattern, rf"\g<1>{bound}", text, flags=re.MULTILINE)
        assert count == 1
        return edited


class Lean(Assistant):
    program, file, definition = "lean", "bound.lean", "def bound"
    question, objection = "#print axioms bound_holds\n", "`grind` failed|[Tt]ype mismatch|`decide`"
    standard_axioms = frozenset({"propext", "Classical.choice", "Quot.sound"})

    def text(self, name):
        return CASES[name].prove().to_lean()

    def axioms(self, output):
        # The answer is all that Lean prints: there is no warning.
        pattern = r"'bound_holds' (?:depends on axioms: \[(.*)\]|does not depend on any axioms)\n"
        return set(re.findall(r"[\w.]+", re.fullmatch(pattern, output, re.DOTALL)[1] or ""))


class Coq(Assistant):
    program, file, definition = "coqc", "bound.v", "Definition bound : R"
    question = "Print Assumptions bound_holds.\n"
    objection = r"Cannot find witness|expected\s+to\s+have\s+type|should\s+have\s+type"
    standard_axioms = frozenset({"ClassicalDedekindReals", "FunctionalExtensionality"})

    def text(self, name):
        return CASES[name].prove().to_coq()

    def axioms(self, output):
        return set(re.findall(r"^([\w]+)[.\w]*(?: :|\n )", output, re.MULTILINE)) - {"Axioms"}


@pytest.fixture(params=[Lean, Coq])
def assistant(request, tmp_path):
    return request.param(tmp_path)


@pytest.mark.parametrize("name", CASES)
def test_the_theorem_is_accepted(name, assistant):
    text = assistant.text(name)
    assert not re.search("sorry|native_decide|[Aa]xiom|[Aa]dmit|Parameter", text)
    assert assistant.accepts(text)


@pytest.mark.parametrize(
    "name", ["quartic", "maximum_on_a_circle", "delsarte_exact", "lyapunov", "problem_with_samples"]
)
def test_a_bound_past_the_optimum_is_rejected(name, assistant):
    _, optimum, is_lower = CASES[name]
    bound = optimum + Fraction(1 if is_lower else -1, 10**30)
    assert assistant.rejects(assistant.with_bound(assistant.text(name), bound))


@pytest.mark.parametrize(("name", "bound"), [("quartic", "-17 / 8"), ("delsarte_certified", 241)])
def test_a_weaker_bound_is_accepted(name, bound, assistant):
    assert assistant.accepts(assistant.with_bound(assistant.text(name), bound))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("quartic", "- 4 * x * y * z", "- 5 * x * y * z"),
        ("delsarte_exact", "-x + 1 / 2", "-x + 2 / 3"),
        ("lyapunov", "(-1 + 2 * P", "(-2 + 2 * P"),
        ("empty_set", "x + y - 2", "x + y - 1"),
    ],
)
def test_a_false_statement_is_rejected(name, old, new, assistant):
    text = assistant.text(name)
    assert text.count(old) == 1
    assert assistant.rejects(text.replace(old, new))


@pytest.mark.parametrize("name", ["quartic", "cliques"])
def test_a_false_identity_is_rejected(name, assistant, monkeypatch):
    """Here the statement and its copy as data agree, so only the computation can object."""
    proof = CASES[name].prove()
    document = proof._document()
    document = document | {"statement": document["statement"] | {"objective": "-1000"}}
    monkeypatch.setattr(type(proof), "_document", lambda _: document)
    assert assistant.rejects(assistant.text(name))


def test_the_lean_theorem_holds_for_the_rationals(tmp_path):
    lean = Lean(tmp_path)
    corollary = """
example (x y z : Rat) : -3 ≤ x^4 + y^4 + z^4 - 4*x*y*z + x + y + z := by
  have h := bound_holds x y z
  unfold bound at h
  grind
"""
    assert lean.accepts(lean.text("quartic") + corollary)
