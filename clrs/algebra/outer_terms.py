"""The leading terms of a polynomial, which dominate far from the origin."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clrs.algebra.polynomials.terms import Monomial, powers_of
from clrs.linalg.layout import Indices, as_indices, runs


class ExponentTable(NamedTuple):
    """A sparse matrix: the term number term[t] has the variable axis[t] to the power[t]."""

    terms: int
    term: Indices
    axis: Indices
    power: Indices

    @staticmethod
    def of(monomials: Iterable[Monomial]) -> "ExponentTable":
        """The table of monomials in numbered variables."""
        rows = list(map(powers_of, monomials))
        axis, power = as_indices([pair for row in rows for pair in row]).reshape(-1, 2).T
        return ExponentTable(len(rows), runs([len(row) for row in rows])[0], axis, power)

    def times(self, by_axis: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(self.term, self.power * by_axis[self.axis], self.terms).astype(float)

    def transposed_times(self, by_term: NDArray[np.float64], axes: int) -> NDArray[np.float64]:
        return np.bincount(self.axis, self.power * by_term[self.term], axes).astype(float)

    def outer(self) -> NDArray[np.bool_]:
        """Which terms have the highest degree: in all, in one variable, or among its powers."""
        degrees = np.bincount(self.term, self.power, self.terms)
        outer: NDArray[np.bool_] = degrees == degrees.max()
        _, axis = np.unique(self.axis, return_inverse=True)
        for powers in self.power, self.power * (self.power == degrees[self.term]):
            tops = np.zeros(len(axis), np.int64)
            np.maximum.at(tops, axis, powers)
            outer[self.term[(powers == tops[axis]) & (powers > 0)]] = True
        return outer
