"""Problems whose S or Q is sparse."""

import pytest
from problems import close, solve, sparse_chain

import clrs
from clrs import Constraint, Problem, Status
from clrs.linalg.choice import make_backend
from clrs.linalg.patterns import SparsePattern
from clrs.sampling.sampler import sample
from clrs.sdp.numeric_form import ClusteredSdp


def numeric(problem):
    return ClusteredSdp(sample(problem, 128), make_backend("auto", 128, 1))


def test_the_factors_are_sparse_where_that_pays():
    assert isinstance(numeric(sparse_chain(400, False)).patches.patterns[-1], SparsePattern)
    assert isinstance(numeric(sparse_chain(400, True)).free.Q, SparsePattern)
    assert numeric(sparse_chain(20, False)).patches.patterns == [None]


@pytest.mark.parametrize("linked", [False, True])
def test_the_optimum_with_any_number_of_threads(run, linked):
    one, two = (run(sparse_chain(400, linked), threads=threads) for threads in (1, 2))
    assert one.status is Status.Optimal
    assert close(one.dual_objective, 400, 14)
    assert (one.x, one.Y) == (two.x, two.Y)


@pytest.mark.slow
@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("options", [{"backend": "arb"}, {"schur_solver": "adaptive"}])
def test_other_methods(linked, options):
    assert close(
        solve(sparse_chain(400, linked), strategy="fast", **options).dual_objective, 400, 14
    )


@pytest.mark.parametrize("linked", [False, True])
def test_dependence_and_contradiction(linked):
    chain = sparse_chain(400, linked)
    again = chain.constraints[7]
    doubled = Problem(chain.objective, [*chain.constraints, again])
    assert close(solve(doubled, strategy="fast").dual_objective, 400, 14)
    other = Constraint(again.rhs + 1, again.psd, again.free)
    impossible = Problem(chain.objective, [*chain.constraints, other])
    assert solve(impossible, strategy="fast").status is Status.DualInfeasible


def test_the_memory_limit_counts_the_sparse_size(monkeypatch):
    monkeypatch.setattr("clrs.sdp.numeric_form.available_bytes", lambda: 2e7)
    assert numeric(sparse_chain(2000, False)).rows.size ** 2 * 24 > 2e7
    monkeypatch.setattr("clrs.sdp.numeric_form.available_bytes", lambda: 1e6)
    with pytest.raises(clrs.ModelError, match="memory"):
        numeric(sparse_chain(2000, False))


@pytest.mark.parametrize(
    ("name", "value"),
    [("2", "-141.591866382490"), pytest.param("3", "-133.916256106341", marks=pytest.mark.slow)],
)
def test_mater(shared_data, name, value):
    problem = clrs.read(shared_data / f"sparse/mater-{name}.dat-s.gz")
    assert close(solve(problem, strategy="fast").dual_objective, value, 14)
