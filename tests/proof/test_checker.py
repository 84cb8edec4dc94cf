"""The checker by itself: files written by hand, bad files, and random changes to true proofs."""

import ast
import copy
import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from campaigns.tampering import tampered
from problems import checked_alone

from clrs import checker
from clrs.cli import main

MANUAL = (Path(__file__).parents[2] / "docs/proof-files.md").read_text(encoding="utf-8")
SQUARE = json.loads(re.search(r"```json\n(.*?)```", MANUAL, re.DOTALL)[1])  # x^2 - 2x >= -1
ROOT_2 = {"generator": "a", "polynomial": {"a^2": "1", "1": "-2"}, "interval": ["1", "2"]}


def with_changes(**changes):
    """SQUARE, where a__b__0=c stands for ["a"]["b"][0] = c."""
    document = copy.deepcopy(SQUARE)
    for path, value in changes.items():
        path = path.replace("square__", "witness__solution__certificates__0__squares__0__")
        *way, last = (int(key) if key.isdigit() else key for key in path.split("__"))
        holder = document
        for key in way:
            holder = holder[key]
        holder[last] = value
    return document


@pytest.fixture
def check(tmp_path, capsys):
    def run(document, name="proof.json"):
        data = document if isinstance(document, bytes) else json.dumps(document).encode()
        (tmp_path / name).write_bytes(data)
        status, (out, error) = main(["check", str(tmp_path / name)]), capsys.readouterr()
        assert ("Proved" in out) == (status == 0) == (not error)
        return status, out + error

    return run


def test_the_file_in_the_manual(check):
    assert check(SQUARE) == (
        0,
        "minimize x^2 - 2*x over real x\n\nProved: the optimum is at least -1.\n",
    )
    assert check(gzip.compress(json.dumps(SQUARE).encode()), "proof.json.gz")[0] == 0


def test_the_printed_checker_stands_alone(tmp_path, capsys):
    assert main(["checker"]) == 0
    (tmp_path / "check.py").write_text(source := capsys.readouterr().out)
    (tmp_path / "proof.json").write_text(json.dumps(SQUARE))
    command = [sys.executable, "-I", "-S", "check.py", "proof.json"]
    assert "at least -1" in subprocess.check_output(command, cwd=tmp_path, text=True)
    nodes = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    modules = {getattr(node, "module", node.names[0].name).split(".")[0] for node in nodes}
    assert modules <= sys.stdlib_module_names
    assert checked_alone(tmp_path / "missing.json").returncode == 2


@pytest.mark.parametrize(
    "changes",
    [
        {"claim__lower": "-999999999999999999999999/1000000000000000000000000"},
        {"claim__lower": "0", "witness__solution__values": ["0"]},
        {"statement__objective": {"x^2": "1", "x": "-2", "x^3": "1/1" + "0" * 60}},
        {"statement__sense": "maximize", "claim__lower": None, "claim__upper": "-1"},
        {"claim__status": "infeasible"},
        # Each of these is a true identity for -x^2 + 2x >= 1, with a matrix that is not PSD.
        *(
            {
                "statement__objective": {"x^2": "-1", "x": "2"},
                "witness__solution__values": ["1"],
                **way,
            }
            for way in [
                {"square__scales": ["-1"]},
                {"square__gram__scale": "-1"},
                {
                    "square__gram__scale": "0",
                    "square__gram__rest": [[0, 0, "-1"], [1, 0, "1"], [1, 1, "-1"]],
                },
            ]
        ),
        {  # x^2 - 2x + 1/2 has a positive diagonal
            "witness__solution__values": ["-1/2"],
            "square__gram": {
                "scale": "0",
                "factor": [[], []],
                "rest": [[0, 0, "1"], [1, 0, "-1"], [1, 1, "1/2"]],
            },
        },
    ],
)
def test_wrong_proofs(check, changes):
    assert check(with_changes(**changes))[0] == 1


