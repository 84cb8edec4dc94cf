"""The polynomial that a certificate must equal. It is affine in numbers of three kinds.

Those are free variables, which go by their names, and cells and pairings of PSD variables.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import mul
from typing import Any, NamedTuple

from flint import acb, arb, fmpq

from clrs.algebra.polynomial import to_polynomial
from clrs.algebra.terms import Monomial, Terms, add_to, centre, product, times
from clrs.numbers.real import midpoint
from clrs.problem.coefficients import Block, LowRank, Matrix, Sparse


@dataclass(frozen=True, slots=True)
class Cell:
    """The real or the imaginary part of Y[i, j], with i >= j."""

    name: Hashable
    size: int
    i: int
    j: int
    imaginary: bool = False

    @staticmethod
    def at(name: Hashable, size: int, i: int, j: int, imaginary: bool) -> tuple["Cell", int]:
        """For any i and j, with the sign that it then takes."""
        sign = (i > j) - (i < j) if imaginary else 1
        return Cell(name, size, max(i, j), min(i, j), imaginary), sign


@dataclass(frozen=True, eq=False)
class Pairing:
    """The real or the imaginary part of left^T Y right. If it `varies`, those hold polynomials."""

    name: Hashable
    left: Sequence[Any]
    right: Sequence[Any]
    varies: bool
    imaginary: bool = False

    def with_vectors(self, convert: Callable[[Sequence[Any]], Sequence[Any]]) -> "Pairing":
        if not self.varies:
            return self
        left = convert(self.left)
        return replace(
            self, left=left, right=left if self.right is self.left else convert(self.right)
        )

    def cells(self) -> Iterator[tuple[Cell, int, Any, Any]]:
        """It is the sum of cell * sign * a * b over these."""
        for i, a in enumerate(self.left):
            for j, b in enumerate(self.right):
                yield *Cell.at(self.name, len(self.left), i, j, self.imaginary), a, b


def varies(key: Hashable) -> bool:
    return isinstance(key, Pairing) and key.varies


def for_vectors(convert: Callable[[Any], Any]) -> Callable[[Sequence[Any]], Sequence[Any]]:
    """Entry by entry. Vectors and entries that are shared stay shared."""
    known: dict[int, tuple[Any, Any]] = {}

    def once(function: Callable[[Any], Any], item: Any) -> Any:
        if id(item) not in known:
            known[id(item)] = item, function(item)
        return known[id(item)][1]

    return lambda vector: once(lambda own: tuple(once(convert, e) for e in own), vector)


def value_of(key: Hashable, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any]) -> Any:
    """The exact value of a free variable or a cell, or of a pairing as a `Polynomial`.

    A variable that is not among y and Y occurs nowhere in the problem, and is zero.
    """
    if isinstance(key, Cell):
        return _entry(Y.get(key.name), key.i, key.j, key.imaginary)
    if not isinstance(key, Pairing):
        return _exact(y.get(key, fmpq()))
    right, every, zero = (
        list(map(to_polynomial, key.right)),
        range(len(key.right)),
        to_polynomial(0),
    )
    rows = ([_entry(Y.get(key.name), i, j, key.imaginary) for j in every] for i in every)
    images = (sum(map(mul, right, row), zero) for row in rows)
    return sum(map(mul, images, key.left), zero)


def _entry(matrix: Any, i: int, j: int, imaginary: bool) -> Any:
    if matrix is None:
        return fmpq()
    entry = matrix[i][j] if isinstance(matrix, list) else matrix[i, j]
    pair = (entry.real, entry.imag) if isinstance(entry, acb) else entry
    return _exact((pair if isinstance(pair, tuple) else (pair, fmpq()))[imaginary])


def _exact(value: Any) -> Any:
    return midpoint(value) if type(value) is arb else value


class Target(NamedTuple):
    """constant + sum free[key] * (the number with that key)"""

    constant: Terms
    free: dict[Hashable, Terms]

    def at(self, y: Mapping[Hashable, Any], Y: Mapping[Hashable, Any]) -> Terms:
        """The polynomial for these values of the variables. No pairing may vary."""
        total = dict(self.constant)
        for key, terms in self.free.items():
            value = value_of(key, y, Y)
            add_to(total, terms, value if isinstance(value, fmpq) else centre(value))
        return total

    def support(self) -> set[Monomial]:
        """At least the monomials that it can have."""
        found = set(self.constant)
        for key, terms in self.free.items():
            own = set(terms)
            if isinstance(key, Pairing) and key.varies:
                left, right = (set[Monomial]().union(*side) for side in (key.left, key.right))
                inner = {times(a, b) for a in left for b in right}
                own = {times(a, b) for a in own for b in inner}
            found |= own
        return found

    def expanded(self) -> "Target":
        """With cells for the pairings that vary."""
        free = {key: dict(terms) for key, terms in self.free.items() if not varies(key)}
        for key, terms in self.free.items():
            if isinstance(key, Pairing) and key.varies:
                for cell, sign, a, b in key.cells():
                    add_to(free.setdefault(cell, {}), product(terms, product(a, b)), sign)
        return Target(self.constant, free)


def separated(
    coefficients: Mapping[Hashable, Any],
) -> tuple[dict[Hashable, Matrix], dict[Hashable, Any]]:
    """As the arguments `psd` and `free` of a constraint or an objective."""
    free, cells, pairings = {}, dict[Hashable, dict[Cell, Any]](), dict[Hashable, Any]()
    for key, value in coefficients.items():
        if isinstance(key, Cell):
            cells.setdefault(key.name, {})[key] = value
        elif isinstance(key, Pairing):
            pairings.setdefault(key.name, {})[key] = value
        else:
            free[key] = value
    psd: dict[Hashable, Matrix] = {name: _low_rank(own) for name, own in pairings.items()}
    for name, own in cells.items():
        # A grid of one sub-block is a second key for the whole matrix.
        psd[Block(name, 0, 0) if name in psd else name] = _sparse(own)
    return psd, free


def _sparse(cells: Mapping[Cell, Any]) -> Sparse:
    real, imaginary = (
        Sparse(
            next(iter(cells)).size, {(c.i, c.j): a for c, a in cells.items() if c.imaginary == k}
        )
        for k in (False, True)
    )
    real.imaginary = imaginary if imaginary.entries else None
    return real


def _low_rank(pairings: Mapping[Pairing, Any]) -> LowRank:
    lefts, rights = [p.left for p in pairings], [p.right for p in pairings]
    real, imaginary = ([a if p.imaginary == k else 0 for p, a in pairings.items()] for k in (0, 1))
    matrix = LowRank(real, lefts, None if all(p.left is p.right for p in pairings) else rights)
    if any(p.imaginary for p in pairings):
        matrix.imaginary = LowRank(imaginary, [[0] * len(vector) for vector in lefts])
    return matrix
