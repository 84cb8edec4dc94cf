"""The examples against published values, and those of an independent solver at 512 bits."""

import json
import subprocess
import sys
from pathlib import Path

import cohn_elkies
import constrained_minimum
import delsarte
import double_precision_trap
import invariant_set
import lorenz
import numpy as np
import pentagons
import pytest
import region_of_attraction
import schrijver
import sphere_radii
import three_point
from flint import arb
from problems import checked_alone, close, exact, solve

import clrs

slow = pytest.mark.slow
with clrs.precision(600):
    ROOT_5 = arb(5).sqrt()
    ICOSAHEDRON, CELL_600 = 1 / ROOT_5, 1 / (ROOT_5 - 1)
    CUBE_MINIMUM = 115 * (20 - arb(460).sqrt()) / 54 - arb(7) / 72


def optimum(problem, digits, prec=384):
    result = solve(problem, prec=prec, duality_gap_threshold=f"1e-{digits + 2}", strategy="fast")
    assert result.status is clrs.Status.Optimal
    return result.dual_objective


@pytest.mark.parametrize(
    ("n", "d", "cos", "value"),
    [
        (3, 10, "1/2", "13.158314347390305719169731808973353"),
        (5, 7, "1/2", "46.337572561085512677389526651258085"),
        (8, 3, "1/2", 240),
        (24, 6, "1/2", 196560),
        (3, 2, ICOSAHEDRON, 12),
        (4, 9, CELL_600, 120),
    ],
)
def test_delsarte(n, d, cos, value):
    assert close(optimum(delsarte.build_problem(n, d, cos), 35), value, 34)


@pytest.mark.parametrize(
    ("n", "d", "value"),
    [(8, 15, "0.2537404272210648235331456951239"), (3, 10, "0.7797772158422806583221355514755")],
)
def test_cohn_elkies(n, d, value):
    assert close(optimum(cohn_elkies.build_problem(n, d, 384), 32), value, 31)


def test_equal_radii_give_the_cohn_elkies_bound():
    value = optimum(sphere_radii.build_problem(3, 10, ["1/2", "1/2"]), 12)
    assert close(value, "0.77977721584228", 11)


@slow
def test_two_radii():
    assert close(optimum(sphere_radii.build_problem(2, 15, ["1/2", 1]), 10), "0.9174466", 5)


@pytest.mark.parametrize(
    ("arguments", "value", "digits"),
    [
        ((4, "1/6", None, 4), 10, 20),
        pytest.param((5, "1/2", 8, 8), "45.53288761247117", 15, marks=slow),
    ],
)
def test_three_point(arguments, value, digits):
    assert close(optimum(three_point.build_problem(*arguments), digits, 256), value, digits)


@slow
def test_three_point_of_degree_ten():
    value = optimum(three_point.build_problem(5, "1/2", 10, 10), 8, 256)
    assert abs(exact(value) - exact("45.163")) < 0.001


@pytest.mark.parametrize(
    ("build", "value"),
    [
        (lambda: lorenz.build_model(3, 4), 19683),
        (lambda: lorenz.build_model(4, 4), "635908.568989560499556"),
        (lambda: lorenz.build_model(4, 6), "595152.188160137776669"),
        (lambda: invariant_set.build_model(6), "3.43764784149042661838838"),
    ],
)
def test_dynamical_systems(build, value):
    solution = build().solve(duality_gap_threshold=1e-20, verbose=False)
    assert solution.status is clrs.Status.Optimal
    assert close(solution.objective, value, 18)


def test_the_density_of_pentagons():
    assert len(list(pentagons.triangle_free_graphs())) == 14
    assert 625 * pentagons.build_model().solve(verbose=False).exact().objective == 24


def test_the_constrained_minimum():
    answer = constrained_minimum.minimum(duality_gap_threshold=1e-30, verbose=False)
    assert close(answer.bound, CUBE_MINIMUM, 29)


