"""Models as they are written, beside the forms that an expert would make of them by hand.

PYTHONPATH=examples python tests/benchmarks/forms.py

Each time is the least of three runs.
"""

import random
import resource
import sys
import tempfile
from math import comb
from pathlib import Path
from time import perf_counter

import numpy as np
import schrijver
from peers import KERNELS, cpu_name, print_row

import clrs


def schrijver_by_hand(n, d):
    """One equation for each unknown, whose multiplier it is. Rows of zeros are left out."""
    matrices = {}  # for each unknown, and for the constant 1: its entries, by matrix

    def x(i, j, t):
        distances = tuple(sorted((i, j, i + j - 2 * t)))
        return None if any(k % 2 or 0 < k < d for k in distances) else distances

    def add(name, entries):
        """The entries are (row, column, unknown, coefficient)."""
        total = {}
        for i, j, key, a in entries:
            total[i, j, key] = total.get((i, j, key), 0) + a
        total = {at: a for at, a in total.items() if a and at[2]}
        rows = {i: k for k, i in enumerate(sorted({i for i, j, _ in total if i == j}))}
        for (i, j, key), a in total.items():
            matrices.setdefault(key, {}).setdefault((name, len(rows)), {})[rows[i], rows[j]] = a * (
                1 + (i != j)
            )

    for k in range(n // 2 + 1):
        terms = [
            (i, j, t, schrijver.beta(n, i, j, k, t))
            for i in range(k, n - k + 1)
            for j in range(k, i + 1)
            for t in range(max(0, i + j - n), j + 1)
        ]
        add(("first", k), [(i, j, x(i, j, t), a) for i, j, t, a in terms])
        second = [(i, j, x(i + j - 2 * t, 0, 0), a) for i, j, t, a in terms]
        add(("second", k), second + [(i, j, x(i, j, t), -a) for i, j, t, a in terms])
    one = (0, 0, 0)
    for key in [key for key in matrices if key != one]:
        add(key, [(0, 0, key, 1)])
        for k in set(key):
            add((key, k), [(0, 0, x(k, 0, 0), 1), (0, 0, key, -1)])

    def sparse(key, sign):
        return {
            name: clrs.Sparse(name[1], {at: sign * a for at, a in entries.items()})
            for name, entries in matrices[key].items()
        }

    equations = [
        clrs.Constraint(comb(n, key[1]) if key[0] == 0 else 0, sparse(key, -1))
        for key in matrices
        if key != one
    ]
    return clrs.Problem(clrs.Minimize(1, sparse(one, 1)), equations)


def as_model(problem):
    model = clrs.Model()
    Y = {name: model.psd(name, size) for name, size in problem.psd_sizes.items()}

    def value(form):
        return sum(clrs.inner(A, Y[name]) for name, A in form.psd.items())

    model.zero([value(equation) - equation.rhs for equation in problem.constraints])
    model.minimize(1 + value(problem.objective))
    return model


def proved(solve, folder):
    """The seconds to solve and certify, and to do so and save a proof file."""
    began = perf_counter()
    certificate = solve()
    middle = perf_counter()
    certificate.save(folder / "proof.json")
    return middle - began, perf_counter() - began


def schrijver_row(n, d, folder):
    problem = schrijver_by_hand(n, d)

    def by_hand():
        return clrs.certify(problem, clrs.solve(problem, strategy="fast", verbose=False))

    def as_written(model):
        return lambda: model.solve(verbose=False).certify()

    modelled = min(timed(as_written(as_model(problem))) for _ in range(3))

    hand = np.min([proved(by_hand, folder) for _ in range(3)], axis=0)
    ours = np.min(
        [proved(as_written(schrijver.build_model(n, d)), folder) for _ in range(3)], axis=0
    )
    return [f"({n}, {d})", *(f"{a:.2f}" for a in (*ours, modelled, *hand))]


def one_unknown(size):
    """The largest eigenvalue of a dense matrix, as a matrix inequality."""
    model, rng = clrs.Model(), random.Random(0)
    t, A = (
        model.scalar("t"),
        np.array([[rng.randint(-9, 9) for _ in range(size)] for _ in range(size)]),
    )
    model.nonnegative(t * np.eye(size, dtype=int) - (A + A.T))
    model.minimize(t)
    return model


def symmetric_cases():
    sys.path += [str(Path(__file__).parents[1] / name) for name in ("", "modelling", "sos")]
    from test_invariant_matrices import theta_of_words
    from test_symmetry import paley

    f, hs, group = paley(29)
    options = {"degree": 4, "sparsity": "none", "verbose": False}
    return {
        "Theta, 1,024 words": lambda: theta_of_words(10, 4)[0].solve(verbose=False).exact(),
        "Paley with its group": lambda: clrs.maximize(f, [], hs, symmetry=group, **options),
        "Paley without": lambda: clrs.maximize(f, [], hs, **options),
    }


def timed(task):
    began = perf_counter()
    task()
    return perf_counter() - began


if __name__ == "__main__":
    print(f"{cpu_name()}, kernel {KERNELS[0]}.\n")
    began = perf_counter()
    model = one_unknown(200)
    built, status = perf_counter() - began, model.solve(verbose=False).status
    seconds = perf_counter() - began
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"200 x 200: {status}, {built:.1f} s to build, {seconds:.1f} s, {memory:.0f} MB\n")
    print("| Schrijver | As written | with a file | By hand: Model | Problem | with a file |")
    with tempfile.TemporaryDirectory() as folder:
        for n, d in (19, 6), (23, 6), (28, 8):
            print_row(schrijver_row(n, d, Path(folder)))
    print("\n| Symmetry | Seconds |")
    for name, task in symmetric_cases().items():
        print_row([name, f"{min(timed(task) for _ in range(2)):.1f}"])
