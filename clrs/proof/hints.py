"""Guesses for the checks in proof/deciding, from the kernels and doubles. None is trusted."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, ctx

from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.choice import current_backend
from clrs.linalg.factors import Factor, SparseFactor, solve_factored
from clrs.linalg.layout import Layout, as_indices, column
from clrs.linalg.matrices import Matrices
from clrs.linalg.patterns import cheapest_pattern
from clrs.numbers.real import binary_size
from clrs.sampling.equations import Coefficient, SampledProblem

# Operations on balls that take no time worth saving.
_SMALL_COST = 200_000


class Factorisation(NamedTuple):
    """An approximate factorisation: G - 2 diag(floor) is near the sum of the F F^T."""

    floor: dict[int, arb]
    weights: dict[int, arb]
    factors: list[tuple[list[int], arb_mat]]


def is_dense(rows: int, lengths: Sequence[int]) -> bool:
    """Whether a product of matrices is the quicker way to a sum of outer products."""
    by_pairs = sum(length * (length + 6) for length in lengths)
    return rows > 0 and rows * (rows + len(lengths) * (0.3 + rows / 10)) < by_pairs


def is_sparse(places: int, lengths: Sequence[int]) -> bool:
    return 10 * sum(lengths) < places * len(lengths)


def units_of(values: Sequence[arb]) -> list[arb]:
    """Returns powers of two near the values, within a third of the precision of the largest."""
    sizes = list(map(binary_size, values))
    least = max((size for size in sizes if size is not None), default=0) - ctx.prec // 3
    return [arb((1, least if size is None else max(size, least))) for size in sizes]


def units_of_matrix(Y: arb_mat) -> list[arb]:
    """Returns powers of two near the square roots of Y's diagonal, and 0 where that is 0."""
    sizes = (binary_size(Y[i, i]) for i in range(Y.nrows()))
    return [arb(0) if size is None else arb((1, size // 2)) for size in sizes]


def stages(
    problem: SampledProblem, users: Mapping[int, Mapping[int, Coefficient]]
) -> Iterator[list[int]]:
    """Yields groups of PSD variables, first those with most entries for their Gram matrix's cost.

    Each stage but the last has enough entries for the equations, and about doubles the cost.
    """
    entries = {k: problem.psd_variables[k].size ** 2 / 2 + 0.5 for k in users}
    costs = {
        k: sum(len(a.terms) for a in As.values()) ** 2 + sum(len(a.entries) for a in As.values())
        for k, As in users.items()
    }
    stage: list[int] = []
    spent, next_cost = 0, _SMALL_COST
    uncovered = set(range(len(problem.equations)))
    missing = float(len(uncovered))
    for k in sorted(users, key=lambda k: costs[k] / entries[k]):
        if not uncovered and missing <= 0 and spent + costs[k] > next_cost:
            yield stage
            stage, next_cost = [], 2 * (spent + costs[k])
        stage.append(k)
        spent, missing = spent + costs[k], missing - entries[k]
        uncovered.difference_update(users[k])
    yield stage


def factorisation(
    rows: Mapping[int, Mapping[int, arb]], patches: Collection[tuple[int, ...]], lost_bits: int
) -> Factorisation | None:
    """Factors G less a small diagonal, from its lower triangle. None if it is not definite."""
    size, backend = len(rows), current_backend()
    if not size:
        return Factorisation({}, {}, [])
    if not all(p in row and row[p] > 0 for p, row in rows.items()):
        return None
    pattern = cheapest_pattern(size, sorted(patches))
    i = np.repeat(list(rows), [len(row) for row in rows.values()])
    stored = Matrices.zeros(backend, pattern.layout)
    values = chain(*(row.values() for row in rows.values()))
    j = as_indices(list(chain(*rows.values())))
    stored.data[pattern.positions(i, j)] = backend.from_values(values)
    roots = stored.take(pattern.diagonal).magnitudes() // 2
    with suppress(NotPositiveDefinite):
        probe = Matrices.noise(backend, column(size), roots)
        growth = solve_factored(pattern.factor(stored.copy()), probe).magnitudes() + roots
        lost = math.ceil(growth.max() + math.log2(size)) + 6
        for bits in range(max(lost, 8), lost_bits, 24)[:3]:
            floor = [arb((1, 2 * int(root) - bits)) for root in roots]
            shifted = stored.copy()
            shifted.add_at(pattern.diagonal, Matrices.from_values(backend, (-2 * d for d in floor)))
            with suppress(NotPositiveDefinite):
                weights = {p: arb((1, -int(root))) for p, root in enumerate(roots)}
                factors = list(_columns(pattern.factor(shifted), size))
                return Factorisation(dict(enumerate(floor)), weights, factors)
    return None


def _columns(factor: Factor, size: int) -> Iterator[tuple[list[int], arb_mat]]:
    if isinstance(factor, SparseFactor):
        yield from factor.columns()
    elif isinstance(factor, Matrices):
        yield list(range(size)), factor.arb_mats()[0]


def inverse_roots(matrices: Sequence[arb_mat]) -> list[arb_mat]:
    """Returns an R with R M R^T near I for each M, and zeros from the first indefinite M on."""
    sizes = [M.nrows() for M in matrices]
    values = chain(*(M.entries() for M in matrices))
    batch = Matrices.from_values(current_backend(), values, Layout(sizes, sizes))
    try:
        return batch.cholesky().invert_lower().arb_mats()
    except NotPositiveDefinite as failure:
        zeros = [arb_mat(size, size) for size in sizes[failure.matrix :]]
        return inverse_roots(matrices[: failure.matrix]) + zeros
