"""Time one thread against two, and a file with maxNumPoles against its plain twin.

python tests/benchmarks/threads.py
"""

import json
import random
import sys
import tempfile
from pathlib import Path

from peers import KERNELS, PMP_SET, SHARED, cpu_name, measured, print_row, write_pmp

import clrs

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "examples"))
RUNS = 3


def compare_threads(folder):
    import three_point

    cases = {
        "three-point, d = 10": (three_point.build_problem(5, "1/2", None, 10), 256, "1e-15"),
        PMP_SET[-1]: (clrs.read(write_pmp(folder, PMP_SET[-1])), 512, "1e-30"),
        "mater-3": (clrs.read(next(SHARED.glob("data/sparse/mater-3*"))), 256, "1e-30"),
    }
    print("| Solve | One thread | Two | Ratio |\n|---|---:|---:|---:|")
    for name, (problem, prec, gap) in cases.items():
        options = {"prec": prec, "duality_gap_threshold": gap, "strategy": "fast", "verbose": False}
        runs = [clrs.solve(problem, threads=n, **options).time for n in (1, 2) * RUNS]
        one, two = min(runs[::2]), min(runs[1::2])
        print_row([name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"])


def compare_poles(folder):
    """Two blocks of degree 70 in 100 variables, for ten iterations."""
    rng = random.Random(0)

    def polynomial(low):
        return [f"{rng.uniform(low, 1) / (1 + k) ** 2:.17f}" for k in range(71)]

    prefactor = {"constant": "1", "base": "0.17", "poles": [str(-k / 2) for k in range(1, 41)]}
    blocks = [[[[polynomial(0.5), *(polynomial(-1) for _ in range(100))]]] for _ in range(2)]
    objective = [f"{rng.uniform(-1, 1):.17f}" for _ in range(101)]
    print("\n| File | Seconds | Peak MB |\n|---|---:|---:|")
    for name, fields in ("plain", {}), ("maxNumPoles", {"maxNumPoles": 30}):
        matrices = [{"polynomials": block, "prefactor": prefactor, **fields} for block in blocks]
        path = Path(folder, f"{name}.json")
        path.write_text(
            json.dumps({"objective": objective, "PositiveMatrixWithPrefactorArray": matrices})
        )
        code = "import clrs, sys; clrs.solve(clrs.read(sys.argv[1]), strategy='fast', prec=768, "
        command = [sys.executable, "-c", f"{code}max_iterations=10, verbose=False)", path]
        run = min((measured(command)[1] for _ in range(RUNS)), key=lambda run: run.seconds)
        print_row([name, f"{run.seconds:.2f}", f"{run.megabytes:.0f}"])


if __name__ == "__main__":
    print(f"{cpu_name()}, kernel {KERNELS[0]}. Least seconds of {RUNS} runs.\n")
    with tempfile.TemporaryDirectory() as folder:
        compare_poles(folder)
        compare_threads(folder)
