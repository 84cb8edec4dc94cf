"""Time certificates beside the solves that they start from.

python tests/benchmarks/certificates.py
"""

import sys
import time
from pathlib import Path

from peers import SHARED, cpu_name, print_row

import clrs

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples"))


def problems():
    import cohn_elkies
    import delsarte
    import polynomial_minimum
    import three_point

    yield "The quartic", polynomial_minimum.build_problem(), 1e-27
    yield "Delsarte (3, 10)", delsarte.build_problem(3, 10, "1/2"), 1e-27
    yield "Cohn–Elkies (8, 15)", cohn_elkies.build_problem(8, 15), 1e-27
    for name in "control1", "theta1", "truss4":
        yield name, clrs.read(SHARED / "data" / "sdplib" / f"{name}.dat-s"), 1e-27
    yield "Three-point (5, 1/2, 8, 8)", three_point.build_problem(5, "1/2", 8, 8), 1e-16


if __name__ == "__main__":
    print(f"{cpu_name()}.\n\n| Problem | Solve (s) | Certify (s) | Width |\n|---|---:|---:|---:|")
    for name, problem, gap in problems():
        result = clrs.solve(problem, strategy="fast", duality_gap_threshold=gap, verbose=False)
        began = time.perf_counter()
        certificate = clrs.certify(problem, result)
        seconds, width = time.perf_counter() - began, float(certificate.upper - certificate.lower)
        print_row([name, f"{result.time:.2f}", f"{seconds:.2f}", f"{width:.0e}"])
