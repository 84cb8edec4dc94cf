"""Damaged files give a problem, or our own error with a place. Re-encoded files give the same."""

import gzip
import json
import lzma
import pickle
import random
import re
import resource
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import clrs

MATRIX = {
    "polynomials": [[[["3", "-2", "1"], ["-1"]]]],
    "prefactor": {"constant": "1", "base": "0.5", "poles": ["-1", "0"]},
    "samplePoints": ["0", "1.5", "4"],
}
REDUCED = {"polynomials": MATRIX["polynomials"], "prefactor": MATRIX["prefactor"], "maxNumPoles": 1}
SAMPLES = {
    "sparse.dat-s": "2 = m\n2\n(2, -1)\n1 1.5\n0 1 1 2 -1\n"
    "0 2 1 1 4\n1 1 1 1 1\n1 2 1 1 1\n2 1 2 2 1e0\n",
    "dense.dat": "1\n1\n2\n{48}\n{ {-11, 0}, {0, 23} }\n{ {10, 4}, {4, 0} }\n",
    "p.json": json.dumps(
        {
            "objective": ["0", "1"],
            "normalization": ["1", "0"],
            "PositiveMatrixWithPrefactorArray": [MATRIX, REDUCED],
        },
        indent=1,
    ),
    "p.xml": "<sdp><objective> <elt>0</elt> <elt>1</elt></objective>\n<polynomialVectorMatrices>"
    "<polynomialVectorMatrix><rows>1</rows> <cols>1</cols>\n"
    "<elements><polynomialVector><polynomial>"
    "<coeff>3</coeff> <coeff>1</coeff></polynomial>\n"
    "<polynomial><coeff>-1</coeff></polynomial>"
    "</polynomialVector></elements></polynomialVectorMatrix>"
    "</polynomialVectorMatrices></sdp>\n",
    "list.nsv": "p.json\0p.xml\0",
    "saved": (Path(__file__).parents[1] / "results/result_version_1.json").read_text(),
}
WORDS = [
    "0",
    "-1",
    "99999999",
    "1e999999",
    "1e-999999",
    "1e9999999999",
    "nan",
    "",
    "[]",
    "null",
    "1e-300",
    "1e300",
    "9" * 5000,
]


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        end = start + rng.choice([0, 1, 1, 9])
        numbers = list(re.finditer(r"[-0-9.]+", text))
        if numbers and rng.random() < 0.6:
            (start, end), new = rng.choice(numbers).span(), rng.choice(WORDS)
        else:
            new = rng.choice(
                ["", "\n", "\0", '"', "[" * 5000, "<a>" * 5000, text[start:end] * 2, "é"]
            )
        text = text[:start] + new + ("" if rng.random() < 0.05 else text[end:])
    return text


def fuzz(folder, name, count):
    """Runs in a process of its own, under caps on memory and time."""
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
    warnings.simplefilter("ignore")
    for seed in range(count):
        path = Path(folder, "mutated_" + name)
        path.write_text(mutated(SAMPLES[name], random.Random(seed)), encoding="utf-8")
        print(seed, flush=True)
        signal.alarm(30)
        try:
            (clrs.load if name == "saved" else clrs.read)(path)
        except clrs.FormatError as error:
            whole_file = "neither a text file|the file ends|no objective"
            assert re.match(rf".*(, (line|at|entry) |{whole_file})", str(error)), error
    print("done")


@pytest.fixture
def folder(tmp_path):
    for name, text in SAMPLES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("count", [20, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.slow
def test_damaged_files(name, count, folder):
    process = subprocess.run(
        [sys.executable, __file__, folder, name, str(count)], capture_output=True, text=True
    )
    assert process.stdout.endswith("done\n"), process.stdout[-10:] + process.stderr[-1500:]


@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "list.nsv"])
def test_files_as_people_save_them(name, folder):
    def content(path):
        if name == "saved":
            return clrs.load(path).Y
        return pickle.dumps(
            [
                (c.rhs, c.free, [vars(m) for m in c.psd.values()])
                for c in clrs.read(path).constraints
            ]
        )

    text = SAMPLES[name]
    spaced = (
        text.replace("\n", " \r\n\r\n")
        if name == "saved"
        else text.replace(" ", " \t").replace("\n", " \r\n\r\n")
    )
    copies = [text.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")]
    for data in [
        *copies,
        spaced.encode(),
        gzip.compress(text.encode()),
        lzma.compress(text.encode()),
    ]:
        (folder / "copy.txt").write_bytes(data)
        assert content(folder / "copy.txt") == content(folder / name)


@pytest.mark.parametrize(
    "data",
    [
        b"1\n1\n99999\n1\n",
        b"1\n1\n-99999999\n1\n",
        b"40\n1\n1\n" + b" ".join(b"%de999999" % k for k in range(40)),
        gzip.compress(b" " * 2**26, 6),
        b'{"objective": [1], "PositiveMatrixWithPrefactorArray": [{"polynomials": [[[[%s1]]]]}]}'
        % (b"1," * 1001),
    ],
    ids=["block", "diagonal", "exponents", "archive", "degree"],
)
def test_limits(data, tmp_path):
    (tmp_path / "big").write_bytes(data)
    with pytest.raises(clrs.FormatError, match="limited|add up"):
        clrs.read(tmp_path / "big")


if __name__ == "__main__":
    fuzz(sys.argv[1], sys.argv[2], int(sys.argv[3]))
