"""The one type that the algorithm computes with: a batch of matrices on some back end."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from flint import arb, arb_mat, fmpq
from numpy.typing import ArrayLike, NDArray

from clrs.linalg.backend import Backend, Batch, Numbers, Part
from clrs.linalg.layout import (
    Indices,
    Layout,
    as_indices,
    column,
    joined_layout,
    product_layout,
    sublayout,
)
from clrs.linalg.plans import Contraction, PairingPlan, RowPairs
from clrs.linalg.scalars import Real, Scalar, dyadic_real, real_context, to_double, to_dyadic

_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing


class Transposed(NamedTuple):
    """A batch that is read transposed; it can only be a factor of a product."""

    matrices: "Matrices"

    def __matmul__(self, other: "Matrices | Transposed") -> "Matrices":
        return _product(self, other, "all")


class Matrices:
    """Matrices of any shapes. Arithmetic acts on all at once, as on one block-diagonal matrix.

    A batch is changed in place only by the methods that say so.
    """

    __slots__ = ("backend", "data", "layout")

    def __init__(self, backend: Backend, layout: Layout, data: Numbers) -> None:
        if len(data) != layout.size:
            raise ValueError(f"{len(data)} numbers do not fill {layout}")
        self.backend, self.layout, self.data = backend, layout, data

    @staticmethod
    def zeros(backend: Backend, layout: Layout) -> "Matrices":
        return Matrices(backend, layout, backend.zeros(layout.size))

    @staticmethod
    def from_values(
        backend: Backend, values: Iterable[Scalar], layout: Layout | None = None
    ) -> "Matrices":
        """Rounds the values and fills the layout row by row. The default is one column."""
        data = backend.from_values(values)
        return Matrices(backend, column(len(data)) if layout is None else layout, data)

    @staticmethod
    def noise(backend: Backend, layout: Layout, sizes: NDArray[np.float64]) -> "Matrices":
        """Returns pseudo-random nonzero entries below 2^size, which are the same on each call."""
        places = np.arange(1, layout.size + 1, dtype=np.uint64) * _SCRAMBLER
        mixed = (places ^ (places >> np.uint64(29))) * _SCRAMBLER
        mantissas = (mixed.view(np.int64) >> 43) | 1
        return Matrices(backend, layout, backend.from_parts(mantissas, as_indices(sizes) - 20))

    @staticmethod
    def identity(backend: Backend, layout: Layout, scale: fmpq | int | Real = 1) -> "Matrices":
        result = Matrices.zeros(backend, layout)
        result.data[layout.diagonal] = Matrices.from_values(backend, [scale]).data
        return result

    @staticmethod
    def join(batches: Sequence["Matrices"]) -> "Matrices":
        if len(batches) == 1:
            return batches[0]
        layout = joined_layout(tuple(batch.layout for batch in batches))
        return Matrices(batches[0].backend, layout, np.concatenate([b.data for b in batches]))

    # Reading

    def arbs(self) -> list[arb]:
        return self.backend.to_arbs(self.data)

    def arb_mats(self) -> list[arb_mat]:
        return [
            self.backend.to_arb_mat(self.data[start : start + rows * cols], rows, cols)
            for rows, cols, start in self.layout
        ]

    def reals(self) -> list[Real]:
        return self._reals(self.data)

    def doubles(self, shifts: ArrayLike = 0) -> NDArray[np.float64]:
        """Returns each entry divided by 2^shift, which must fit in a double."""
        every = np.broadcast_to(as_indices(shifts), self.layout.size).tolist()
        pairs = zip(self.backend.to_dyadics(self.data), every, strict=True)
        return np.array([to_double(value, shift) for value, shift in pairs])

    def magnitudes(self) -> NDArray[np.float64]:
        """Returns roughly log2 of each entry's size, and minus infinity for zero."""
        return self.backend.magnitudes(self.data)

    def diagonal_magnitudes(self) -> NDArray[np.float64]:
        return self.take(self.layout.diagonal).magnitudes()

    def on(self, backend: Backend) -> "Matrices":
        """The same matrices on another back end, or at another precision."""
        if backend is self.backend:
            return self
        return Matrices(backend, self.layout, backend.convert(self.data, self.backend))

    # Rearranging

    def __getitem__(self, which: slice) -> "Matrices":
        layout, entries = sublayout(self.layout, which.start, which.stop)
        return self if layout is self.layout else Matrices(self.backend, layout, self.data[entries])

    def reshape(self, layout: Layout) -> "Matrices":
        return Matrices(self.backend, layout, self.data)

    def take(self, positions: Indices, layout: Layout | None = None) -> "Matrices":
        layout = column(len(positions)) if layout is None else layout
        return Matrices(self.backend, layout, self.data.take(positions, axis=0))

    def copy(self) -> "Matrices":
        return self._with(self.data.copy())

    @property
    def T(self) -> Transposed:
        return Transposed(self)

    # Entry by entry

    def __add__(self, other: "Matrices") -> "Matrices":
        return self._with(self.backend.combine(self.data, None, self._alike(other), False))

    def __sub__(self, other: "Matrices") -> "Matrices":
        return self._with(self.backend.combine(self.data, None, self._alike(other), True))

    def __neg__(self) -> "Matrices":
        return self._with(self.backend.combine(None, None, self.data, True))

    def times(self, factor: Real) -> "Matrices":
        return self._with(self.backend.combine(None, self._single(factor), self.data, False))

    def plus(self, factor: Real, other: "Matrices") -> "Matrices":
        """Returns self + factor * other, rounded once."""
        numbers = self._alike(other)
        return self._with(self.backend.combine(self.data, self._single(factor), numbers, False))

    def dot(self, other: "Matrices") -> Real:
        return self._reals(self.backend.dot(self.data, self._alike(other)))[0]

    def max_abs(self) -> Real:
        if not self.layout.size:
            return real_context(self.backend.prec).zero
        index = self.backend.largest(self.data)
        return abs(self._reals(self.data[index : index + 1])[0])

    def symmetric_part(self) -> "Matrices":
        return self._with(self.backend.symmetrize(self._square()))

    def lower_half(self) -> "Matrices":
        """Returns the lower triangular T with T + T^T = self, which must be symmetric."""
        half, diagonal = self.copy(), self.layout.diagonal
        half.data[self.layout.above_diagonal] = self.backend.zeros(1)
        half.data[diagonal] = self.take(diagonal).times(fmpq(1, 2)).data
        return half

    def mirror_lower(self) -> "Matrices":
        """In place: copy the lower triangles to the upper."""
        self.backend.mirror(self._square())
        return self

    # Sparse sums

    def contract(self, plan: Contraction, factors: "Matrices | None" = None) -> "Matrices":
        factor_count = 0 if factors is None else factors.layout.size
        unplanned = factors is not None and len(plan.factor) != len(plan.source)
        if unplanned or plan.values_needed > self.layout.size or plan.factors_needed > factor_count:
            raise ValueError("the contraction was planned for other arrays")
        data = self.backend.contract(plan, None if factors is None else factors.data, self.data)
        return _unchecked(self.backend, plan.layout, data)

    def row_products(self, plan: RowPairs, other: "Matrices") -> "Matrices":
        """Returns the inner product of row i of self and row j of other, for each pair (i, j)."""
        if self.layout != plan.layout:
            raise ValueError("the pairs were planned for other arrays")
        data = self.backend.row_products(plan, self.data, self._alike(other))
        return Matrices(self.backend, column(len(data)), data)

    def row_sums(self, plan: RowPairs, weights: "Matrices") -> "Matrices":
        """Returns K self, for the symmetric K that has these weights at the pairs."""
        if self.layout != plan.layout or weights.layout.size != len(plan.rows):
            raise ValueError("the pairs were planned for other arrays")
        return self._with(self.backend.row_sums(plan, weights.data, self.data))

    def add_at(self, positions: Indices, values: "Matrices") -> None:
        """In place: add values at distinct positions."""
        self.data[positions] = (self.take(positions, values.layout) + values).data

    def add_pairings(
        self, plan: PairingPlan, weights: "Matrices", g: "Matrices", h: "Matrices"
    ) -> None:
        """Adds the sums that `plan` describes to the lower triangles, in place."""
        fits = self.layout == plan.out and g.layout == h.layout == plan.pairings
        if not fits or weights.layout.size != len(plan.order):
            raise ValueError("the pairing was planned for other arrays")
        self.backend.add_pairings(plan, self.data, weights.data, g.data, h.data)

    # Matrix by matrix

    def __matmul__(self, other: "Matrices | Transposed") -> "Matrices":
        return _product(self, other, "all")

    def cholesky(self, in_place: bool = False) -> "Matrices":
        """Returns L with L L^T = self, from the lower triangles. Raises NotPositiveDefinite."""
        result = self if in_place else self.copy()
        self.backend.cholesky(result._square())
        return result

    def solve_lower(self, right: "Matrices", transpose: bool = False) -> "Matrices":
        """Returns L^-1 right, or L^-T right, where self holds the factors L."""
        data, layout = right.data.copy(), product_layout(self.layout, False, right.layout, False)
        self.backend.solve_lower(self._square(), (data, layout), transpose)
        return Matrices(self.backend, layout, data)

    def inverse(self) -> "Matrices":
        """Returns the inverses of the matrices, which must be positive definite."""
        half = self.cholesky().invert_lower()
        return product(half.T, half, symmetric=True)

    def invert_lower(self) -> "Matrices":
        return self._with(self.backend.invert_lower(self._square()))

    def least_eigenvalues(self) -> tuple[NDArray[np.float64], Indices]:
        """Returns (values, scales): each is value * 2^scale, to about 1e-15 size * 2^scale."""
        return self.backend.least_eigenvalues(self._square())

    def _with(self, data: Numbers) -> "Matrices":
        return _unchecked(self.backend, self.layout, data)

    def _single(self, value: Real) -> Numbers:
        return self.backend.from_dyadics([to_dyadic(value, self.backend.prec)])

    def _reals(self, data: Numbers) -> list[Real]:
        return [dyadic_real(value, self.backend.prec) for value in self.backend.to_dyadics(data)]

    def _alike(self, other: "Matrices") -> Numbers:
        if other.layout != self.layout or other.backend is not self.backend:
            raise ValueError(f"{self.layout} and {other.layout} differ in shape or back end")
        return other.data

    def _square(self) -> Batch:
        if not self.layout.is_square:
            raise ValueError(f"{self.layout} is not square")
        return self.data, self.layout


