import random

import pytest
from problems import close, solve

import clrs
from clrs import Maximize, Problem, Status, nonnegative

x = clrs.variables("x")
p = x**2 - 2 * x + 3
HALF_LINE, MINUS_I = (0, None), [[-1, 0], [0, -1]]


def largest_y(*constraints):
    return solve(Problem(Maximize(free={"y": 1}), sum(constraints, [])))


def test_blocks_of_degree_zero():
    first = nonnegative(p, free={"y": -1}, interval=HALF_LINE, name="p")
    second = nonnegative("3/2", free={"y": -1}, interval=HALF_LINE, name="c")
    assert close(largest_y(first, second).dual_objective, "3/2", 14)
    constant = nonnegative([[2, 1], [1, 2]], free={"y": MINUS_I}, interval=HALF_LINE, name="m")
    assert close(largest_y(constant).dual_objective, 1, 14)


def test_a_feasibility_problem_depends_on_the_degree():
    def feasible(degree):
        return solve(
            Problem(
                Maximize(), nonnegative(5 - x**2, inequalities=[x, 2 - x], degree=degree, name="s")
            )
        )

    assert feasible(3).status is Status.Optimal
    assert feasible(2).status is Status.DualInfeasible


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_three_clusters(threads):
    constraints = [
        *nonnegative(x**2 - 2 * x + 2, free={1: -1}, name="a"),
        *nonnegative(x**2 - 4 * x + 6, free={2: -1}, name="b"),
        *nonnegative(x**2 + 3, free={1: -2, 2: -1}, name="c"),
    ]
    result = solve(Problem(Maximize(free={1: 1, 2: 1}), constraints), threads=threads)
    assert close(result.dual_objective, "5/2", 14)
    assert close(result.y[1], "1/2", 13)


def test_a_matrix_keeps_its_domain():
    matrix = [[x + 2, 1], [1, x + 2]]
    half = nonnegative(matrix, free={"y": MINUS_I}, interval=HALF_LINE, name="m")
    assert close(largest_y(half).dual_objective, 1, 14)
    whole = largest_y(nonnegative(matrix, free={"y": MINUS_I}, name="m"))
    assert whole.status is Status.DualInfeasible


@pytest.mark.parametrize("seed", range(8))
def test_the_minimum_at_an_end_of_the_interval(seed):
    rng = random.Random(seed)
    a, degree, sign = rng.randint(-5, 5), rng.randint(1, 9), rng.choice([1, -1])
    other = rng.choice([None, a + sign * rng.randint(1, 4)])
    rising = sum(rng.randint(1, 4) * (sign * (x - a)) ** k for k in range(1, degree + 1)) + 7
    interval = (a, other)[::sign]
    result = largest_y(nonnegative(rising, free={"y": -1}, interval=interval, name="s"))
    assert close(result.dual_objective, 7, 13)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"constant": [[1, x], [0, 1]]}, "not symmetric"),
        ({"constant": [[1, 0], [0, 1]], "free": {"y": [[1]]}}, "'y' is not a 2 x 2"),
        ({"constant": x, "interval": (1, 0)}, "a < b"),
        ({"constant": x, "interval": (0, 1), "inequalities": [x]}, "interval"),
    ],
)
def test_bad_input_names_the_constraint(arguments, text):
    with pytest.raises(clrs.ModelError, match=f"'mine'.*{text}"):
        nonnegative(name="mine", **arguments)


def test_each_call_needs_its_own_name():
    t = clrs.variables("t")
    first = clrs.nonnegative(t**2 + 2, free={"y": -1}, name="p")
    second = clrs.nonnegative(t**2 + 3, free={"y": "-1/2"}, name="p")
    with pytest.raises(clrs.ModelError, match="constraint 0.*constraint 1.*'p'.*its own name"):
        clrs.Problem(clrs.Maximize(free={"y": 1}), first + second)
    assert len(clrs.Problem(clrs.Maximize(free={"y": 1}), first + first).constraints) == 2
    with pytest.raises(clrs.ModelError, match=r"\('p', 0\) has the name"):
        clrs.nonnegative(t**2, psd={("p", 0): 1}, name="p")
    with pytest.raises(clrs.ModelError, match="free variable has the name"):
        clrs.nonnegative(t**2, free={("p", 0, 0, 0, 0): 1}, equalities=[t], name="p")


def test_a_psd_coefficient_must_be_symmetric():
    def call(key, upper, lower):
        zero = [[0, 0], [0, 0]]
        grid = [[zero, upper], [lower, zero]]
        return clrs.nonnegative([[1, 0], [0, 1]], psd={key: grid}, name="m")

    with pytest.raises(clrs.ModelError, match=r"'Y' is not symmetric at \(1, 0\)"):
        clrs.nonnegative([[1, 0], [0, 1]], psd={"Y": [[0, 1], [0, 0]]}, name="m")
    corner, mirrored = [[0, 1], [0, 0]], clrs.LowRank([1], [[0, 1]], [[1, 0]])
    assert len(call("Y", corner, mirrored)) == 3
    with pytest.raises(clrs.ModelError, match="not symmetric"):
        call(clrs.Block("Y", 0, 1), corner, mirrored)
