"""Scalar equations as dense linear systems, for both sides of a problem on given faces.

Pivots are chosen in doubles, so that the correction is small, and then modulo a prime, so that they
are surely independent. Only the square system on those pivots is formed and solved exactly.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat, fmpq
from numpy.typing import NDArray

from clrs.algebra.fekete import well_spread_rows
from clrs.algebra.polynomials.coefficients import to_coefficient
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.modular import independent_modulo, moduli
from clrs.numbers.fields import NumberField
from clrs.problem.affine import Cell
from clrs.rounding.factored import as_array, from_array
from clrs.rounding.feasible_points import ExactPoint
from clrs.sampling.equations import SampledProblem
from clrs.support.memory import require_memory

Array = NDArray[Any]
Indices = NDArray[np.int64]
# Takes an exact matrix to an array in some arithmetic, and a product to its residue.
Arithmetic = tuple[Callable[[FieldMatrix], Array], Callable[[Array], Array]]

_EXACT: Arithmetic = as_array, lambda product: product
# The most products of terms and columns that are held at one time.
_AT_ONCE = 1 << 20


class _Block(NamedTuple):
    """All coefficients of a PSD variable: form p has the terms  weight V[left]^T V[right]."""

    forms: Indices  # sorted
    weights: FieldMatrix  # a column
    left: Indices
    right: Indices
    V: FieldMatrix

    def table(self, count: int, U: FieldMatrix, i: Indices, j: Indices, how: Arithmetic) -> Array:
        """For U = V W, the entries (i, j) of W^T (A + A^T) W: a row for each of the forms."""
        convert, reduce = how
        weights, rows = convert(self.weights), convert(U)
        present, starts = np.unique(self.forms, return_index=True)
        table = np.zeros((count, len(i)), rows.dtype)
        step = 1 + _AT_ONCE // max(1, len(self.forms))
        for first in range(0, len(i) if len(present) else 0, step):
            a, b = rows[:, i[first : first + step]], rows[:, j[first : first + step]]
            terms = reduce(a[self.left] * b[self.right]) + reduce(b[self.left] * a[self.right])
            sums = np.add.reduceat(reduce(terms * weights), starts)
            table[present, first : first + step] = reduce(sums)
        return table

    def pairs(self) -> tuple[Array, Indices]:
        """The distinct (left, right), and the number of each term's among them."""
        found, numbers = np.unique(np.c_[self.left, self.right], axis=0, return_inverse=True)
        return found.T, numbers.ravel()


