"""Count the iterations of warm and of cold starts, while a parameter of a model moves.

python tests/benchmarks/sweeps.py
"""

import random
import sys
from fractions import Fraction
from pathlib import Path

from peers import print_row

import clrs

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples"))
import delsarte  # noqa: E402
import three_point  # noqa: E402

x, y, z = clrs.variables("x y z")


def lorenz(s):
    flow = {x: 10 * (y - x), y: x * (28 * s - z) - y, z: x * y - 8 * z / 3}
    model = clrs.Model()
    U, V = model.scalar("U"), model.polynomial("V", [x, y, z], 4)
    model.nonnegative(U - y**2 - sum(f * V.derivative(v) for v, f in flow.items()))
    model.minimize(U)
    return model


def quartic(s):
    model = clrs.Model()
    M = model.scalar("M")
    model.nonnegative(x**4 + y**4 + z**4 - 4 * s * x * y * z + x + 2 * y + 3 * z - M)
    model.maximize(M)
    return model


def on_a_disc(s):
    model = clrs.Model()
    M = model.scalar("M")
    f = x**3 * y - 2 * x * y**2 + x - y**4
    model.nonnegative(f - M, inequalities=[s - x**2 - y**2], degree=6)
    model.maximize(M)
    return model


def envelope(s):
    model = clrs.Model()
    p = model.polynomial("p", [x], 10)
    model.nonnegative(p - x, interval=(-1, 1))
    model.nonnegative(p + s * x, interval=(-1, 1))
    model.minimize(p.integral(x, -1, 1))
    return model


def cut(s):
    rng, model = random.Random(1), clrs.Model()
    Y = model.psd("Y", 20)
    for i in range(20):
        model.zero(Y[i, i] - 1)
    edges = [(i, j) for i in range(20) for j in range(i) if rng.random() < 0.3]
    model.minimize(sum(rng.choice([1, 2, s, 3 * s]) * Y[edge] for edge in edges))
    return model


def gain(s):
    """The H-infinity norm of a damped oscillator."""
    model = clrs.Model()
    P, g = model.psd("P", 2), model.scalar("g")
    a, b, c, k = P[0, 0], P[0, 1], P[1, 1], s / 2
    mixed = c + k * b - a
    model.nonnegative([[2 * b - 1, mixed, -b], [mixed, 2 * k * c - 2 * b, -c], [-b, -c, g]])
    model.minimize(g)
    return model


MODELS = {
    "Lorenz": lorenz,
    "Quartic": quartic,
    "On a disc": on_a_disc,
    "Envelope": envelope,
    "Cut": cut,
    "Gain": gain,
    "Delsarte": lambda s: delsarte.build_model(5, 6, s * Fraction(9, 20)),
    "Three-point": lambda s: three_point.build_model(4, s * Fraction(9, 20), None, 4),
}


def sweep(build, step, count=5):
    """The iterations of the warm and of the cold solve, at each step."""
    last, counts = build(Fraction(1)).solve(verbose=False), []
    for k in range(1, count + 1):
        model = build(1 + k * step)
        last, cold = model.solve(verbose=False, start=last), model.solve(verbose=False)
        assert last.status is cold.status is clrs.Status.Optimal
        assert abs(last.objective - cold.objective) < 1e-13 * (1 + abs(cold.objective))
        counts.append((last.result.iterations, cold.result.iterations))
    return counts


if __name__ == "__main__":
    print("| Model | Cold | Steps of 0.1% | Steps of 1% |\n|---|---:|---:|---:|")
    for name, build in MODELS.items():
        fine, coarse = (sweep(build, Fraction(1, n)) for n in (1000, 100))
        columns = [cold for _, cold in fine + coarse], *([w for w, _ in c] for c in (fine, coarse))
        print_row([name, *(f"{sum(c) / len(c):.1f} ({max(c)})" for c in columns)])
