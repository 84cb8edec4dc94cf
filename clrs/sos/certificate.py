"""A sum-of-squares certificate for a claim, and the way back from that of a reduced claim."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import mul
from typing import Any, NamedTuple

from flint import arb, fmpq, fmpq_mat

from clrs.algebra.polynomials.coefficients import as_arb, centre
from clrs.algebra.polynomials.matrices import TermsMatrix
from clrs.algebra.polynomials.products import product
from clrs.algebra.polynomials.terms import (
    ONE,
    Monomial,
    Terms,
    graded,
    is_rational,
    times_monomial,
)
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.numbers.real import midpoint
from clrs.sos.claim import Claim, Place


class Evaluator(dict[Monomial, arb]):
    """Evaluates polynomials at one rational point, in balls. It keeps the monomials' values."""

    def __init__(self, point: Any) -> None:
        self.point, self[()] = point, arb(1)
        self.images: dict[int, Evaluator] = {}  # at the same point in other variables

    def __missing__(self, a: Monomial) -> arb:
        split = a.index(a[-1])
        self[a] = self[a[:split]] * arb(self.point[a[-1]]) ** (len(a) - split)
        return self[a]

    def __call__(self, terms: Terms) -> arb:
        values = terms.values() if is_rational(terms) else map(as_arb, terms.values())
        return sum(map(mul, map(self.__getitem__, terms), values), arb(0))


class Basis(NamedTuple):
    """Vectors v_k of polynomials with positive weights, for  sum_k weights[k] v_k^T Y v_k.

    As a rule there is one vector, but a symmetry-adapted basis has several. `vectors` expands them,
    which can be slow, and `values` gives them at a point.
    """

    weights: Sequence[fmpq]
    vectors: Callable[[], Sequence[Sequence[Terms]]]
    values: Callable[[Evaluator], Sequence[Sequence[arb]]]

    @staticmethod
    def of(vectors: Sequence[Sequence[Terms]], weights: Sequence[fmpq] = (fmpq(1),)) -> "Basis":
        """The basis with these vectors."""
        return Basis(weights, lambda: vectors, lambda at: [list(map(at, v)) for v in vectors])

    def scaled(self, factor: fmpq) -> "Basis":
        """The basis whose sum of squares is this positive multiple."""
        return self._replace(weights=[weight * factor for weight in self.weights])


class SumOfSquares(NamedTuple):
    """The product of the inequalities with these numbers, times the form of a basis and a matrix.

    For a claim about a matrix, entry (r, s) has the sub-block (r, s) of that PSD matrix.
    With the number of a `matrix_inequality` G, the basis has a vector v_r for each row of G, all
    with one weight, and the form is  sum_rs G_rs v_r^T Y v_s.
    """

    inequalities: tuple[int, ...]
    basis: Basis
    matrix: Any
    matrix_inequality: int | None = None

    def summands(
        self, gs: Sequence[Terms], matrices: Sequence[TermsMatrix]
    ) -> Iterator[tuple[Terms, int, int]]:
        """Triples (p, r, s) such that it is the sum of the p v_r^T Y v_s, for this set."""
        scales = self.basis.weights
        if self.matrix_inequality is None:
            weight = reduce(product, (gs[i] for i in self.inequalities), ONE)
            yield from ((scaled(weight, c), k, k) for k, c in enumerate(scales))
            return
        for r, row in enumerate(matrices[self.matrix_inequality]):
            yield from ((scaled(p, scales[0]), r, s) for s, p in enumerate(row) if p)


class SosCertificate(NamedTuple):
    """Each entry of a claim is the sum of the squares, plus multipliers times the equalities."""

    squares: list[SumOfSquares]
    multipliers: dict[Place, list[Terms]]


class Inverse:
    """The way back from a reduced claim to the given one. This base class changes nothing.

    That is right for a reduction which only restricts the Gram matrices.
    """

    def certificate(self, reduced: SosCertificate) -> SosCertificate:
        """A certificate of the given claim, from one of the reduced claim."""
        return reduced

    def point(self, reduced: Sequence[fmpq]) -> Sequence[fmpq]:
        """The point of the given claim that a point of the reduced claim stands for."""
        return reduced

    def perturbation(self, given: Terms) -> Terms:
        """What is added to the reduced claim, if this polynomial is added to the given one."""
        return given


UNCHANGED = Inverse()
Reduction = Callable[[Claim], tuple[Claim, Inverse]]


class Gram(NamedTuple):
    """The polynomial b^T matrix b, for a vector b of monomials in the graded order."""

    basis: list[Monomial]
    matrix: fmpq_mat

    @staticmethod
    def of(squares: Sequence[SumOfSquares], place: Place = None) -> "Gram":
        """The sum of the forms of some squares, without their inequalities.

        It is exact, but for the rounding of irrational numbers in their bases.
        """
        expanded = [square.basis.vectors() for square in squares]
        monomials = {a for vectors in expanded for vector in vectors for p in vector for a in p}
        basis = sorted(monomials, key=graded)
        columns, total = {a: j for j, a in enumerate(basis)}, fmpq_mat(len(basis), len(basis))
        for square, vectors in zip(squares, expanded, strict=True):
            Y = sub_block(square.matrix, len(vectors[0]), place)
            changes = [_coefficients(vector, columns) for vector in vectors]
            images = [Y * w * C for w, C in zip(square.basis.weights, changes, strict=True)]
            total += _stacked(changes).transpose() * _stacked(images)
        return Gram(basis, total)

    def expand(self) -> Terms:
        """The polynomial, by its terms."""
        total: Terms = {}
        for i, (a, row) in enumerate(zip(self.basis, self.matrix.tolist(), strict=True)):
            add_to(total, times_monomial(dict(zip(self.basis[:i], row, strict=False)), a), 2)
            add_to(total, times_monomial({a: row[i]}, a))
        return total


def sub_block(matrix: Any, size: int, place: Place) -> fmpq_mat:
    """The symmetric part of the sub-block of a Gram matrix that goes with one entry of a claim."""
    rows, (r, s) = matrix if isinstance(matrix, list) else matrix.tolist(), place or (0, 0)
    chosen = (row[s * size : (s + 1) * size] for row in rows[r * size : (r + 1) * size])
    block = fmpq_mat([list(map(midpoint, row)) for row in chosen])
    return block if r == s else (block + block.transpose()) / 2


def _coefficients(vector: Sequence[Terms], columns: dict[Monomial, int]) -> fmpq_mat:
    matrix = fmpq_mat(len(vector), len(columns))
    for i, terms in enumerate(vector):
        for a, c in terms.items():
            matrix[i, columns[a]] = centre(c)
    return matrix


def _stacked(matrices: list[fmpq_mat]) -> fmpq_mat:
    rows = (row for matrix in matrices for row in matrix.tolist())
    return matrices[0] if len(matrices) == 1 else fmpq_mat(list(rows))