class ExactEquations:
    """A problem with data in a number field. Its forms are the objective, then the equations."""

    def __init__(self, problem: SampledProblem, field: NumberField) -> None:
        self.problem, self.field, forms = problem, field, problem.forms()
        self.count, free = len(forms), range(len(problem.free_names))
        self.direction = 1 if problem.maximize else -1
        self.rhs = np.array([0, *(to_coefficient(e.rhs) for e in problem.equations)], object)
        entries = [form.free.get(i, 0) for form in forms for i in free]
        self.free = FieldMatrix.of(field, self.count, len(free), entries)
        terms: list[list[tuple[int, Any, int, int]]] = [[] for _ in problem.psd_variables]
        for p, form in enumerate(forms):
            for k, A in form.psd.items():
                first = len(problem.psd_variables[k].vectors)  # the unit vectors come after these
                terms[k] += ((p, *term) for term in A.terms)
                terms[k] += ((p, a, first + i, first + j) for (i, j), a in A.entries.items())
        self.blocks = []
        for (_, size, vectors), rows in zip(
            ((v.name, v.size, v.vectors) for v in problem.psd_variables), terms, strict=True
        ):
            V = FieldMatrix.of(
                field, len(vectors), size, [a for v in vectors for a in v.padded(size)]
            )
            V = V.above(FieldMatrix.identity(field, size, range(size)))
            numbers, left, right = (np.array([row[c] for row in rows], np.int64) for c in (0, 2, 3))
            weights = FieldMatrix.of(field, len(rows), 1, [row[1] for row in rows])
            self.blocks.append(_Block(numbers, weights, left, right, V))

    def values(self, point: ExactPoint) -> Array:
        """The value of each form, at a point whose variables are named by their numbers."""
        y = FieldMatrix.of(self.field, len(point.y), 1, [point.y[i] for i in range(len(point.y))])
        values = as_array(self.free @ y).ravel()
        for k, block in enumerate(self.blocks):
            Z, B = point.Y[k].core(self.field), point.Y[k].range
            U, ((left, right), numbers) = block.V @ B if B else block.V, block.pairs()
            products = (as_array(U @ Z)[left] * as_array(U)[right]).sum(axis=1)
            np.add.at(values, block.forms, as_array(block.weights).ravel() * products[numbers])
        return values

    def meets_free_costs(self, x: Sequence[Any]) -> bool:
        """Whether B^T x = b, where b is negated for a minimum."""
        row = FieldMatrix.of(self.field, 1, self.count, [-self.direction, *x])
        return (row @ self.free).is_zero()

    def primal_objective(self, x: Sequence[Any]) -> Any:
        cost = sum((a * c for a, c in zip(x, self.rhs[1:], strict=True)), fmpq())
        return cost * self.direction + to_coefficient(self.problem.constant)

    def slack(self, k: int, x: Sequence[Any]) -> FieldMatrix:
        """X = sum x A - C for one PSD variable, where C is negated for a minimum."""
        block, factors = self.blocks[k], np.array([-self.direction, *x], object)
        (left, right), numbers = block.pairs()
        sums, V = np.zeros(len(left), object), as_array(block.V)
        np.add.at(
            sums, numbers, as_array(block.weights).ravel() * factors[block.forms] * fmpq(1, 2)
        )
        images = np.zeros(V.shape, object)
        np.add.at(images, left, sums[:, None] * V[right])
        half = block.V.T @ from_array(self.field, images)
        return FieldMatrix(self.field, [part + part.transpose() for part in half.parts])


class _Table:
    """The forms' coefficients: of the free variables, and entries (i, j) of W^T (A + A^T) W."""

    def __init__(
        self, equations: ExactEquations, places: list[tuple[FieldMatrix, Indices, Indices]]
    ) -> None:
        self._equations, self._places = equations, places
        widths = [equations.free.shape[1], *(len(i) for _, i, _ in places)]
        self._starts = np.cumsum([0, *widths])
        require_memory(100 * equations.count * sum(widths), "the linear system of exact rounding")

    def columns(self, how: Arithmetic, chosen: Sequence[int] | None = None) -> Array:
        """These columns, which must be sorted, or else all."""
        wanted = np.arange(self._starts[-1]) if chosen is None else np.array(chosen, np.int64)
        free, *parts = np.split(wanted, np.searchsorted(wanted, self._starts[1:-1]))
        count, blocks = self._equations.count, self._equations.blocks
        tables = [how[0](self._equations.free)[:, free]]
        for block, (U, i, j), part, start in zip(
            blocks, self._places, parts, self._starts[1:], strict=False
        ):
            if len(part):
                tables.append(block.table(count, U, i[part - start], j[part - start], how))
        return np.hstack(tables)

    def approximations(self) -> tuple[Array, Array, int]:
        """The equations' rows in doubles and modulo a prime; and that prime."""
        with np.errstate(all="ignore"):  # the doubles only order the pivots
            doubles = np.nan_to_num(self.columns((_doubles, _EXACT[1]))[1:], posinf=0, neginf=0)
        for modulus in moduli(self._equations.field):
            try:
                residues = self.columns((modulus.residues, lambda product: product % modulus.prime))  # noqa: B023
            except ZeroDivisionError:
                continue
            break
        return doubles, residues[1:], modulus.prime


def _doubles(matrix: FieldMatrix) -> Array:
    return np.array(list(map(float, matrix.balls().entries()))).reshape(matrix.shape)


