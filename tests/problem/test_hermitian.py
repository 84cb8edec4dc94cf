"""Complex Hermitian variables, against eigenvalues that are known or that mpmath finds."""

import pickle
import random
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from flint import acb, acb_mat, arb
from problems import close, exact, solve

import clrs
from clrs import Block, Constraint, LowRank, Maximize, Problem, Sparse, Status
from clrs.interop import to_mpmath, to_numpy

# Its eigenvalues are 4 and -1, with the eigenvectors (2i, 1) and (1, 2i).
C = [[3, 2j], [-2j, 0]]


def largest_eigenvalue(costs, size):
    return Problem(Maximize(psd=costs), [Constraint(1, {"Z": np.eye(size)})])


@pytest.mark.parametrize(
    "costs",
    [
        C,
        np.array(C),
        acb_mat(C),
        mpmath.matrix(C),
        [["3+0j", "2j"], ["0e-1 - 4/2j", 0]],
        Sparse(2, {(0, 0): "3+j", (0, 1): acb(0, 4)}),  # only the Hermitian part counts
        LowRank(["4/5", "-1/5"], [[2j, 1], [1, 2j]]),
        LowRank([3, 4j], [[1, 0], [1, 0]], [[1, 0], [0, 1]]),
    ],
)
def test_every_kind_of_coefficient(costs):
    result = solve(largest_eigenvalue({"Z": costs}, 2), strategy="fast")
    assert close(result.dual_objective, 4, 14)
    assert np.allclose(to_numpy(result.Y["Z"]), np.array([[4, 2j], [-2j, 1]]) / 5)
    assert np.allclose(to_numpy(result.X["Z"]), 4 * np.eye(2) - C)


@pytest.mark.parametrize("seed", range(4))
def test_random_sub_blocks(seed):
    rng = random.Random(seed)

    def numbers(count):
        return [complex(rng.randint(-5, 5), rng.randint(-5, 5)) for _ in range(count)]

    terms = {(r, s): (numbers(1), numbers(2), numbers(2)) for r in (0, 1) for s in (0, 1)}
    costs = {Block("Z", *at): LowRank(w, [u], [v]) for at, (w, u, v) in terms.items()}
    dense = {at: w[0] * np.outer(u, np.conj(v)) for at, (w, u, v) in terms.items()}
    A = mpmath.matrix(np.block([[dense[r, s] for s in (0, 1)] for r in (0, 1)]).tolist())
    result = solve(largest_eigenvalue(costs, 4), duality_gap_threshold=1e-32, strategy="fast")
    with clrs.precision(256):
        top = max(mpmath.eighe((A + A.H) / 2, eigvals_only=True))
        Y = to_mpmath(result.Y["Z"])
        assert close(result.dual_objective, top, 30)
        assert Y == Y.H
        assert close(sum((A.H * Y)[i, i] for i in range(4)).real, top, 30)


def test_balls_keep_their_digits():
    with clrs.precision(300):
        pi = arb.pi()
    costs = Sparse(2, {(1, 0): acb(0, pi)})
    result = solve(largest_eigenvalue({"Z": costs}, 2), duality_gap_threshold=1e-40)
    assert close(result.dual_objective, exact(pi) / 2, 39)


def test_saving_resuming_and_proving(tmp_path):
    problem = pickle.loads(pickle.dumps(largest_eigenvalue({"Z": C}, 2)))
    whole = solve(problem)
    solve(problem, max_iterations=20, checkpoint=tmp_path / "run.json")
    assert solve(problem, start=tmp_path / "run.json").Y == whole.Y
    whole.save(tmp_path / "result.json")
    for copy in clrs.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(whole)):
        assert (copy.X, copy.Y) == (whole.X, whole.Y)
    certificate = clrs.certify(problem, whole)
    assert 4 - Fraction(1, 10**13) < exact(certificate.lower) <= 4 <= certificate.upper
    solution = clrs.exact_solution(problem, whole)
    assert [exact(part) for part in solution.Y["Z"][0][1]] == [0, Fraction(2, 5)]
    assert clrs.find_field(solve(problem, prec=512, duality_gap_threshold=1e-60)).degree == 1
    clrs.write(problem, tmp_path / "p.dat-s")
    assert close(solve(clrs.read(tmp_path / "p.dat-s")).dual_objective, 4, 14)


def test_a_result_in_format_version_1_opens():
    result = clrs.load(Path(__file__).with_name("hermitian_version_1.json"))
    assert np.allclose(to_numpy(result.Y["Z"]), np.array([[4, 2j], [-2j, 1]]) / 5)
    assert close(clrs.certify(largest_eigenvalue({"Z": C}, 2), result).upper, 4, 10)


def test_an_impossible_imaginary_part():
    too_far = Constraint(2, {"Z": Sparse(2, {(0, 1): 1j})})
    problem = Problem(Maximize(), [Constraint(1, {"Z": np.eye(2)}), too_far])
    result = solve(problem)
    assert result.status is clrs.certify(problem, result).infeasible is Status.DualInfeasible
    assert isinstance(result.ray.X["Z"], acb_mat)


def test_what_must_be_real():
    for arguments in (1j, {"Z": C}), (1, {"Z": C}, {"y": 1j}):
        with pytest.raises(clrs.ModelError, match="constraint 0.*only the coefficients of PSD"):
            Problem(Maximize(), [Constraint(*arguments)])
    for text in "1+2+3j", "jj", "1j+2", "nanj":
        with pytest.raises(clrs.ModelError, match="PSD variable 'Z'"):
            Problem(Maximize(psd={"Z": text}))
    real = solve(largest_eigenvalue({"Z": np.eye(2)}, 2))
    with pytest.raises(clrs.OptionError, match="another size or type"):
        solve(largest_eigenvalue({"Z": C}, 2), start=real)
