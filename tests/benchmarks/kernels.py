"""Time a product and a factorisation beside the inner loop, and many clusters beside few.

python tests/benchmarks/kernels.py
"""

import random
import time
import tracemalloc

from peers import cpu_name, print_row

import clrs
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices, product
from clrs.linalg.native import NativeBackend

SIZE = 512


def seconds(work):
    times = []
    for _ in range(4):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def rates(prec):
    backend, rng = NativeBackend(prec), random.Random(0)
    values = ((rng.getrandbits(prec) - 2 ** (prec - 1), -prec) for _ in range(SIZE**2))
    a = Matrices(backend, Layout([SIZE], [SIZE]), backend.from_dyadics(values))
    b, gram = a.copy(), product(a, a.T, symmetric=True) + Matrices.identity(backend, a.layout, SIZE)
    # The inner loop forms the top half of the products of all digits.
    digits = -(-(prec + 8) // (52 if backend.kernel == "ifma" else 23))
    one_product = seconds(lambda: backend.engine.inner_loop(20000)) / backend.engine.inner_loop(
        20000
    )
    inner = one_product * digits * (digits + 1) / 2
    times = [seconds(lambda: a @ b) / SIZE**3, seconds(gram.cholesky) * 6 / SIZE**3]
    cells = [f"{t * 1e9:.2f} ({inner / t:.0%})" for t in times]
    print_row([f"{prec}, {backend.kernel}", f"{inner * 1e9:.2f}", *cells])


def clusters(count):
    x, rng, constraints = clrs.variables("x"), random.Random(0), []
    basis = clrs.basis_chebyshev(20, x)
    for j in range(count):
        free = {i: sum(rng.randint(-9, 9) * p for p in rng.sample(basis, 3)) for i in range(10)}
        constraints += clrs.nonnegative(1, free=free, interval=(-1, 1), degree=20, name=j)
    problem = clrs.Problem(clrs.Maximize(free={0: 1}), constraints)
    history = clrs.solve(problem, max_iterations=9, verbose=False).history
    tracemalloc.start()
    clrs.solve(problem, max_iterations=2, verbose=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print_row([str(count), f"{(history[-1].time - history[0].time) / 8:.3f}", f"{peak / 1e6:.0f}"])


if __name__ == "__main__":
    print(
        f"{cpu_name()}. Nanoseconds a multiply-add on one core (share of the inner loop's rate).\n"
    )
    print("| Bits, kernel | Inner loop | Product | Cholesky |\n|---|---:|---:|---:|")
    rates(256)
    rates(512)
    print("\n| Clusters | Seconds an iteration | Peak MB of arrays and objects |\n|---:|---:|---:|")
    clusters(15)
    clusters(150)
