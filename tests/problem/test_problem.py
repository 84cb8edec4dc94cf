import pickle

import mpmath
import numpy as np
import pytest
from flint import arb, arb_mat, fmpq_mat, fmpz_mat

from clrs import (
    Block,
    Constraint,
    LowRank,
    Maximize,
    Minimize,
    ModelError,
    Problem,
    Sparse,
    variables,
)
from clrs.numbers.real import number_key

x, y = variables("x y")
IDENTITY = [[1, 0], [0, 1]]


def matrix_of(coefficient):
    return Problem(Maximize(psd={"Y": coefficient})).objective.psd["Y"]


@pytest.mark.parametrize("kind", [list, np.array, mpmath.matrix, arb_mat, fmpq_mat, fmpz_mat])
def test_dense_matrices_are_literal(kind):
    assert matrix_of(kind([[1, 2], [0, 3]])).entries == {(0, 0): 1, (0, 1): 2, (1, 1): 3}


def test_a_ball_around_zero_is_not_dropped():
    assert list(matrix_of(arb(0, 1)).entries) == [(0, 0)]


@pytest.mark.parametrize("vector", [np.array([1, 2]), mpmath.matrix([1, 2]), arb_mat([[1, 2]])])
def test_vectors(vector):
    assert matrix_of(LowRank([1], [vector])).vectors == ((1, 2),)


def test_inputs_are_copied():
    vector, entries, free, samples = [1, x], {(0, 0): 1}, {"a": 1}, [[1, 2]]
    psd = {"Y": LowRank([1], [vector]), "Z": Sparse(1, entries)}
    constraints = [Constraint(0, psd, free, samples)]
    problem = Problem(Maximize(), constraints)
    for container in (vector, entries, free, samples[0], psd, constraints):
        container.clear()
    (kept,) = problem.constraints
    assert kept.psd["Y"].vectors == ((1, x),) and kept.psd["Z"].entries == {(0, 0): 1}
    assert kept.free == {"a": 1} and kept.samples == ((1, 2),)


def test_variables_are_listed_in_order_of_first_appearance():
    psd = {Block("G", 0, 2): IDENTITY, 1: 1, "G": np.eye(6), "empty": []}
    problem = Problem(Minimize(psd={"Z": 1}, free={"b": 1}), [Constraint(0, psd, {1: 1, "b": 2})])
    assert list(problem.psd_sizes.items()) == [("Z", 1), ("G", 6), (1, 1), ("empty", 0)]
    assert problem.free_names == ["b", 1]
    assert repr(problem) == "<Problem: Minimize, 1 constraint(s), 4 PSD and 2 free variable(s)>"


@pytest.mark.parametrize(
    ("psd", "reason"),
    [
        ({"Y": 1}, "1 x 1 coefficient, but a 2 x 2 one in the objective"),
        ({"Y": [[1, 2]]}, "not square"),
        ({"Y": [[1, 2], [3]]}, "not square"),
        ({"Y": [1, 2]}, "must be a list"),
        ({"Y": None}, "must be a list"),
        ({"Y": [[1, float("nan")], [0, 1]]}, "not a finite number"),
        ({"Y": Sparse(2, {(0, 2): 1})}, "outside"),
        ({"Y": Sparse(2, {(-1, 0): 1})}, "at least 0"),
        ({"Y": Sparse(2, {0: 1})}, "pair"),
        ({"Y": Sparse(2.5, {})}, "size"),
        ({"Y": LowRank([1, 2], [[1, 0]])}, "2 weight"),
        ({"Y": LowRank([1], [[1, 0]], [[1]])}, "differ in length"),
        ({"Y": LowRank([1, 1], [x, y])}, "must be a list"),
        ({"Y": LowRank([1], [[1, x]])}, "needs samples"),
        ({Block("Y", 0, -1): 1}, "at least 0"),
        ({Block("Y", 0, 2): 1}, "3 x 3 grid"),
        ({Block("Y", 0, 0): 1, Block("Y", 1, 1): IDENTITY}, "sub-block"),
    ],
)
def test_a_bad_matrix_names_its_constraint_and_variable(psd, reason):
    constraints = [Constraint(0), Constraint(1, psd, name="trace")]
    with pytest.raises(ModelError, match=reason) as caught:
        Problem(Maximize(psd={"Y": IDENTITY}), constraints)
    assert "constraint 1 ('trace')" in str(caught.value) and "'Y'" in str(caught.value)


@pytest.mark.parametrize(
    ("constraint", "reason"),
    [
        (Constraint(x), "right-hand side.*needs samples"),
        (Constraint("one"), "right-hand side"),
        (Constraint(0, free={"a": mpmath.inf}), "free variable 'a'"),
        (Constraint(0, psd=[1]), "psd= needs a dict"),
        (Constraint(x, samples=[]), "empty"),
        (Constraint(x * y, samples=[1, 2]), "1 coordinate"),
        (Constraint(x * y, samples=[(1, 2), (3,)]), "sample 1"),
        (Constraint(x, samples=[y]), "sample 0"),
        ("Y = 1", "must be a Constraint"),
    ],
)
def test_a_bad_constraint_is_named(constraint, reason):
    with pytest.raises(ModelError, match=f"constraint 0.*{reason}"):
        Problem(Maximize(), [constraint])


@pytest.mark.parametrize("objective", [Maximize(x), Minimize(free={"a": x}), Constraint(0), None])
def test_a_bad_objective_is_named(objective):
    with pytest.raises(ModelError, match="the objective"):
        Problem(objective, [])


def test_problems_pickle():
    psd = {Block("Y", 0, 0): LowRank([arb.pi()], [[1, x]])}
    problem = Problem(Maximize(), [Constraint(x * y, psd, samples=[(1, 2)])])
    (restored,) = pickle.loads(pickle.dumps(problem)).constraints
    matrix = restored.psd[Block("Y", 0, 0)]
    assert restored.rhs == x * y and matrix.vectors == ((1, x),)
    assert number_key(matrix.weights[0]) == number_key(arb.pi())
