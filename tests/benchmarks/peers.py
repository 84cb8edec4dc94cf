"""Time whole solves against other solvers, side by side, and print a Markdown table.

    python tests/benchmarks/peers.py --peer-python PYTHON_WITH_SDPA_MULTIPRECISION

Run it by hand on a quiet machine. Every solve has a process of its own, and the time is the one
that the solver reports, which leaves out starting Python and reading the file. To add a peer, write
a function from a file to a `Run` and give it a `Suite`; to add a set-up of ours, extend
`CONFIGURATIONS`.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path
from statistics import geometric_mean

SHARED = Path(__file__).resolve().parents[3] / "shared"


@dataclass(frozen=True)
class Run:
    seconds: float
    iterations: int
    objective: Fraction
    kernel: str | None = None


@dataclass(frozen=True)
class Suite:
    """A peer, its problems, and the flags that give clrs the same settings."""

    peer: str
    run_peer: Callable[[Path], Run]
    files: list[Path]
    flags: list[str]
    agreement: Fraction  # the largest relative difference allowed between the objectives


@dataclass(frozen=True)
class Configuration:
    flags: list[str] = field(default_factory=list)
    environment: dict[str, str] = field(default_factory=dict)


CONFIGURATIONS = {
    "default": Configuration(),
    "one-thread": Configuration(flags=["--threads", "1"]),
    "avx2": Configuration(environment={"CLRS_KERNEL": "avx2"}),
    "portable": Configuration(environment={"CLRS_KERNEL": "portable"}),
    "arb": Configuration(flags=["--backend", "arb"]),
}


def output_of(command, environment=None):
    process = subprocess.run(command, env=environment, capture_output=True, text=True)
    if process.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{process.stdout}{process.stderr}")
    return process.stdout


def run_clrs(flags, configuration, path):
    command = [sys.executable, "-m", "clrs", "solve", path, "--json", "--quiet"]
    command += flags + configuration.flags
    result = json.loads(output_of(command, os.environ | configuration.environment))
    kernel = result.get("kernel") or result["backend"]
    objective = Fraction(result["primal_objective"])
    return Run(float(result["time"]), result["iterations"], objective, kernel)


def run_sdpa_gmp(python, path):
    output = output_of([python, SHARED / "peers" / "run_sdpa_gmp.py", path])
    result = json.loads(output.splitlines()[-1])
    if result["status"] != "pdOPT":
        sys.exit(f"SDPA-GMP ended with {result['status']} on {path.name}")
    return Run(result["time"], result["iterations"], Fraction(result["objective"]))


def sdpa_suite(python):
    names = ["control2", "control3", "theta1", "mcp100", "truss5"]
    return Suite(
        peer="SDPA-GMP",
        run_peer=partial(run_sdpa_gmp, python),
        files=[SHARED / "data" / "sdplib" / f"{name}.dat-s" for name in names],
        flags=[
            *["--prec", "256", "--duality-gap-threshold", "1e-30"],
            *["--omega-p", "1e4", "--omega-d", "1e4"],
        ],
        agreement=Fraction("1e-13"),  # its Python interface returns a double
    )


def fastest(solve, path, repeats):
    return min((solve(path) for _ in range(repeats)), key=lambda run: run.seconds)


def print_row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def describe(run):
    return f"{run.seconds:.2f} ({run.iterations})"


def compare(suite, configurations, repeats):
    """Print a row for each problem as it is solved, then the geometric means."""
    header = ["Problem", suite.peer]
    for name in configurations:
        header += [f"clrs, {name}", "Ratio"]
    print_row(header)
    print_row(["---"] + ["---:"] * (len(header) - 1))

    ratios = {name: [] for name in configurations}
    kernels = {}
    for path in suite.files:
        peer = fastest(suite.run_peer, path, repeats)
        row = [path.stem, describe(peer)]
        for name in configurations:
            ours = fastest(partial(run_clrs, suite.flags, CONFIGURATIONS[name]), path, repeats)
            if abs(ours.objective - peer.objective) > suite.agreement * abs(peer.objective):
                sys.exit(
                    f"{path.name}: clrs ({name}) found {float(ours.objective)}, "
                    f"but {suite.peer} found {float(peer.objective)}"
                )
            ratios[name].append(peer.seconds / ours.seconds)
            kernels[name] = ours.kernel
            row += [describe(ours), f"{ratios[name][-1]:.1f}"]
        print_row(row)

    means = ["Geometric mean", ""]
    for name in configurations:
        means += ["", f"{geometric_mean(ratios[name]):.1f}"]
    print_row(means)
    print(f"\nSeconds (iterations), best of {repeats}. Settings: `{' '.join(suite.flags)}`.")
    print(f"CPU: {cpu_name()}, {os.cpu_count()} cores.")
    print("Kernel: " + ", ".join(f"{kernel} ({name})" for name, kernel in kernels.items()) + ".")


def cpu_name():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer-python", required=True, help="a Python with sdpa-multiprecision")
    parser.add_argument("--configurations", nargs="+", choices=CONFIGURATIONS, default=["default"])
    parser.add_argument("--repeats", type=int, default=1, help="keep the best of this many runs")
    arguments = parser.parse_args()
    compare(sdpa_suite(arguments.peer_python), arguments.configurations, arguments.repeats)


if __name__ == "__main__":
    main()
