"""Time whole solves against other solvers, side by side, and print Markdown tables.

    python tests/benchmarks/peers.py --peer-python PYTHON_WITH_SDPA_MULTIPRECISION

Run it by hand on a quiet machine, with `sdpb` 1.0 and `csdp` on the path. Every solve has
a process of its own. On the SDPA set both times leave out starting Python and reading the file. On
the other sets both are those of the whole process.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from statistics import geometric_mean

from clrs.linalg.native import runnable_kernels

SHARED = Path(__file__).resolve().parents[3] / "shared"
SDPA_SET = ["control2", "control3", "theta1", "mcp100", "truss5"]
CSDP_SET = ["control4", "arch0", "truss8", "theta4", "mcp500-1", "maxG11"]
PMP_SET = ["6 1 12 8 1", "20 1 30 40 1", "12 2 30 100 1"]
KERNELS = [kernel for kernel in runnable_kernels() if kernel != "ifma-emulated"]
# Strategy, threads and kernel.
CONFIGURATIONS = [
    ("fast", 2, KERNELS[0]),
    ("classic", 2, KERNELS[0]),
    ("fast", 1, KERNELS[0]),
    *(("fast", 2, kernel) for kernel in KERNELS[1:]),
]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    iterations: int = 0
    objective: Fraction = Fraction(0)


def measured(command, statuses=(0,), **environment):
    """What the command prints, and its time and peak memory."""
    began = time.perf_counter()
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in statuses:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{output}")
    return output, Run(time.perf_counter() - began, usage.ru_maxrss / 1024)


def run_clrs(path, prec, omega, configuration, whole_process):
    strategy, threads, kernel = configuration
    command = [sys.executable, "-m", "clrs", "solve", path, "--json", "--quiet", "--prec", prec]
    command += [
        "--duality-gap-threshold",
        "1e-30",
        "--strategy",
        strategy,
        "--threads",
        str(threads),
    ]
    if strategy == "classic":  # the peer's start; the fast strategy finds its own
        command += ["--omega-p", omega, "--omega-d", omega]
    output, run = measured(command, CLRS_KERNEL=kernel)
    result = json.loads(output)
    seconds = run.seconds if whole_process else result["time"]
    return Run(seconds, run.megabytes, result["iterations"], Fraction(result["primal_objective"]))


def run_sdpa_gmp(python, path):
    output, run = measured([python, SHARED / "peers" / "run_sdpa_gmp.py", path])
    result = json.loads(output.splitlines()[-1])
    if result["status"] != "pdOPT":
        sys.exit(f"SDPA-GMP ended with {result['status']} on {path.name}")
    return Run(result["time"], run.megabytes, result["iterations"], Fraction(result["objective"]))


def run_sdpb(path):
    flags = "--precision 512 --maxThreads 2 --noFinalCheckpoint --dualityGapThreshold 1e-30 "
    flags += (
        "--initialMatrixScalePrimal 1e10 --initialMatrixScaleDual 1e10 --stepLengthReduction 0.9"
    )
    output, run = measured(["sdpb", "-s", path, *flags.split()])
    objective = Fraction(re.search(r"primalObjective *= *(\S+)", output)[1])
    return replace(
        run, iterations=len(re.findall(r"^ *\d+ +\d\d:", output, re.M)), objective=objective
    )


def run_csdp(path):
    output, run = measured(["csdp", path], statuses=(0, 3))  # 3 is for slightly fewer digits
    objective = Fraction(re.search(r"Primal objective value: *(\S+)", output)[1])
    return replace(run, iterations=output.count("Iter:") - 1, objective=objective)


def quickest(run, *arguments):
    return min((run(*arguments) for _ in range(3)), key=lambda found: found.seconds)


def write_pmp(folder, arguments):
    path = Path(folder, arguments.replace(" ", "-") + ".xml")
    path.write_text(measured([sys.executable, SHARED / "peers/make_pmp.py", *arguments.split()])[0])
    return path


def least(function, *arguments):
    """The seconds and the value of the quickest of three calls."""

    def timed():
        began = time.perf_counter()
        value = function(*arguments)
        return time.perf_counter() - began, value

    return min((timed() for _ in range(3)), key=lambda pair: pair[0])


def print_row(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_runs(name, runs, peer_runs):
    ratios = [peer.seconds / run.seconds for peer, run in zip(peer_runs, runs, strict=True)]
    cells = [f"{run.seconds:.2f} ({run.iterations})" for run in runs]
    if runs is not peer_runs:
        cells = [f"{cell} **{ratio:#.3g}**" for cell, ratio in zip(cells, ratios, strict=True)]
    print_row(
        [name, *cells, f"{geometric_mean(ratios):#.3g}", f"{max(r.megabytes for r in runs):.0f}"]
    )


def compare(peer, run_peer, paths, run_ours, digits, configurations=CONFIGURATIONS):
    print_row(["Solver", *(path.stem for path in paths), "Mean ratio", "Peak MB"])
    print_row(["---"] + ["---:"] * (len(paths) + 2))
    peer_runs = [run_peer(path) for path in paths]
    print_runs(peer, peer_runs, peer_runs)
    for configuration in configurations:
        runs = [run_ours(path, configuration) for path in paths]
        for path, ours, theirs in zip(paths, runs, peer_runs, strict=True):
            if abs(ours.objective / theirs.objective - 1) * 10**digits > 1:
                sys.exit(f"{path.name}: clrs {configuration} and {peer} disagree")
        print_runs("{}, {} thread(s), {}".format(*configuration), runs, peer_runs)
    print()


def cpu_name():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer-python", required=True, help="a Python with sdpa-multiprecision")
    python = parser.parse_args().peer_python
    print(f"{cpu_name()}, {os.cpu_count()} cores. Seconds (iterations) **ratio to the peer**.\n")
    compare(
        "SDPA-GMP",
        lambda path: run_sdpa_gmp(python, path),
        [SHARED / "data" / "sdplib" / f"{name}.dat-s" for name in SDPA_SET],
        lambda path, configuration: run_clrs(path, "256", "1e4", configuration, False),
        digits=13,  # its Python interface returns a double
    )
    compare(
        "CSDP",
        lambda path: quickest(run_csdp, path),
        [SHARED / "data" / "sdplib" / f"{name}.dat-s" for name in CSDP_SET],
        lambda path, configuration: quickest(run_clrs, path, "256", None, configuration, True),
        digits=5,
        configurations=CONFIGURATIONS[:1],
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_pmp(folder, arguments) for arguments in PMP_SET]
        compare(
            "SDPB 1.0",
            run_sdpb,
            paths,
            lambda path, configuration: run_clrs(path, "512", "1e10", configuration, True),
            digits=27,
        )


if __name__ == "__main__":
    main()
