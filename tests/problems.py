"""Problems with known answers, and exact comparisons, for all tests."""

import random
import subprocess
import sys
from fractions import Fraction

import pytest
from flint import arb

import clrs
from clrs import Block, Constraint, LowRank, Maximize, Problem, Sparse, Status

# From an independent solver at 512 bits.
QUARTIC_MINIMUM = "-2.1129138814236044009143872240100172631022676"


def exact(value):
    """A ball's midpoint, or any rational, as a Fraction."""
    if isinstance(value, arb):
        mantissa, exponent = value.mid().man_exp()
        return int(mantissa) * Fraction(2) ** int(exponent)
    return Fraction(str(value))


def close(value, expected, digits):
    """Whether they agree to this many digits, relative to the larger of 1 and the expected."""
    return abs(exact(value) - exact(expected)) <= max(1, abs(exact(expected))) / 10**digits


def solve(problem, **options):
    return clrs.solve(problem, **{"verbose": False, **options})


def entry(size, i, j, value=1):
    return Sparse(size, {(i, j): value})


def quartic():
    x, y, z = clrs.variables("x y z")
    f = x**4 + y**4 + z**4 - 4 * x * y * z + x + y + z
    basis, samples = clrs.approximate_fekete(
        clrs.basis_monomial(4, x, y, z), clrs.sample_points_simplex(3, 4)
    )
    identity = Constraint(f, {"Y": LowRank([1], [basis[:10]])}, {"M": 1}, samples)
    return Problem(Maximize(free={"M": 1}), [identity])


def root_two():
    """min x with [[x, 2], [2, 2x]] PSD, as the primal. The optimum is sqrt 2."""
    return Problem(
        Maximize(psd={"Y": [[0, -2], [-2, 0]]}), [Constraint(1, {"Y": [[1, 0], [0, 2]]})]
    )


def _random_coefficient(rng, name, size):
    """The psd dictionary of a random kind of coefficient, and its literal matrix."""
    kind = rng.choice(["dense", "sparse", "rank one", "low rank", "sub-block"])
    matrix = [[Fraction(0)] * size for _ in range(size)]

    def vector(length):
        return [Fraction(rng.randint(-9, 9), rng.randint(1, 3)) for _ in range(length)]

    if kind == "dense":
        matrix = [vector(size) for _ in range(size)]
        return {name: matrix}, matrix
    if kind == "sparse":
        entries = {(rng.randrange(size), rng.randrange(size)): rng.randint(1, 9) for _ in "abc"}
        for (i, j), value in entries.items():
            matrix[i][j] += value
        return {name: Sparse(size, entries)}, matrix
    key, top, left, length = name, 0, 0, size
    if kind == "sub-block" and size % 2 == 0:
        r, s, length = 1, rng.randrange(2), size // 2
        key, top, left = Block(name, r, s), r * length, s * length
    weights = [rng.choice([-2, 1, 3]) for _ in range(1 if kind == "rank one" else 2)]
    lefts = [vector(length) for _ in weights]
    rights = lefts if kind == "rank one" else [vector(length) for _ in weights]
    for weight, v, w in zip(weights, lefts, rights, strict=True):
        for i in range(length):
            for j in range(length):
                matrix[top + i][left + j] += weight * v[i] * w[j]
    return {key: LowRank(weights, lefts, rights)}, matrix


def inner(a, b):
    return sum(
        x * y for row, other in zip(a, b, strict=True) for x, y in zip(row, other, strict=True)
    )


