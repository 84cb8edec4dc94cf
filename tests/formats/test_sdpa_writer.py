import re
import shutil
import subprocess

import pytest
from problems import QUARTIC_MINIMUM, close, planted, quartic, solve

import clrs
from clrs import Constraint, Minimize, Problem


@pytest.mark.parametrize("seed", range(3))
def test_a_written_problem_keeps_its_optimum(seed, tmp_path):
    problem, optimum = planted(seed, free=seed)
    clrs.write(problem, tmp_path / "p.dat-s")
    assert close(solve(clrs.read(tmp_path / "p.dat-s"), prec=768).dual_objective, optimum, 13)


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
