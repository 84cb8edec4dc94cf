"""What a regression suite does: import clrs, and make a hundred solves of small problems."""

from pathlib import Path

import clrs

ROOT = Path(__file__).resolve().parents[2]


def delsarte():
    """Without Model, so that the release can run it too."""
    P, degrees = clrs.basis_gegenbauer(20, 3, clrs.variables("x")), range(1, 21)
    negative = clrs.nonnegative(-1, {k: -P[k] for k in degrees}, interval=(-1, "1/2"), name="f")
    return clrs.Problem(clrs.Minimize(1, dict.fromkeys(degrees, 1)), negative)


if __name__ == "__main__":
    x, y, z = clrs.variables("x y z")
    options = {"strategy": "fast", "threads": 2, "verbose": False}
    control1 = ROOT.parent / "shared/data/sdplib/control1.dat-s"
    cases = [
        lambda: clrs.minimize(x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z, **options).result,
        lambda: clrs.solve(delsarte(), **options),
        lambda: clrs.solve(clrs.read(control1), **options),
    ]
    results = [cases[k % 3]() for k in range(100)]
    assert all(result.success for result in results)
    print("Iterations:", sum(result.iterations for result in results))
    print("Dual objective:", sum(r.dual_objective for r in results).str(14, radius=False))
