"""Time the building of models beside their solves, and a group beside the work on paper.

python tests/benchmarks/models.py

Each time is the least of three runs.
"""

import sys
from pathlib import Path

import three_point_by_hand
from peers import KERNELS, cpu_name, least, print_row

import clrs

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples"))


def examples():
    import cohn_elkies
    import delsarte
    import invariant_set
    import lorenz
    import pentagons
    import sphere_radii
    import three_point

    return {
        "Delsarte": lambda: delsarte.build_problem(3, 10, "1/2"),
        "Cohn–Elkies": lambda: cohn_elkies.build_problem(8, 15),
        "Two radii": lambda: sphere_radii.build_problem(2, 7, ["1/2", 1]),
        "Lorenz": lambda: lorenz.build_model(4, 6).problem(),
        "Invariant set": lambda: invariant_set.build_model(6).problem(),
        "Pentagons": lambda: pentagons.build_model().problem(),
        "Three-point, d = 5": lambda: three_point.build_problem(5, "1/2", None, 5),
        "Three-point, d = 10": lambda: three_point.build_problem(5, "1/2", None, 10),
        "The same by hand": lambda: three_point_by_hand.build_problem(5, "1/2", None, 10),
    }


def numbers(count):
    model = clrs.Model()
    a = [model.scalar(k) for k in range(count)]
    for k in range(count):
        model.nonnegative(a[k] + a[k - 1] - k)
    model.minimize(sum(a))
    return model.problem()


def polynomials(count):
    model, (x, y) = clrs.Model(), clrs.variables("x y")
    p = [model.polynomial(k, [x, y], 3) for k in range(count // 10)]
    for k, own in enumerate(p):
        model.nonnegative(own - x * p[k - 1].derivative(y), inequalities=[1 - x**2 - y**2])
    model.minimize(sum(own(0, 0) for own in p))
    return model.problem()


def one_long_sum(count):
    model, x = clrs.Model(), clrs.variables("x")
    model.nonnegative(sum(model.scalar(k) * (x - k) ** 4 for k in range(count)), interval=(0, 1))
    return model.problem()


if __name__ == "__main__":
    print(f"{cpu_name()}, kernel {KERNELS[0]}.\n\n| Example | Building (s) | Solving (s) |")
    for name, build in examples().items():
        building, problem = least(build)
        solving, _ = least(lambda p: clrs.solve(p, strategy="fast", verbose=False), problem)
        print_row([name, f"{building:.3f}", f"{solving:.3f}"])
    print("\n| Unknowns in | 1,000 | 10,000 | Ratio |")
    for build in numbers, polynomials, one_long_sum:
        small, large = (least(build, count)[0] for count in (1000, 10_000))
        print_row([build.__name__, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}"])
