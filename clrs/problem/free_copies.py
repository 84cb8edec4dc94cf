"""PSD variables modelled through free variables."""

from collections.abc import Hashable, Iterable
from typing import Any

from clrs.problem.coefficients import Block, Matrix, Sparse
from clrs.problem.comparison import expanded_entries
from clrs.problem.problem import Constraint, Problem
from clrs.support.errors import ModelError


def with_free_copies(problem: Problem, names: Iterable[Hashable]) -> Problem:
    """The same problem, with free copies of these PSD variables in its constraints.

    Constraints that shared only these variables then fall into separate clusters. Entry (i, j)
    with i >= j is the free variable ("copy", name, i, j); the ties follow the old constraints.
    """
    sizes = {}
    for name in names:
        if name not in problem.psd_sizes:
            raise ModelError(f"{name!r} is not a PSD variable of the problem")
        if name in problem.hermitian_names:
            raise ModelError(f"{name!r} is Hermitian, and only real variables can be copied")
        sizes[name] = problem.psd_sizes[name]
    ties = [
        Constraint(0, {name: Sparse(size, {(i, j): 1})}, {("copy", name, i, j): -1})
        for name, size in sizes.items()
        for i in range(size)
        for j in range(i + 1)
    ]
    return Problem(
        problem.objective, [*(_with_copies(c, sizes) for c in problem.constraints), *ties]
    )


def _with_copies(constraint: Constraint, copied: dict[Hashable, int]) -> Constraint:
    psd: dict[Hashable, Matrix] = {}
    free: dict[Hashable, Any] = dict(constraint.free)
    for key, matrix in constraint.psd.items():
        name, r, s = (key.name, key.r, key.s) if isinstance(key, Block) else (key, 0, 0)
        if name not in copied:
            psd[key] = matrix
            continue
        for i, j, value in expanded_entries(matrix):
            i, j = i + r * (matrix.size or 0), j + s * (matrix.size or 0)
            copy = "copy", name, max(i, j), min(i, j)
            free[copy] = value + free.get(copy, 0)
    copy_of_it = Constraint(
        constraint.rhs,
        psd,
        free,
        constraint.samples,
        scalings=constraint.scalings,
        name=constraint.name,
    )
    copy_of_it._faint_bits, copy_of_it._sample_of = constraint._faint_bits, constraint._sample_of
    copy_of_it._determining = constraint._determining
    return copy_of_it
