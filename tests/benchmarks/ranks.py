"""Time one MPI rank against two on the largest polynomial matrix program, and count the traffic.

python tests/benchmarks/ranks.py
"""

import json
import pickle
import shutil
import sys
import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path

from peers import PMP_SET, cpu_name, measured, print_row, write_pmp

import clrs

OPTIONS = {"prec": 512, "duality_gap_threshold": "1e-30", "threads": 1}
ROUNDS = 3
STRATEGIES = "classic", "fast"


class Counting:
    """A communicator that adds up its calls, and the bytes that this rank gives them."""

    def __init__(self, comm):
        self._comm, self.totals = comm, Counter()

    def __getattr__(self, name):
        def call(*arguments):
            self.totals.update(calls=1, size=len(pickle.dumps(arguments)))
            return getattr(self._comm, name)(*arguments)

        return call


def print_traffic(path):
    from mpi4py import MPI

    problem = clrs.read(path)
    for strategy in STRATEGIES:
        comm, marks = Counting(MPI.COMM_WORLD), []
        options = {"strategy": strategy, "max_iterations": 6, "verbose": False, **OPTIONS}
        clrs.solve(
            problem,
            comm=comm,
            callback=lambda _, m=marks, c=comm: m.append(c.totals.copy()),
            **options,
        )
        calls, size = ((marks[-1] - marks[0])[key] / 5 for key in ("calls", "size"))
        if MPI.COMM_WORLD.rank == 0:
            print(f"{strategy}: {calls:.0f} calls and {size / 1e6:.2f} MB an iteration")


def on_ranks(count, *arguments):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    return measured([mpiexec, "-n", str(count), sys.executable, *arguments])


def compare(path):
    print(f"{cpu_name()}, {path.stem}. Least seconds of the whole process (iterations).\n")
    print("| Strategy | One rank | Two ranks | Ratio |\n|---|---:|---:|---:|")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in OPTIONS.items()]
    for strategy in STRATEGIES:
        command = "-m", "clrs", "solve", path, "--mpi", "--json", "--quiet", "--strategy", strategy
        rounds = [[on_ranks(count, *command, *flags) for count in (1, 2)] for _ in range(ROUNDS)]
        quickest = (
            min(column, key=lambda pair: pair[1].seconds) for column in zip(*rounds, strict=True)
        )
        outputs, runs = zip(*quickest, strict=True)
        results = list(map(json.loads, outputs))
        one, two = (Fraction(result["dual_objective"]) for result in results)
        if abs(one / two - 1) * 10**28 > 1:
            sys.exit("one rank and two disagree")
        cells = (f"{r.seconds:.1f} ({j['iterations']})" for r, j in zip(runs, results, strict=True))
        print_row([strategy, *cells, f"{runs[0].seconds / runs[1].seconds:.2f}"])
    print("\n" + on_ranks(2, __file__, path)[0])


if __name__ == "__main__":
    if sys.argv[1:]:
        print_traffic(sys.argv[1])
    else:
        with tempfile.TemporaryDirectory() as folder:
            compare(write_pmp(folder, PMP_SET[-1]))
