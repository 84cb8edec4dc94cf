"""The command that stands in for SDPA."""

import math
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from problems import close, exact

import clrs
from clrs.cli import main as clrs_main
from clrs.cli.sdpa_command import main

# min x1 + x2 with [[x1, 1], [1, x2]] PSD, x1 >= 4 and x2 >= 0
SPARSE = "2\n2\n2 -2\n1 1\n0 1 1 2 -1\n0 2 1 1 4\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1\n2 2 2 2 1\n"
DENSE = "1\n1\n2\n1\n{{0, -2}, {-2, 0}}\n{{1, 0}, {0, 2}}\n"
# x >= 1 and -x >= 1; min -x with x >= 3; and both at once
NO_X = "1\n1\n-2\n1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n1 1 2 2 -1\n"
NO_Y = "1\n1\n1\n-1\n0 1 1 1 3\n1 1 1 1 1\n"
NEITHER = "2\n1\n-3\n1 -1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n1 1 2 2 -1\n2 1 3 3 1\n"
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


@pytest.mark.parametrize(
    "flags",
    [
        *("-dd p -o out", "-o out -pt 2 -numThreads 1 -dd p", "-dd p -o out -k 1.2 -id start"),
        *("p out", "p out start", "p out start -pt 1 -dimacs -numThreads 0"),
    ],
)
def test_the_ways_to_call_it(run, flags):
    assert close(field(run(DENSE, flags), "objValPrimal"), "1.41421356237309504880168872420969", 29)


@pytest.mark.parametrize("last", ["512 precision\n", "53 precision\n", "%+8.3e char* xPrint\n", ""])
def test_the_parameter_file(run, last, capsys):
    assert close(field(run(SPARSE, parameters=PARAMETERS + last), "objValDual"), "17/4", 59)
    assert capsys.readouterr().out.splitlines()[2].split()[2] == "1.000e+04"  # lambdaStar^2


@pytest.mark.parametrize("infinity", ["Inf", "inf", "Infinity"])
def test_bounds_may_be_infinite(run, infinity):
    text = run(SPARSE, parameters=PARAMETERS.replace("1.0E5", infinity))
    assert close(field(text, "objValDual"), "17/4", 59)


@pytest.mark.parametrize(
    ("flags", "is_read"),
    [("p out", True), ("p out start", True), ("-ds p -o out", False), ("p out -pt 0", False)],
)
def test_only_the_short_form_reads_the_local_parameter_file(run, flags, is_read, capsys):
    Path("param.sdpa").write_text(PARAMETERS.replace("100\t", "0\t"))
    assert field(run(SPARSE, flags), "phase.value") == ("noINFO" if is_read else "pdOPT")
    assert ("./param.sdpa" in capsys.readouterr().out) == is_read


def test_a_named_parameter_file_comes_first(run):
    Path("param.sdpa").write_text("not a parameter file")
    assert close(field(run(SPARSE, "p out -pt 1", PARAMETERS), "objValDual"), "17/4", 59)


@pytest.mark.parametrize("precision", ["", "200 precision\n"])
def test_noprint(run, precision):
    formats = "%+8.3e xPrint\nNOPRINT XPrint\n%+8.3e YPrint\n%+10.16e infPrint\n"
    text = run(SPARSE, parameters=PARAMETERS + precision + formats)
    assert "xMat = \nNOPRINT\nyMat = \n{" in text
    assert text.count("NOPRINT") == 1


@pytest.mark.parametrize("start", [100, 0.125])
def test_the_measures_of_the_starting_point(run, start):
    # x = 0 and X = Y = start I, of order 4. F_0 has the entries -1, -1 and 4, and
    # F_1 and F_2 have trace 2.
    parameters = PARAMETERS.replace("100\t", "0\t").replace("1.0E2", str(start))
    text, dual = run(SPARSE, "p out -dimacs", parameters), 4 * start
    expected = {
        "objValDual": dual,
        "mu": start**2,
        "gap": -dual,
        "relative gap": dual / max(1, dual / 2),
        "digits": math.log10(1 / 2),
        "err1": math.sqrt(2) * abs(2 * start - 1) / 2,
        "err2": 0,
        "err3": math.sqrt(3 * start**2 + (start + 4) ** 2 + 2) / 5,
        "err4": 0,
        "err5": -dual / (1 + dual),
        "err6": 4 * start**2 / (1 + dual),
    }
    assert {name: float(field(text, name)) for name in expected} == pytest.approx(expected)


def test_the_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("clrs-sdpa ")


def test_too_small_a_lambda_star_is_only_the_first_start(run):
    text = run("1\n1\n1\n1\n0 1 1 1 -1e30\n1 1 1 1 1\n", parameters=PARAMETERS)
    assert field(text, "phase.value") == "pdOPT"


def test_phases(run):
    few = PARAMETERS.replace("100\t", "0\t")
    assert field(run(SPARSE, parameters=few), "phase.value") == "noINFO"
    assert field(run(NEITHER), "phase.value") == "pdINF"


def numbers_after(text, name):
    return list(map(exact, re.search(rf"{name} = [\s{{]*([^}}]*)", text)[1].split(",")))


def test_an_infeasible_primal_comes_with_a_feasible_y(run):
    text = run(NO_X)
    assert field(text, "phase.value") == "pINF_dFEAS"
    a, b = numbers_after(text, "yMat")
    assert min(a, b) >= 0
    assert abs(a - b - 1) < 1e-29
    assert float(field(text, "objValDual")) == pytest.approx(float(a + b))


def test_an_infeasible_dual_comes_with_a_feasible_x(run):
    text = run(NO_Y)
    assert field(text, "phase.value") == "pFEAS_dINF"
    [x] = numbers_after(text, "xVec")
    assert x >= 3
    assert float(field(text, "objValPrimal")) == pytest.approx(-float(x))


@pytest.mark.parametrize(("name", "phase"), [("infp1", "pINF_dFEAS"), ("infd1", "pFEAS_dINF")])
@pytest.mark.parametrize("parameters", [None, PARAMETERS.replace("E-60", "E-7")], ids=["", "SDPA"])
@pytest.mark.slow
def test_sdplibs_infeasible_problems(run, shared_data, name, phase, parameters):
    text = run((shared_data / f"sdplib/{name}.dat-s").read_text(), parameters=parameters)
    assert field(text, "phase.value") == phase
    assert float(field(text, "d.feas.error" if name == "infp1" else "p.feas.error")) < 1e-7


@pytest.mark.parametrize(
    ("problem", "text"),
    [(NO_X, "The file's primal is infeasible"), (NO_Y, "The file's dual is infeasible")],
)
def test_messages_are_in_the_files_terms(run, problem, text, capsys):
    run(problem)
    assert text in capsys.readouterr().out
    assert clrs_main(["solve", "p", "--quiet"]) == 1
    assert text in capsys.readouterr().out
    message = clrs.solve(clrs.read("p"), verbose=False).message
    assert message.startswith(text)
    assert message.endswith("(x_1).") == (problem == NO_Y)


@pytest.mark.parametrize(
    ("flags", "parameters", "text"),
    [
        ("p", "", "one output file"),
        ("gone out", "", "cannot read gone"),
        ("p p", "", "would replace the input"),
        ("p param param", "", "would replace the input"),
        ("p out start more", "", "at most one initial point"),
        ("p out -p param", PARAMETERS.replace("1.0E2", "Inf"), "line 3: expected lambdaStar"),
        ("p out -p param", PARAMETERS + "-53\n", "line 11: for precision"),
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
