"""An exact certificate with short numbers, from one whose residual is far below its eigenvalues.

On its range, each Gram matrix is Z = L L^T + margin I. L is rounded to decimals. A sparse exact
solve spreads what is then left over the entries of the Z and over the multipliers. The margin
covers those changes, with a square of a binomial for each.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import ONE, Terms, graded
from clrs.exact.modular import surely_independent_columns
from clrs.exact.sparse_vectors import OrderedEchelon, add_to
from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices
from clrs.numbers.ball_matrices import submatrix
from clrs.numbers.real import midpoint
from clrs.solver.context import current_backend
from clrs.sos.certificate import Decomposition, Gram
from clrs.sos.claim import Claim, Multiple

# Decimal places beyond the estimate, tried in turn, so that the shortest that work are kept.
_MORE_PLACES = 0, 3, 9, 27


class ShortSquares(NamedTuple):
    """For each weight the pairs (c, q) of sum c q^2, and for each equality its multiplier."""

    squares: list[list[tuple[fmpq, Terms]]]
    multipliers: list[Terms]


class _RangeBlock(NamedTuple):
    """weight * b^T Z b, where row i of `change` has the coefficients of b_i on the monomials."""

    weight: int
    gram: Gram
    change: fmpq_mat | None
    basis: list[Terms]
    Z: fmpq_mat


class Rounding:
    """Rounds a certificate at flint's precision. It may use these `multiples` of equalities."""

    def __init__(
        self, claim: Claim, found: Decomposition, multiples: Mapping[Multiple, Terms]
    ) -> None:
        self._claim, self._multipliers, self._multiples = claim, found.multipliers, multiples
        blocks = (_on_range(*pair) for pair in sorted(found.grams, key=lambda pair: pair[0]))
        self._blocks = [block for block in blocks if block.basis]
        sizes = [len(block.basis) for block in self._blocks]
        entries = (a for block in self._blocks for a in block.Z.entries())
        self._Z = Matrices.from_values(current_backend(), entries, Layout(sizes, sizes))
        self._span: OrderedEchelon | None = None

    def exact(self, bounds: Sequence[fmpq]) -> tuple[int, ShortSquares] | None:
        """The number of the first of these bounds that works, and its exact certificate."""
        try:
            margins, L, places = self._factors()
        except NotPositiveDefinite:
            return None
        for more in _MORE_PLACES:
            scale = 10 ** (places + more)
            roots = [fmpq_mat([[_nearest(a, scale) for a in row] for row in rows]) for rows in L]
            multipliers = [
                {a: short for a, c in t.items() if (short := fmpq(_nearest(c, scale), scale))}
                for t in self._multipliers
            ]
            grams = []
            for block, root, margin in zip(self._blocks, roots, margins, strict=True):
                Z = root * root.transpose() / scale**2
                for i in range(Z.nrows()):
                    Z[i, i] += margin
                Z = Z if block.change is None else block.change.transpose() * Z * block.change
                grams.append((block.weight, Gram(block.gram.basis, Z)))
            rest = Decomposition(grams, multipliers).residual(self._claim, 0)
            for number, bound in enumerate(bounds):
                add_to(left := dict(rest), ONE, -bound)
                if found := self._completed(left, roots, scale, margins, multipliers):
                    return number, found
            if more and self._is_hopeless(left, scale):
                break
        return None

    def _is_hopeless(self, residual: Terms, scale: int) -> bool:
        """Whether the residual is too large to come from the rounding, so more places won't do."""
        return max(map(abs, residual.values()), default=fmpq()) * scale > 10**9 * self._largest

    def _factors(self) -> tuple[list[fmpq], list[list[list[fmpq]]], int]:
        """The margins, each L, and the decimal places that they seem to need."""
        Z, layout = self._Z, self._Z.layout
        if not len(layout):
            self._largest = fmpq(1)
            return [], [], 0
        # The least eigenvalue is above 1 / trace(Z^-1).
        traces = np.logaddexp2.reduceat(
            2 * Z.cholesky().invert_lower().magnitudes(), layout.starts[: len(layout)]
        )
        exponents = [math.ceil((trace + 3) * math.log10(2)) for trace in traces]
        margins, shifted = [fmpq(10) ** -k for k in exponents], Z.copy()
        shifts = (-m for m, size in zip(margins, layout.rows, strict=True) for _ in range(size))
        shifted.add_at(layout.diagonal, Matrices.from_values(Z.backend, shifts))
        L = shifted.cholesky()
        largest = max(
            0, math.ceil(L.magnitudes().max() * math.log10(2) + math.log10(layout.rows.max()))
        )
        self._largest = fmpq(10) ** largest
        rows = [[list(map(midpoint, row)) for row in M.tolist()] for M in L.arb_mats()]
        return margins, rows, max(0, *exponents) + largest

    def _completed(
        self,
        residual: Terms,
        roots: list[fmpq_mat],
        scale: int,
        margins: list[fmpq],
        multipliers: list[Terms],
    ) -> ShortSquares | None:
        self._span = self._span or OrderedEchelon(dict(self._columns()), graded)
        found = ShortSquares([[] for _ in self._claim.weights], list(map(dict, multipliers)))
        diagonals = [[m] * len(block.basis) for m, block in zip(margins, self._blocks, strict=True)]
        changes, left = self._span.divide(residual)
        if left:
            return None
        for key, c in changes.items():
            if len(key) == 2:
                add_to(found.multipliers[key[0]], {key[1]: c})
                continue
            (k, i, j), block = key, self._blocks[key[0]]
            if i == j:
                diagonals[k][i] += c
            elif c:  # c a b = |c| (a +- b)^2 / 2 - |c| (a^2 + b^2) / 2
                add_to(binomial := dict(block.basis[i]), block.basis[j], 1 if c > 0 else -1)
                found.squares[block.weight].append((abs(c) / 2, binomial))
                diagonals[k][i] -= abs(c) / 2
                diagonals[k][j] -= abs(c) / 2
        if any(c < 0 for diagonal in diagonals for c in diagonal):
            return None
        leading: list[list[tuple[fmpq, Terms]]] = [[] for _ in found.squares]
        for block, root, diagonal in zip(self._blocks, roots, diagonals, strict=True):
            rows = root.transpose() if block.change is None else root.transpose() * block.change
            for row in rows.tolist():
                q = {a: c for a, c in zip(block.gram.basis, row, strict=True) if c}
                if q:
                    leading[block.weight].append((fmpq(1, scale**2), q))
            found.squares[block.weight].extend(
                p for p in zip(diagonal, block.basis, strict=True) if p[0]
            )
        return found._replace(squares=[a + b for a, b in zip(leading, found.squares, strict=True)])

    def _columns(self) -> Iterator[tuple[Any, Terms]]:
        """What each multiple and each entry adds. Those that could add nothing new are left out."""
        yield from self._multiples.items()
        alone: set[Hashable] = set()
        for k, (weight, _, _, basis, _) in sorted(
            enumerate(self._blocks), key=lambda p: p[1].weight
        ):
            every = range(len(basis))
            for i, j in [*zip(every, every, strict=True), *combinations(every, 2)]:
                terms = product(basis[i], basis[j])
                terms = product(self._claim.weights[weight], terms) if weight else terms
                if not alone.issuperset(terms):
                    alone.update(terms if len(terms) == 1 else ())
                    yield (k, i, j), terms


def _on_range(weight: int, gram: Gram) -> _RangeBlock:
    """The Gram form on its range. Its matrix is exactly singular on a face, or under a group."""
    monomials, M = gram
    if len(pivots := surely_independent_columns(M)) == len(monomials):
        return _RangeBlock(weight, gram, None, [{a: fmpq(1)} for a in monomials], M)
    Z = submatrix(M, pivots, pivots)
    change = Z.solve(submatrix(M, pivots, range(len(monomials)))) if pivots else Z
    basis = [{a: c for a, c in zip(monomials, row, strict=True) if c} for row in change.tolist()]
    return _RangeBlock(weight, gram, change, basis, Z)


def _nearest(value: fmpq, scale: int) -> Any:
    return (value * scale + fmpq(1, 2)).floor()
