"""Keeping expressions real. An entry off the diagonal of a Hermitian matrix is not."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from clrs.algebra.polynomial import Polynomial
from clrs.modelling.expression import Expression, collected
from clrs.modelling.unknowns import OffDiagonal, text_of
from clrs.problem.comparison import may_be_zero
from clrs.sos.forms.target import Cell, Pairing
from clrs.support.errors import ModelError


class MatrixUses(NamedTuple):
    """The PSD matrices that some expressions need to be `real`, and those they make `hermitian`."""

    real: frozenset[Hashable] = frozenset()
    hermitian: frozenset[Hashable] = frozenset()

    @staticmethod
    def of(expressions: Iterable[Expression]) -> "MatrixUses":
        real, hermitian = set(), set()
        for expression in expressions:
            imaginary: Any = collected(_by_cell(expression, imaginary=True))
            real |= {cell.name for cell, p in imaginary.items() if not may_be_zero(p)}
            parts = (key for key in expression._terms if isinstance(key, Cell | Pairing))
            hermitian |= {part.name for part in parts if part.imaginary}
        return MatrixUses(frozenset(real), frozenset(hermitian))

    def joined(self, other: "MatrixUses") -> "MatrixUses":
        """Raises ModelError if a matrix would have to be both."""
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
    """With one key for the entries (i, j) and (j, i) of a matrix."""
    if OffDiagonal not in set(map(type, expression._terms)):
        return expression
    terms = collected(_by_cell(expression, imaginary=False))
    return Expression(expression._unknowns, expression._constant, terms)


def _by_cell(expression: Expression, imaginary: bool) -> Iterable[tuple[Hashable, Polynomial]]:
    """The terms of its real or its imaginary part, if all matrices were Hermitian."""
    for key, p in expression._terms.items():
        if isinstance(key, OffDiagonal):
            cell, sign = Cell.at(key.name, key.size, key.i, key.j, imaginary)
            yield cell, p if sign > 0 else -p
        elif not imaginary:
            yield key, p
