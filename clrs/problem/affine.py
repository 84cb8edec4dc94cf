"""Polynomials whose coefficients are affine in the variables of a semidefinite program.

Those variables are of three kinds: a free variable, which goes by its name, a `Cell` of a PSD
matrix, and a `Pairing` of a PSD matrix with two vectors. An `InvariantCell` is a sum of cells,
and a `Moment` of a measure is a sum of free variables.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from flint import acb, arb, fmpq

from clrs.algebra.polynomials.coefficients import to_coefficient
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import Monomial, Terms, degree_of, times
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.groups.matrices import InvariantMatrices
from clrs.numbers.real import midpoint
from clrs.problem.coefficients import Block, LowRank, Matrix, Sparse
from clrs.support.cached import cached_property
from clrs.support.memory import require_memory

# The values of the free variables y or of the PSD variables Y, by their names.
Values = Mapping[Hashable, Any]

# The bytes that one entry of a matrix takes as a term of an expression.
CELL_BYTES = 500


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
        """The cell for any i and j, and the sign with which it gives that part of Y[i, j]."""
        sign = (i > j) - (i < j) if imaginary else 1
        return Cell(name, size, max(i, j), min(i, j), imaginary), sign


@dataclass(frozen=True, slots=True)
class InvariantCell:
    """Y[i, j] of a matrix with a symmetry, whose block number k is the PSD variable (name, k)."""

    name: Hashable
    i: int
    j: int
    matrices: InvariantMatrices = field(compare=False)

    @property
    def size(self) -> int:
        return self.matrices.size

    def cells(self) -> Iterator[tuple[Cell, fmpq]]:
        """Pairs whose products add up to it."""
        for k, entries in self.matrices.coefficients(self.i, self.j).items():
            size = len(self.matrices.blocks[k])
            yield from ((Cell((self.name, k), size, *place), c) for place, c in entries.items())


@dataclass(frozen=True, slots=True)
class Moment:
    """The integral of a monomial against a measure, whose free variables are the (name, k)."""

    name: Hashable
    monomial: Monomial
    weights: Mapping[int, Any] = field(compare=False)

    def cells(self) -> Iterator[tuple[Hashable, Any]]:
        """Pairs whose products add up to it."""
        return (((self.name, k), c) for k, c in self.weights.items())


@dataclass(frozen=True, eq=False)
class Pairing:
    """The real or the imaginary part of left^T Y right, for two vectors of polynomials.

    It is kept whole for as long as possible, since its coefficient matrix has rank one.
    """

    name: Hashable
    left: Sequence[Terms]
    right: Sequence[Terms]
    imaginary: bool = False

    @cached_property
    def varies(self) -> bool:
        """Whether its vectors depend on a polynomial variable."""
        return any(map(any, self.left)) or any(map(any, self.right))

    def cells(self) -> Iterator[tuple[Cell, int, Terms]]:
        """Triples whose products, cell * sign * polynomial, add up to it."""
        size = len(self.left)
        require_memory(CELL_BYTES * size**2, f"a sum of squares with {size:,} rows, when expanded,")
        for i, a in enumerate(self.left):
            for j, b in enumerate(self.right):
                yield *Cell.at(self.name, size, i, j, self.imaginary), product(a, b)


def varies(key: Hashable) -> bool:
    """Whether it is a pairing whose vectors depend on a polynomial variable."""
    return isinstance(key, Pairing) and key.varies


def for_vectors(convert: Callable[[Any], Any]) -> Callable[[Sequence[Any]], Sequence[Any]]:
    """Converts vectors entry by entry. Vectors and entries that are shared stay shared."""
    known: dict[int, tuple[Any, Any]] = {}

    def once(function: Callable[[Any], Any], item: Any) -> Any:
        if id(item) not in known:
            known[id(item)] = item, function(item)
        return known[id(item)][1]

    return lambda vector: once(lambda items: tuple(once(convert, e) for e in items), vector)


class Affine(NamedTuple):
    """The polynomial  constant + sum of coefficients[key] * (the variable with that key)."""

    constant: Terms
    coefficients: dict[Hashable, Terms]

    @staticmethod
    def of(constants: Iterable[Terms], pairs: Iterable[tuple[Hashable, Terms]]) -> "Affine":
        """The sum of some known polynomials, and of variables times their coefficients."""
        constant: Terms = {}
        for terms in constants:
            add_to(constant, terms)
        total: dict[Hashable, Terms] = {}
        copied = set()
        for key, terms in pairs:
            if key not in total:
                total[key] = terms
                continue
            if key not in copied:
                copied.add(key)
                total[key] = dict(total[key])
            add_to(total[key], terms)
        return Affine(constant, {key: terms for key, terms in total.items() if terms})

    def mapped(self, linear: Callable[[Terms], Terms]) -> "Affine":
        """With a linear map applied to the constant and to each coefficient, but not to vectors."""
        images = ((key, linear(terms)) for key, terms in self.coefficients.items())
        constant = linear(self.constant) if self.constant else {}
        return Affine(constant, {key: terms for key, terms in images if terms})

    def substituted(self, substitution: Callable[[Terms], Terms]) -> "Affine":
        """With a substitution applied to all its polynomials, also to the vectors of pairings."""
        constant, coefficients = self.mapped(substitution)
        vector, moved = for_vectors(substitution), {}
        for key, terms in coefficients.items():
            if isinstance(key, Pairing) and key.varies:
                key = replace(key, left=vector(key.left), right=vector(key.right))
            moved[key] = terms
        return Affine(constant, moved)

    def expanded(self, is_meant: Callable[[Any], bool] = varies) -> "Affine":
        """With cells in place of these pairings: by default, of those that vary."""
        if not any(map(is_meant, self.coefficients)):
            return self
        pairs: list[tuple[Hashable, Terms]] = []
        for key, terms in self.coefficients.items():
            if isinstance(key, Pairing) and is_meant(key):
                for cell, sign, p in key.cells():
                    pairs.append((cell, product(terms, p if sign > 0 else scaled(p, sign))))
            else:
                pairs.append((key, terms))
        return Affine.of([self.constant], pairs)

    def in_blocks(self, kinds: tuple[type[Any], ...] = (InvariantCell, Moment)) -> "Affine":
        """With the variables of the SDP in place of moments and entries of invariant matrices."""
        if set(kinds).isdisjoint(map(type, self.coefficients)):
            return self
        pairs: list[tuple[Hashable, Terms]] = []
        for key, terms in self.coefficients.items():
            if isinstance(key, kinds):
                pairs += ((cell, scaled(terms, c)) for cell, c in key.cells())
            else:
                pairs.append((key, terms))
        return Affine.of([self.constant], pairs)

    def polynomials(self) -> Iterator[Terms]:
        """All the known polynomials in it."""
        yield self.constant
        for key, terms in self.coefficients.items():
            yield terms
            if isinstance(key, Pairing):
                yield from key.left
                yield from key.right if key.right is not key.left else ()

    def degree(self) -> int:
        """The highest degree that it can have, or 0."""
        degrees = [0, degree_of(self.constant)]
        for key, terms in self.coefficients.items():
            sides = (key.left, key.right) if isinstance(key, Pairing) and key.varies else ()
            degrees.append(degree_of(terms) + sum(max(map(degree_of, side)) for side in sides))
        return max(degrees)

    def support(self) -> set[Monomial]:
        """The monomials that it can have, and perhaps more."""
        found = set(self.constant)
        for key, terms in self.coefficients.items():
            monomials = set(terms)
            if isinstance(key, Pairing) and key.varies:
                left, right = (set[Monomial]().union(*side) for side in (key.left, key.right))
                inner = {times(a, b) for a in left for b in right}
                monomials = {times(a, b) for a in monomials for b in inner}
            found |= monomials
        return found

    def at(self, y: Values, Y: Values) -> Terms:
        """The exact polynomial for these values. A variable that is not among them is zero."""
        total = dict(self.constant)
        for key, terms in self.coefficients.items():
            if not isinstance(key, Pairing):
                add_to(total, terms, value_of(key, y, Y))
                continue
            for i, left in enumerate(key.left):
                row: Terms = {}
                for j, right in enumerate(key.right):
                    add_to(row, right, _entry(Y.get(key.name), i, j, key.imaginary))
                add_to(total, product(terms, product(left, row)))
        return total


def value_of(key: Hashable, y: Values, Y: Values) -> Any:
    """The exact value of a free variable or of a cell, as a coefficient."""
    if isinstance(key, Cell):
        return _entry(Y.get(key.name), key.i, key.j, key.imaginary)
    if isinstance(key, InvariantCell | Moment):
        return sum((value_of(cell, y, Y) * c for cell, c in key.cells()), fmpq())
    return _exact(y.get(key, fmpq()))


def _entry(matrix: Any, i: int, j: int, imaginary: bool) -> Any:
    if matrix is None:
        return fmpq()
    entry = matrix[i][j] if isinstance(matrix, list) else matrix[i, j]
    pair = (entry.real, entry.imag) if isinstance(entry, acb) else entry
    return _exact((pair if isinstance(pair, tuple) else (pair, fmpq()))[imaginary])


def _exact(value: Any) -> Any:
    return midpoint(value) if type(value) is arb else to_coefficient(value)


def with_real_matrices(affine: Affine, hermitian: Collection[Hashable]) -> Affine:
    """With a real PSD matrix W of twice the size in place of each of these Hermitian matrices Y.

    Y[i, j] = W[2i, 2j] + W[2i + 1, 2j + 1] + (W[2i + 1, 2j] - W[2i, 2j + 1]) sqrt(-1)
    """

    def spread(vector: Sequence[Terms], odd: int) -> list[Terms]:
        return [q for p in vector for q in (({}, p) if odd else (p, {}))]

    pairs: list[tuple[Hashable, Terms]] = []
    for key, terms in affine.coefficients.items():
        if not isinstance(key, Cell | Pairing) or key.name not in hermitian:
            pairs.append((key, terms))
            continue
        for r, s, sign in [(1, 0, 1), (0, 1, -1)] if key.imaginary else [(0, 0, 1), (1, 1, 1)]:
            real: Hashable
            if isinstance(key, Cell):
                real = Cell.at(key.name, 2 * key.size, 2 * key.i + r, 2 * key.j + s, False)[0]
            else:
                real = Pairing(key.name, spread(key.left, r), spread(key.right, s))
            pairs.append((real, scaled(terms, sign)))
    return Affine.of([affine.constant], pairs) if hermitian else affine


def separated(
    coefficients: Mapping[Hashable, Any], to_entry: Callable[[Terms], Any]
) -> tuple[dict[Hashable, Matrix], dict[Hashable, Any]]:
    """The coefficients as the arguments `psd` and `free` of a constraint or an objective.

    `to_entry` converts the polynomials in the vectors of pairings.
    """
    free, cells, pairings = {}, dict[Hashable, dict[Cell, Any]](), dict[Hashable, Any]()
    for key, value in coefficients.items():
        if isinstance(key, Cell):
            cells.setdefault(key.name, {})[key] = value
        elif isinstance(key, Pairing):
            pairings.setdefault(key.name, {})[key] = value
        else:
            free[key] = value
    vector = for_vectors(to_entry)
    psd: dict[Hashable, Matrix] = {name: _low_rank(p, vector) for name, p in pairings.items()}
    for name, entries in cells.items():
        # A grid of one sub-block is a second key for the whole matrix.
        psd[Block(name, 0, 0) if name in psd else name] = _sparse(entries)
    return psd, free


def _sparse(cells: Mapping[Cell, Any]) -> Sparse:
    size = next(iter(cells)).size
    real = Sparse(size, {(c.i, c.j): a for c, a in cells.items() if not c.imaginary})
    if imaginary := {(c.i, c.j): a for c, a in cells.items() if c.imaginary}:
        real.imaginary = Sparse(size, imaginary)
    return real


def _low_rank(pairings: Mapping[Pairing, Any], vector: Callable[[Any], Any]) -> LowRank:
    lefts, rights = [vector(p.left) for p in pairings], [vector(p.right) for p in pairings]
    real, imaginary = ([a if p.imaginary == k else 0 for p, a in pairings.items()] for k in (0, 1))
    matrix = LowRank(real, lefts, None if all(p.left is p.right for p in pairings) else rights)
    if any(p.imaginary for p in pairings):
        matrix.imaginary = LowRank(imaginary, [[0] * len(left) for left in lefts])
    return matrix