def complementary_pair(rng, size):
    """Exact PSD matrices X and Y with X Y = 0 and ranks that sum to the size."""
    v = [rng.randint(1, 3) for _ in range(size)]
    norm = sum(a * a for a in v)
    q = [[(i == j) - Fraction(2 * v[i] * v[j], norm) for j in range(size)] for i in range(size)]
    rank, weights = rng.randint(size // 2, size), [rng.randint(1, 5) for _ in range(size)]

    def combine(columns):
        return [
            [sum(weights[k] * q[i][k] * q[j][k] for k in columns) for j in range(size)]
            for i in range(size)
        ]

    return combine(range(rank, size)), combine(range(rank))


def planted(seed, clusters=3, free=2, sizes=(1, 2, 4, 6)):
    """A random problem with every kind of coefficient, and its optimum.

    A complementary pair is chosen first, and the data are made to fit it.
    """
    rng = random.Random(seed)
    y = [rng.randint(-3, 3) for _ in range(free)]
    b, costs, constraints, optimum = [0] * free, {}, [], 0
    for cluster in range(clusters):
        blocks = {(cluster, k): rng.choice(sizes) for k in range(rng.randint(1, 2))}
        blocks[cluster, "last"] = max(sizes)
        pairs = {name: complementary_pair(rng, size) for name, size in blocks.items()}
        for name in blocks:
            costs[name] = [[-a for a in row] for row in pairs[name][0]]
        for row in range(max(sizes) + 1):
            psd, matrices = {}, {}
            for name, size in blocks.items():
                if row == 0:  # a trace bounds Y, so that the primal has an interior
                    matrices[name] = psd[name] = [
                        [int(i == j) for j in range(size)] for i in range(size)
                    ]
                elif name[1] == "last" or rng.random() < 0.6:
                    coefficient, matrices[name] = _random_coefficient(rng, name, size)
                    psd.update(coefficient)
            B = [rng.randint(-4, 4) if row else 0 for _ in y]
            rhs = sum(inner(matrices[name], pairs[name][1]) for name in matrices) + inner([B], [y])
            constraints.append(Constraint(rhs, psd, dict(enumerate(B))))
            x = rng.randint(-3, 3)
            optimum += x * rhs
            b = [total + x * a for total, a in zip(b, B, strict=True)]
            for name, matrix in matrices.items():
                costs[name] = [
                    [c + x * a for c, a in zip(cost_row, matrix_row, strict=True)]
                    for cost_row, matrix_row in zip(costs[name], matrix, strict=True)
                ]
    rng.shuffle(constraints)
    return Problem(Maximize(psd=costs, free=dict(enumerate(b))), constraints), optimum


def optimal(result, value, digits=14):
    assert (result.status, result.error_code) == (Status.Optimal, 0), result.message
    assert close(result.dual_objective, value, digits)
    assert close(result.primal_objective, value, digits)
    return result


def diagonal(a, b, rhs):
    return Constraint(rhs, {"Y": [[a, 0], [0, b]]})


def seeds(quick, count):
    """Seeds for a parametrised test, of which the later ones run in the slow set."""
    return [pytest.param(k, marks=[pytest.mark.slow] * (k >= quick)) for k in range(count)]


def sparse_chain(count, linked):
    """Blocks 2 x 2 in a ring: Y_k[1, 1] + Y_(k+1)[0, 0] = 1. The most of sum 2 Y_k[0, 1] is count.

    If `linked`, free variables join them, so that Q is sparse and not S.
    """
    rows = []
    for k in range(count):
        current, following = {k: entry(2, 1, 1)}, {(k + 1) % count: entry(2, 0, 0)}
        if linked:
            rows += [Constraint(1, current, {k: 1}), Constraint(0, following, {k: -1})]
        else:
            rows.append(Constraint(1, current | following))
    return Problem(Maximize(psd={k: entry(2, 0, 1, 2) for k in range(count)}), rows)


def checked_alone(path):
    """The run of the checker on a proof file, with no packages and no environment."""
    command = [sys.executable, "-I", "-S", clrs.checker.__file__, path]
    return subprocess.run(command, capture_output=True, text=True)


def proved(provable, folder):
    """What the checker prints for the saved proof, which it must accept."""
    provable.save(folder / "proof.json")
    run = checked_alone(folder / "proof.json")
    assert run.returncode == 0, run.stderr
    return run.stdout
