"""Time the audit beside the rest of building and solving, on the examples.

python tests/benchmarks/audit.py

Each time is the least of five runs.
"""

import time
from contextlib import contextmanager
from unittest import mock

from models import examples
from peers import KERNELS, cpu_name, print_row

import clrs
from clrs.modelling.relaxation import Relaxation


def solving(build):
    """Builds an example's model and solves it, where the example would stop at its problem."""
    with mock.patch.object(clrs.Model, "problem", lambda model: model):
        model = build()
    return model.solve(verbose=False)


def cases():
    models = {name: build for name, build in examples().items() if "by hand" not in name}
    yield from ((name, lambda build=build: solving(build)) for name, build in models.items())
    from chained_function import rosenbrock
    from maximum_cut import cycle, largest_cut

    x, y, z = clrs.variables("x y z")
    quartic = x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z
    yield "The quartic", lambda: clrs.minimize(quartic, verbose=False)
    yield "Rosenbrock, n = 100", lambda: clrs.minimize(rosenbrock(100), verbose=False)
    yield "The cut of a 21-cycle", lambda: largest_cut(cycle(21), 4, verbose=False)


@contextmanager
def timed(owner, name, seconds):
    function = getattr(owner, name)

    def wrapper(*arguments):
        began = time.perf_counter()
        value = function(*arguments)
        seconds.append(time.perf_counter() - began)
        return value

    with mock.patch.object(owner, name, wrapper):
        yield


if __name__ == "__main__":
    print(f"{cpu_name()}, kernel {KERNELS[0]}.\n\n| Example | In all (s) | Audit (s) | Share |")
    for name, run in cases():
        totals, audits = [], []
        for _ in range(1 if "d = 10" in name else 5):
            seconds, began = [], time.perf_counter()
            with timed(Relaxation, "audited", seconds):
                run()
            totals.append(time.perf_counter() - began)
            audits.append(sum(seconds))
        total, audit = min(totals), min(audits)
        print_row([name, f"{total:.3f}", f"{audit:.4f}", f"{audit / total:.1%}"])
