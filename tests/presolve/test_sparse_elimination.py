"""Sparse redundant equations with a planted optimum. The counts come from exact ranks."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, fmpq, fmpq_mat
from problems import close, diagonal, exact, optimal, solve

import clrs
from clrs import Constraint, Maximize, Minimize, Problem, Sparse, Status, nonnegative
from clrs.linalg.choice import make_backend
from clrs.presolve.elimination import Elimination
from clrs.presolve.pipeline import Presolved

SIZE = 3


def combined(*weighted):
    total = {}
    for weight, row in weighted:
        for key, a in row.items():
            total[key] = total.get(key, 0) + weight * a
    return {key: a for key, a in total.items() if a}


def parts(row, rng):
    """An entry off the diagonal goes on either side of it."""
    psd, free = {}, {}
    for key, a in row.items():
        if isinstance(key, tuple):
            psd.setdefault(key[0], {})[tuple(rng.sample(key[1:], 2))] = a
        else:
            free[key] = a
    return {k: Sparse(SIZE, entries) for k, entries in psd.items()}, free


class Planted:
    """Rows are {(block, i, j) or free variable: coefficient}, scaled by up to 10^`digits`.

    Y = diag(1, 1, 0) and X = diag(0, 0, 1) are optimal. Each trace is fixed, and the first two
    diagonal entries have half of it, which leaves an interior on both sides.
    """

    def __init__(self, seed, blocks=2, digits=0):
        self.rng = rng = random.Random(seed)
        cells = [(k, i, j) for k in range(blocks) for i in range(SIZE) for j in range(i)]
        free = list(range(2 * blocks))
        self.point = {(k, i, i): int(i < 2) for k in range(blocks) for i in range(SIZE)}
        self.point |= {i: rng.randint(-3, 3) for i in free}

        def number():
            return Fraction(rng.choice([-3, -2, -1, 1, 2, 5]), rng.randint(1, 3))

        def some(keys):
            return {key: number() for key in rng.sample(keys, rng.randint(1, 3))}

        rows = [{(k, i, i): 1 for i in range(SIZE)} for k in range(blocks)]
        rows += [{(k, 0, 0): 1, (k, 1, 1): -1} for k in range(blocks)]
        rows += [some(cells + free) for _ in range(2 * blocks)] + [some(free)]
        rows = [row | {"twin": 2 * row[0]} if 0 in row else row for row in rows]
        rows += [
            combined(*((number(), row) for row in rng.sample(rows, rng.randint(0, 3))))
            for _ in range(4 * blocks)
        ]
        rng.shuffle(rows)
        slack = {(k, 2, 2): 1 for k in range(blocks)}
        self.cost = combined((1, slack), *((rng.randint(-2, 2), row) for row in rows))
        self.rows = [combined((Fraction(10) ** rng.randint(-digits, digits), r)) for r in rows]
        self.optimum = self.value(self.cost)

    def value(self, row):
        return sum(a * self.point.get(key, 0) for key, a in row.items())

    def problem(self, *more, cost=None):
        constraints = [Constraint(self.value(row), *parts(row, self.rng)) for row in self.rows]
        return Problem(Minimize(0, *parts(cost or self.cost, self.rng)), [*constraints, *more])

    def rank(self, kind):
        keys = list(dict.fromkeys(k for row in self.rows for k in row if isinstance(k, kind)))
        values = (Fraction(row.get(key, 0)) for row in self.rows for key in keys)
        entries = [fmpq(a.numerator, a.denominator) for a in values]
        return fmpq_mat(len(self.rows), len(keys), entries).rank()


def presolved(problem):
    return Presolved(problem, make_backend("auto", 256, 1))


def is_dense(found):
    return any(isinstance(step, Elimination) for step in found.steps)


def seeds(quick, every):
    return [*range(quick), *(pytest.param(s, marks=pytest.mark.slow) for s in range(quick, every))]


@pytest.mark.parametrize("seed", seeds(10, 100))
def test_what_stays_is_independent(seed):
    planted = Planted(seed, blocks=2 + seed % 7, digits=40 * (seed % 2))
    found = presolved(planted.problem())
    assert not is_dense(found)
    assert found.found_rays() == (None, None)
    fixed = planted.rank(object) - planted.rank(tuple)
    assert len(found.reduced.equations) == planted.rank(tuple)
    assert len(found.reduced.free_names) == planted.rank(int | str) - fixed


@pytest.mark.parametrize("seed", seeds(3, 60))
def test_the_optimum_and_its_multipliers(seed):
    planted = Planted(seed, blocks=2 + seed // 10, digits=6 * (seed % 2))
    result = optimal(solve(planted.problem(), strategy="fast"), planted.optimum)
    weights = [exact(value) for (value,) in result.x]
    slack = combined((1, planted.cost), *zip(weights, planted.rows, strict=True))
    for key, a in slack.items():
        k, i, j = key if isinstance(key, tuple) else (None, 0, 0)
        assert close(a, 0 if k is None else exact(result.X[k][i, j]) * (1 + (i != j)), 25)


@pytest.mark.parametrize("seed", seeds(2, 40))
def test_rays_are_found_before_any_iteration(seed):
    planted = Planted(seed, digits=30 * (seed % 2))
    tiny, row = Fraction(1, 3 * 10**200), combined(*((1, row) for row in planted.rows[:3]))
    off = Constraint(planted.value(row) + tiny, *parts(row, planted.rng))
    result = solve(planted.problem(off))
    assert (result.status, result.iterations) == (Status.DualInfeasible, 0)
    assert close(exact(result.ray.x[-1][0]) * tiny, -1, 60)
    result = solve(planted.problem(cost=combined((1, planted.cost), (tiny, {"twin": 1}))))
    assert (result.status, result.iterations) == (Status.PrimalInfeasible, 0)
    assert close(exact(result.ray.y["twin"]) * tiny, -1, 60)


@pytest.mark.parametrize("seed", seeds(1, 20))
def test_a_start_needs_only_the_users_own_terms(seed, run):
    """As for a checkpoint of a version whose presolve kept other equations."""
    planted = Planted(seed)
    early = run(problem := planted.problem(), max_iterations=3)
    early = replace(early, _resumption=early._resumption._replace(solution=None))
    assert optimal(run(problem, start=early), planted.optimum).history[:3] == early.history


def test_a_well_separated_choice_of_equations_stays():
    tiny = Fraction(1, 10**60)
    rows = [diagonal(1, 0, 1), diagonal(1, tiny, 1 + 4 * tiny), diagonal(0, 1, 4)]
    for first in range(3):
        found = presolved(Problem(Maximize(), rows[first:] + rows[:first]))
        assert len(found.reduced.equations) == 2 and not is_dense(found)


def test_near_dependence_beside_exact_dependence():
    tiny, gain = Fraction(1, 10**60), Maximize(psd={"Y": [[0, 1], [1, 0]]}, free={"y": 1})
    rows = [diagonal(1, 0, 1), diagonal(1, tiny, 1 + 4 * tiny), Constraint(3, free={"y": 1})]
    optimal(solve(Problem(gain, rows * 2), strategy="fast"), 7)


def test_rays_of_ball_data_come_back_through_the_exact_step():
    with clrs.precision(1000):
        pi = arb.pi()
        balls = [diagonal(pi, 0, pi), diagonal(2 * pi, 0, 3 * pi)]
    rows = [Constraint(1, free={"a": 1, "b": -1})] * 2
    assert solve(Problem(Maximize(), rows + balls)).status is Status.DualInfeasible
    shared = Constraint(1, {"Y": 1}, {"u": pi, "v": pi})
    result = solve(Problem(Maximize(free={"u": 1}), [*rows, shared]))
    assert (result.status, result.iterations) == (Status.PrimalInfeasible, 0)


def test_sparse_equations_on_the_variables_of_a_polynomial_identity():
    x = clrs.variables("x")
    below = nonnegative(x**2 - 2 * x + 3, free={0: -1}, name="p")
    chain = [Constraint(w, free={i + 1: w, i: -w}) for i in range(5) for w in (1, 3)]
    problem = Problem(Maximize(free={5: 1}), [*below, *chain])
    assert not is_dense(presolved(problem))
    optimal(solve(problem, strategy="fast"), 7)
