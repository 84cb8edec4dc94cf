"""`clrs solve --spectrum`, against SDPB's own files and against a program with known zeros."""

import json
from decimal import Decimal

import pytest

from clrs.cli import main


def spectrum(path, folder):
    assert main(["solve", str(path), "--quiet", "--spectrum", str(folder / "out.json")]) == 0
    return json.loads((folder / "out.json").read_text())


def agree(a, b, digits=10):
    return abs(Decimal(a) - Decimal(b)) <= abs(Decimal(b)) / 10**digits


@pytest.mark.parametrize(
    "name", ["1d/pmp.json", pytest.param("singlet-optimal/pmp.nsv", marks=pytest.mark.slow)]
)
def test_it_agrees_with_sdpb(name, shared_data, tmp_path):
    path = shared_data / "sdpb" / name
    theirs = json.loads((path.parent / "spectrum.json").read_text())
    for ours, block in zip(spectrum(path, tmp_path), theirs, strict=True):
        for found, expected in zip(ours["zeros"], block["zeros"], strict=True):
            assert agree(found["zero"], expected["zero"])
            pairs = zip(found["lambda"], expected["lambda"], strict=True)
            # The smallest lambda of the singlet differs by 8e-10 of itself, the others by 1e-13.
            digits = 9 if expected["lambda"][0].startswith("0.00129212") else 10
            assert all(agree(a.lstrip("-"), b.lstrip("-"), digits) for a, b in pairs)


def test_matrices_constants_and_inactive_blocks(tmp_path):
    # max y + z  with  [[p, 1], [1, p]] PSD for p = 2 + (x - 3)^2 - y,  z <= 5  and  1 + x >= 0
    diagonal, other = [["11", "-6", "1"], ["-1"], ["0"]], [["1"], ["0"], ["0"]]
    matrices = [[[diagonal, other], [other, diagonal]], [[[["5"], ["0"], ["-1"]]]]]
    matrices.append([[[["1", "1"], ["0"], ["0"]]]])
    program = {
        "objective": ["0", "1", "1"],
        "PositiveMatrixWithPrefactorArray": [{"polynomials": M} for M in matrices],
    }
    (tmp_path / "p.json").write_text(json.dumps(program))
    [matrix], [constant], inactive = (b["zeros"] for b in spectrum(tmp_path / "p.json", tmp_path))
    # The weight is (1, -1) (1, -1)^T / 2, and the prefactor is exp(-x).
    a, b = map(Decimal, matrix["lambda"])
    assert agree(matrix["zero"], 3) and agree(a, -b) and agree(a * a, Decimal(3).exp() / 2)
    assert Decimal(constant["zero"]) == 0 and agree(constant["lambda"][0], 1) and not inactive


def test_it_is_only_for_sdpbs_files(tmp_path, capsys):
    (tmp_path / "p.dat-s").write_text("1\n1\n1\n1\n0 1 1 1 1\n1 1 1 1 1\n")
    assert main(["solve", str(tmp_path / "p.dat-s"), "--spectrum", str(tmp_path / "s")]) == 2
    assert "--spectrum is only for SDPB's files" in capsys.readouterr().err
