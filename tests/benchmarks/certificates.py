"""Time certificates beside the solves that they start from.

python tests/benchmarks/certificates.py

Each time is the least of three runs.
"""

import copy
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from peers import KERNELS, PMP_SET, SHARED, cpu_name, least, print_row, write_pmp

import clrs

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples"))


def of_problem(problem, **options):
    solving, result = least(lambda: clrs.solve(problem, strategy="fast", verbose=False, **options))
    return solving, *least(lambda: clrs.certify(problem, result))


def of_minimum(f, **options):
    solving, answer = least(lambda: clrs.minimize(f, verbose=False, **options))
    return solving, *least(lambda: copy.copy(answer).certify())


def of_model(model):
    solving, solution = least(lambda: model.solve(verbose=False))
    return solving, *least(lambda: copy.copy(solution).certify())  # a copy has no proof yet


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
    yield "The same, as a model", 1e-15, of_model(three_point.build_model(5, "1/2", None, 10))


def sharp_bounds():
    import three_point

    root_2 = clrs.NumberField([-2, 0, 1], 1.4).generator
    codes = [
        (4, "1/6", 4),
        (20, "1/15", 5),
        (21, "1/21", 5),
        (21, "1/12", 5),
        (3, (2 * root_2 - 1) / 7, 7),
    ]
    for n, cos, d in codes:
        solving, solution = least(
            partial(three_point.build_model(n, cos, d, d).solve, verbose=False)
        )
        yield n, solving, *least(solution.exact)


def file_cells(proof, path):
    """The size of its file, and the seconds of the lone checker."""
    proof.save(path)
    command = [sys.executable, "-I", "-S", clrs.checker.__file__, path]
    seconds, _ = least(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))
    return [f"{path.stat().st_size / 1000:,.0f} kB", f"{seconds:.1f}"]


if __name__ == "__main__":
    print(f"{cpu_name()}, kernel {KERNELS[0]}.\n")
    print("| Problem | Gap | Solve | Certify | Width | File | Check |")
    with tempfile.TemporaryDirectory() as folder:
        for name, gap, (solving, proving, certificate) in cases(Path(folder)):
            width = f"{float(certificate.upper - certificate.lower):.0e}"
            cells = [name, f"{gap:.0e}", f"{solving:.2f}", f"{proving:.2f}", width]
            is_model = "model" in name or "Rosenbrock" in name
            print_row(
                cells + (file_cells(certificate, Path(folder) / "p.json") if is_model else [])
            )
        print("\n| Dimension | Bound | Solve | Exact | File | Check |")
        for n, solving, rounding, exact in sharp_bounds():
            cells = [str(n), str(exact.objective), f"{solving:.2f}", f"{rounding:.2f}"]
            print_row(cells + file_cells(exact, Path(folder) / "p.json"))
