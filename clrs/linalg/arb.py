"""The arb back end: needs no compiler. Numbers are balls of radius zero in object arrays."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from clrs.linalg.backend import Backend, Batch, NotPositiveDefinite, Numbers, Part
from clrs.linalg.layout import Indices, Layout, runs
from clrs.linalg.plans import Contraction, PairingPlan, RowPairs
from clrs.linalg.precision import flint_precision
from clrs.linalg.scalars import Dyadic, Scalar, to_double, to_dyadic

_P = ParamSpec("_P")
_T = TypeVar("_T")
_ZERO = arb(0)
_SMALL = 8  # up to this size, substitution by rows replaces the recursion and its overhead

# Radii would only grow from step to step, and flint computes with fewer bits on wide balls.
_mid: Callable[[Numbers], Numbers] = np.frompyfunc(arb.mid, 1, 1)


def _array(values: list[arb]) -> Numbers:
    return np.fromiter(values, object, len(values))


def _matrices(batch: Batch) -> Iterator[Numbers]:
    numbers, layout = batch
    return (
        numbers[start : start + rows * cols].reshape(rows, cols) for rows, cols, start in layout
    )


def _product(a: Numbers, b: Numbers) -> Numbers:
    if a.shape[1] == 1:
        return _mid(a * b)
    left, right = (arb_mat(m.shape[0], m.shape[1], m.ravel().tolist()) for m in (a, b))
    return _array((left * right).mid().entries()).reshape(a.shape[0], b.shape[1])


def _solve_lower(lower: Numbers, b: Numbers) -> None:
    size = len(lower)
    if size <= _SMALL:
        for i in range(size):
            if lower[i, i].is_zero():
                raise ValueError("a triangular matrix is singular")
            b[i] = _mid((b[i] - lower[i, :i] @ b[:i]) / lower[i, i : i + 1])
        return
    half = size // 2
    _solve_lower(lower[:half, :half], b[:half])
    b[half:] = _mid(b[half:] - _product(lower[half:, :half], b[:half]))
    _solve_lower(lower[half:, half:], b[half:])


def _cholesky(a: Numbers, matrix: int, first_row: int) -> None:
    if len(a) == 1:
        if not a[0, 0] > 0:
            raise NotPositiveDefinite(matrix, first_row)
        a[0, 0] = a[0, 0].sqrt().mid()
    elif len(a) > 1:
        half = len(a) // 2
        below = a[half:, :half]
        _cholesky(a[:half, :half], matrix, first_row)
        _solve_lower(a[:half, :half], below.T)
        a[:half, half:] = _ZERO
        a[half:, half:] = _mid(a[half:, half:] - _product(below, below.T))
        _cholesky(a[half:, half:], matrix, first_row + half)


def _mirror(a: Numbers) -> None:
    if len(a) > 1:
        upper = np.triu_indices(len(a), 1)
        a[upper] = a.T[upper]


def _least_eigenvalue(values: list[Dyadic], size: int) -> tuple[float, int]:
    scale = max((m.bit_length() + e for m, e in values if m), default=None)
    if scale is None:
        return 0.0, 0
    scaled = [to_double(value, scale) for value in values]
    return float(np.linalg.eigvalsh(np.reshape(scaled, (size, size)))[0]), scale


def _at_precision(
    method: Callable[Concatenate["ArbBackend", _P], _T],
) -> Callable[Concatenate["ArbBackend", _P], _T]:
    @wraps(method)
    def wrapped(self: "ArbBackend", /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        with flint_precision(self.prec):
            return method(self, *args, **kwargs)

    return wrapped


class ArbBackend:
    name = "arb"
    kernel = "arb"

    def __init__(self, prec: int) -> None:
        self.prec = prec

    def with_precision(self, prec: int) -> "ArbBackend":
        return ArbBackend(prec)

    def convert(self, a: Numbers, source: Backend) -> Numbers:
        return self.from_dyadics(source.to_dyadics(a))

    def zeros(self, count: int) -> Numbers:
        return _array([_ZERO] * count)

    @_at_precision
    def from_dyadics(self, values: Iterable[Dyadic]) -> Numbers:
        return _array([(+arb(value)).mid() for value in values])

    def to_dyadics(self, a: Numbers) -> list[Dyadic]:
        return [to_dyadic(value, 0) for value in a]

    def from_values(self, values: Iterable[Scalar]) -> Numbers:
        return self.from_dyadics(to_dyadic(value, self.prec) for value in values)

    def from_parts(self, mantissas: Indices, exponents: Indices) -> Numbers:
        return self.from_dyadics(zip(mantissas.tolist(), exponents.tolist(), strict=True))

    def to_arbs(self, a: Numbers) -> list[arb]:
        return list(a)

    def to_arb_mat(self, a: Numbers, rows: int, cols: int) -> arb_mat:
        return arb_mat(rows, cols, list(a))

    def magnitudes(self, a: Numbers) -> NDArray[np.float64]:
        return np.array([math.log2(abs(m)) + e if m else -np.inf for m, e in self.to_dyadics(a)])

    @_at_precision
    def combine(
        self, a: Numbers | None, factor: Numbers | None, b: Numbers, negate: bool
    ) -> Numbers:
        term = b if factor is None else factor * b
        if a is None:
            return _mid(-term if negate else term)
        return _mid(a - term if negate else a + term)

    @_at_precision
    def dot(self, a: Numbers, b: Numbers) -> Numbers:
        return _product(a.reshape(1, len(a)), b.reshape(len(b), 1)).ravel()

    @_at_precision
    def largest(self, a: Numbers) -> int:
        return int(np.argmax(np.abs(a)))

    @_at_precision
    def contract(self, plan: Contraction, factors: Numbers | None, values: Numbers) -> Numbers:
        terms = values[plan.source]
        if factors is not None:
            terms = factors[plan.factor] * terms
        out, used = self.zeros(plan.layout.size), np.flatnonzero(np.diff(plan.starts))
        out[used] = _mid(np.add.reduceat(terms, plan.starts[used]))
        return out

    @_at_precision
    def row_products(self, plan: RowPairs, a: Numbers, b: Numbers) -> Numbers:
        rows = plan.rows.tolist()
        return _mid(_array([sum(a[i : i + n] * b[j : j + n], _ZERO) for i, j, n in rows]))

    @_at_precision
    def row_sums(self, plan: RowPairs, factors: Numbers, a: Numbers) -> Numbers:
        out, (row, _) = self.zeros(len(a)), runs(np.diff(plan.starts))
        spans = plan.row_starts[row].tolist(), plan.row_starts[row + 1].tolist()
        for first, last, (source, pair) in zip(*spans, plan.terms.tolist(), strict=True):
            out[first:last] += a[source : source + last - first] * factors[pair : pair + 1]
        return _mid(out)

    @_at_precision
    def add_pairings(
        self, plan: PairingPlan, out: Numbers, weights: Numbers, g: Numbers, h: Numbers
    ) -> None:
        def entries_of(matrix: Numbers, i: Indices, j: Indices, size: int) -> Numbers:
            places: Indices = size * np.maximum(i[:, None], j) + np.minimum(i[:, None], j)
            return matrix.take(places)

        for p, piece in enumerate(plan.pieces.tolist()):
            first, last, first_piece, _, start, size, row, _ = piece
            others = plan.pieces[first_piece : p + 1]
            t, u = slice(first, last), slice(others[0, 0], last)
            from_g = entries_of(g[start:], plan.right[t], plan.left[u], size)
            from_h = entries_of(h[start:], plan.left[t], plan.right[u], size)
            terms = _product(weights[None, t], _mid(from_g * from_h))[0] * weights[u]
            entries = row + others[:, 3]
            out[entries] = _mid(out[entries] + np.add.reduceat(terms, others[:, 0] - u.start))

    @_at_precision
    def symmetrize(self, a: Batch) -> Numbers:
        matrix, row, col = a[1].coordinates()
        return _mid((a[0] + a[0][a[1].position(matrix, col, row)]) / 2)

    def mirror(self, a: Batch) -> None:
        for matrix in _matrices(a):
            _mirror(matrix)

    @_at_precision
    def multiply(
        self, out: Layout, a: Batch, transpose_a: bool, b: Batch, transpose_b: bool, part: Part
    ) -> Numbers:
        c = self.zeros(out.size)
        for result, left, right in zip(*map(_matrices, ((c, out), a, b)), strict=True):
            result[:] = _product(left.T if transpose_a else left, right.T if transpose_b else right)
            if part == "symmetric":
                _mirror(result)
        return c

    @_at_precision
    def cholesky(self, a: Batch) -> None:
        for index, matrix in enumerate(_matrices(a)):
            _cholesky(matrix, index, 0)

    @_at_precision
    def solve_lower(self, lower: Batch, b: Batch, transpose: bool) -> None:
        for factor, right in zip(_matrices(lower), _matrices(b), strict=True):
            if transpose:  # with its rows and columns reversed, L^T is lower triangular
                factor, right = factor.T[::-1, ::-1], right[::-1]
            _solve_lower(factor, right)

    def invert_lower(self, lower: Batch) -> Numbers:
        out = self.zeros(lower[1].size)
        out[lower[1].diagonal] = _array([arb(1)])
        self.solve_lower(lower, (out, lower[1]), False)
        return out

    def least_eigenvalues(self, a: Batch) -> tuple[NDArray[np.float64], Indices]:
        least = [_least_eigenvalue(self.to_dyadics(m.ravel()), len(m)) for m in _matrices(a)]
        return np.array([v for v, _ in least]), np.array([s for _, s in least], np.int64)
