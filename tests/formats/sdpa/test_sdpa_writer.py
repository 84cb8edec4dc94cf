import importlib.util
import os
import re
import shutil
import subprocess
import sys

import pytest
from problems import QUARTIC_MINIMUM, close, planted, quartic, solve

import clrs
from clrs import Constraint, Minimize, Problem


@pytest.mark.parametrize("seed", range(3))
def test_a_written_problem_keeps_its_optimum(seed, tmp_path):
    problem, optimum = planted(seed, free=seed)
    clrs.write(problem, tmp_path / "p.dat-s")
    assert close(solve(clrs.read(tmp_path / "p.dat-s")).dual_objective, optimum, 13)


def test_a_minimum_is_negated_and_keeps_its_constant(tmp_path):
    clrs.write(Problem(Minimize("0.1", {"Y": 1}), [Constraint("1/3", {"Y": 1})]), tmp_path / "p")
    assert " -0.1\n" in (tmp_path / "p").read_text()
    result = solve(clrs.read(tmp_path / "p"), duality_gap_threshold=1e-40)
    assert close(result.dual_objective, "-13/30", 39)


@pytest.mark.skipif(not shutil.which("csdp"), reason="CSDP is not installed")
def test_csdp_agrees_on_a_problem_with_a_free_variable(tmp_path):
    clrs.write(quartic(), tmp_path / "p.dat-s")
    output = subprocess.run(
        ["csdp", "p.dat-s"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    assert close(re.search(r"Primal objective value: (\S+)", output)[1], QUARTIC_MINIMUM, 6)


SDPA_GMP = """
import sys, sdpap
options = {"mpfPrecision": 512, "epsilonStar": 1e-20, "epsilonDash": 1e-20, "print": "no"}
print(-sdpap.solve(*sdpap.importsdpa(sys.argv[1]), options)[4]["primalObj"])
"""


def test_sdpa_gmp_agrees_on_a_problem_with_a_free_variable(tmp_path):
    python = os.environ.get("CLRS_PEER_PYTHON")
    if not python and not importlib.util.find_spec("sdpap"):
        pytest.skip("set CLRS_PEER_PYTHON to a Python that has sdpa-multiprecision")
    clrs.write(quartic(), tmp_path / "p.dat-s")
    command = [python or sys.executable, "-c", SDPA_GMP, "p.dat-s"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    # Its Python interface reads and reports doubles.
    assert close(output.split()[-1], QUARTIC_MINIMUM, 12)


def test_comments_place_the_variables_and_keep_names_on_one_line(tmp_path):
    class Name:
        def __repr__(self):
            return "two\nlines" + "x" * 500

    constraint = Constraint(3, {"a\n1": 1, Name(): [[1, 0], [0, 1]]}, {"y": 1})
    clrs.write(Problem(Minimize(5, free={"y": -1}), [constraint]), tmp_path / "p")
    lines = (tmp_path / "p").read_text().splitlines()
    assert "* Block 2, entry 1: PSD variable 'a\\n1'" in lines
    assert "* Block 2, entry 2 minus entry 3: free variable 'y'" in lines
    assert max(map(len, lines)) < 256
    assert close(solve(clrs.read(tmp_path / "p"), prec=512).dual_objective, -2, 13)


def test_swapped_arguments_are_refused(tmp_path):
    with pytest.raises(clrs.ModelError, match="Problem and then a path"):
        clrs.write(tmp_path / "p", quartic())
