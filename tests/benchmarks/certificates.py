"""Time certificates beside the solves that they start from.

python tests/benchmarks/certificates.py

Each time is the least of three runs.
"""

import sys
import tempfile
from pathlib import Path

from peers import KERNELS, PMP_SET, SHARED, cpu_name, least, print_row, write_pmp

import clrs

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples"))


def of_problem(problem, **options):
    solving, result = least(lambda: clrs.solve(problem, strategy="fast", verbose=False, **options))
    return solving, *least(lambda: clrs.certify(problem, result))


def of_minimum(f, **options):
    solving, answer = least(lambda: clrs.minimize(f, verbose=False, **options))
    return solving, *least(answer.certify)


def cases(folder):
    import chained_function
    import three_point

    for gap in 1e-15, 1e-30:
        tight = {"duality_gap_threshold": gap}
        for name in "sdplib/theta2.dat-s", "sparse/mater-2.dat-s.gz":
            yield Path(name).stem, gap, of_problem(clrs.read(SHARED / "data" / name), **tight)
        yield (
            PMP_SET[1],
            gap,
            of_problem(clrs.read(write_pmp(folder, PMP_SET[1])), prec=512, **tight),
        )
        yield "Rosenbrock, n = 1000", gap, of_minimum(chained_function.rosenbrock(1000), **tight)
    yield "Three-point, d = 10", 1e-15, of_problem(three_point.build_problem(5, "1/2", None, 10))


if __name__ == "__main__":
    print(f"{cpu_name()}, kernel {KERNELS[0]}.\n\n| Problem | Gap | Solve | Certify | Width |")
    with tempfile.TemporaryDirectory() as folder:
        for name, gap, (solving, proving, certificate) in cases(Path(folder)):
            width = f"{float(certificate.upper - certificate.lower):.0e}"
            print_row([name, f"{gap:.0e}", f"{solving:.2f}", f"{proving:.2f}", width])