@slow
def test_only_high_precision_escapes_the_trap():
    loose = double_precision_trap.relaxation(
        5, "1e-7", prec=128, duality_gap_threshold=1e-6, verbose=False
    )
    tight = double_precision_trap.relaxation(
        5, "1e-90", prec=3072, duality_gap_threshold="1e-90", verbose=False
    )
    assert close(loose.dual_objective, 1, 4)
    assert close(tight.dual_objective, 0, 10)
    reduced = double_precision_trap.relaxation(5, "1e-7", presolve=True, verbose=False)
    assert close(reduced.dual_objective, 0, 14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("delsarte.py --n 8 --d 3", "240.0000"),
        ("cohn_elkies.py --n 3 --d 10", "0.779777215"),
        ("sphere_radii.py --d 3", "Optimal"),
        ("three_point.py --d2 3 --d3 3 --certify", "Proved: the optimum is at most"),
        ("constrained_minimum.py --degree 4", "-3.18009662"),
        ("lorenz.py --power 3 --degree 4", "19683.0000"),
        ("invariant_set.py", "3.43764784149"),
        ("pentagons.py", "exactly 24/625"),
        ("chained_function.py --n 30", "at -1.0000"),
        ("maximum_cut.py --n 11", "Upper bound 10.0000"),
        ("double_precision_trap.py --order 2 --prec 768 --gap 1e-30", "With tight"),
    ],
)
def test_the_scripts_run(command, text):
    script, *flags = command.split()
    path = Path(delsarte.__file__).with_name(script)
    assert text in subprocess.check_output([sys.executable, path, "--quiet", *flags], text=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "side", "value"),
    [
        ("delsarte.py --n 8 --d 3", "upper", 240),
        ("three_point.py --n 4 --cos 1/6 --d3 4", "upper", 10),
        ("constrained_minimum.py", "lower", "-3.180096625844998"),
        ("polynomial_minimum.py", "lower", "-2.112913881423604"),
        ("lorenz.py --power 3 --degree 4", "upper", 19683),
        ("invariant_set.py", "upper", "3.43764784149"),
        ("pentagons.py", "upper", "24/625"),
        ("chained_function.py", "lower", 1),
        ("maximum_cut.py", "upper", 100),
        ("schrijver.py", "upper", "1280.03627001809141"),
        ("double_precision_trap.py --order 2 --prec 768 --gap 1e-30", "lower", 0),
        ("tail_probability.py", "upper", "1/37"),
    ],
)
def test_each_example_with_exact_data_saves_a_proof(command, side, value, tmp_path):
    script, *flags = command.split()
    path, proof = Path(delsarte.__file__).with_name(script), tmp_path / "proof.json"
    subprocess.run([sys.executable, path, "--quiet", "--proof", proof, *flags], check=True)
    assert checked_alone(proof).returncode == 0
    assert close(exact(json.loads(proof.read_text())["claim"][side]), value, 11)


@pytest.mark.parametrize(
    ("n", "d", "value"),
    [
        (19, 6, "1280.03627001809141"),
        pytest.param(23, 6, "13766.1387644841342", marks=slow),
        pytest.param(28, 8, "32151.7958257944526", marks=slow),
    ],
)
@pytest.mark.slow
def test_schrijver(n, d, value, capsys):
    certificate = schrijver.build_model(n, d).solve().certify()
    assert close(certificate.lower, value, 14) and close(certificate.upper, value, 14)
    assert "sides are exchanged" in capsys.readouterr().out


@slow
def test_the_ellipse_is_attracted(tmp_path):
    coefficients = region_of_attraction.alternate(8, verbose=False)
    model, _ = region_of_attraction.multiplier_model(region_of_attraction.quadratic(*coefficients))
    certificate = model.solve(verbose=False).certify()
    certificate.save(tmp_path / "proof.json")
    assert certificate.lower > 0 and checked_alone(tmp_path / "proof.json").returncode == 0
    # Euler's method from its boundary. The first ellipse reaches |x| = 0.52, and the region 2.
    a, b, c = map(float, coefficients)
    z = np.exp(1j * np.linspace(0, 2 * np.pi, 50))
    z /= np.sqrt(a * z.real**2 + 2 * b * z.real * z.imag + c * z.imag**2)
    assert 1 < abs(z.real).max() < 2
    for _ in range(20_000):
        z += 1e-3 * (-z.imag + 1j * (z.real + (z.real**2 - 1) * z.imag))
    assert abs(z).max() < 1e-2
