"""Results are the same to the last bit for any number of threads."""

import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from linalg_cases import NATIVE, SCALAR, backend_named, needs_extension, number, random_pairing

from clrs.linalg.layout import Layout, column
from clrs.linalg.matrices import Matrices, product
from clrs.linalg.plans import Contraction

PREC = 192
# One matrix that takes all the threads, some that take one each, and many that are grouped.
SIZES = [75, 0, 30, 31, 29, *[1, 2, 5] * 20]
LAYOUT = Layout(SIZES, SIZES)


def numbers(backend, layout, seed):
    rng = random.Random(seed)
    pool = [0, *(number(rng, PREC, -rng.randrange(30)) for _ in range(500))]
    positions = np.random.default_rng(seed).integers(len(pool), size=layout.size)
    return Matrices.from_values(backend, pool).take(positions, layout)


def dense_results(backend):
    a, b = numbers(backend, LAYOUT, 1), numbers(backend, LAYOUT, 2)
    long = numbers(backend, Layout([26], [1100]), 3)
    gram = product(a, a.T, symmetric=True)
    lower = (gram + Matrices.identity(backend, LAYOUT)).cholesky()
    solves = [lower.solve_lower(b), lower.solve_lower(b, transpose=True), lower.invert_lower()]
    results = [a @ b, a.T @ b.T, long @ long.T, gram, lower, *solves]
    return [x.data for x in results] + list(gram.least_eigenvalues())


def entrywise_results(backend):
    a, b = numbers(backend, LAYOUT, 1), numbers(backend, LAYOUT, 2)
    indices = np.random.default_rng(4).integers(LAYOUT.size, size=(3, 30000))
    g, h, paired = a[2:5], b[2:5], numbers(backend, Layout([40, 30], [40, 30]), 5)
    plan, _ = random_pairing(random.Random(6), g.layout, paired.layout, [0, 1, 0], 400)
    paired.add_pairings(plan, numbers(backend, column(400), 7), g, h)
    results = [a + b, a - b, a.times(3), a.plus(a.dot(b), b), a.symmetric_part(), paired]
    results += [a.contract(Contraction(LAYOUT, *indices), b)]
    results += [numbers(backend, Layout([150], [150]), 8).mirror_lower()]
    return [x.data for x in results]


def assert_same_for_any_threads(name, compute):
    alone = compute(backend_named(name, PREC))
    for threads in (2, 5):
        shared = compute(backend_named(name, PREC, threads))
        assert [x.tobytes() for x in shared] == [x.tobytes() for x in alone]


@pytest.mark.parametrize("name", NATIVE)
def test_dense_operations(name):
    assert_same_for_any_threads(name, dense_results)


@pytest.mark.parametrize("name", SCALAR)
def test_entrywise_operations(name):
    assert_same_for_any_threads(name, entrywise_results)


@pytest.mark.parametrize("name", SCALAR)
@pytest.mark.parametrize("compute", [dense_results, entrywise_results])
def test_these_sizes_are_shared_out(name, compute):
    tasks = Path("/proc/self/task")
    if not tasks.is_dir():
        pytest.skip("this system does not list a process's threads")
    backend, before = backend_named(name, PREC, 5), set(tasks.iterdir())
    compute(backend)
    assert len(set(tasks.iterdir()) - before) == 4  # a pool starts threads when it needs them


@pytest.mark.parametrize("name", SCALAR)
def test_many_short_rounds_lose_no_task(name):
    backend = backend_named(name, PREC, 5)
    total = ones = Matrices.from_values(backend, [1] * 2000)
    for _ in range(999):
        total += ones
    assert total.arbs() == [1000] * 2000


FORK = """
import os, signal, sys, time
from clrs.linalg.matrices import Matrices
from clrs.linalg.native import NativeBackend
used, unused = (Matrices.from_values(NativeBackend(128, 3), [1] * 5000) for _ in range(2))
used + used, unused + unused
time.sleep(0.05)  # the threads fall asleep
if child := os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
signal.alarm(60)  # ends a child that hangs
assert (used + used).arbs() == [2] * 5000
del used, unused
"""


@needs_extension
def test_a_forked_child_can_use_and_free_a_back_end():
    assert subprocess.run([sys.executable, "-c", FORK]).returncode == 0
