"""Time the fast strategy beside the classic one, on two threads. Each is run once.

    python tests/benchmarks/strategies.py cohn-elkies|examples|files

A star marks a run that started again, and a status is shown unless it is Optimal.
"""

import sys
import time
from pathlib import Path

from peers import SHARED, print_row

import clrs

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples"))
import cohn_elkies  # noqa: E402
import delsarte  # noqa: E402
import invariant_set  # noqa: E402
import lorenz  # noqa: E402
import pentagons  # noqa: E402
import sphere_radii  # noqa: E402
import three_point  # noqa: E402


def cases(name):
    if name == "cohn-elkies":
        for n in 8, 24:
            for d in 15, 30, 40, 60:
                prec = 512 if d < 50 else 1024
                yield f"n = {n}, d = {d}", cohn_elkies.build_problem(n, d, prec), {"prec": prec}
    elif name == "examples":
        yield "Delsarte", delsarte.build_problem(3, 10, "1/2"), {}
        yield "Two radii", sphere_radii.build_problem(2, 7, ["1/2", "1"]), {}
        yield "Lorenz", lorenz.build_model(4, 6).problem(), {}
        yield "Invariant set", invariant_set.build_model(6).problem(), {}
        yield "Pentagons", pentagons.build_model().problem(), {}
        yield "Three-point", three_point.build_problem(5, "1/2", None, 5), {}
    else:
        # A limit keeps the classic runs short. One that meets it is slower in any case.
        for path in sorted(SHARED.glob("data/*/*.dat-s*")):
            yield path.name, clrs.read(path), {"time_limit": 5}
        for path in sorted(SHARED.glob("data/sdpb/*/pmp.*")):
            yield path.parent.name, clrs.read(path), {"time_limit": 5, "prec": 768}


def timed(problem, **options):
    began = time.perf_counter()
    result = clrs.solve(problem, threads=2, verbose=False, **options)
    seconds, mark = time.perf_counter() - began, "*" * any(row.beta > 1 for row in result.history)
    status = "" if result.status is clrs.Status.Optimal else f" {result.status.name}"
    return seconds, f"{seconds:.2f} ({result.iterations}{mark}){status}"


if __name__ == "__main__":
    print("| Problem | Classic | Fast | Ratio |\n|---|---:|---:|---:|")
    for label, problem, options in cases(sys.argv[1]):
        classic, fast = (timed(problem, strategy=s, **options) for s in ("classic", "fast"))
        print_row([label, classic[1], fast[1], f"{classic[0] / fast[0]:.1f}"])
