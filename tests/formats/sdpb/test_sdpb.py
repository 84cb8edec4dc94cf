import json
import random
import subprocess
import sys

import pytest
from problems import close, exact, solve

import clrs
from clrs import FormatError, Status
from clrs.cli import main

slow = pytest.mark.slow
MATRICES = "PositiveMatrixWithPrefactorArray"
P_MINUS_Y = [[[["3", "-2", "1"], ["-1"]]]]
XML = """<?xml version="1.0"?>
<sdp><objective><elt>0</elt><elt>1</elt></objective><polynomialVectorMatrices>
<polynomialVectorMatrix><rows>1</rows><cols>1</cols><elements><polynomialVector>
<polynomial><coeff>3</coeff><coeff>-2</coeff><coeff>1</coeff></polynomial>
<polynomial><coeff>-1</coeff></polynomial>
</polynomialVector></elements></polynomialVectorMatrix></polynomialVectorMatrices></sdp>"""


def program(polynomials=P_MINUS_Y, **fields):
    return {"objective": ["0", "1"], MATRICES: [{"polynomials": polynomials, **fields}]}


@pytest.fixture
def save(tmp_path):
    def save(content, name="p.json"):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return tmp_path / name

    return save


def optimum(path, **options):
    result = solve(clrs.read(path), **{"duality_gap_threshold": 1e-30, **options})
    assert result.status is Status.Optimal
    return result.dual_objective


@pytest.mark.parametrize("poles", [["-1", "-1.001"], ["-1"] * 3, ["0", "0"], ["0"] * 4, []])
def test_poles_do_not_change_the_optimum(save, poles):
    prefactor = {"constant": "1", "base": "0.5", "poles": poles}
    assert close(optimum(save(program(prefactor=prefactor))), 2, 29)


def test_ways_of_writing(save):
    assert close(optimum(save(program([[[["+30e-1", "-2.", ".1E+1"], [-1]]]]))), 2, 29)
    assert close(optimum(save(XML, "named_wrongly.dat-s")), 2, 29)


def test_matrices_and_constant_blocks(save):
    def matrix(diagonal):
        return [[[diagonal, ["-1"]], [["1"], []]], [[["1", "0"], ["0"]], [diagonal, ["-1"]]]]

    assert close(optimum(save(program(matrix(["2", "1"])))), 1, 29)
    both = program()
    both[MATRICES].append({"polynomials": [[[["1.5"], ["-1"]]]]})
    assert close(optimum(save(both)), "3/2", 29)


@pytest.mark.parametrize(
    "fields", [{"maxNumPoles": 1}, {"reducedPrefactor": {"base": "0.5", "poles": ["-1"]}}]
)
def test_a_reduced_prefactor_drops_a_common_factor(save, fields):
    # (x + 2) (p - y), where the reduction removes the pole at -2
    polynomials = [[[["6", "-1", "0", "1"], ["-2", "-1"]]]]
    path = save(program(polynomials, prefactor={"base": "0.5", "poles": ["-2", "-1"]}, **fields))
    assert len(clrs.read(path).constraints) == 3
    assert close(optimum(path), 2, 29)


def test_a_negative_normalization_and_sdpb_output(save, tmp_path):
    content = program([[[["1"], ["0", "4", "-2"]]]])
    path = save(content | {"objective": ["-1", "4"], "normalization": ["0", "-2"]})
    assert main(["solve", str(path), "--quiet", "--sdpb-output", str(tmp_path / "out")]) == 0
    out = dict(
        line.rstrip(";").split("=") for line in (tmp_path / "out/out.txt").read_text().splitlines()
    )
    out = {name.strip(): value.strip() for name, value in out.items()}
    assert out["terminateReason"] == '"found primal-dual optimal solution"'
    assert close(out["dualObjective"], -3, 14)
    y, z = ((tmp_path / "out" / name).read_text().splitlines() for name in ("y.txt", "z.txt"))
    assert (y[0], z[0]) == ("1 1", "2 1")
    assert [close(a, b, 13) for a, b in zip(y[1:] + z[1:], [1, 1, "-1/2"], strict=True)] == [
        True
    ] * 3


