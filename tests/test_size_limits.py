"""What cannot fit is refused before it is built. Each runs in a process of its own, with 3 GB."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
import clrs
x, y, z = clrs.variables("x y z")
m = clrs.Model()
t = m.scalar("t")

def many(count):
    v = clrs.variables(" ".join(f"v{i}" for i in range(count)))
    return v, [dict(zip(v, v[1:] + v[:1])), {v[0]: v[1], v[1]: v[0]}]

def dense_quartic(count):
    v, group = many(count)
    clrs.minimize((1 + sum(v)) ** 4 + sum(a**4 for a in v), symmetry=group, verbose=False)

def independent_words(length):
    v, _ = many(2**length)
    words = range(2**length)
    edges = [v[a] * v[b] for a in words for b in range(a) if (a ^ b).bit_count() < 4]
    turn = [(2 * a) % 2**length + (a >> (length - 1)) for a in words]
    group = [{v[a]: v[a ^ 1] for a in words}, {v[a]: v[turn[a]] for a in words}]
    clrs.maximize(sum(v), [], [a * a - a for a in v] + edges, symmetry=group, verbose=False)

def solved(constraint):
    clrs.solve(clrs.Problem(clrs.Maximize(), [constraint]))

def squared(p, times):
    for _ in range(times):
        p = p * p

for code in CASES:
    try:
        eval(code)
    except clrs.ModelError as error:
        print(str(error).replace("finite group", "too large"))
    else:
        print("no error:", code)
"""
QUICK = [
    "(x + 1) ** 10**9",
    "(x + y + z + 1) ** 5000",
    "(3 * x) ** 10**12",
    "(x ** 10**12)(3)",
    "(x ** 10**6)(x + y + 1)",
    "(x + 1) ** 10**30",
    "clrs.NumberField([-2, 0, 1], 1).generator ** 10**12",
    "clrs.basis_chebyshev(10**6, x)",
    "clrs.basis_monomial(1000, x, y, z)",
    "clrs.sample_points_simplex(10, 1000)",
    "clrs.sample_points_chebyshev(10**10)",
    "m.nonnegative(x**5000 - t, interval=(0, 1))",
    "clrs.nonnegative(x**5000, interval=(0, 1), name='f')",
    "m.nonnegative(x - t, interval=(0, 1), degree=10**9)",
    "m.polynomial('p', [x], 10**9)",
    "m.polynomial('p', [x, y, z], 1000)",
    "m.sum_of_squares('s', [x, y, z], 2000)",
    "m.zero(m.sum_of_squares('a', [x], 20000) - 1 - x**2)",
    "m.zero(m.sum_of_squares('b', [x, y], 200) - 1 - x**200)",
    "m.sum_of_squares('c', [x, y, z], 60).integral(x, 0, 1)",
    "m.psd('Y', 10**5) * 2",
    "m.zero(t * x ** 10**9)",
    "clrs.minimize(x**5000 + x)",
    "clrs.minimize(x ** 10**9 + y ** 10**9, symmetry=[{x: y, y: x}])",
    "m.nonnegative(x ** 10**9 + y ** 10**9, symmetry=[{x: y, y: x}])",
    "clrs.minimize(x * y, symmetry=[{x: 10**3000 * x, y: y / 10**3000}])",
    "solved(clrs.Constraint(1, {0: clrs.Sparse(10**6, {(0, 0): 1})}))",
    "solved(clrs.Constraint(x ** 10**12, {0: 1}, samples=[3]))",
]
SLOW = [
    "clrs.minimize(x**1000 + (x - 10**3000) ** 2, verbose=False)",
    "dense_quartic(70)",
    "dense_quartic(58)",
    "independent_words(8)",
    "squared(x + y + z + 1, 30)",
    "squared(3 * x, 60)",
]


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
@pytest.mark.parametrize(
    "cases", [QUICK, *(pytest.param([c], marks=pytest.mark.slow) for c in SLOW)]
)
@pytest.mark.slow
def test_what_is_too_large_is_refused(cases):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", f"CASES = {cases!r}\n{PRELUDE}"]
    run = subprocess.run(command, capture_output=True, text=True, env=environment)
    lines = run.stdout.splitlines()
    assert len(lines) == len(cases), run.stderr
    assert [line for line in lines if "too large" not in line] == []
