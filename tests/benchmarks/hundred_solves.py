"""What a regression suite does: import clrs, and make a hundred solves of small problems."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "examples"))

if __name__ == "__main__":
    import delsarte

    import clrs

    x, y, z = clrs.variables("x y z")
    options = {"strategy": "fast", "threads": 2, "verbose": False}
    control1 = ROOT.parent / "shared/data/sdplib/control1.dat-s"
    cases = [
        lambda: clrs.minimize(x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z, **options).result,
        lambda: clrs.solve(delsarte.build_problem(3, 10, "1/2"), **options),
        lambda: clrs.solve(clrs.read(control1), **options),
    ]
    results = [cases[k % 3]() for k in range(100)]
    assert all(result.success for result in results)
    print("Iterations:", sum(result.iterations for result in results))
    print("Dual objective:", sum(r.dual_objective for r in results).str(14, radius=False))
