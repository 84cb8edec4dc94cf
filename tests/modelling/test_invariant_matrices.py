"""PSD unknowns with a symmetry, against known values and against the same written out."""

import json
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from problems import checked_alone, close, seeds

import clrs
from clrs.interop import to_numpy

QUIET = {"verbose": False}


def theta_of_words(length, distance):
    words, size = range(2**length), 2**length
    flip, turn = [a ^ 1 for a in words], [2 * a % size + (a >> length - 1) for a in words]
    swap = [a ^ 3 if (a ^ a >> 1) & 1 else a for a in words]
    model = clrs.Model()
    Y = model.psd("Y", size, symmetry=[flip, turn, swap])
    for a in words:
        model.zero([Y[a, b] for b in range(a) if (a ^ b).bit_count() < distance])
    model.zero(Y.trace() - 1)
    model.maximize(clrs.inner(np.ones((size, size)), Y))
    return model, Y


@pytest.mark.parametrize(
    ("length", "value"), [(8, "16"), pytest.param(10, "256/5", marks=pytest.mark.slow)]
)
def test_theta_of_binary_words(length, value, tmp_path):
    model, Y = theta_of_words(length, 4)
    assert set(model.problem().psd_sizes.values()) == {1}
    found = model.solve(**QUIET).exact()
    assert str(found.objective) == value == str(sum(map(sum, found[Y])))
    found.save(tmp_path / "proof.json")
    assert f"at most {value}" in checked_alone(tmp_path / "proof.json").stdout


def test_a_proof_is_about_the_permutations_that_it_names(tmp_path):
    certificate = theta_of_words(4, 3)[0].solve(**QUIET).certify()
    certificate.save(path := tmp_path / "proof.json")
    document = json.loads(path.read_text())
    permutations = document["statement"]["unknowns"][0][2]
    for changed, word in (permutations[:1], "cannot check"), ([[0] * 16], "no permutation"):
        document["statement"]["unknowns"][0][2] = changed
        path.write_text(json.dumps(document))
        run = checked_alone(path)
        assert run.returncode and word.lower() in (run.stdout + run.stderr).lower()
    with pytest.raises(clrs.RoundingError, match="symmetry"):
        certificate.to_lean()


def random_permutation(rng, size):
    """Short cycles, so that there are several orbits, and representations that are not rational."""
    points, images = rng.sample(range(size), size), list(range(size))
    while len(cycle := points[: rng.randint(1, 5)]):
        points = points[len(cycle) :]
        for a, b in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            images[a] = b
    return images


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_it_is_the_same_as_with_equations(seed, tmp_path):
    rng = random.Random(seed)
    size = rng.randint(3, 8)
    group = [random_permutation(rng, size) for _ in range(1 + (seed % 3 == 0))]
    C = np.array(
        [[Fraction(rng.randint(-9, 9), 1 + seed % 2) for _ in range(size)] for _ in range(size)]
    )
    v = [rng.randint(-3, 3) for _ in range(size)]

    def solved(symmetry):
        model = clrs.Model()
        Y = model.psd("Y", size, symmetry=symmetry)
        for p in () if symmetry else group:
            model.zero(Y - Y[np.ix_(p, p)])
        model.zero(Y.trace() - 1)
        model.nonnegative(sum(a * a for a in v) / 2 + 1 - clrs.inner(clrs.LowRank([1], [v]), Y))
        model.nonnegative(np.eye(2) - Y[:2, :2])
        model.maximize(clrs.inner(C, Y))
        return pickle.loads(pickle.dumps((model.solve(**QUIET), Y)))

    (solution, Y), (plain, _) = solved(group), solved(None)
    assert solution.status is clrs.Status.Optimal
    assert close(solution.objective, plain.objective, 12)
    M = to_numpy(solution[Y])
    assert np.linalg.eigvalsh(M).min() > -1e-14
    assert all((M[np.ix_(p, p)] == M).all() for p in group)
    assert abs(float((C * M).sum()) - float(solution.objective)) < 1e-12
    solution.certify().save(tmp_path / "proof.json")
    assert checked_alone(tmp_path / "proof.json").stdout.count("Proved") == 2


@pytest.mark.parametrize(
    ("symmetry", "text"),
    [
        ([[0, 0, 1]], "each number from 0 to 2 once"),
        ([[1, 0]], "each number from 0 to 2 once"),
        ([1, 2, 0], "generator 0"),
        ([{0: 1, 1: 0}], "list of the images"),
        ([[0, 1, 2], [1.5, 0, 2]], "generator 1"),
    ],
)
def test_a_bad_symmetry_is_named(symmetry, text):
    with pytest.raises(clrs.ModelError, match=f"psd 'Y'.*{text}"):
        clrs.Model().psd("Y", 3, symmetry=symmetry)


def test_it_is_real():
    Y = clrs.Model().psd("Y", 2, symmetry=[[1, 0]])
    with pytest.raises(clrs.ModelError, match="is real"):
        clrs.inner([[0, 1j], [-1j, 0]], Y)
