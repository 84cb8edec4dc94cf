"""Whether two coefficient matrices are the same as far as their balls show."""

from collections.abc import Hashable, Iterator
from typing import Any

from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import Polynomial, to_polynomial
from clrs.algebra.polynomials.terms import certain_terms
from clrs.problem.coefficients import Block, LowRank, Matrix
from clrs.problem.hermitian import embedded


def act_alike(key: Hashable, a: Matrix, b: Matrix) -> bool:
    """Whether <a, Y> = <b, Y> for all values of the variable or sub-block `key`."""
    if a is b or (type(a) is type(b) and vars(a) == vars(b)):
        return True
    if a.imaginary or b.imaginary:
        a, b = embedded(a), embedded(b)
    symmetric = not isinstance(key, Block) or key.r == key.s
    difference: dict[tuple[int, int], Polynomial] = {}
    for sign, matrix in (1, a), (-1, b):
        for i, j, value in expanded_entries(matrix):
            place = (max(i, j), min(i, j)) if symmetric else (i, j)
            difference[place] = sign * value + difference.get(place, 0)
    return not any(certain_terms(p._terms) for p in difference.values())


def expanded_entries(matrix: Matrix) -> Iterator[tuple[int, int, Any]]:
    """The entries of a matrix as triples (i, j, value). Those at one place add up."""
    if not isinstance(matrix, LowRank):
        yield from ((i, j, _lifted(value)) for (i, j), value in matrix.entries.items())
        return
    for weight, left, right in zip(matrix.weights, matrix.vectors, matrix.right, strict=True):
        for i, scaled in enumerate(_lifted(weight) * value for value in left):
            yield from ((i, j, scaled * value) for j, value in enumerate(right))


def _lifted(entry: object) -> Any:
    """The entry as a polynomial, whose arithmetic on balls does not depend on flint's precision."""
    return entry if isinstance(entry, Function) else to_polynomial(entry)
