"""Which terms of a polynomial win far from the origin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clrs.algebra.rings import Powers
from clrs.linalg.layout import Indices, as_indices, runs


class ExponentTable(NamedTuple):
    """A sparse matrix: the term number term[t] has the variable axis[t] to the power[t]."""

    terms: int
    term: Indices
    axis: Indices
    power: Indices

    @staticmethod
    def of(monomials: Sequence[Powers]) -> "ExponentTable":
        axis, power = as_indices([pair for a in monomials for pair in a]).reshape(-1, 2).T
        return ExponentTable(len(monomials), runs([len(a) for a in monomials])[0], axis, power)

    def times(self, by_axis: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(self.term, self.power * by_axis[self.axis], self.terms).astype(float)

    def transposed_times(self, by_term: NDArray[np.float64], axes: int) -> NDArray[np.float64]:
        return np.bincount(self.axis, self.power * by_term[self.term], axes).astype(float)

    def outer(self) -> NDArray[np.bool_]:
        """Of the highest degree: in all, in one variable, or among the powers of one variable."""
        degrees = np.bincount(self.term, self.power, self.terms)
        outer: NDArray[np.bool_] = degrees == degrees.max()
        _, axis = np.unique(self.axis, return_inverse=True)
        for powers in self.power, self.power * (self.power == degrees[self.term]):
            tops = np.zeros(len(axis), np.int64)
            np.maximum.at(tops, axis, powers)
            outer[self.term[(powers == tops[axis]) & (powers > 0)]] = True
        return outer
