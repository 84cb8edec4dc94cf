"""Run by test_mpi.py under mpiexec: `scenarios.py FOLDER NAME...`, each of which asserts."""

import io
import os
import signal
import sys
import time
from contextlib import redirect_stdout
from fractions import Fraction
from pathlib import Path

import pytest
from mpi4py import MPI
from problems import QUARTIC_MINIMUM, close, planted, quartic, solve, sparse_chain

import clrs
from clrs import Constraint, ErrorCode, Maximize, Problem, Status
from clrs.sampling.sampler import _Sampler
from clrs.sdp.numeric_form import ClusteredSdp
from clrs.sdp.ranks import Ranks
from clrs.solver.newton.cone import Interior

comm = MPI.COMM_WORLD
is_last = comm.rank == comm.size - 1
TIGHT = {"duality_gap_threshold": 1e-30}
PROBLEM, OPTIMUM = planted(3, clusters=4)


def shared(problem, **options):
    """Solves together, and checks that all ranks got the same."""
    result = solve(problem, comm=comm, **options)
    fields = result.status, result.error_code, result.iterations, result.x, result.y, result.Y
    assert all(other == fields for other in comm.allgather(fields))
    return result


def agreement():
    for options in {}, {"strategy": "fast"}:
        result, serial = (run(PROBLEM, **TIGHT, **options) for run in (shared, solve))
        assert result.status is Status.Optimal
        assert close(result.dual_objective, serial.dual_objective, 28)
        assert close(result.primal_objective, OPTIMUM, 28)
    assert close(clrs.certify(PROBLEM, result).lower, OPTIMUM, 28)


def more_ranks_than_clusters():
    for options in {}, {"strategy": "fast"}:
        result = shared(quartic(), **TIGHT, **options)
        assert result.status is Status.Optimal
        assert close(result.dual_objective, QUARTIC_MINIMUM, 28)


def local_clusters_only():
    held, original = [], ClusteredSdp.__init__

    def recording(self, *arguments):
        original(self, *arguments)
        held.append(self.block_names)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ClusteredSdp, "__init__", recording)
        shared(PROBLEM, max_iterations=1)
    everyone = comm.allgather(held[0])
    assert all(everyone)
    assert sorted(sum(everyone, []), key=str) == sorted(PROBLEM.psd_sizes, key=str)


def local_samples_only():
    x, points = clrs.variables("x"), []
    constraints = [
        constraint
        for k in range(6)
        for constraint in clrs.nonnegative((x - k) ** 4 + k + 1, free={"M": -1}, name=k)
    ]

    def recording(self, form, scalar, samples):
        points.append(len(samples))
        return original(self, form, scalar, samples)

    original = _Sampler.forms
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_Sampler, "forms", recording)
        result = shared(Problem(Maximize(free={"M": 1}), constraints), strategy="fast")
    assert close(result.dual_objective, 1, 14)
    assert points.count(5) == 6 // comm.size


def other_methods():
    problem, optimum = planted(5, clusters=2, sizes=(2, 3))
    for options in (
        {"direction": "nt", "strategy": "fast"},
        {"strategy": "wide"},
        {"strategy": "potential"},
        {"strategy": "fast", "backend": "arb"},
    ):
        assert close(shared(problem, **options).dual_objective, optimum, 14)
    with pytest.raises(clrs.OptionError, match="must be direct"):
        shared(problem, schur_solver="cg")


def presolve_and_rays():
    sides = [Constraint(0, {"a": 1}, {"y": -1}), Constraint(1, {"b": 1}, {"y": 1})]
    doubled = Problem(
        Maximize(free={"y": 1}), [*sides, Constraint(1, {"a": 1, "b": 1}), Constraint(2, {"c": 1})]
    )
    assert close(shared(doubled, strategy="fast").y["y"], 1, 14)
    impossible = Problem(Maximize(), [*sides, Constraint(-2, {"c": 1}, {"y": -1})])
    assert shared(impossible, strategy="fast").status is Status.DualInfeasible
    centre = clrs.analytic_center(Problem(Maximize(), sides), comm=comm, verbose=False)
    assert close(centre.y["y"], Fraction(1, 2), 14)


def scales_and_bounds():
    tiny = Fraction(1, 10**40)
    rows = [Constraint(1, {"Y": tiny, "s": 1}), Constraint(1, {"u": 1, "s": 1})]
    problem = Problem(Maximize(psd={"Y": tiny}), [*rows, Constraint(tiny, {"v": 1, "w": 1})])
    assert close(shared(problem).dual_objective, 1, 14)
    assert shared(problem, detect_dual_feasible_jump=True).success
    x, y = clrs.variables("x y")
    answer = clrs.minimize(100 * (y - x**2) ** 2 + (1 - x) ** 2, comm=comm, verbose=False)
    assert close(answer.bound, 0, 14)
    assert [tuple(map(float, point)) for point in answer.minimizers()] == [(1, 1)]


