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
from flint import fmpq, fmpq_mat, nmod_mat

from clrs.algebra.evaluation import PRIMES, pivot_columns
from clrs.algebra.terms import ONE, Terms, add_to, product
from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.layout import Layout
from clrs.linalg.matrices import Matrices
from clrs.numbers.ball_matrices import submatrix
from clrs.numbers.real import midpoint
from clrs.solver.context import current_backend
from clrs.sos.reductions.program import Decomposition, Gram, Program
from clrs.sos.reductions.quotient import Multiple, Quotient

_MORE_PLACES = 0, 3, 9, 27


class Squares(NamedTuple):
    """For each weight the pairs (c, q) of sum c q^2, and for each equality its multiplier."""

    squares: list[list[tuple[fmpq, Terms]]]
    multipliers: list[Terms]


class _Block(NamedTuple):
    """weight * b^T Z b, where row i of `change` has the coefficients of b_i on the monomials."""

    weight: int
    gram: Gram
    change: fmpq_mat | None
    basis: list[Terms]
    Z: fmpq_mat


class Rounding:
    """Works at flint's precision. The `multiples` are those that the certificate may use."""

    def __init__(
        self, program: Program, found: Decomposition, multiples: Mapping[Multiple, Terms]
    ) -> None:
        self._program, self._multipliers, self._multiples = program, found.multipliers, multiples
        blocks = (_on_range(w, gram) for w, own in enumerate(found.squares) for gram in own)
        self._blocks = [block for block in blocks if block.basis]
        sizes = [len(block.basis) for block in self._blocks]
        entries = (a for block in self._blocks for a in block.Z.entries())
        self._Z = Matrices.from_values(current_backend(), entries, Layout(sizes, sizes))
        self._span: Quotient | None = None

    def exact(self, bounds: Sequence[fmpq]) -> tuple[int, Squares] | None:
        """For the first of these bounds that works, with its number."""
        try:
            margins, L, places = self._factors()
        except NotPositiveDefinite:
            return None
        for more in _MORE_PLACES:
            scale = 10 ** (places + more)
            roots = [fmpq_mat([[_nearest(a, scale) for a in row] for row in own]) for own in L]
            multipliers = [
                {a: short for a, c in t.items() if (short := fmpq(_nearest(c, scale), scale))}
                for t in self._multipliers
            ]
            grams: list[list[Gram]] = [[] for _ in self._program.weights]
            for block, root, margin in zip(self._blocks, roots, margins, strict=True):
                Z = root * root.transpose() / scale**2
                for i in range(Z.nrows()):
                    Z[i, i] += margin
                Z = Z if block.change is None else block.change.transpose() * Z * block.change
                grams[block.weight].append(Gram(block.gram.basis, Z))
            rest = Decomposition(grams, multipliers).residual(self._program, 0)
            for number, bound in enumerate(bounds):
                add_to(left := dict(rest), ONE, -bound)
                if found := self._completed(left, roots, scale, margins, multipliers):
                    return number, found
            if more and self._is_hopeless(left, scale):
                break
        return None

    def _is_hopeless(self, residual: Terms, scale: int) -> bool:
        """Whether it no longer comes from the rounding."""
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
    ) -> Squares | None:
        self._span = self._span or Quotient(dict(self._columns()))
        found = Squares([[] for _ in self._program.weights], list(map(dict, multipliers)))
        diagonals = [[m] * len(block.basis) for m, block in zip(margins, self._blocks, strict=True)]
        changes, left = self._span.division(residual)
        if left:
            return None
        for key, c in changes.items():
            if len(key) == 2:
                add_to(found.multipliers[key[0]], ONE, c, key[1])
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
                leading[block.weight] += [(fmpq(1, scale**2), q)] * bool(q)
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
                terms = product(self._program.weights[weight], terms) if weight else terms
                if not alone.issuperset(terms):
                    alone.update(terms if len(terms) == 1 else ())
                    yield (k, i, j), terms


def _on_range(weight: int, gram: Gram) -> _Block:
    """The matrix is exactly singular where a face or a group made it so."""
    monomials, M = gram
    integers: Any = M.numer_denom()[0]
    pivots = list(range(len(monomials)))
    if (residues := nmod_mat(integers, PRIMES[0])).rank() == len(pivots):
        return _Block(weight, gram, None, [{a: fmpq(1)} for a in monomials], M)
    pivots = pivot_columns(*residues.rref())
    Z = submatrix(M, pivots, pivots)
    change = Z.solve(submatrix(M, pivots, range(len(monomials)))) if pivots else Z
    basis = [{a: c for a, c in zip(monomials, row, strict=True) if c} for row in change.tolist()]
    return _Block(weight, gram, change, basis, Z)


def _nearest(value: fmpq, scale: int) -> Any:
    return (value * scale + fmpq(1, 2)).floor()
