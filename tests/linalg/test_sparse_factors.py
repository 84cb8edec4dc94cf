import random

import numpy as np
import pytest
from flint import arb_mat, fmpq_mat

import clrs
from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.choice import make_backend
from clrs.linalg.factors import solve_factored
from clrs.linalg.layout import Layout, as_indices
from clrs.linalg.matrices import Matrices
from clrs.linalg.ordering import chordal_cliques, elimination_levels
from clrs.linalg.patterns import DensePattern, SparsePattern, cheapest_pattern


def random_patches(rng, size):
    patches = [sorted(rng.sample(range(size), rng.randint(1, 4))) for _ in range(size // 2)]
    return patches + [[row] for row in range(size)]


def assembled(backend, size, patches, values):
    pattern = SparsePattern(size, elimination_levels(size, patches))
    sizes = as_indices([len(patch) for patch in patches])
    plan = pattern.assembly(sizes, as_indices(sum(patches, [])))
    entries = (int(a) for M in values for a in M.ravel())
    return pattern, Matrices.from_values(backend, entries, Layout(sizes, sizes)).contract(plan)


@pytest.mark.parametrize("name", ["auto", "arb"])
@pytest.mark.parametrize("seed", range(8))
def test_a_sparse_factor_solves(name, seed):
    rng, backend = random.Random(seed), make_backend(name, 192, 2)
    size, width = rng.randint(4, 40), rng.randint(1, 3)
    patches, whole, values = random_patches(rng, size), np.zeros((size, size), int), []
    for patch in patches:
        root = np.array([[rng.randint(1, 9) for _ in patch] for _ in patch])
        values.append(root @ root.T)
        whole[np.ix_(patch, patch)] += values[-1]
    pattern, stored = assembled(backend, size, patches, values)
    right = fmpq_mat(size, width, [rng.randint(-9, 9) for _ in range(size * width)])
    given = Matrices.from_values(backend, right.entries(), Layout([size], [width]))
    [found] = solve_factored(pattern.factor(stored), given).arb_mats()
    with clrs.precision(256):
        errors = found - arb_mat(fmpq_mat(whole.tolist()).solve(right))
        assert all(abs(error) < 1e-45 for error in errors.entries())


def test_a_failure_names_the_row_of_the_whole_matrix():
    patches = [[i, i + 1] for i in range(30)] + [[17]]
    values = [np.array([[2, 1], [1, 2]])] * 30 + [np.array([[-9]])]
    pattern, stored = assembled(make_backend("auto", 128, 1), 31, patches, values)
    with pytest.raises(NotPositiveDefinite) as failure:
        pattern.factor(stored)
    assert failure.value.row == 17


def test_a_chain_has_few_levels_and_little_fill():
    patches = [range(3 * i, 3 * i + 6) for i in range(2000)]
    assert len(elimination_levels(6003, patches)) <= 16
    assert cheapest_pattern(6003, patches).entries < 12 * 6003
    assert isinstance(cheapest_pattern(500, [range(400), range(300, 500)]), DensePattern)


@pytest.mark.parametrize("seed", range(20))
def test_cliques_cover_and_have_the_running_intersection_property(seed):
    rng = random.Random(seed)
    patches = random_patches(rng, size := rng.randint(4, 30))
    cliques = list(map(set, chordal_cliques(size, patches)))
    assert all(any(clique >= set(patch) for clique in cliques) for patch in patches)
    for k, clique in enumerate(cliques[1:], 1):
        assert any(clique & set().union(*cliques[:k]) <= earlier for earlier in cliques[:k])
    assert not any(a < b for a in cliques for b in cliques)
