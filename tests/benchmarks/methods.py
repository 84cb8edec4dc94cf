"""Time the further methods beside the usual ones.

python tests/benchmarks/methods.py [small] [cg] [adaptive]
"""

import json
import sys

from peers import SHARED, cpu_name, measured, print_row

LOOSE = "--prec 128 --duality-gap-threshold 1e-5 --dual-error-threshold 1e-8 --strategy fast"
COMPARISONS = {
    "small": (
        "sdplib/control1",
        "--duality-gap-threshold 1e-25",
        [
            *("--strategy classic", "--strategy fast", "--direction nt", "--schur-solver adaptive"),
            *("--strategy short-step", "--strategy wide"),
            *(f"--strategy potential --potential-method {k}" for k in (1, 2, 3)),
        ],
    ),
    "cg": ("loraine/tru9", LOOSE, ["--schur-solver direct", "--schur-solver cg"]),
    "adaptive": (
        "sdplib/theta3",
        "--prec 512",
        ["--schur-solver direct", "--schur-solver adaptive"],
    ),
}

if __name__ == "__main__":
    print(cpu_name())
    for problem, common, variants in map(COMPARISONS.get, sys.argv[1:] or COMPARISONS):
        print(f"\n{problem}, `{common}`:\n")
        print("| Flags | Iterations | Seconds | Peak MB |\n|---|---:|---:|---:|")
        command = [sys.executable, "-m", "clrs", "solve", SHARED / "data" / f"{problem}.dat-s"]
        for flags in variants:
            output, run = measured([*command, "--json", "--quiet", *common.split(), *flags.split()])
            result = json.loads(output)
            print_row(
                [
                    f"`{flags}`",
                    str(result["iterations"]),
                    f"{result['time']:.2f}",
                    f"{run.megabytes:.0f}",
                ]
            )
