"""Time the fast strategy beside an earlier release, which is built from git, on two threads.

    python tests/benchmarks/release.py [--runs 3] [--python PYTHON_WITH_THAT_RELEASE] [SET ...]

The sets are sdpa, sdpa-128, large, digits, no-endgame, pmp, three-point, record and small. Cells
are the least of the runs. The last four sets time the whole process, and the others the solve.
"""

import argparse
import compileall
import json
import re
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from statistics import geometric_mean

from digits import PROBLEMS, WITHOUT_ENDGAME
from peers import KERNELS, PMP_SET, SDPA_SET, SHARED, Run, cpu_name, measured, print_row, write_pmp

RELEASE, ROOT = "b2aee16", Path(__file__).resolve().parents[2]
COMMON = ["--strategy", "fast", "--threads", "2", "--quiet"]


def built_release(folder):
    subprocess.run([sys.executable, "-m", "venv", folder / "release"], check=True)
    python = folder / "release" / "bin" / "python"
    source = f"git+{ROOT.as_uri()}@{RELEASE}"
    subprocess.run([python, "-m", "pip", "install", "--quiet", source], check=True)
    return python


def file_case(path, prec, gap, whole_process):
    def run(python):
        flags = ["--json", "--prec", prec, "--duality-gap-threshold", gap, *COMMON]
        # -P keeps the checkout from hiding the installed release.
        output, whole = measured([python, "-P", "-m", "clrs", "solve", path, *flags])
        result = json.loads(output)
        seconds = whole.seconds if whole_process else result["time"]
        objective = Fraction(result["dual_objective"])
        return Run(seconds, whole.megabytes, result["iterations"], objective)

    return path.stem, run


def script_case(label, script, *flags):
    def run(python):
        output, whole = measured([python, ROOT / script, *flags])
        iterations, objective = (
            re.search(rf"{name}: +(\S+)", output)[1] for name in ("Iterations", "Dual objective")
        )
        own = re.search(r"Seconds: (\S+)", output)
        seconds = float(own[1]) if own else whole.seconds
        return Run(seconds, whole.megabytes, int(iterations), Fraction(objective))

    return label, run


def cases(name, folder):
    if name in ("digits", "no-endgame"):
        problems = PROBLEMS if name == "digits" else WITHOUT_ENDGAME
        digits = "300" if name == "digits" else "60"
        return [script_case(p, "tests/benchmarks/digits.py", p, digits) for p in problems]
    if name == "large":
        paths = (SHARED / f"data/sdplib/{stem}.dat-s" for stem in ("mcp500-1", "maxG11"))
        return [file_case(path, "256", "1e-30", False) for path in paths]
    files = [SHARED / f"data/sdplib/{stem}.dat-s" for stem in [*SDPA_SET, "arch0", "theta2"]]
    if name == "pmp":
        return [file_case(write_pmp(folder, text), "512", "1e-30", True) for text in PMP_SET]
    if name in ("sdpa", "sdpa-128"):
        settings = ("256", "1e-30") if name == "sdpa" else ("128", "1e-15")
        return [file_case(path, *settings, False) for path in files]
    if name == "small":
        return [script_case("a hundred small solves", "tests/benchmarks/hundred_solves.py")]
    n, d = {"three-point": ("5", "13"), "record": ("11", "17")}[name]
    flags = "--n", n, "--d3", d, "--gap", "1e-15", "--quiet"
    script = "tests/benchmarks/three_point_by_hand.py"
    return [script_case(f"three-point, n = {n}, d = {d}", script, *flags)]


def compare(name, folder, release, runs):
    print(f"\n| {name} | Release | Now | Ratio | Peak MB of both |\n|---|---:|---:|---:|---:|")
    ratios = []
    for label, run in cases(name, folder):
        pairs = [(run(release), run(sys.executable)) for _ in range(runs)]
        old, new = (min(side, key=lambda r: r.seconds) for side in zip(*pairs, strict=True))
        if abs(new.objective / old.objective - 1) > 1e-13:
            sys.exit(f"{label}: the two disagree")
        ratios.append(old.seconds / new.seconds)
        cells = [f"{r.seconds:.2f} ({r.iterations})" for r in (old, new)]
        print_row([label, *cells, f"{ratios[-1]:.2f}", f"{old.megabytes:.0f}, {new.megabytes:.0f}"])
    print_row(["Geometric mean", "", "", f"{geometric_mean(ratios):.2f}", ""])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "sets", nargs="*", default=["sdpa", "sdpa-128", "pmp", "three-point", "small"]
    )
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--python", help="one that has the release already")
    arguments = parser.parse_args()
    compileall.compile_dir(ROOT / "clrs", quiet=1)  # as pip does for the release
    print(f"{cpu_name()}, kernel {KERNELS[0]}. Seconds (iterations).")
    with tempfile.TemporaryDirectory() as folder:
        release = arguments.python or built_release(Path(folder))
        for name in arguments.sets:
            compare(name, Path(folder), release, 1 if name == "record" else arguments.runs)