def _pivots(
    doubles: Array, residues: Array, prime: int, scales: Any = 1
) -> tuple[list[int], list[int]]:
    """The rows and the columns of a largest invertible submatrix, which is well conditioned."""
    rows = independent_modulo(residues.T, prime)
    with np.errstate(all="ignore"):
        table = doubles[rows] * scales
        table = np.nan_to_num(table / abs(table).max(axis=1, initial=1e-300)[:, None])
        order = list(dict.fromkeys([*well_spread_rows(table.T), *range(table.shape[1])]))
    for count in 2 * len(rows), len(order):
        chosen = independent_modulo(residues[rows][:, order[:count]], prime)
        if len(chosen) == len(rows):
            break
    return rows, sorted(order[k] for k in chosen)


def _solution(field: NumberField, table: Array, rows: list[int], right: Array) -> Array | None:
    """The z with  table z = right,  from these rows. None if the other rows do not hold."""
    square, known = from_array(field, table[rows]), from_array(field, right[rows, None])
    z = square.solve(known) if rows else known
    return (
        as_array(z).ravel()
        if np.array_equal(as_array(from_array(field, table) @ z).ravel(), right)
        else None
    )


class DualSystem:
    """The equations in y and Z, where Y = B Z B^T. Variables are named by their numbers.

    It moves the largest of the numerical matrices Z for choice, as those can take the most.
    """

    def __init__(
        self,
        equations: ExactEquations,
        ranges: Mapping[Hashable, FieldMatrix],
        Z: Mapping[Hashable, arb_mat],
    ) -> None:
        self._equations, self.ranges, places = equations, ranges, []
        keys: list[Hashable] = list(range(equations.free.shape[1]))
        scales = [1.0] * len(keys)
        for k, block in enumerate(equations.blocks):
            U = block.V @ ranges[k] if k in ranges else block.V
            i, j = np.tril_indices(U.shape[1])
            places.append((U, i, j))
            keys += (Cell(k, 0, *position) for position in zip(i.tolist(), j.tolist(), strict=True))
            scales += [min((float(Z[k][r, r]) for r in range(U.shape[1])), default=0)] * len(i)
        table = _Table(equations, places)
        doubles, residues, prime = table.approximations()
        self._rows, columns = _pivots(doubles, residues, prime, scales)
        self._keys, self._table = [keys[c] for c in columns], table.columns(_EXACT, columns)[1:]

    def coefficients(self) -> Iterator[tuple[Hashable, Any]]:
        return chain(*map(enumerate, as_array(self._equations.free)[1:]))

    def correction(self, point: ExactPoint) -> dict[Hashable, Any] | None:
        missing = (self._equations.rhs + -self._equations.values(point))[1:]
        if (z := _solution(self._equations.field, self._table, self._rows, missing)) is None:
            return None
        # The column of a diagonal cell is twice its coefficient.
        pairs = ((key, c) for key, c in zip(self._keys, z, strict=True) if c)
        return {key: 2 * c if isinstance(key, Cell) and key.i == key.j else c for key, c in pairs}


class PrimalSystem:
    """The equations in x:  B^T x = b,  and  X K = 0  for each variable that has a kernel K."""

    def __init__(self, equations: ExactEquations, kernels: Mapping[int, FieldMatrix]) -> None:
        self._equations, places = equations, []
        for k, block in enumerate(equations.blocks):
            size = block.V.shape[1]
            K = kernels.get(k, FieldMatrix.identity(equations.field, size, []))
            i, j = np.indices((size, K.shape[1])).reshape(2, -1)
            places.append((block.V.T.above((block.V @ K).T).T if len(i) else block.V, i, j + size))
        table = _Table(equations, places)
        doubles, residues, prime = table.approximations()
        chosen, self._moved = _pivots(doubles.T, residues.T, prime)
        self._table = table.columns(_EXACT, chosen).T

    def solution(self, guess: Sequence[fmpq]) -> list[Any]:
        """The guess with a few changes, which meets these equations if any x does."""
        x = np.array([-self._equations.direction, *guess], object)
        moved, rows = np.array(self._moved, np.int64) + 1, list(range(len(self._moved)))
        x[moved] = 0
        x[moved] = _solution(
            self._equations.field, self._table[:, moved], rows, -self._table.dot(x)
        )
        return [c * fmpq(1) for c in x[1:]]
