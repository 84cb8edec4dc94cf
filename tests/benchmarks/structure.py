"""Time problems with structure, beside an earlier release where that can solve them.

python tests/benchmarks/structure.py [--python PYTHON_WITH_THAT_RELEASE]

Seconds include building the polynomials, but not starting Python. Each is the least of three runs.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from peers import KERNELS, SHARED, cpu_name, measured, print_row
from release import ROOT, built_release

import clrs

sys.path.insert(0, str(ROOT / "examples"))
TIGHT = {"duality_gap_threshold": 1e-30, "verbose": False}
BOTH = [("rosenbrock", 12), ("cut", 9), ("sextic", 6), ("mater", 3)]
OURS = [(name, n) for name in ("rosenbrock", "broyden") for n in (100, 1000)] + [("cut", 101)]
OURS.append(("symmetric", 20))


def solved(name, n):
    from chained_function import FUNCTIONS, unknowns
    from maximum_cut import cycle, largest_cut

    if name == "mater":
        problem = clrs.read(SHARED / f"data/sparse/mater-{n}.dat-s.gz")
        return clrs.solve(problem, strategy="fast", **TIGHT).dual_objective
    if name == "cut":
        return largest_cut(cycle(n), 4, **TIGHT).bound
    if name == "symmetric":
        x = unknowns(n)
        group = [{x[0]: x[1], x[1]: x[0]}, {x[i]: x[i - 1] for i in range(n)}]
        f = sum(v**4 for v in x) + sum(x) ** 4 / n**3 - 8 * sum(x)
        return clrs.minimize(f, symmetry=group, **TIGHT).bound
    if name == "sextic":
        x = unknowns(n)
        return clrs.minimize(
            sum(x[i] ** 6 - (x[i] * x[i - 1]) ** 2 for i in range(n)), **TIGHT
        ).bound
    return clrs.minimize(FUNCTIONS[name](n), **TIGHT).bound


def least(python, name, n):
    runs = [measured([python, __file__, "--one", name, str(n)]) for _ in range(3)]
    seconds, value = min((float(text.split()[0]), text.split()[1]) for text, _ in runs)
    return seconds, f"{seconds:.2f} s, {runs[0][1].megabytes:.0f} MB", value


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--python", help="one that has the release already")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        began, value = time.perf_counter(), solved(arguments.one[0], int(arguments.one[1]))
        sys.exit(print(time.perf_counter() - began, value.str(30, radius=False)))
    print(f"{cpu_name()}, kernel {KERNELS[0]}.\n\n| Problem | Release | Now | Ratio | Value |")
    with tempfile.TemporaryDirectory() as folder:
        release = arguments.python or built_release(Path(folder))
        for case in BOTH + OURS:
            seconds, cell, value = least(sys.executable, *case)
            old = least(release, *case) if case in BOTH else None
            ratio = f"{old[0] / seconds:.0f}" if old else ""
            print_row(["{}, {}".format(*case), old[1] if old else "", cell, ratio, value])
