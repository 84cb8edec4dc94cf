"""The expressions of a model: polynomials whose coefficients are affine in its unknowns."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NoReturn

from clrs.algebra.polynomials.declarations import Declarations, joined
from clrs.algebra.polynomials.polynomial import (
    Polynomial,
    declarations_of,
    definite_integral,
    is_polynomial,
    name_of,
    polynomial_of,
    to_polynomial,
    values_by_name,
)
from clrs.algebra.polynomials.products import Substitution, product
from clrs.algebra.polynomials.ratios import RationalFunction
from clrs.algebra.polynomials.terms import ONE, Terms, as_text, gradient, variables_of
from clrs.exact.sparse_vectors import scaled
from clrs.modelling.arrays import combined
from clrs.modelling.unknowns import OffDiagonal, Unknowns, text_of
from clrs.numbers import sympy_input
from clrs.numbers.complex import is_complex
from clrs.numbers.containers import is_matrix
from clrs.numbers.real import describe, to_integer
from clrs.problem.affine import Affine, Pairing, for_vectors
from clrs.support.cached import cached_property
from clrs.support.errors import ModelError
from clrs.support.linked_lists import LinkedList, items_of
from clrs.support.stored import Stored

# The most terms that are printed, and the most unknowns that a message names: a few lines.
_MOST_PRINTED_TERMS, _MOST_NAMED = 24, 3


class Expression(Stored):
    """A polynomial that is affine in the unknowns of a `Model`. Call it to substitute.

    It has + and -, products with known numbers and polynomials, and division by a number.
    """

    _stored = "_unknowns", "_affine", "declarations"
    # A high priority makes SymPy's matrices defer to the operators of this class.
    _op_priority = 100
    # A sum keeps its addends until `_affine` is read, so that adding n terms takes linear time.
    _addends: LinkedList[Affine]

    def __init__(
        self, unknowns: Unknowns | None, affine: Affine, declarations: Declarations = frozenset()
    ) -> None:
        self._unknowns, self._affine, self.declarations = unknowns, affine, declarations

    @cached_property
    def _affine(self) -> Affine:
        addends = items_of(self._addends)
        pairs = chain(*(addend.coefficients.items() for addend in addends))
        return Affine.of((addend.constant for addend in addends), pairs)

    def _with(self, affine: Affine, *others: Any) -> Expression:
        """Another expression of the same model, which may also have the variables of the others."""
        return Expression(self._unknowns, affine, declarations_of([self, *others]))

    def _variables(self) -> set[str]:
        """The names of the polynomial variables that occur in it."""
        return variables_of(chain(*self._affine.polynomials()))

    def _names(self) -> str:
        """The names of the unknowns in it, for messages."""
        assert self._unknowns
        owners = dict.fromkeys(map(self._unknowns.owner, self._affine.coefficients))
        names = list(map(text_of, islice(owners, _MOST_NAMED)))
        if len(owners) > _MOST_NAMED:
            names.append("...")
        return names[0] if len(names) == 1 else f"({', '.join(names)})"

    def __add__(self, other: Any) -> Any:
        if not is_operand(other):
            return _with_other("+", self, other)
        addend = to_expression(other)
        if self._unknowns is not addend._unknowns and self._unknowns and addend._unknowns:
            raise ModelError(f"{self._names()} and {addend._names()} are of different models")
        # If one operand is a sum that has not been evaluated, extend its list of addends.
        is_swapped = "_affine" in vars(self) and "_affine" not in vars(addend)
        long, short = (addend, self) if is_swapped else (self, addend)
        earlier = (long._affine, None) if "_affine" in vars(long) else long._addends
        total = object.__new__(Expression)
        total._addends = short._affine, earlier
        total._unknowns = self._unknowns or addend._unknowns
        total.declarations = joined(self.declarations, addend.declarations)
        return total

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + -to_expression(other) if is_operand(other) else _with_other("-", self, other)

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __neg__(self) -> Expression:
        return self._with(self._affine.mapped(lambda p: scaled(p, -1)))

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Any) -> Any:
        if not is_operand(other):
            return _with_other("*", self, other)
        left, right = self, to_expression(other)
        if left._affine.coefficients and right._affine.coefficients:
            raise ModelError(
                f"{left._names()} times {right._names()} is a product of unknowns, but a model "
                "must be affine in them"
            )
        if right._affine.coefficients:
            left, right = right, left
        factor = right._affine.constant
        return left._with(
            left._affine.mapped(lambda p: factor if p is ONE else product(p, factor)), right
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if not is_operand(other):
            return _with_other("/", self, other)
        if (divisor := to_expression(other))._affine.coefficients:
            raise ModelError(f"a model must be affine, so it cannot divide by {divisor._names()}")
        if divisor._variables():
            raise ModelError("an expression of a model can only be divided by a number")
        return self * (to_polynomial(1) / _known(divisor, "a divisor"))

    def __rtruediv__(self, other: Any) -> Any:
        return to_expression(other) / self if is_operand(other) else NotImplemented

    def __pow__(self, exponent: int) -> Any:
        exponent = to_integer(exponent, "the exponent of an expression")
        if not self._affine.coefficients or exponent == 0:
            return to_expression(
                polynomial_of(self._affine.constant, self.declarations) ** exponent
            )
        return self if exponent == 1 else self * self  # which raises ModelError

    def _refuse_comparison(self, other: Any) -> NoReturn:
        raise ModelError(
            "for a >= b write model.nonnegative(a - b), and for a = b model.zero(a - b)"
        )

    __lt__ = __le__ = __gt__ = __ge__ = _refuse_comparison

    def _sympy_(self) -> NoReturn:
        raise sympy_input.refusal(
            "SymPy cannot hold the unknowns of a model: use a nested list or a numpy array"
        )

    @property
    def imag(self) -> Expression:
        """For `np.imag`. It is Y[i, j] - Y[j, i], which a model refuses if Y is Hermitian."""
        pairs: list[tuple[Hashable, Terms]] = []
        for key, p in self._affine.coefficients.items():
            if isinstance(key, OffDiagonal):
                pairs += (key, p), (replace(key, i=key.j, j=key.i), scaled(p, -1))
        return self._with(Affine.of([], pairs))

    def derivative(self, variable: Any) -> Expression:
        """The partial derivative."""
        name = name_of(variable, self.declarations)

        def slope(terms: Terms) -> Terms:
            return gradient({a: c for a, c in terms.items() if name in a}).get(name, {})

        (constant, coefficients), slopes = self._affine.mapped(slope), for_vectors(slope)
        for key, weight in self._affine.coefficients.items():
            if isinstance(key, Pairing) and key.varies:  # the product rule
                for part in (
                    replace(key, left=slopes(key.left)),
                    replace(key, right=slopes(key.right)),
                ):
                    if any(part.left) and any(part.right):
                        coefficients[part] = weight
        return self._with(Affine(constant, coefficients))

    def integral(self, variable: Any, a: Any, b: Any) -> Expression:
        """The integral over a variable from a to b, which are known numbers or polynomials."""
        name = name_of(variable, self.declarations)
        low, high = _known(a, "a limit"), _known(b, "a limit")

        def has_the_variable(key: Hashable) -> bool:
            return isinstance(key, Pairing) and name in variables_of(chain(*key.left, *key.right))

        affine = self._affine.expanded(has_the_variable).mapped(definite_integral(name, low, high))
        integral = self._with(affine, low, high)
        return integral if integral._variables() else Expression(self._unknowns, affine)

    def __call__(self, /, *point: Any, **by_name: Any) -> Expression:
        """Substitute numbers or polynomials: all in the order of declaration, or some by name."""
        given = values_by_name(self.declarations, self._variables(), point, by_name)
        return self._substituted({x: _known(v, f"the value of {x}") for x, v in given.items()})

    def _substituted(self, values: dict[str, Polynomial]) -> Expression:
        used = self._variables()
        images = {name: p for name, p in values.items() if name in used}
        substitution: Callable[[Terms], Terms] = Substitution(
            {x: p._terms for x, p in images.items()}
        )
        kept = [] if used and used <= images.keys() else [self]
        declarations = declarations_of([*kept, *images.values()])
        return Expression(self._unknowns, self._affine.substituted(substitution), declarations)

    def __repr__(self) -> str:
        (constant, coefficients), texts = self._affine, []
        for key, p in islice(coefficients.items(), _MOST_PRINTED_TERMS):
            assert self._unknowns
            text = as_text(p)
            factor = f"({text})*" if len(p) > 1 else {"1": "", "-1": "-"}.get(text, f"{text}*")
            texts.append(factor + self._unknowns.text(key))
        if (more := len(coefficients) - len(texts)) > 0:
            texts.append(f"({more} more terms)")
        if constant or not texts:
            texts.append(as_text(constant))
        return " + ".join(texts).replace(" + -", " - ")


def is_operand(value: object) -> bool:
    """Whether it is an expression, a polynomial or a real number."""
    return isinstance(value, Expression) or is_polynomial(value)


def to_expression(value: object) -> Expression:
    """An expression, a polynomial or a real number, as an expression."""
    if isinstance(value, Expression):
        return value
    if not isinstance(value, Polynomial):
        _require_real(value)
    polynomial = to_polynomial(value)
    return Expression(None, Affine(polynomial._terms, {}), polynomial.declarations)


def _require_real(value: object) -> None:
    if is_complex(value):
        raise ModelError(
            f"an expression is real, but got {describe(value)}. Complex numbers can only be in the "
            "matrix A of clrs.inner(A, Y)"
        )


def _with_other(symbol: str, expression: Expression, other: object) -> Any:
    """Arithmetic with an operand that is no real number or polynomial, such as a matrix."""
    _require_real(other)
    if isinstance(other, RationalFunction):
        to_polynomial(other)  # which says where a ratio can stand
    return combined(symbol, expression, other) if is_matrix(other) else NotImplemented


def _known(value: object, what: str) -> Polynomial:
    """The value as a polynomial. Raises ModelError if it holds an unknown."""
    if (expression := to_expression(value))._affine.coefficients:
        raise ModelError(f"{what} must be known, but it holds {expression._names()}")
    return polynomial_of(expression._affine.constant, expression.declarations)
