"""The span of an orbit, split over Q into irreducible modules (Gatermann and Parrilo 2004).

The linear maps between two orbits that commute with the group have the orbitals as a basis: the
orbits on pairs of members. So such a map is known from its first row, and no element of the group
is ever listed. A module that fails to split makes a block larger, and loses nothing.
"""

import random
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly, fmpz

from clrs.exact.dense import independent_columns

# The signed permutation by which each generator acts on an orbit: 2 * image, plus 1 for a minus.
Moves = tuple[tuple[int, ...], ...]
Row = list[Any]

_MOST_TRIES = 60  # each try costs exact matrix products; a missed split only leaves a larger block


class Module(NamedTuple):
    """An irreducible module in the span of an orbit, with an orthogonal symmetry-adapted basis.

    The first row of `basis` generates the module, and  sum_j weights[j] basis[j]^2  is invariant.
    """

    orbit: Moves
    basis: fmpq_mat
    weights: list[fmpq]


class Orbitals:
    """The orbits on pairs: (p, q) lies in orbital numbers[p, q] with signs[p, q], or 0 in none."""

    def __init__(self, left: Moves, right: Moves) -> None:
        shape = len(left[0]), len(right[0])
        steps = []
        for a, b in zip(np.array(left)[:, :, None], np.array(right)[:, None, :], strict=True):
            image = 2 * (a // 2 * shape[1] + b // 2) + (a + b) % 2
            steps.append(np.stack([image, image ^ 1], axis=-1).ravel())
        labels, before = np.arange(2 * shape[0] * shape[1]), None
        while before is None or (labels != before).any():
            before = labels
            for step in steps:
                labels = np.minimum(labels, labels[step])
            labels = labels[labels]
        plus, minus = labels.reshape(*shape, 2).transpose(2, 0, 1)
        self.signs = np.sign(minus - plus)
        firsts, numbers = np.unique(np.minimum(plus, minus) // 2, return_inverse=True)
        self.numbers, self._firsts = numbers.reshape(shape), firsts.tolist()
        self.count = len(firsts)

    def combination(self, weights: Sequence[Any]) -> fmpq_mat:
        choices = np.array([0, *weights, *(-w for w in reversed(weights))], object)
        entries = choices[(self.numbers + 1) * self.signs]
        return fmpq_mat(len(entries), len(entries[0]), entries.ravel().tolist())

    def single(self, number: int) -> fmpq_mat:
        return self.combination([int(k == number) for k in range(self.count)])

    def with_first_row(self, row: fmpq_mat) -> fmpq_mat:
        """Returns the equivariant map with this first row, in which each orbital begins."""
        return self.combination([row[0, q] for q in self._firsts])

    def images(self, row: Row) -> fmpq_mat:
        """Returns a matrix whose row k is this row times orbital k."""
        found = np.full((self.count, self.numbers.shape[1]), fmpq(), object)
        for c, numbers, signs in zip(row, self.numbers, self.signs, strict=True):
            found[numbers, np.arange(len(numbers))] += np.array([0, c, -c], object)[signs]
        return fmpq_mat(found.tolist())


class Modules:
    """The pairwise inequivalent irreducible modules found so far in the orbits of one group."""

    def __init__(self) -> None:
        self.found: list[Module] = []
        self._copies: dict[Moves, list[tuple[int, fmpq_mat]]] = {}

    def embeddings_in(self, moves: Moves) -> list[tuple[int, fmpq_mat]]:
        """Returns pairs (module's number, image of its basis) that together span the orbit.

        A module occurs as often as its multiplicity in the orbit. The entries are dyadic.
        """
        if moves in self._copies:
            return self._copies[moves]
        size, orbitals = len(moves[0]), Orbitals(moves, moves)
        embeddings, number = [], 0
        rest = fmpq_mat(1, size, [1] + [0] * (size - 1))
        # `rest` is the first row of the projection onto what the embeddings do not yet span.
        while any(rest.entries()):
            if number == len(self.found):
                projection = orbitals.with_first_row(_least_piece(rest, orbitals))
                self.found.append(_module(moves, projection))
            module = self.found[number]
            if maps := list(_maps(module, moves)):
                embeddings += [(number, M) for M in maps]
                rows = (_weighted_column(M, module.weights) * M for M in maps)
                pieces = _pieces(rest, orbitals.with_first_row(reduce(fmpq_mat.__add__, rows)))
                rest = next((row for factor, row in pieces if not factor[0]), rest * 0)
            number += 1
        self._copies[moves] = embeddings
        return embeddings


def _maps(module: Module, moves: Moves) -> Iterator[fmpq_mat]:
    orbitals, basis = Orbitals(module.orbit, moves), module.basis
    images = orbitals.images([basis[0, p] for p in range(basis.ncols())])
    for number in independent_columns(images.transpose()):
        first = [images[number, q] for q in range(images.ncols())]
        yield basis * orbitals.single(number) * _unit(first)


def _weighted_column(matrix: fmpq_mat, weights: list[fmpq]) -> fmpq_mat:
    return fmpq_mat(1, len(weights), [w * matrix[j, 0] for j, w in enumerate(weights)])


def _pieces(row: fmpq_mat, matrix: fmpq_mat) -> list[tuple[fmpq_poly, fmpq_mat]]:
    """Splits a row over the rational eigenspaces of a symmetric matrix: (factor, component)."""
    powers, latest = [row.entries()], row
    while fmpq_mat(powers).rank() == len(powers):
        powers.append((latest := latest * matrix).entries())
    degree, echelon = len(powers) - 1, fmpq_mat(powers).transpose().rref()[0]
    minimal, pieces = fmpq_poly([-echelon[k, degree] for k in range(degree)] + [1]), []
    for factor, _ in minimal.factor()[1]:
        others = minimal // factor
        idempotent = others * others.xgcd(factor)[1] % minimal
        weights = fmpq_mat(1, degree + 1, [idempotent[k] for k in range(degree + 1)])
        pieces.append((factor, weights * fmpq_mat(powers)))
    return pieces


def _least_piece(row: fmpq_mat, orbitals: Orbitals) -> fmpq_mat:
    """Splits the projection with this first row as far as it can, and returns one part's."""
    projection, rng = orbitals.with_first_row(row), random.Random(0)
    # Single orbitals often have rational eigenvalues, and a random map tells all kinds apart.
    tries = [[int(j == k) for j in range(orbitals.count)] for k in range(1, orbitals.count)]
    mixed = [rng.randint(1, 99) for _ in range(orbitals.count)]
    for weights in [*islice(tries, _MOST_TRIES), mixed]:
        M = orbitals.combination(weights)
        pieces = _pieces(row, orbitals.with_first_row(row * (M + M.transpose()) * projection))
        if len(pieces) > 1:
            # The diagonal of a projection is its rank over its size.
            least = min((piece for _, piece in pieces), key=lambda r: r[0, 0])
            return _least_piece(least, orbitals)
    return row


def _module(orbit: Moves, projection: fmpq_mat) -> Module:
    rows = projection.tolist()
    basis = _orthogonal([rows[p] for p in independent_columns(projection)])
    return Module(orbit, fmpq_mat(basis), [1 / _square(row) for row in basis])


def _orthogonal(rows: list[Row]) -> list[Row]:
    """Orthogonalises the rows by recursive Gram-Schmidt, to dyadic rows of length near 1."""
    if len(rows) == 1:
        integers = fmpq_mat(rows).numer_denom()[0].entries()
        divisor = reduce(fmpz.gcd, integers)
        row = [fmpq(a, divisor) for a in integers]
        return [list(map(_unit(row).__mul__, row))]
    first, second = _orthogonal(rows[: len(rows) // 2]), fmpq_mat(rows[len(rows) // 2 :])
    duals = fmpq_mat([list(map((1 / _square(row)).__mul__, row)) for row in first])
    return first + _orthogonal((second - second * fmpq_mat(first).transpose() * duals).tolist())


def _square(row: Row) -> fmpq:
    return sum((a * a for a in row), fmpq())


def _unit(row: Row) -> fmpq:
    """Returns the power of two that brings the row's length near 1."""
    square = _square(row)
    return fmpq(2) ** ((square.q.bit_length() - square.p.bit_length()) // 2)
