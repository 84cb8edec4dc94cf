"""Time presolve on sparse redundant equations, with one thread.

python tests/benchmarks/presolve.py [circulant] [growth]

Presolve is all of the set-up but the one sampling and the one numeric form that any solve needs,
with the search for redundancy in a CVXPY model. That includes the last factorisation, which shows
that nothing is nearly dependent. It has the size of an iteration's, so it is also given alone.
"""

import gc
import itertools
import random
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import cvxpy as cp
import numpy as np
from scipy.sparse import dok_array

import clrs
from clrs.interop.cone_program import ConeProgram
from clrs.presolve import pipeline

REPEATS = 3
TIMED = [
    (ConeProgram, "_reduce_equations"),
    (ConeProgram, "_reduce_variables"),
    (pipeline.Presolved, "__init__"),
    (pipeline.Presolved, "_factor"),
    (pipeline, "sample"),
    (pipeline, "ClusteredSdp"),
]


@contextmanager
def timed_calls():
    calls = defaultdict(list)

    def timed(name, function):
        def call(*arguments, **keywords):
            began = time.perf_counter()
            value = function(*arguments, **keywords)
            calls[name].append(time.perf_counter() - began)
            return value

        return call

    with ExitStack() as stack:
        for owner, name in TIMED:
            stack.enter_context(patch.object(owner, name, timed(name, getattr(owner, name))))
        yield calls


def measured(solve):
    """The least seconds of presolve, of its last factorisation, of the iterations and of all."""
    runs = []
    for _ in range(REPEATS):
        gc.collect()
        with timed_calls() as calls:
            result = solve()
        searches = sum(calls["_reduce_equations"] + calls["_reduce_variables"])
        rest = calls["__init__"][0] - calls["sample"][0] - calls["ClusteredSdp"][-1]
        iterations = result.time - result.timings["setup"] - result.timings.get("final check", 0)
        runs.append((searches + rest, calls["_factor"][-1], iterations, searches + result.time))
    return np.min(runs, axis=0)


def by_cvxpy(problem, **options):
    solver = clrs.interop.CvxpySolver(threads=1, **options)
    data, _, _ = problem.get_problem_data(solver)
    return lambda: solver.solve_via_data(data, False, False, {}).result


def circulant(size=18):
    rng, Z = np.random.default_rng(0), cp.Variable((size, size), hermitian=True)
    H = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    shifts = [np.roll(np.eye(size), k, axis=0) for k in (1, 5)]
    constraints = [Z >> 0, cp.real(cp.trace(Z)) == 1, *(S @ Z @ S.T == Z for S in shifts)]
    problem = cp.Problem(cp.Minimize(cp.real(cp.trace((H + H.conj().T) @ Z))), constraints)
    presolve, last, iterations, whole = measured(by_cvxpy(problem))
    print(
        f"Circulant {size} x {size}: presolve {presolve:.3f} s, of which the last factorisation "
        f"{last:.3f} s; iterations {iterations:.3f} s; presolve is {presolve / whole:.0%} of the "
        f"solve, and {(presolve - last) / whole:.0%} without that factorisation\n"
    )


def chain(count):
    return [{i: 2, i + 1: -1, i + 2: -1} for i in range(count)]


def grid(count):
    width = round(count**0.5)
    return [{i: 3, i + 1: -1, i + width: -2} for i in range(count)]


def with_redundant(rows, count, weights):
    """Multiples of one row, and combinations of two or three from anywhere."""
    rng, more = random.Random(0), []
    for _ in range(count):
        total = defaultdict(int)
        for row in rng.sample(rows, rng.randint(1, 3)):
            weight = rng.choice(weights)
            for j, a in row.items():
                total[j] += weight * a
        more.append(total)
    every = rows + more
    rng.shuffle(every)
    return every


def plain_model(rows, count):
    """Unknown j is a diagonal entry of a 5 x 5 block, or a free variable if it is negative."""
    constraints = []
    for row in with_redundant(rows, count, weights=[-3, -1, 1, 2, 5]):
        entries = defaultdict(dict)
        for j, a in row.items():
            if j >= 0:
                entries[j // 5][j % 5, j % 5] = a
        psd = {k: clrs.Sparse(5, cells) for k, cells in entries.items()}
        free = {j: a for j, a in row.items() if j < 0}
        constraints.append(clrs.Constraint(sum(row.values()), psd, free))
    traces = {k: np.eye(5) for constraint in constraints for k in constraint.psd}
    problem = clrs.Problem(clrs.Minimize(psd=traces), constraints)
    return lambda: clrs.solve(problem, threads=1, verbose=False, max_iterations=1, strategy="fast")


def plain(rows, count):
    """Each ten equations share a free variable."""
    return plain_model([row | {-1 - p // 10: 1} for p, row in enumerate(rows)], count)


def fixing(rows, count):
    """Every tenth unknown is free, so that the equations fix most of those: a dense system."""
    return plain_model([{j if j % 10 else -1 - j: a for j, a in r.items()} for r in rows], count)


def cvxpy(rows, count):
    """The combinations are rounded to doubles."""
    every = with_redundant(rows, count, weights=[-0.3, -1, 1, 0.7, 2.1])
    A = dok_array((len(every), 1 + max(map(max, every))))
    for p, row in enumerate(every):
        for j, a in row.items():
            A[p, j] = a
    x, point = cp.Variable(A.shape[1]), np.random.default_rng(0).uniform(1, 2, A.shape[1])
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [x >= 0, A.tocsr() @ x == A.tocsr() @ point])
    return by_cvxpy(problem, max_iterations=1)


def growth():
    print("Seconds for (equations, redundant ones), without the last factorisation in brackets\n")
    sizes = [(base, count) for base in (100, 1000) for count in (500, 5000)]
    print("| Model |", *(f"{size} |" for size in sizes), "2 : 1 | 4 : 3 | 4 : 1 |")
    print("|---|" + "---:|" * 7)
    for model, shape in itertools.product([plain, fixing, cvxpy], [chain, grid]):
        runs = (measured(model(shape(base), count)) for base, count in sizes)
        seconds = [np.array([presolve, presolve - last]) for presolve, last, _, _ in runs]
        ratios = [seconds[i] / seconds[j] for i, j in [(1, 0), (3, 2), (3, 0)]]
        cells = [f"{a:.2f} ({b:.2f}) |" for a, b in seconds]
        cells += [f"{a:.1f} ({b:.1f}) |" for a, b in ratios]
        print(f"| {model.__name__}, {shape.__name__} |", *cells, flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["circulant", "growth"]:
        {"circulant": circulant, "growth": growth}[name]()
