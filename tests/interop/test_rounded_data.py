"""Equations in doubles with a planted rank."""

import numpy as np
import pytest

pytestmark = pytest.mark.extra("cvxpy")


def redundancy_of(A, b):
    from scipy.sparse import csr_array

    from clrs.interop.rounded_data import redundancy

    return redundancy(csr_array(A), b, np.arange(len(b)), np.abs(A).max(axis=0))


def planted(rng, rank, entries):
    """A dominant diagonal makes the first rows independent. The others are rounded combinations."""
    base, weights = np.eye(rank, rank + 5) * entries, np.zeros((2 * rank, rank))
    for matrix, count in (base, entries - 1), (weights, 3):
        for row in matrix:
            row[rng.choice(len(row), count, replace=False)] += rng.uniform(-1, 1, count)
    return np.vstack([base, weights @ base])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("entries", [2, 4, 40])
def test_rounded_combinations_are_implied_and_nothing_else(seed, entries):
    rng, rank = np.random.default_rng(seed), 40
    A = planted(rng, rank, entries) * 10.0 ** rng.integers(-seed, seed + 1, (3 * rank, 1))
    b = A @ rng.uniform(1, 2, A.shape[1])
    found = redundancy_of(A, b)
    assert (len(found.implied), found.contradicting) == (2 * rank, {})
    assert np.linalg.matrix_rank(np.delete(A, found.implied, axis=0)) == rank

    near = A[-1] + 1e-9 * np.abs(A[-1]).max() * rng.normal(size=A.shape[1])
    assert len(redundancy_of(np.vstack([A, near]), np.append(b, b[-1])).implied) <= 2 * rank


@pytest.mark.parametrize("seed", range(3))
def test_a_cycle_whose_gains_multiply_to_one(seed):
    sizes = np.random.default_rng(seed).uniform(0.1, 10, 200)
    A = np.eye(200) - np.roll(np.diag(np.roll(sizes, 1) / sizes), -1, axis=0)
    b = A @ np.arange(200)
    assert len(redundancy_of(A, b).implied) == 1
    b[0] += 1e-3
    found = redundancy_of(A, b)
    ((row, weights),) = found.contradicting.items()
    assert not found.implied
    assert np.allclose(sum(w * A[k] for k, w in weights.items()), A[row], atol=1e-10)
