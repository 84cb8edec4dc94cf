"""Clusters, coefficient kinds and Schur formulas."""

from fractions import Fraction

import pytest
from problems import close, entry, exact, planted, quartic, solve

import clrs
from clrs import Block, Constraint, LowRank, Maximize, Minimize, Problem, Sparse, Status
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices
from clrs.linalg.native import NativeBackend, runnable_kernels
from clrs.sampling.sampler import sample
from clrs.sdp import formula_choice, numeric_form
from clrs.sdp.clusters import find_clusters
from clrs.sdp.formula_choice import Formula
from clrs.solver.newton.cone import least_eigenvalue


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.slow), *range(1, 6)])
@pytest.mark.parametrize("formula", [None, Formula.DENSE, Formula.LOW_RANK])
def test_every_formula_reaches_a_planted_optimum(seed, formula, monkeypatch):
    if formula is not None:
        shape = formula_choice._in_vectors if formula is Formula.LOW_RANK else lambda block: block
        monkeypatch.setattr(
            numeric_form,
            "choose_formula",
            lambda block, _: formula_choice.Choice(formula, shape(block), 0),
        )
        monkeypatch.setattr(numeric_form, "_GROUP_ENTRIES", 200)
    problem, optimum = planted(seed)
    result = solve(problem, duality_gap_threshold=1e-22, backend="native" if seed else "arb")
    assert result.status is Status.Optimal
    assert close(result.dual_objective, optimum, 21)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", runnable_kernels())
def test_every_kernel_solves_alike_on_any_number_of_threads(kernel, monkeypatch):
    monkeypatch.setenv("CLRS_KERNEL", kernel)
    problem, optimum = planted(1, clusters=2, sizes=(1, 3, 14))
    results = [solve(problem, threads=threads) for threads in (1, 2, 5)]
    assert results[0].kernel == kernel
    assert close(results[0].dual_objective, optimum, 14)
    assert results[0].Y == results[1].Y == results[2].Y


def test_each_kind_of_block_gets_its_own_formula():
    n = 40
    constraints = [Constraint(1, {"sparse": entry(n, i, i)}) for i in range(n)]
    for i in range(n):
        vector = [(i + 2) ** k % 101 for k in range(n)]
        constraints.append(Constraint(1, {"low rank": LowRank([1], [vector])}))
        square = [[(i + r + 2) ** (c + 1) % 103 for c in range(9)] for r in range(9)]
        constraints.append(Constraint(1, {"dense": square}))
    sdp = numeric_form.ClusteredSdp(
        sample(Problem(Maximize(), constraints), 256), NativeBackend(256)
    )
    assert dict(zip(sdp.block_names, sdp.formulas, strict=True)) == {
        "sparse": Formula.SPARSE,
        "low rank": Formula.LOW_RANK,
        "dense": Formula.DENSE,
    }
    assert sdp.rows.rows.tolist() == [n, n, n]


def test_interleaved_clusters_come_back_in_the_users_order():
    fixed = [("Y", 0, 1), ("Z", 0, 9), ("Y", 1, 4), ("Z", 1, 25)]
    problem = Problem(
        Maximize(psd={"Y": entry(2, 0, 1, 2), "Z": entry(2, 0, 1, 2)}),
        [Constraint(value, {name: entry(2, i, i)}) for name, i, value in fixed],
    )
    assert [c.equations for c in find_clusters(sample(problem, 64))] == [[0, 2], [1, 3]]
    result = solve(problem, duality_gap_threshold=1e-30)
    assert close(result.dual_objective, 34, 29)
    for (x,), expected in zip(result.x, ["2", "5/3", "1/2", "3/5"], strict=True):
        assert close(x, expected, 14)


def test_only_the_symmetric_part_counts_and_a_minimum_keeps_its_sign():
    problem = Problem(
        Minimize(1, {"Y": [[1, 0], [0, 1]]}), [Constraint(6, {"Y": [[0, 2], [0, 0]]})]
    )
    result = solve(problem)
    assert close(result.dual_objective, 7, 14)
    assert exact(result.primal_objective) < 7 < exact(result.history[-1].dual_objective)


def test_an_off_diagonal_sub_block_keeps_left_and_right_apart():
    e1, e2 = [1, 0], [0, 1]
    psd = {Block("Y", 0, 1): LowRank([1], [e1], [e2]), Block("Y", 1, 0): LowRank([1], [e2], [e1])}
    cost = Sparse(4, {(i, i): i + 1 for i in range(4)})
    assert close(
        solve(Problem(Minimize(psd={"Y": cost}), [Constraint(2, psd)])).dual_objective, 4, 14
    )


def test_a_variable_in_no_constraint():
    problem = Problem(Maximize(psd={"Y": 1, "Z": [[-1, 0], [0, -1]]}), [Constraint(2, {"Y": 1})])
    result = solve(problem)
    assert close(result.dual_objective, 2, 14)
    assert close(result.Y["Z"][0, 0], 0, 13)


def test_huge_eigenvalues_do_not_hide_the_least():
    # Eigenvalues 2 * 10^40 - 5 and -5, along (1, 1) and (1, -1).
    values = [10**40 - 5, 10**40, 10**40, 10**40 - 5]
    matrix = Matrices.from_values(NativeBackend(256), values, Layout([2], [2]))
    assert Fraction(-501, 100) < exact(float(least_eigenvalue(matrix))) <= -5


@pytest.mark.parametrize("problem", [planted(0)[0], planted(1, 1, sizes=(16,))[0], quartic()])
def test_fast_takes_under_half_the_iterations(problem):
    classic, fast = (
        solve(problem, strategy=s, duality_gap_threshold=1e-30) for s in ("classic", "fast")
    )
    assert (classic.status, fast.status) == (Status.Optimal, Status.Optimal)
    assert close(fast.dual_objective, classic.dual_objective, 29)
    assert 2 * fast.iterations <= classic.iterations
    assert {"Schur complement", "directions", "step lengths"} <= fast.timings.keys()


def test_the_fast_start_does_not_depend_on_the_basis():
    (x,) = clrs.variables("x")
    samples = [Fraction(k, 3) for k in range(-6, 7)]
    logs = []
    for basis in clrs.basis_chebyshev(6, x), [(x + 5) ** k * 1000**k for k in range(7)]:
        identity = Constraint(x**12 - x**5 + x, {"Y": LowRank([1], [basis])}, {"M": 1}, samples)
        result = solve(Problem(Maximize(free={"M": 1}), [identity]), strategy="fast")
        assert result.status is Status.Optimal
        logs.append([row.mu for row in result.history[:5]])
    assert all(close(a, b, 6) for a, b in zip(*logs, strict=True))
