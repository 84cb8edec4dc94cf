"""The command that stands in for SDPA."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from problems import close

from clrs.cli.sdpa_command import main

# min x1 + x2 with [[x1, 1], [1, x2]] PSD, x1 >= 4 and x2 >= 0
SPARSE = "2\n2\n2 -2\n1 1\n0 1 1 2 -1\n0 2 1 1 4\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n2 2 2 2 1\n"
DENSE = "1\n1\n2\n1\n{{0, -2}, {-2, 0}}\n{{1, 0}, {0, 2}}\n"
PARAMETERS = """100\tunsigned int maxIteration;
1.0E-60\tdouble 0.0 < epsilonStar;
1.0E2   double 0.0 < lambdaStar;
2.0   \tdouble 1.0 < omegaStar;
-1.0E5  double lowerBound;
1.0E5   double upperBound;
0.1     double 0.0 <= betaStar <  1.0;
0.2     double 0.0 <= betaBar  <  1.0, betaStar <= betaBar;
0.9     double 0.0 < gammaStar  <  1.0;
1.0E-60\tdouble 0.0 < epsilonDash;
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(problem, flags="-ds p -o out", parameters=None):
        Path("p").write_text(problem)
        if parameters is not None:
            Path("param").write_text(parameters)
            flags += " -p param"
        assert main(flags.split()) == 0
        return Path("out").read_text()

    return run


def field(text, name):
    return re.search(rf"^\s*{name}\s*= (\S+)", text, re.MULTILINE)[1]


def test_the_output_has_sdpas_layout_and_our_digits(run):
    text = run(SPARSE)
    assert field(text, "phase.value") == "pdOPT"
    assert all(close(field(text, f"objVal{side}"), "17/4", 29) for side in ("Primal", "Dual"))
    assert len(field(text, "objValDual")) > 77
    rounded = re.sub(r"[+-]\d\.\d+e[+-]\d+", lambda m: f"{round(float(m[0]), 9) + 0:g}", text)
    assert rounded[rounded.index("xVec") :].splitlines() == [
        *("xVec = ", "{4,0.25}"),
        *("xMat = ", "{", "{ {4,1 },", "  {1,0.25 }   }", "{0,0.25}", "}"),
        *("yMat = ", "{", "{ {0.0625,-0.25 },", "  {-0.25,1 }   }", "{0.9375,0}", "}"),
    ]


@pytest.mark.parametrize("flags", ["-dd p -o out", "p out", "-o out -pt 2 -numThreads 1 -dd p"])
def test_the_ways_to_call_it(run, flags):
    assert close(field(run(DENSE, flags), "objValPrimal"), "1.41421356237309504880168872420969", 29)


@pytest.mark.parametrize("last", ["512 precision\n", "%+8.3e char* xPrint\n", ""])
def test_the_parameter_file(run, last, capsys):
    assert close(field(run(SPARSE, parameters=PARAMETERS + last), "objValDual"), "17/4", 59)
    assert capsys.readouterr().out.splitlines()[1].split()[2] == "1.000e+04"  # lambdaStar^2


def test_too_small_a_lambda_star_is_only_the_first_start(run):
    text = run("1\n1\n1\n1\n0 1 1 1 -1e30\n1 1 1 1 1\n", parameters=PARAMETERS)
    assert field(text, "phase.value") == "pdOPT"


def test_phases(run):
    few = PARAMETERS.replace("100\t", "0\t")
    assert field(run(SPARSE, parameters=few), "phase.value") == "noINFO"
    no_x = "1\n1\n-2\n1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n1 1 2 2 -1\n"
    assert field(run(no_x), "phase.value") == "pINF_dFEAS"
    assert field(run("1\n1\n1\n-1\n1 1 1 1 1\n"), "phase.value") == "pFEAS_dINF"


@pytest.mark.parametrize(
    ("flags", "parameters", "text"),
    [
        ("p", "", "one output file"),
        ("gone out", "", "cannot read gone"),
        ("p p", "", "would replace the input"),
        ("p gone/out", "", "cannot write"),
        ("p out -p param", PARAMETERS.replace("0.9 ", "1.9 "), "param, line 9: for gammaStar"),
        ("p out -p param", PARAMETERS.replace("0.9 ", "0,9 "), "line 9: gammaStar has a decimal"),
        ("p out -p param", PARAMETERS.replace("2.0 ", "two "), "line 4: expected omegaStar"),
        ("p out -p param", "100\n1e-7\n", "line 2: the file ends before lambdaStar"),
    ],
)
def test_bad_input(run, flags, parameters, text, capsys):
    Path("p").write_text(SPARSE)
    Path("param").write_text(parameters)
    assert main(flags.split()) == 2
    assert text in capsys.readouterr().err
    assert (Path("p").read_text(), Path("out").exists()) == (SPARSE, False)


def test_an_integer_section_gets_a_warning(run, capsys):
    run(SPARSE + "*INTEGER\n*1\n")
    assert "line 11: the section *INTEGER is ignored" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.extra("ncpol2sdpa")
@pytest.mark.parametrize(
    ("table", "level", "value"),
    [
        ([[0, -2, 0], [-2, 2, 2], [0, 2, -2]], 1, 2**0.5 - 1),  # (CHSH - 2) / 2
        ([[0, -1, 0, 0], [-2, 1, 1, 1], [-1, 1, 1, -1], [0, 1, -1, 0]], 2, 0.250939721637),
    ],
    ids=["CHSH", "I3322"],
)
def test_ncpol2sdpa_solves_through_it(table, level, value):
    import ncpol2sdpa

    settings = [2] * (len(table) - 1)
    P = ncpol2sdpa.Probability(settings, settings)
    relaxation = ncpol2sdpa.SdpRelaxation(P.get_all_operators())
    objective = ncpol2sdpa.define_objective_with_I(table, P)
    relaxation.get_relaxation(level, objective=objective, substitutions=P.substitutions)
    executable = shutil.which("clrs-sdpa", path=Path(sys.executable).parent)
    relaxation.solve(solver="sdpa", solverparameters={"executable": executable})
    assert relaxation.status == "optimal"
    assert (-relaxation.primal, -relaxation.dual) == pytest.approx((value, value), abs=1e-12)
    [moments], [gram] = relaxation.x_mat, relaxation.y_mat
    assert moments.shape == gram.shape == (relaxation.block_struct[0],) * 2
    assert moments[0, 0] == pytest.approx(1)
    assert min(np.linalg.eigvalsh(M)[0] for M in (moments, gram)) > -1e-12
    assert abs((moments * gram).sum()) < 1e-12
