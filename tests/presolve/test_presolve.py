"""Dependent, empty and unused parts of a problem. The answers come from reasoning."""

import itertools
from fractions import Fraction

import pytest
from problems import close, diagonal, entry, exact, optimal

import clrs
from clrs import Block, Constraint, Maximize, Problem, Status, nonnegative

x = clrs.variables("x")
p = x**2 - 2 * x + 3
TWO_Y12, TRACE = Maximize(psd={"Y": entry(2, 0, 1, 2)}), [[1, 0], [0, 1]]


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_dependent_constraints_keep_their_multipliers(order, run, tmp_path):
    rows = [diagonal(1, 0, 1), diagonal(0, 1, 4), diagonal(1, 1, 5)]
    optimal(run(Problem(TWO_Y12, [rows[i] for i in order])), 4).save(tmp_path / "r")
    u = {i: exact(value) for i, (value,) in zip(order, clrs.load(tmp_path / "r").x, strict=True)}
    assert close(u[0] + u[2], 2, 7)
    assert close(u[1] + u[2], "1/2", 7)


def test_contradictory_constraints(run):
    result = run(Problem(TWO_Y12, [diagonal(1, 0, 1), diagonal(0, 1, 4), diagonal(1, 1, 6)]))
    assert (result.status, result.error_code) == (Status.DualInfeasible, 3)
    assert all(close(a, b, 60) for (a,), b in zip(result.ray.x, [1, 1, -1], strict=True))
    assert "cannot hold" in result.message


@pytest.mark.parametrize("digits", [10, 25, 40, 100])
def test_nearly_dependent_constraints_are_kept(digits, run):
    tiny = Fraction(1, 10**digits)
    optimal(run(Problem(TWO_Y12, [diagonal(1, 0, 1), diagonal(1, tiny, 1 + 4 * tiny)])), 4)


def test_dependent_and_unused_free_variables(run):
    below = nonnegative(p, free={1: -1, 2: -1}, interval=(0, None), name="p")
    result = optimal(run(Problem(Maximize(free={1: 1, 2: 1, 3: 0}), below)), 2)
    assert close(exact(result.y[1]) + exact(result.y[2]), 2, 14)
    assert result.y[3] == 0
    for costs in {1: 1, 2: 2}, {1: 1, 2: 1, 3: 1}:
        result = run(Problem(Maximize(free=costs), below))
        assert result.status is Status.PrimalInfeasible
        assert "unbounded" in result.message
        assert close(sum(exact(result.ray.y[k]) * cost for k, cost in costs.items()), 1, 60)
        assert close(exact(result.ray.y[1]) + exact(result.ray.y[2]), 0, 60)


@pytest.mark.parametrize("psd", [{"Y": 1}, {}])
@pytest.mark.parametrize("backend", ["native", "arb"])
def test_a_constraint_on_free_variables_only(psd, backend, run):
    constraints = [Constraint(3, psd, {1: 1, 2: 1}), Constraint(0, free={1: 1, 2: -2})]
    result = optimal(run(Problem(Maximize(free={1: 1}), constraints), backend=backend), 2)
    assert close(result.y[2], 1, 14)
    assert close(result.x[1][0], "1/3", 14)


def test_an_empty_constraint(run, sdpa):
    text = "2 / 1 / 1 / 1 {} / 0 1 1 1 3 / 1 1 1 1 1"
    optimal(run(sdpa(text.format(0))), 3)
    assert run(sdpa(text.format(5))).status is Status.DualInfeasible


def test_variables_and_sub_blocks_in_no_constraint(run):
    corners = [Constraint(1, {Block("Y", 0, 0): 1}), Constraint(9, {Block("Y", 1, 1): 1})]
    optimal(run(Problem(Maximize(psd={Block("Y", 0, 1): 2}), corners)), 6)
    fixed = [Constraint(2, {"Y": 1})]
    result = optimal(run(Problem(Maximize(psd={"Y": 1, "Z": [[-1, 0], [0, -1]]}), fixed)), 2)
    assert result.Y["Z"].entries() == [0] * 4
    assert run(Problem(Maximize(psd={"Y": 1, "Z": TRACE}), fixed)).status is Status.PrimalInfeasible