def test_lists_nest_and_mix_formats(save):
    save(XML, "a.xml")
    save(program([[[["1.5"], ["-1"]]]]), "b.json")
    save("b.json\0", "inner.nsv")
    assert close(optimum(save("a.xml\0inner.nsv", "all.nsv")), "3/2", 29)
    save("all.nsv", "inner.nsv")
    with pytest.raises(FormatError, match="includes itself"):
        clrs.read(save("inner.nsv", "all.nsv"))
    save({"objective": ["0", "2"]}, "b.json")
    with pytest.raises(FormatError, match="b.json.*differs from the objective in .*a.xml"):
        clrs.read(save("a.xml\0b.json", "all.nsv"))


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (program([[[["3", "two"], ["-1"]]]]), r"polynomials\[0\]\[0\]\[0\]\[1\]: 'two'"),
        (program([[[["3"]]]]), "1 polynomials, but the objective has 2"),
        (program([[[["1"], []], [["2"], []]], [[["3"], []], [["1"], []]]]), "not symmetric"),
        (program(samplePoints=["1", "1", "2"]), "two sample points are equal"),
        (program(samplePoints=["1"]), "expected 3 numbers"),
        (program() | {"normalization": ["0", "0"]}, "not all zero"),
        ('{"objective": [1,\n2', "line 2"),
        ('{"objective": [1], "objective": [2]}', "twice"),
        (XML[:200], "line 4"),
        (XML.replace(">-1<", ">one<"), "line 5: 'one'"),
        (XML.replace("<rows>1", "<rows>2"), "line 3: 1 <polynomialVector> do not make a 2 x 1"),
        (XML.replace("<coeff>3</coeff>", "<elt>3</elt>"), "line 4: expected <coeff>"),
        (XML.replace("<cols>1</cols>", ""), "line 3: <cols> is missing"),
        (XML.replace("<elt>0</elt>", ""), "line 3: there are 2 polynomials"),
        ('<!DOCTYPE sdp [<!ENTITY a "1">]>\n' + XML, "line 1: XML entities"),
    ],
)
def test_faults_have_a_place(save, content, text):
    with pytest.raises(FormatError, match=f"p.json.*{text}"):
        clrs.read(save(content))


def test_a_list_is_known_by_its_content(save):
    save(XML, "a.xml")
    save("a.xml\0", "inner.txt")
    assert close(optimum(save("inner.txt\0", "list")), 2, 29)
    assert close(optimum(save(XML, "named_wrongly.nsv")), 2, 29)
    with pytest.raises(FormatError, match="list, entry 2: 'gone.xml' is not a file"):
        clrs.read(save("a.xml\0gone.xml\0", "list"))


def test_a_constant_matrix(save):
    diagonal, one = [["2"], ["-1"]], [["1"], ["0"]]
    assert close(optimum(save(program([[diagonal, one], [one, diagonal]]))), 1, 29)


def test_bare_json_numbers_are_exact(save):
    text = json.dumps(program([[[["TENTH"], [-1]]]])).replace('"TENTH"', "0.1")
    assert close(optimum(save(text)), "1/10", 29)


def test_rounded_points_and_scalings_leave_the_problem_exact(save):
    thirds = [digit + "." + "3" * 60 for digit in "015"]
    path = save(program(samplePoints=thirds, sampleScalings=thirds))
    assert close(optimum(path, prec=1024, duality_gap_threshold="1e-120"), 2, 119)


def test_points_too_close_to_round_stay_apart(save):
    path = save(program(samplePoints=["1", "1.0000000001", "2"]))
    assert close(optimum(path, prec=512), 2, 29)


def test_points_that_change_the_problem_are_kept(save):
    # One point is left, so the constraint is x - y >= 0 at that point alone.
    point = "0." + "3" * 40
    prefactor = {"base": "0.5", "poles": ["-1"]}
    fields = {"prefactor": prefactor, "maxNumPoles": 0, "samplePoints": [point]}
    assert close(optimum(save(program([[[["0", "1"], ["-1"]]]], **fields))), point, 29)


def test_reduced_scalings_change_the_problem(save):
    # The line through (1, 3 - y) and (2, (4 - y) / 2) must not fall.
    fields = {"samplePoints": [1, 2], "sampleScalings": [1, 1], "reducedSampleScalings": [1, 2]}
    content = program([[[["2", "1"], ["-1"]]]], **fields) | {"objective": ["0", "-1"]}
    assert close(optimum(save(content)), -2, 29)


