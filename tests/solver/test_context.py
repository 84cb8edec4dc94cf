"""Every further solve obeys the user's threads, back end and interrupts."""

from fractions import Fraction

import pytest
from problems import root_two, solve

import clrs
from clrs import Status
from clrs.linalg.native import NativeBackend
from clrs.solver.strategies.fast import Fast

x, y = clrs.variables("x y")
VALLEY = (y - x**2) ** 2 + (1 - x) ** 2  # its Gram matrices are singular


def later_calls(**options):
    answer = clrs.minimize(VALLEY, verbose=False, **options)
    problem = root_two()
    result = solve(problem, **options)
    rationals = clrs.NumberField([0, 1], 0)
    model = clrs.Model()
    model.nonnegative(VALLEY - (t := model.scalar("t")))
    model.maximize(t)
    solution = model.solve(verbose=False, presolve=False, **options)

    def rounded():
        with pytest.raises(clrs.RoundingError):
            clrs.exact_solution(problem, result, rationals)
        return clrs.exact_solution(problem, result)

    return [answer.certify, answer.identity, answer.minimizers, solution.certify, rounded]


@pytest.mark.slow
def test_the_back_end_is_obeyed(monkeypatch):
    monkeypatch.delattr(NativeBackend, "__init__")
    assert all(call() for call in later_calls(backend="arb", threads=1))


def test_the_threads_are_obeyed(monkeypatch):
    counts, start = set(), NativeBackend.__init__

    def counting(self, prec, threads=1, *others):
        counts.add(threads)
        start(self, prec, threads, *others)

    monkeypatch.setattr(NativeBackend, "__init__", counting)
    assert all(call() for call in later_calls(threads=1))
    assert counts == {1}


def test_an_interrupt_in_a_further_solve_stops_the_call(monkeypatch):
    def interrupt(self, state):
        raise KeyboardInterrupt

    calls = later_calls()
    monkeypatch.setattr(Fast, "step", interrupt)
    for call in calls:
        with pytest.raises(KeyboardInterrupt):
            call()


def test_the_checkpoint_has_the_verdict_that_was_returned(tmp_path, monkeypatch):
    path, written, save = tmp_path / "run.json", [], clrs.CLRSResults.save
    monkeypatch.setattr(
        clrs.CLRSResults, "save", lambda r, p: (written.append(r.status), save(r, p))
    )
    f = (x - y) ** 2 - Fraction(1, 10**30) * x * y + 1
    options = {"checkpoint": path, "checkpoint_iterations": 1, "verbose": False}
    answer = clrs.minimize(f, **options)
    assert (clrs.load(path).status, clrs.load(path).message) == (
        answer.status,
        answer.result.message,
    )
    model = clrs.Model()
    model.nonnegative(f - (t := model.scalar("t")))
    model.maximize(t)
    assert model.solve(**options).status is clrs.load(path).status
    assert Status.Optimal not in written
    assert clrs.minimize(VALLEY, **options).status is clrs.load(path).status is Status.Optimal
