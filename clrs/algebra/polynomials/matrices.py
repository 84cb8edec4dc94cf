"""Symmetric matrices of polynomials, and the monomials of vectors of polynomials.

The vector that has the monomial a in row r is the word (-1 - r, *a). Numbered variables are never
negative, so the mark of a row always comes first, also in a product.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from flint import fmpq

from clrs.algebra.polynomials.products import product, require_room_for_product
from clrs.algebra.polynomials.terms import ONE, Monomial, Terms, times_monomial
from clrs.exact.sparse_vectors import add_to, scaled

TermsMatrix = Sequence[Sequence[Terms]]


def mapped(matrix: TermsMatrix, function: Callable[[Terms], Terms]) -> TermsMatrix:
    return [list(map(function, row)) for row in matrix]


def monomials_of(matrix: TermsMatrix) -> set[Monomial]:
    return set[Monomial]().union(*chain(*matrix))


def in_rows(monomials: Iterable[Monomial], rows: int) -> list[Monomial]:
    """Each of the monomials in each row of a vector."""
    return [(-1 - r, *a) for a in monomials for r in range(rows)]


def row_of(word: Monomial) -> int:
    return int(-1 - word[0])


def components(vector: Terms, rows: int) -> list[Terms]:
    """The polynomial in each row of a vector."""
    found: list[Terms] = [{} for _ in range(rows)]
    for word, c in vector.items():
        found[row_of(word)][word[1:]] = c
    return found


def paired(matrix: TermsMatrix, products: Terms) -> Terms:
    """The polynomial u^T G v, for a sum of products of vectors u and v."""
    total: Terms = {}
    for word, c in products.items():
        add_to(total, times_monomial(matrix[row_of(word)][row_of(word[1:])], word[2:]), c)
    return total


def minor_sums(matrix: TermsMatrix) -> list[Terms]:
    """For each k, the sum of the principal minors of size k. The matrix is PSD if all are >= 0.

    By Faddeev and LeVerrier:  e_k = trace(G M_k) / k,  M_1 = I,  M_(k+1) = e_k I - G M_k.
    """
    every, sums = range(len(matrix)), []
    M: TermsMatrix = [[ONE if r == s else {} for s in every] for r in every]
    for k in every:
        negated: list[list[Terms]] = [[{} for _ in every] for _ in every]
        for r, s, t in ((r, s, t) for r in every for s in every for t in every):
            require_room_for_product(matrix[r][t], M[t][s])
            add_to(negated[r][s], product(matrix[r][t], M[t][s]), -1)
        trace: Terms = {}
        for r in every:
            add_to(trace, negated[r][r])
        sums.append(scaled(trace, fmpq(-1, k + 1)))
        for r in every:
            add_to(negated[r][r], sums[-1])
        M = negated
    return sums
