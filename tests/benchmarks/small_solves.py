"""Time small, well-scaled problems beside another installation, such as the last release.

python tests/benchmarks/small_solves.py PYTHON_OF_THE_OTHER_INSTALLATION
"""

import json
import math
import subprocess
import sys
import time
from pathlib import Path

SHARED = Path(__file__).resolve().parents[3] / "shared"


def cases():
    import clrs

    x, y, z = clrs.variables("x y z")
    xs = clrs.variables("a b c d e f")
    pairs = list(zip(xs, xs[1:], strict=False))
    programs = {
        "quartic": [x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z],
        "camel": [4 * x**2 - 21 * x**4 / 10 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4],
        "on a disc": [x * y - x, [1 - x**2 - y**2], [], 4],
        "cut of a 5-cycle": [sum(a * b for a, b in [*pairs[:4], (xs[4], xs[0])]), [],
                             [a * a - 1 for a in xs[:5]], 4],
        "Rosenbrock, n = 2": [100 * (y - x**2) ** 2 + (1 - x) ** 2],
        "Rosenbrock, n = 6": [sum(100 * (b - a**2) ** 2 + (1 - b) ** 2 for a, b in pairs)],
        "on a box": [(x + 2 * y) ** 2, [x - 2, 5 - x, y - 1, 3 - y]],
    }  # fmt: skip
    for name, arguments in programs.items():
        yield f"minimize, {name}", lambda a=arguments: clrs.minimize(*a, verbose=False).bound
    for name in "truss1", "control1", "theta1":
        problem = clrs.read(SHARED / "data" / "sdplib" / f"{name}.dat-s")
        for strategy in "classic", "fast":
            options = {"strategy": strategy, "verbose": False}
            yield f"{name}, {strategy}", lambda p=problem, o=options: clrs.solve(p, **o)


def seconds(case):
    began = time.perf_counter()
    case()
    return time.perf_counter() - began


if __name__ == "__main__" and sys.argv[1] == "--once":
    print(json.dumps({name: min(seconds(case) for _ in range(5)) for name, case in cases()}))
elif __name__ == "__main__":
    runs = [
        json.loads(subprocess.check_output([python, __file__, "--once"]))
        for python in [sys.argv[1], sys.executable] * 3
    ]
    ratios = []
    print("| Problem | Other | This | Ratio |\n|---|---:|---:|---:|")
    for name in runs[0]:
        other, own = (min(run[name] for run in runs[k::2]) for k in (0, 1))
        ratios.append(own / other)
        print(f"| {name} | {other:.3f} | {own:.3f} | {ratios[-1]:.2f} |")
    print(f"Geometric mean: {math.prod(ratios) ** (1 / len(ratios)):.2f}")
