"""The choice of a Schur complement formula for each block, from estimates of their costs."""

from collections import Counter, defaultdict
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from flint import fmpq

from clrs.linalg.layout import Layout
from clrs.linalg.patterns import IN_PRODUCT, Pattern
from clrs.sampling.equations import Value, Vector
from clrs.sdp.blocks import BlockData, Piece, Triangle
from clrs.sdp.clusters import MOSTLY
from clrs.sdp.ranks import Ranks


class Formula(IntEnum):
    SPARSE = 0
    DENSE = 1
    LOW_RANK = 2


class Choice(NamedTuple):
    formula: Formula
    block: BlockData  # in the shape that the formula needs
    cost: float


# In units of one multiply-add outside a product. Both back ends have about these ratios.
_PER_PRODUCT_ENTRY = 1.0
# How often an iteration applies the constraints or their adjoint.
_APPLICATIONS = 8
_PYTHON_CALLS = 10_000.0  # the fixed overhead of a factorisation or a direction
# The search for vectors in an entry, spread over the iterations of a run.
_SEARCH_PER_ENTRY = 150
# Thin coefficients stay sparse until the dense formula is this many times as quick.
_WORTH_THE_MEMORY = 1.5


def choose_formula(block: BlockData, cluster_rows: int) -> Choice:
    n, rows = block.size, len(block.pieces)
    shared_product = rows >= MOSTLY * cluster_rows
    dense = rows * (2 * _product_cost(n, n, n) + n * n) + rows * rows / 2 * (
        n * (n + 1) / 2 * IN_PRODUCT + (0.1 if shared_product else 3)
    )
    thin = [len(piece.entries) for piece in block.pieces.values() if len(piece.entries) < n]
    if any(piece.terms for piece in block.pieces.values()):
        best = Choice(Formula.DENSE, block, dense + _APPLICATIONS * rows * n * n / 2)
    else:
        sparse = _pairing_cost([piece.entries for piece in block.pieces.values()], n)
        is_sparse = sparse < dense * (_WORTH_THE_MEMORY if len(thin) == rows else 1)
        formula, cost = (Formula.SPARSE, sparse) if is_sparse else (Formula.DENSE, dense)
        best = Choice(formula, block, cost)
    least = 1.5 * rows * rows + _low_rank_overhead(n, min(n, rows))
    if best.cost > least + _SEARCH_PER_ENTRY * sum(thin):
        factored = _in_vectors(block)
        terms = [piece.terms for piece in factored.pieces.values()]
        vectors = len(factored.vectors)
        cost = _pairing_cost(terms, vectors) + _low_rank_overhead(n, vectors)
        if cost < best.cost:
            return Choice(Formula.LOW_RANK, factored, cost)
    return best


class Costs(NamedTuple):
    factorisation: float
    direction: float  # with its step lengths


def iteration_costs(
    choices: list[Choice], B: Layout, patterns: list[Pattern | None], ranks: Ranks
) -> Costs:
    """Estimates the costs over all ranks. `patterns` has None for a cluster with a dense S."""
    direction = factorisation = _PYTHON_CALLS if ranks.is_first else 0.0
    for formula, block, cost in choices:
        n = block.size
        applications = 0.0
        if formula is Formula.LOW_RANK:
            applications = _application_cost(n, len(block.vectors))
        direction += 6 * _product_cost(n, n, n) + 8 * n * n + 2 * applications
        factorisation += 4 * _product_cost(n, n, n) + cost - _APPLICATIONS * applications
    for (rows, free, _), sparse in zip(B, patterns, strict=True):
        direction += 2 * rows * free + (sparse.solve_cost if sparse else rows * rows)
        if sparse:
            factorisation += sparse.factor_cost + IN_PRODUCT * free * (sparse.entries + rows * free)
        else:
            factorisation += _product_cost(rows, rows + free, rows + free) / 2 + 8 * rows * rows
    return Costs(*map(sum, zip(*ranks.gather((factorisation, direction)), strict=True)))


def _product_cost(rows: float, cols: float, inner: float) -> float:
    packed = IN_PRODUCT * rows * cols * inner
    packed += _PER_PRODUCT_ENTRY * (rows * cols + (rows + cols) * inner)
    return min(packed, rows * cols * (inner + 1))