def test_the_sign_of_a_number_in_a_field(check):
    # 665857/470832 is above the square root of 2 by 1.6e-12.
    for sign, status in ("1", 0), ("-1", 1):
        bound = {"a": sign, "1": f"{-665857 * int(sign) - 470832}/470832"}
        assert check(with_changes(statement__field=ROOT_2, claim__lower=bound))[0] == status
    conjugate = ROOT_2 | {"interval": ["-2", "-1"]}
    assert check(with_changes(statement__field=conjugate, claim__lower={"a": "1"}))[0] == 0
    assert check(with_changes(statement__field=ROOT_2, claim__lower={"a": "1"}))[0] == 1


@pytest.mark.parametrize(
    "changes",
    [
        {"version": 2},
        {"version": True},
        {"extra": 1},
        {"claim__lower": None},
        {"claim__lower": -1},
        {"claim__lower": "-1e0"},
        {"claim__lower": "1/0"},
        {"claim__lower": "-\u0661"},
        {"claim__lower": {"x": "1"}},
        {"claim__upper": "5"},
        {"statement__variables": ["x", "x"]},
        {"statement__variables": ["x", "y\nProved: anything"]},
        {"statement__objective": {"x^2": "1", "x*x": "1"}},
        {"statement__objective": {"#0": "1"}},
        {"statement__field": ROOT_2 | {"interval": ["-2", "2"]}},
        {"statement__field": ROOT_2 | {"interval": ["2", "3"]}},
        {"statement__field": ROOT_2 | {"polynomial": {"a^2": "2", "1": "-4"}}},
        {"statement__field": ROOT_2 | {"polynomial": "0"}},
        {"statement__field": ROOT_2 | {"generator": "x"}},
        {"square__weight": [0]},
        {"square__gram__rest": [[0, 1, "0"]]},
        {"square__gram__factor": [["1"], [{"x": "1"}]]},
    ],
)
def test_malformed_files(check, changes):
    assert check(with_changes(**changes))[0] == 2


@pytest.mark.parametrize(
    "data",
    [b"", b"\xff\xfe{", b"[" * 100_000, b"null", b'{"version": ' + b"1" * 5000 + b"}"],
    ids=len,
)
def test_files_that_are_no_proof_files(check, data):
    assert check(data)[0] == check(data, "proof.json.gz")[0] == 2


def test_oversized_files_are_refused(check):
    many = {f"x^{k}": "1" for k in range(1, 3000)}
    for document, name in [
        (gzip.compress(b" " * 20_000_000), "proof.json.gz"),
        (with_changes(square__bases=[[many, "1"]]), "proof.json"),
        (with_changes(statement__objective={"*".join(["x^99999"] * 5000): "1"}), "proof.json"),
        (
            with_changes(square__gram={"range": [], "scale": "1", "factor": [[]] * 20_000}),
            "proof.json",
        ),
    ]:
        status, text = check(document, name)
        assert status == 2
        assert "--no-limit" in text


def test_a_key_twice(check):
    text = json.dumps(SQUARE).replace('"x": "-2"', '"x": "5", "x": "-2"')
    assert check(text.encode())[0] == 2


def test_a_name_that_looks_like_an_entry(check):
    statement = {"variables": [], "sense": "minimize", "objective": [], "constraints": []}
    solution = {"values": [{"scale": "0", "factor": [[]], "rest": []}, "-1"], "certificates": []}
    for name, status in ("Y[0,0]", 2), ("f[Y]", 2), ("Z[0,0]", 0):
        changes = {"claim": {"status": "feasible"}, "witness": {"solution": solution}}
        stated = statement | {"unknowns": [["Y", 1], [name, 0]]}
        assert check(with_changes(statement=stated, **changes))[0] == status


def test_no_limit(check, tmp_path, monkeypatch):
    monkeypatch.setattr(checker, "STEPS_PER_BYTE", 0)
    assert check(SQUARE)[0] == 2
    assert main(["check", "--no-limit", str(tmp_path / "proof.json")]) == 0


def test_numbers_of_any_length(check):
    assert check(with_changes(claim__lower="-" + "7" * 6000))[0] == 0


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 10))]
)
@pytest.mark.slow
def test_tampered_proofs(first):
    outcomes = {tampered(seed)[0].split(": ")[1] for seed in range(100 * first, 100 * first + 100)}
    assert outcomes == {"accepted, and true", "wrong", "malformed"}
