"""Orbitals: the orbits of a group on pairs of points.

The linear maps between two orbits that commute with the group have the orbitals as a basis. Such a
map is kept as its weights, one for each orbital, so no element of the group is ever listed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

# The signed permutation by which each generator acts on an orbit: 2 * image, plus 1 for a minus.
Moves = tuple[tuple[int, ...], ...]
Row = list[Any]


class Orbitals:
    """The orbits on pairs: (p, q) lies in orbital numbers[p, q] with signs[p, q], or 0 in none.

    `firsts` has the place of each one's first pair: in row 0, if the left points are one orbit.
    """

    def __init__(self, left: Moves, right: Moves) -> None:
        shape = len(left[0]), len(right[0])
        is_signed = any(place % 2 for moves in (*left, *right) for place in moves)
        steps = []
        for a, b in zip(np.array(left)[:, :, None], np.array(right)[:, None, :], strict=True):
            image = a // 2 * shape[1] + b // 2
            if is_signed:
                image = 2 * image + (a + b) % 2
                image = np.stack([image, image ^ 1], axis=-1)
            steps.append(image.ravel())
        labels = least_in_orbits(steps)
        self.signs = np.ones(shape, np.int8)
        if is_signed:
            plus, minus = labels.reshape(*shape, 2).transpose(2, 0, 1)
            self.signs, labels = np.sign(minus - plus), np.minimum(plus, minus) // 2
        firsts, numbers = np.unique(labels, return_inverse=True)
        self.numbers, self.firsts, self.count = numbers.reshape(shape), firsts, len(firsts)

    def entries(self, weights: Sequence[Any], places: Any) -> NDArray[Any]:
        """Some entries of the map with these weights. `places` is a numpy index."""
        choices = np.array([fmpq(), *weights, *(-w for w in reversed(weights))], object)
        found: NDArray[Any] = choices[(self.numbers[places] + 1) * self.signs[places]]
        return found

    def single(self, number: int) -> fmpq_mat:
        """The matrix of one orbital."""
        return fmpq_mat((self.signs * (self.numbers == number)).tolist())

    def images(self, row: Row) -> fmpq_mat:
        """Row k has the weights of the map whose first row is this row times orbital k."""
        found = np.full((self.count, self.count), fmpq(), object)
        numbers, signs = self.numbers[:, self.firsts], self.signs[:, self.firsts]
        np.add.at(found, (numbers, np.arange(self.count)), np.array(row, object)[:, None] * signs)
        return fmpq_mat(found.tolist())

    def times(self, weights: Sequence[Any]) -> fmpq_mat:
        """For maps of one orbit to itself: the matrix that multiplies weights by this map."""
        found = np.full((self.count, self.count), fmpq(), object)
        columns = self.entries(weights, np.s_[:, self.firsts])
        np.add.at(found, self.numbers[0], columns * self.signs[0, :, None])
        return fmpq_mat(found.tolist())

    def transposed(self, weights: Sequence[Any]) -> Row:
        """For a map of one orbit to itself: the weights of its transpose."""
        return list(self.entries(weights, np.s_[self.firsts, 0]))


def least_in_orbits(permutations: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """For each point, the least one in its orbit."""
    labels, before = np.arange(len(permutations[0])), None
    while before is None or (labels != before).any():
        before = labels
        for step in permutations:
            labels = np.minimum(labels, labels[step])
        labels = labels[labels]
    return labels