def _application_cost(size: int, vectors: int) -> float:
    return _product_cost(vectors, size, size) + 1.5 * vectors * size


def _low_rank_overhead(size: int, vectors: int) -> float:
    applications = (_APPLICATIONS + 1) * _application_cost(size, vectors)
    return _product_cost(vectors, vectors, size) + applications


def _pairing_cost(triangles: list[Triangle], vectors: int) -> float:
    cost, earlier = 0.0, 0
    for number, triangle in enumerate(triangles):
        count = sum(1 if i == j else 2 for i, j in triangle)
        support = len({index for key in triangle for index in key})
        earlier += count
        cost += (count + support) * min(vectors, earlier) + earlier * (support + 2) + number
    return cost


def _in_vectors(block: BlockData) -> BlockData:
    """Rewrites the block's coefficients as low-rank terms, and drops unused vectors."""
    vectors: list[Vector] = []
    numbers: dict[object, int] = {}

    def number(key: object, vector: Vector) -> int:
        if key not in numbers:
            numbers[key] = len(vectors)
            vectors.append(vector)
        return numbers[key]

    def by_value(vector: Vector) -> int:
        return number((vector.offset, *map(_exact_key, vector.values)), vector)

    def unit(i: int) -> int:
        return by_value(Vector(i, [fmpq(1)]))

    pieces = {}
    for row, piece in block.pieces.items():
        terms = [
            (number(i, block.vectors[i]), number(j, block.vectors[j]), weight)
            for (i, j), weight in piece.terms.items()
        ]
        rows = _rows(piece.entries)
        if (rank_one := _rank_one(rows)) is not None:
            terms.append((by_value(rank_one[1]), by_value(rank_one[1]), rank_one[0]))
        elif 2 * len(cover := _cover(rows)) < len(piece.entries):
            pairs = [(unit(i), by_value(vector)) for i, vector in cover]
            terms += [(i, j, fmpq(2 if i == j else 1)) for i, j in pairs]
        else:
            terms += [(unit(i), unit(j), value) for (i, j), value in piece.entries.items()]
        pieces[row] = Piece({}, _merged(terms))
    return replace(block, vectors=vectors, pieces=pieces)


def _exact_key(value: Value) -> object:
    return (int(value.p), int(value.q)) if isinstance(value, fmpq) else id(value)


def _merged(terms: list[tuple[int, int, Value]]) -> Triangle:
    triangle: Triangle = {}
    for i, j, weight in terms:
        key = max(i, j), min(i, j)
        triangle[key] = triangle[key] + weight if key in triangle else weight
    return triangle


def _rows(triangle: Triangle) -> dict[int, dict[int, Value]]:
    rows: dict[int, dict[int, Value]] = defaultdict(dict)
    for (i, j), value in triangle.items():
        rows[i][j] = rows[j][i] = value
    return rows


def _vector(entries: dict[int, Value]) -> Vector:
    first, zero = min(entries), fmpq(0)
    return Vector(first, [entries.get(i, zero) for i in range(first, max(entries) + 1)])


def _rank_one(rows: dict[int, dict[int, Value]]) -> tuple[Value, Vector] | None:
    """Returns (w, v) with A = w v v^T exactly, or None if A is not exactly of rank one."""
    if len(rows) < 2 or any(len(row) != len(rows) for row in rows.values()):
        return None
    first = min(rows)
    head, pivot = rows[first], rows[first][first]
    exact = all(isinstance(value, fmpq) for row in rows.values() for value in row.values())
    if exact and all(a * pivot == head[i] * head[j] for i in rows for j, a in rows[i].items()):
        return pivot, _vector({i: value / pivot for i, value in head.items()})
    return None


def _cover(rows: dict[int, dict[int, Value]]) -> list[tuple[int, Vector]]:
    """Returns few pairs (i, a_i) with A = sum of e_i a_i^T + a_i e_i^T, chosen greedily."""
    remaining = Counter({i: len(row) for i, row in rows.items()})
    cover = []
    while remaining:
        i = max(remaining, key=remaining.__getitem__)
        entries = {j: a / 2 if j == i else a for j, a in rows[i].items() if j in remaining}
        remaining.subtract(entries.keys())
        del remaining[i]
        remaining = +remaining
        cover.append((i, _vector(entries)))
    return cover