@pytest.mark.parametrize("seed", range(4))
def test_default_sampling_finds_a_planted_minimum(save, seed):
    # (x - root)^2 positive(x) + minimum - y, under a random prefactor
    rng = random.Random(seed)
    root, minimum = rng.randint(1, 4), rng.randint(-9, 9)
    positive = [rng.randint(1, 9) for _ in range(rng.randint(1, 12))]
    coefficients = [minimum] + [0] * (len(positive) + 1)
    for power, value in enumerate(positive):
        for shift, factor in enumerate([root**2, -2 * root, 1]):
            coefficients[power + shift] += value * factor
    poles = [f"-{25 * rng.randint(0, 40)}e-2" for _ in range(rng.randint(0, 9))]
    content = program([[[coefficients, [-1]]]], prefactor={"base": "0.17", "poles": poles})
    assert close(optimum(save(content), prec=512), minimum, 28)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"max_iterations": 1}, "maxIterations exceeded"),
        ({"max_complementary_gap": 1}, "maxComplementarity exceeded"),
        ({"need_primal_feasible": True}, "found primal feasible solution"),
        ({"need_dual_feasible": True}, "found dual feasible solution"),
    ],
)
def test_the_reason_and_z_without_a_normalization(save, tmp_path, options, reason):
    problem = clrs.read(save(XML))
    clrs.write_sdpb_output(problem, solve(problem, **options), tmp_path)
    assert f'terminateReason = "{reason}";' in (tmp_path / "out.txt").read_text()
    y, z = ((tmp_path / name).read_text().splitlines() for name in ("y.txt", "z.txt"))
    assert (z[0], exact(z[1]), z[2:]) == ("2 1", 1, y[1:])


def test_an_unwritable_output_folder_is_refused_before_the_solve(save, capsys):
    path = str(save(XML))
    assert main(["solve", path, "--sdpb-output", f"{path}/out"]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert "cannot write" in err


SDPB_SETTINGS = {"prec": 768, "omega_p": 1e20, "omega_d": 1e20, "gamma": 0.7}
ONE_D = "1.840265763132049246688040171729768"


@pytest.mark.parametrize(
    ("folder", "value"),
    [
        ("1d", ONE_D),
        ("1d-old-sampling", ONE_D),
        ("1d-duplicate-poles", ONE_D),
        ("1d-constraints", "0.60124215069138448465408596551"),
        pytest.param("singlet-optimal", "-0.28388466632834991310779120004", marks=slow),
    ],
)
def test_sdpbs_own_problems(shared_data, folder, value):
    paths = sorted((shared_data / "sdpb" / folder).glob("pmp*"))
    assert paths
    for path in paths:
        assert close(optimum(path, prec=768, strategy="fast"), value, 28)


@slow
@pytest.mark.parametrize("settings", [SDPB_SETTINGS, {"prec": 768, "strategy": "fast"}])
def test_sdpbs_feasibility_problems(shared_data, settings):
    singlet = clrs.read(shared_data / "sdpb/singlet-feasible/pmp.nsv")
    result = solve(singlet, need_dual_feasible=True, **settings)
    assert result.success
    assert result.dual_error < 1e-30
    dfibo = clrs.read(shared_data / "sdpb/dfibo/pmp.xml")
    result = solve(
        dfibo,
        prec=768,
        strategy=settings.get("strategy", "classic"),
        need_primal_feasible=True,
        primal_error_threshold="1e-153",
    )
    assert result.status is Status.PrimalFeasible
    assert result.primal_objective < 0


@pytest.mark.parametrize(
    ("arguments", "value"),
    [
        ("6 1 12 8 1", "3.4370374870777815960160626278"),
        pytest.param("20 1 30 40 1", "22.161098320304223972826705887", marks=slow),
        pytest.param("12 2 30 100 1", "20.691077015348624223163468938", marks=slow),
    ],
)
def test_the_benchmark_programs(shared_data, save, arguments, value):
    command = [sys.executable, shared_data.parent / "peers/make_pmp.py", *arguments.split()]
    path = save(subprocess.check_output(command, text=True), "p.xml")
    assert close(optimum(path, prec=512, strategy="fast"), value, 28)
