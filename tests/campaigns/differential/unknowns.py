"""The unknowns of a random model, and random linear expressions in them.

Each unknown is taken relative to a planted value in its cone, so that all these expressions are as
small as one likes at some point in the interior of the cones.
"""

import operator
from fractions import Fraction
from typing import Any, NamedTuple

from campaigns.differential.algebra import exponents


class Piece(NamedTuple):
    """A scalar expression, with its variables and a bound on its degree."""

    value: Any
    axes: list[int]
    degree: int


class Matrix(NamedTuple):
    value: Any
    size: int
    hermitian: bool


class Coefficient(NamedTuple):
    """For `inner`: `entries` by position, or the sum of weight * left * right^H over `factors`."""

    form: str
    size: int
    entries: dict | None = None
    factors: list | None = None


class Unknowns:
    def __init__(self, data):
        self.data, self.writer, self.rng = data, data.writer, data.rng
        self.pieces, self.matrices, self._count = [], [], 0

    def name(self):
        self._count += 1
        return f"u{self._count}"

    def declare(self, kind):
        """A new unknown, with constraints that keep it in a bounded set."""
        self.data.features.add(f"unknown, {kind}")
        if kind in ("real psd", "Hermitian psd"):
            self._psd(kind == "Hermitian psd")
        elif kind in ("free scalar", "nonnegative scalar"):
            self._scalar(kind == "nonnegative scalar")
        else:
            self._polynomial(kind.startswith("sum_of_squares"), kind.endswith("basis"))

    def _bound(self, values, are_nonnegative):
        for value in [] if are_nonnegative else values:
            self.writer.nonnegative(value + self.rng.randint(1, 4))
        self.writer.nonnegative(self.rng.randint(1, 8) - sum(values))

    def _scalar(self, nonnegative):
        value = self.writer.scalar(self.name(), nonnegative) - self.rng.choice([0, 0, 1, 3])
        self._bound([value], nonnegative)
        self.pieces.append(Piece(value, [], 0))

    def _polynomial(self, is_squares, has_basis):
        data, axes = self.data, self.data.some_axes(2)
        degree = self.rng.randint(1, 2 if is_squares else 4 - len(axes))
        basis = data.basis(axes, degree) if has_basis else None
        planted = basis[-1] if basis else data.polynomial(axes, degree)
        if is_squares:
            value = self.writer.sum_of_squares(self.name(), axes, 2 * degree, basis)
        else:
            value = self.writer.polynomial(self.name(), axes, degree, basis)
        if data.chance(0.5):
            value = value - (planted * planted if is_squares else planted)
        # A polynomial of this degree is determined by its values on the simplex's lattice.
        points = [
            {axis: data.style.from_unit(Fraction(2 * a[axis], degree) - 1) for axis in axes}
            for a in exponents(axes, degree)
        ]
        self._bound([self.writer.substitute(value, point) for point in points], is_squares)
        self.pieces.append(Piece(value, axes, degree * (1 + is_squares)))

    def _psd(self, hermitian):
        size = self.rng.choice([2, 2, 3])
        value = self.writer.psd(self.name(), size, hermitian)
        self._bound([value[i, i] for i in range(size)], True)
        self.matrices.append(Matrix(value, size, hermitian))

    def term(self, axes, degree, unknown=None):
        """An expression in one unknown, in these variables and of at most this degree."""
        unknown = unknown or self.rng.choice(self.pieces + self.matrices)
        piece = self._of_matrix(unknown) if isinstance(unknown, Matrix) else unknown
        if set(piece.axes) - set(axes) or piece.degree > degree or self.data.chance(0.3):
            piece = self._transformed(piece, axes if degree else [], degree)
        room = self.rng.randint(0, degree - piece.degree)
        factor = self.data.polynomial(axes, room)
        return factor * piece.value if self.data.chance(0.5) else piece.value * factor

    def _transformed(self, piece, axes, most):
        """By substitution, integrals and derivatives, into these variables and this degree."""
        data, writer, (value, own, degree) = self.data, self.writer, piece
        integrated = [axis for axis in own if data.chance(0.3)]
        moved = [a for a in own if a not in integrated and (a not in axes or data.chance(0.4))]
        left = set(own) - set(integrated) - set(moved)

        def place(probability):
            if not axes or not data.chance(probability):
                return data.coordinate()
            left.add(axis := self.rng.choice(axes))
            return data.style.from_unit(data.us[axis] * data.rational() + self.rng.randint(-1, 1))

        if moved:
            data.features.add("operation, substitution")
            value = writer.substitute(value, {axis: place(0.7) for axis in moved})
        for axis in integrated:
            data.features.add("operation, integral")
            left.discard(axis)
            value = writer.integral(value, axis, data.style.from_unit(-2), place(0.3))
            value, degree = value * (1 / data.style.radius / 4), degree + bool(left)
        degree *= bool(left)
        while degree > most or (degree and data.chance(0.4)):
            data.features.add("operation, derivative")
            value = writer.derivative(value, self.rng.choice(sorted(left))) * data.style.radius
            degree -= 1
        return Piece(value, sorted(left), degree)

    def _of_matrix(self, matrix):
        Y, size, hermitian = matrix
        i, j = self.rng.randrange(size), self.rng.randrange(size)
        uses = ["entry", "trace", "slice", "complex inner" if hermitian else "matrix arithmetic"]
        match self.data.pick("psd", [*uses, "inner", "polynomial inner", "polynomial inner"]):
            case "entry":
                value = Y[i, j] + Y[j, i] if hermitian and i != j else Y[i, j - size]
            case "trace":
                value = self.writer.trace(Y)
            case "slice":
                value = Y[1:, 1:][0, 0] if hermitian else Y[1:, :][0, j]
            case "matrix arithmetic":
                value = self.block(size, matrix)[i, j]
            case "complex inner":
                value = self.complex_inner(matrix)
            case "inner":
                value = self._inner(matrix, self.data.number)
            case "polynomial inner":
                return self._polynomial_inner(matrix)
        return Piece(value, [], 0)

    def _inner(self, matrix, entry):
        """With a coefficient that has an entry on the diagonal and one off it."""
        size, form = matrix.size, self.data.pick("inner", ["dense", "Sparse", "LowRank"])
        if form == "LowRank":
            factors = []
            for _ in range(self.rng.randint(1, 2)):
                left, right = ([entry() for _ in range(size)] for _ in range(2))
                factors.append((self.data.number(), left, left if self.data.chance(0.6) else right))
            return self.writer.inner(Coefficient(form, size, factors=factors), matrix.value)
        places = [(i, j) for i in range(size) for j in range(size)]
        if form == "Sparse":
            places = [(0, 0), tuple(self.rng.sample(range(size), 2))]
        entries = {place: entry() for place in places}
        return self.writer.inner(Coefficient(form, size, entries), matrix.value)

    def _polynomial_inner(self, matrix):
        axes = self.data.some_axes(2)
        return Piece(self._inner(matrix, lambda: self.data.polynomial(axes, 1)), axes, 2)

    def complex_inner(self, matrix):
        return self._inner(matrix, lambda: complex(self.data.integer(), self.data.integer()))

    def block(self, size, matrix=None):
        """A real symmetric matrix, by arithmetic on a PSD unknown and known matrices."""
        data, kind = self.data, self.data.style.matrices
        P, own, hermitian = matrix or self.rng.choice(self.matrices)
        if hermitian:
            data.features.add("matrices, Hermitian plus its transpose")
            P = P + P.T
        elif data.chance(0.4):
            data.features.add("matrices, sum of unknowns")
            P = P + self.rng.choice([Q for Q, *shape in self.matrices if shape == [own, False]])
        if own > size and data.chance(0.7):
            data.features.add("matrices, submatrix")
            P, own = P[-size:, -size:], size
        if own == size and data.chance(0.15):
            if kind != "ndarray":
                return -P
            data.features.add("matrices, entrywise product")
            weights = data.matrix(size, size)
            return (weights + weights.T) * P
        sign = "@" if kind == "ndarray" or (kind != "fmpq_mat" and data.chance(0.2)) else "*"
        data.features.add(f"matrices, {kind} with {sign}")
        times = operator.matmul if sign == "@" else operator.mul
        A, B = data.matrix(own, size), data.matrix(own, size)
        At, Bt = A.transpose(), B.transpose()
        match self.rng.choice(["congruence", "pair"] + ["Lyapunov"] * 2 * (own == size)):
            case "congruence":
                return -times(times(At, P), A)
            case "pair":
                return times(At, times(P, B)) + times(times(Bt, P), A)
            case "Lyapunov":
                return -(times(At, P) + times(P, A))
