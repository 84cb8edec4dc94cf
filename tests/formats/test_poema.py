"""`clrs solve` on POEMA's polynomial problems."""

import json
from fractions import Fraction as F

import pytest
from problems import checked_alone, close

import clrs
from clrs.cli import main

slow = pytest.mark.slow


def part(kind, *terms):
    return {"set": kind, "polynomial": {"coeftype": "Float64", "terms": list(terms)}}


# max a + c / 10  with  a^2 + b^2 <= 1,  b = 3/5  and  c <= 2
SMALL = {
    "type": "polynomial",
    "nvar": 3,
    "variables": ["a", "b", "c"],
    "objective": part("sup", [1, [1]], [0.1, [0, 0, 1]]),
    "constraints": [
        part(" <= 0", [1, [2], [1]], [1, [2], [2]], [-1]),
        part("= 0", [5, [1], [2]], [-3]),
        part(">=0", [2], [-1, [1], [3]]),
    ],
}


@pytest.fixture
def solved(capsys, tmp_path):
    def solved(given, *flags):
        if isinstance(given, dict):
            (path := tmp_path / "p.json").write_text(json.dumps(given))
        status = main(
            [
                "solve",
                str(path if isinstance(given, dict) else given),
                "--json",
                "--quiet",
                *map(str, flags),
            ]
        )
        output = capsys.readouterr()
        return status, json.loads(output.out) if output.out else output.err

    return solved


def test_all_forms_of_terms_and_sets(solved, tmp_path):
    status, fields = solved(SMALL, "--proof", tmp_path / "proof.json")
    assert status == 0 and close(fields["bound"], 1, 14)
    assert F(fields["lower"]) <= 1 <= F(fields["upper"]) < F(fields["lower"]) + F(1, 10**13)
    assert "maximize a + 1/10*c" in checked_alone(tmp_path / "proof.json").stdout
    assert close(solved(SMALL, "--degree", 4, "--sparsity", "none")[1]["bound"], 1, 14)


def test_a_file_with_no_objective(solved):
    status, fields = solved({k: v for k, v in SMALL.items() if k != "objective"})
    assert status == 0 and close(fields["bound"], 0, 14)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"type": "moment"}, "'moment' is not read"),
        ({"type": "sdp"}, "'sdp' is not read"),
        ({"constraint": []}, "the key 'constraint' is not known"),
        ({"nvar": 2}, "numbered from 1 to 2"),
        ({"variables": ["a", "a", "c"]}, "3 different names"),
        ({"objective": part(">=0", [1])}, "at objective.set: expected one of inf, sup"),
        ({"constraints": [part(">0", [1])]}, r"at constraints[0].set"),
        ({"objective": part("inf", [1, [1], [0]])}, "numbered from 1"),
        ({"objective": part("inf", [1, [1, 1], [2]])}, "2 exponents, but 1 indices"),
        ({"objective": part("inf", [1, [-1]])}, "at least 0"),
        ({"objective": part("inf", [1, [10**12]])}, "at most 10,000"),
        ({"objective": part("inf", [1, [1.5]])}, "expected an integer"),
        ({"objective": part("inf", [float("nan")])}, "terms[0][0]"),
        ({"objective": part("inf", [])}, "expected a coefficient"),
    ],
)
def test_mistakes_are_named(change, message, solved):
    status, text = solved(SMALL | change)
    assert status == 2 and "p.json, at" in text and message in text


def test_read_points_to_the_command(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(SMALL))
    with pytest.raises(clrs.FormatError, match="clrs solve reads it"):
        clrs.read(tmp_path / "p.json")


# The last three are the local minima of PGLib, which has them to these digits.
@pytest.mark.parametrize(
    ("name", "value", "digits"),
    [
        ("WB2", "456.549454", 8),
        pytest.param("WB5", "1146.478968", 8, marks=slow),
        pytest.param("pglib_opf_case3_lmbd", "5812.6429742355", 12, marks=slow),
        pytest.param("pglib_opf_case5_pjm", "17551.891", 7, marks=slow),
        pytest.param("pglib_opf_case14_ieee", "2178.08", 5, marks=slow),
        pytest.param("pglib_opf_case30_ieee", "8208.515", 6, marks=slow),
    ],
)
def test_optimal_power_flow(name, value, digits, solved, shared_data):
    status, fields = solved(shared_data / f"poema/{name}.json", "--certify")
    assert status == 0 and close(fields["lower"], value, digits)
    assert close(fields["upper"], fields["lower"], 12)


@slow
def test_a_local_method_finds_a_good_point_where_the_bound_is_weak(solved, shared_data):
    _, fields = solved(shared_data / "poema/Rosenbrock-Lerner.json", "--certify")
    assert F(fields["lower"]) < F(fields["upper"]) <= F("21.0265")
