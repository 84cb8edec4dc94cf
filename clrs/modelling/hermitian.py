"""Keeping expressions real. An entry off the diagonal of a Hermitian matrix is not."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from clrs.algebra.polynomials.terms import Terms, certain_terms
from clrs.exact.sparse_vectors import scaled
from clrs.modelling.expression import Expression
from clrs.modelling.unknowns import OffDiagonal, text_of
from clrs.problem.affine import Affine, Cell, Pairing
from clrs.support.errors import ModelError


class MatrixUses(NamedTuple):
    """The PSD matrices that some expressions need to be `real`, and those they make `hermitian`."""

    real: frozenset[Hashable] = frozenset()
    hermitian: frozenset[Hashable] = frozenset()

    @staticmethod
    def of(expressions: Iterable[Expression]) -> "MatrixUses":
        real, hermitian = set(), set()
        for expression in expressions:
            imaginary: Any = Affine.of([], _by_cell(expression, imaginary=True)).coefficients
            real |= {cell.name for cell, p in imaginary.items() if certain_terms(p)}
            parts = (
                key for key in expression._affine.coefficients if isinstance(key, Cell | Pairing)
            )
            hermitian |= {part.name for part in parts if part.imaginary}
        return MatrixUses(frozenset(real), frozenset(hermitian))

    def joined(self, other: "MatrixUses") -> "MatrixUses":
        """The uses of both. Raises ModelError if a matrix would have to be real and Hermitian."""
        real = self.real if other.real <= self.real else self.real | other.real
        hermitian = self.hermitian | other.hermitian
        if both := real & hermitian:
            name = text_of(next(iter(both)))
            raise ModelError(
                f"{name} is Hermitian, as it has a complex coefficient. So its entries off the "
                f"diagonal are complex, but an expression must be real. Use clrs.inner(A, {name}), "
                "with A[i, j] = 1 for the real part of an entry, and 1j for its imaginary part"
            )
        return MatrixUses(real, hermitian)


def real_part(expression: Expression) -> Expression:
    """The real part of an expression, in which the entries (i, j) and (j, i) are one cell."""
    if OffDiagonal not in set(map(type, expression._affine.coefficients)):
        return expression
    pairs = _by_cell(expression, imaginary=False)
    return expression._with(Affine.of([expression._affine.constant], pairs))


def _by_cell(expression: Expression, imaginary: bool) -> Iterable[tuple[Hashable, Terms]]:
    """The terms of its real or its imaginary part, if all matrices were Hermitian."""
    for key, p in expression._affine.coefficients.items():
        if isinstance(key, OffDiagonal):
            cell, sign = Cell.at(key.name, key.size, key.i, key.j, imaginary)
            yield cell, p if sign > 0 else scaled(p, -1)
        elif not imaginary:
            yield key, p