def sparse_factors():
    for linked in False, True:
        assert close(shared(sparse_chain(400, linked), strategy="fast").dual_objective, 400, 14)
    x = clrs.variables(" ".join(f"x{i}" for i in range(50)))
    f = sum((b - a**2) ** 2 + (1 - b) ** 2 for a, b in zip(x, x[1:], strict=False))
    assert close(clrs.minimize(f, comm=comm, verbose=False).bound, 0, 14)
    model = clrs.Model()
    M, a, b = model.scalar("M"), *x[:2]
    model.nonnegative(f - M, sparsity="cliques")
    model.nonnegative(a**4 + b**4 - 4 * a * b - M, symmetry=[{a: b, b: a}])
    model.maximize(M)
    assert close(model.solve(comm=comm, verbose=False)[M], -2, 14)


def the_way_of_large_messages():
    plain = shared(PROBLEM, max_iterations=3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("clrs.sdp.ranks._PLAIN_BYTES", 100)
        assert shared(PROBLEM, max_iterations=3).Y == plain.Y


def over_two_gigabytes():
    sizes = [2**31 + 8, 3]
    parts = Ranks(comm).gather(bytes([comm.rank + 1]) * sizes[comm.rank])
    assert [(len(part), part[-1]) for part in parts] == [(sizes[0], 1), (3, 2)]


def slow_iterations():
    def wait(row):
        if comm.rank == 0:
            print("iterating", flush=True)
        time.sleep(4)

    shared(PROBLEM, checkpoint=folder / "run.json", callback=wait)


def one_log():
    with redirect_stdout(io.StringIO()) as printed:
        result = clrs.solve(PROBLEM, comm=comm, max_iterations=3)
    assert len(printed.getvalue().splitlines()) == (result.iterations + 2) * (comm.rank == 0)


def breakdown_on_one_rank():
    calls, original = iter(range(100)), Interior.__init__

    def failing(self, sdp, name, matrix):
        fails = is_last and name == "X" and next(calls) == 3
        original(self, sdp, name, -matrix if fails else matrix)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Interior, "__init__", failing)
        patch.setattr("clrs.solver.run.search_ray", lambda *_: None)
        result = shared(PROBLEM, prec=256)
    assert (result.error_code, result.iterations) == (ErrorCode.Breakdown, 3)
    assert "no longer positive definite" in result.message


def interrupt_on_one_rank():
    def interrupt(row):
        if is_last and row.iteration == 4:
            os.kill(os.getpid(), signal.SIGINT)

    def stop(row):
        if is_last and row.iteration == 4:
            raise StopIteration

    for callback, text in (interrupt, "Interrupted"), (stop, "callback"):
        result = shared(PROBLEM, callback=callback)
        assert (result.error_code, result.iterations) == (ErrorCode.Breakdown, 4)
        assert text in result.message
    assert shared(PROBLEM, time_limit=0.05).error_code is ErrorCode.LimitReached


def exception_on_one_rank():
    class Unpicklable(Exception):
        pass

    def failing(error):
        def callback(row):
            if is_last and row.iteration == 2:
                raise error

        return callback

    with pytest.raises(ZeroDivisionError):
        shared(PROBLEM, callback=failing(ZeroDivisionError()))
    with pytest.raises(Unpicklable if is_last else RuntimeError, match="odd"):
        shared(PROBLEM, callback=failing(Unpicklable("odd")))
    with pytest.raises(clrs.OptionError, match="gamma"):
        shared(PROBLEM, gamma=7 if is_last else 0.9)


def disagreement():
    with pytest.raises(clrs.OptionError, match="gamma must be the same"):
        shared(PROBLEM, gamma=0.7 if is_last else 0.9)
    differing = Problem(Maximize(), [Constraint(1, {"a": 1 + Fraction(is_last, 10**99)})])
    with pytest.raises(clrs.ModelError, match="not the same on all ranks"):
        shared(differing)


def terminate_with_checkpoint():
    def terminate(row):
        if is_last and row.iteration == 20:
            os.kill(os.getpid(), signal.SIGTERM)

    shared(PROBLEM, checkpoint=folder / "run.json", callback=terminate, **TIGHT)
    assert clrs.load(folder / "run.json").iterations == 20


def resume():
    earlier = clrs.load(folder / "run.json")
    result = shared(PROBLEM, start=folder / "run.json", **TIGHT)
    assert result.history[:20] == earlier.history
    assert result.iterations == solve(PROBLEM, **TIGHT).iterations
    assert close(result.dual_objective, OPTIMUM, 28)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    assert MPI.get_vendor()[0].lower().replace(" ", "") == os.environ["EXPECTED_MPI"]
    for name in sys.argv[2:]:
        globals()[name]()
        comm.barrier()
        if comm.rank == 0:
            print("passed", name, flush=True)