def product(
    a: Matrices | Transposed, b: Matrices | Transposed, symmetric: bool = False
) -> Matrices:
    """Returns a b. One that is known to be `symmetric` costs half, and is exactly symmetric."""
    return _product(a, b, "symmetric" if symmetric else "all")


def lower_product(a: Matrices | Transposed, b: Matrices | Transposed) -> Matrices:
    """Returns the lower triangles of a b. The entries above them are uninitialised."""
    return _product(a, b, "lower")


def _product(a: Matrices | Transposed, b: Matrices | Transposed, part: Part) -> Matrices:
    left = a.matrices if isinstance(a, Transposed) else a
    right = b.matrices if isinstance(b, Transposed) else b
    flip_a, flip_b = left is not a, right is not b
    layout = product_layout(left.layout, flip_a, right.layout, flip_b)
    if left.backend is not right.backend or (part != "all" and not layout.is_square):
        raise ValueError("the factors differ in back end, or their product is not square")
    first, second = (left.data, left.layout), (right.data, right.layout)
    data = left.backend.multiply(layout, first, flip_a, second, flip_b, part)
    return _unchecked(left.backend, layout, data)


def _unchecked(backend: Backend, layout: Layout, data: Numbers) -> Matrices:
    """Builds a batch without the check of its size, for data that a back end has just made."""
    matrices = object.__new__(Matrices)
    matrices.backend, matrices.layout, matrices.data = backend, layout, data
    return matrices


class HoldsMatrices:
    """A base class whose `on` converts all the matrices in its attributes to another back end."""

    def on(self, backend: Backend) -> Self:
        other = copy.copy(self)
        vars(other).update({name: _moved(value, backend) for name, value in vars(self).items()})
        return other

    def held_matrices(self) -> Iterator[Matrices]:
        waiting = list(vars(self).values())
        for value in waiting:
            if isinstance(value, Matrices):
                yield value
            elif isinstance(value, HoldsMatrices):
                yield from value.held_matrices()
            elif type(value) in (list, tuple):
                waiting += value


def _moved(value: Any, backend: Backend) -> Any:
    if isinstance(value, Matrices | HoldsMatrices):
        return value.on(backend)
    if type(value) in (list, tuple):
        return type(value)(_moved(item, backend) for item in value)
    return value
