"""The span of an orbit, split over Q into irreducible modules (Gatermann and Parrilo 2004).

All the work is on the weights of orbitals, which are few if the group is large. A module that fails
to split makes a block larger, and loses nothing.
"""

import random
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly, fmpz

from clrs.exact.dense import independent_columns
from clrs.groups.orbitals import Moves, Orbitals, Row
from clrs.support.cached import cached_property

_MOST_TRIES = 60  # each try costs exact matrix products; a missed split only leaves a larger block


class Module:
    """An irreducible module in the span of an orbit: the range of the `projection`, by its weights.

    Its orthogonal `basis` begins with `first`, which generates it, and the sum of
    weights[j] basis[j]^2 is invariant. That basis takes long to find in a large orbit.
    """

    def __init__(self, orbit: Moves, orbitals: Orbitals, projection: Row) -> None:
        self.orbit, self._orbitals, self._projection = orbit, orbitals, projection
        [self.first] = _orthogonal([list(orbitals.entries(projection, 0))])
        self.scale: fmpq = self.first[0] / projection[0]  # of `first` to the projection's row
        self.dimension = int(projection[0] * len(self.first))

    @cached_property
    def basis(self) -> fmpq_mat:
        rows = self._orbitals.entries(self._projection, np.s_[:]).tolist()
        return fmpq_mat(_orthogonal([rows[p] for p in independent_columns(fmpq_mat(rows))]))

    @cached_property
    def weights(self) -> list[fmpq]:
        return [1 / _square(row) for row in self.basis.tolist()]


class Copy:
    """A copy of a module in an orbit: its image under `unit` times the orbital with this `number`.

    `map` has the weights of the map whose first row is the image of the module's first vector.
    """

    def __init__(self, module: Module, orbitals: Orbitals, number: int, image: Row) -> None:
        self.module, self.orbitals, self._number = module, orbitals, number
        self._unit = _unit(list(orbitals.entries(image, 0)))
        self.map = [weight * self._unit for weight in image]

    @cached_property
    def first(self) -> Row:
        return list(self.orbitals.entries(self.map, 0))

    @cached_property
    def basis(self) -> fmpq_mat:
        """The image of the module's basis. The entries are dyadic."""
        return self.module.basis * self.orbitals.single(self._number) * self._unit


class Modules:
    """The pairwise inequivalent irreducible modules found so far in the orbits of one group."""

    def __init__(self) -> None:
        self.found: list[Module] = []
        self._copies: dict[Moves, list[tuple[int, Copy]]] = {}
        self.orbitals = cache(Orbitals)

    def copies_in(self, moves: Moves) -> list[tuple[int, Copy]]:
        """Copies that together span the orbit, each with the number of its module."""
        if moves in self._copies:
            return self._copies[moves]
        own, copies, number = self.orbitals(moves, moves), list[tuple[int, Copy]](), 0
        # `rest` is the projection onto what the copies do not yet span.
        rest = [fmpq(k == 0) for k in range(own.count)]
        while any(rest):
            if number == len(self.found):
                self.found.append(Module(moves, own, _least_piece(rest, own)))
            module = self.found[number]
            orbitals = self.orbitals(module.orbit, moves)
            images = orbitals.images(module.first)
            if chosen := independent_columns(images.transpose()):
                rows = images.tolist()
                copies += [(number, Copy(module, orbitals, k, rows[k])) for k in chosen]
                pieces = _pieces(rest, own.times(_sum_of_squares(images, orbitals, own)))
                rest = next((piece.weights for piece in pieces if not piece.factor[0]), [])
            number += 1
        self._copies[moves] = copies
        return copies


def _sum_of_squares(maps: fmpq_mat, orbitals: Orbitals, own: Orbitals) -> Row:
    """The weights of the sum of P^T P, over the maps P whose weights are these rows."""
    products = np.array((maps.transpose() * maps).tolist(), object)
    numbers, signs = orbitals.numbers[:, own.firsts], orbitals.signs[:, own.firsts]
    return list((products[numbers[:, :1], numbers] * (signs[:, :1] * signs)).sum(axis=0))


class _Piece(NamedTuple):
    factor: fmpq_poly  # of the minimal polynomial
    weights: Row


def _pieces(row: Row, matrix: fmpq_mat) -> list[_Piece]:
    """Splits a row over the rational eigenspaces of a diagonalisable matrix."""
    powers, latest = [row], fmpq_mat([row])
    while fmpq_mat(powers).rank() == len(powers):
        powers.append((latest := latest * matrix).entries())
    degree, echelon = len(powers) - 1, fmpq_mat(powers).transpose().rref()[0]
    minimal, pieces = fmpq_poly([-echelon[k, degree] for k in range(degree)] + [1]), []
    for factor, _ in minimal.factor()[1]:
        others = minimal // factor
        idempotent = others * others.xgcd(factor)[1] % minimal
        weights = fmpq_mat(1, degree + 1, [idempotent[k] for k in range(degree + 1)])
        pieces.append(_Piece(factor, (weights * fmpq_mat(powers)).entries()))
    return pieces


def _least_piece(projection: Row, orbitals: Orbitals) -> Row:
    """Splits a projection e as far as it can, and returns one part."""
    corner = orbitals.images(list(orbitals.entries(projection, 0))) * orbitals.times(projection)
    # Row k becomes e (B + B^T) e, for orbital k. Single ones often have rational eigenvalues, and a
    # random combination tells all kinds apart.
    corner += fmpq_mat(list(map(orbitals.transposed, corner.tolist())))
    rng, dimension = random.Random(0), corner.rank()
    mixed = fmpq_mat(1, orbitals.count, [rng.randint(1, 99) for _ in range(orbitals.count)])
    for weights in [*corner.tolist()[1 : 1 + _MOST_TRIES], (mixed * corner).entries()]:
        pieces = _pieces(projection, orbitals.times(weights))
        if len(pieces) > 1:
            # The diagonal of a projection is its rank over its size.
            return _least_piece(min((p.weights for p in pieces), key=lambda w: w[0]), orbitals)
        if pieces[0].factor.degree() == dimension:  # they all lie in one field
            break
    return projection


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
