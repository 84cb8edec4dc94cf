"""Polynomials in named variables, with exact or ball coefficients."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, wraps
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from clrs.algebra.declarations import Declaration, coordinate_names, of_symbol
from clrs.algebra.expression import Expression
from clrs.numbers import sympy_input
from clrs.numbers.fields import FieldNumber, NumberField
from clrs.numbers.real import (
    Number,
    accuracy_bits,
    describe,
    enclose,
    is_number,
    midpoint,
    number_key,
    radius,
    to_integer,
    to_number,
)
from clrs.support.errors import ModelError

Exponents = tuple[int, ...]

# A field, and the rational polynomials that go with 1, theta, theta^2, ...
InField = tuple[NumberField, list[Any]]

_SERIALS = itertools.count()


@cache
def ring(variable_count: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("x", variable_count), "deglex")


def absolute(exact: fmpq_mpoly) -> fmpq_mpoly:
    """The polynomial of the absolute values of the coefficients."""
    return exact.context().from_dict({power: abs(value) for power, value in exact.terms()})


def _operator(
    operation: Callable[[Polynomial, Polynomial], Polynomial],
) -> Callable[[Polynomial, Any], Polynomial]:
    """Let an operation on polynomials in the same variables take any polynomial or number."""

    @wraps(operation)
    def method(self: Polynomial, other: Any) -> Any:
        if type(other) in (int, fmpq):
            context = self.centre.context()
            other = self.with_parts(context.constant(other), context.constant(0))
        elif not is_polynomial(other):
            return NotImplemented
        other = to_polynomial(other)
        alike = self.declarations == other.declarations
        result = operation(self, other) if alike else operation(*unify([self, other]))
        if self.in_field or other.in_field:
            result.in_field = _in_field(operation.__name__, self, other)
        return result

    return method


def _in_field(operation: str, a: Polynomial, b: Polynomial) -> InField | None:
    """The exact result of an operation, if both operands are exact in one field."""
    fields = {p.in_field[0] for p in (a, b) if p.in_field}
    if len(fields) > 1 or any(p.error and not p.in_field for p in (a, b)):
        return None
    [field] = fields
    if operation == "__truediv__":
        b = to_polynomial(1 / b.simplest())  # type: ignore[operator]
    left, right = (
        p.in_field[1] if p.in_field else [p, *[p * 0] * (field.degree - 1)] for p in (a, b)
    )
    if operation in ("__add__", "__sub__"):
        return field, [getattr(p, operation)(q) for p, q in zip(left, right, strict=True)]
    return field, field.product(left, right)


class Polynomial(Expression):
    """An immutable polynomial, made from `variables` by arithmetic. Call it to substitute."""

    # Each coefficient lies within that of `centre` +- that of `error`. Both are exact, so
    # arithmetic needs no working precision. Their generators stand for `names`, which is sorted.
    # If the coefficients lie in a number field, `in_field` also holds them exactly.
    in_field: InField | None = None

    def __init__(
        self,
        names: tuple[str, ...],
        declarations: frozenset[Declaration],
        centre: fmpq_mpoly,
        error: fmpq_mpoly,
    ) -> None:
        self.names = names
        self.declarations = declarations
        self.centre = centre
        self.error = error

    def with_parts(self, centre: fmpq_mpoly, error: fmpq_mpoly) -> Polynomial:
        """Another polynomial in the same variables."""
        return Polynomial(self.names, self.declarations, centre, error)

    def terms(self) -> dict[Exponents, Number]:
        """The coefficients, keyed by the exponents of the variables in the sorted tuple `names`."""
        terms: dict[Any, Number] = dict(self.centre.terms())
        for power, error in self.error.terms():
            terms[power] = enclose(self.centre[power], error)
        return {tuple(map(int, power)): value for power, value in terms.items()}

    @cached_property
    def used_names(self) -> frozenset[str]:  # type: ignore[override]
        degrees = map(max, self.centre.degrees(), self.error.degrees())
        return frozenset(
            name for name, degree in zip(self.names, degrees, strict=True) if degree > 0
        )

    @cached_property
    def accuracy(self) -> float:  # type: ignore[override]
        return min(map(accuracy_bits, self.terms().values())) if self.error else math.inf

    def simplest(self) -> Polynomial | Number:
        """The value of a constant polynomial; any other polynomial itself."""
        if not self.error and not self.in_field and self.centre.is_constant():
            return self.centre.leading_coefficient()
        if self.in_field and not self.used_names:
            field, parts = self.in_field
            return field.number(fmpq_poly([part.simplest() for part in parts]))
        return self if self.used_names else next(iter(self.terms().values()), fmpq())

    def degree(self) -> int:
        """The total degree; -1 for the zero polynomial."""
        return int(max(self.centre.total_degree(), self.error.total_degree()))

    def derivative(self, variable: Any) -> Polynomial:
        """The partial derivative with respect to a variable, or to the variable of that name."""
        name = variable if isinstance(variable, str) else _name_of(variable)
        if name not in self.names:
            return self * 0
        index = self.names.index(name)
        return self.with_parts(self.centre.derivative(index), self.error.derivative(index))

    def __call__(self, /, *point: Any, **by_name: Any) -> Any:
        """Substitute numbers or polynomials: all in the order of declaration, or some by name."""
        if point and by_name:
            raise ModelError("give the values either in order or by name, not both")
        for name in by_name.keys() - set(self.names):
            raise ModelError(f"{name!r} is not among the variables ({', '.join(self.names)})")
        if not by_name:
            by_name = dict(zip(point_names([self], len(point)), point, strict=False))
        if any(
            isinstance(v, Expression) and not isinstance(v, Polynomial) for v in by_name.values()
        ):
            return self._expanded([by_name.get(name, self.generator(name)) for name in self.names])
        if self.in_field:
            field, parts = self.in_field
            widened = (part + self.with_parts(self.centre * 0, self.error * 0) for part in parts)
            return sum(part(**by_name) * field.generator**k for k, part in enumerate(widened))
        replacements = unify(
            [
                to_polynomial(by_name[name])
                if name in by_name
                else self.generator(name)
                if name in self.used_names
                else to_polynomial(0)
                for name in self.names
            ]
        )
        result = self._composed(replacements) if replacements else self
        if any(isinstance(value, Polynomial) for value in by_name.values()):
            return result
        return result.simplest() if self.used_names <= by_name.keys() else result

    def _expanded(self, values: Sequence[Any]) -> Any:
        """The sum of its terms, with values that know their own arithmetic."""
        values = [v if isinstance(v, Expression) else to_polynomial(v) for v in values]
        power = cache(lambda axis, exponent: values[axis] ** exponent)
        start = next(value for value in values if not isinstance(value, Polynomial)) ** 0
        terms = (
            math.prod((power(*pair) for pair in enumerate(powers) if pair[1]), start=start * value)
            for powers, value in self.terms().items()
        )
        return sum(terms, start * 0)

    def generator(self, name: str) -> Polynomial:
        context = self.centre.context()
        return self.with_parts(context.gen(self.names.index(name)), context.constant(0))

    def _composed(self, replacements: Sequence[Polynomial]) -> Polynomial:
        centres = [replacement.centre for replacement in replacements]
        centre = self.centre.compose(*centres)
        if not self.error and not any(replacement.error for replacement in replacements):
            return replacements[0].with_parts(centre, self.error.compose(*centres))
        # |(p + e)(q + f) - p(q)| <= (|p| + e)(|q| + f) - |p|(|q|), coefficient by coefficient
        size, sizes = absolute(self.centre), [absolute(part) for part in centres]
        widened = [part + q.error for part, q in zip(sizes, replacements, strict=True)]
        error = (size + self.error).compose(*widened) - size.compose(*sizes)
        return replacements[0].with_parts(centre, error)._shortened()

    def _shortened(self) -> Polynomial:
        """Drop digits far below the errors, which would otherwise pile up in products."""
        return _from_terms(self.names, self.declarations, self.terms())

    @_operator
    def __add__(self, other: Polynomial) -> Polynomial:
        return self.with_parts(self.centre + other.centre, self.error + other.error)

    @_operator
    def __sub__(self, other: Polynomial) -> Polynomial:
        return self.with_parts(self.centre - other.centre, self.error + other.error)

    @_operator
    def __mul__(self, other: Polynomial) -> Polynomial:
        centre = self.centre * other.centre
        if not self.error and not other.error:
            return self.with_parts(centre, self.error)
        # |(p + e)(q + f) - p q| <= (|p| + e) f + e |q|
        error = (absolute(self.centre) + self.error) * other.error
        return self.with_parts(centre, error + self.error * absolute(other.centre))._shortened()

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: Any) -> Polynomial:
        return (-self).__add__(other)

    def __neg__(self) -> Polynomial:
        return self * -1 if self.in_field else self.with_parts(-self.centre, self.error)

    def __pos__(self) -> Polynomial:
        return self

    @_operator
    def __truediv__(self, other: Polynomial) -> Polynomial:
        divisor = other.simplest()
        if isinstance(divisor, Polynomial):
            raise ModelError("a polynomial can only be divided by a number")
        centre, error = midpoint(divisor), radius(divisor)
        if abs(centre) <= error:
            raise ZeroDivisionError("a polynomial is divided by zero, or by a ball that holds zero")
        # |1/(c + e) - 1/c| <= e / (|c| (|c| - e))
        return self * enclose(1 / centre, error / (abs(centre) * (abs(centre) - error)))

    def __pow__(self, exponent: int) -> Polynomial:
        exponent = to_integer(exponent, "the exponent of a polynomial")
        if not self.error or exponent == 0:
            return self.with_parts(self.centre**exponent, self.error * 0)
        root = self ** (exponent // 2)
        return root * root * self if exponent % 2 else root * root

    def __bool__(self) -> bool:
        return bool(self.centre or self.error)

    def __eq__(self, other: object) -> bool:
        """Equal coefficients, where balls are equal if their midpoints and radii are."""
        if not isinstance(other, Polynomial | int | fmpq):
            return NotImplemented
        left, right = unify([self, to_polynomial(other)])
        exactly = self.in_field == getattr(other, "in_field", None)
        return left.centre == right.centre and left.error == right.error and exactly

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        leading = self.centre.leading_coefficient()
        if self.centre.is_constant():
            return hash(leading)
        powers = zip(self.names, self.centre.monomial(0), strict=True)
        return hash((len(self.centre), number_key(leading), *(pair for pair in powers if pair[1])))

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.centre.to_dict(), self.error.to_dict()
        return _from_parts, (self.names, self.declarations, *parts), {"in_field": self.in_field}

    def __repr__(self) -> str:
        terms = sorted(self.terms().items(), key=lambda term: (sum(term[0]), term[0]), reverse=True)
        text = " + ".join(_term_text(self.names, power, value) for power, value in terms)
        return text.replace(" + -", " - ") or "0"


class _OnlyVariable(Polynomial):
    """What `variables` returns for one name, so that `x, = variables("x")` works as well."""

    def __iter__(self) -> Iterator[Polynomial]:
        yield self.generator(self.names[0])


def _term_text(names: tuple[str, ...], powers: Exponents, value: Number) -> str:
    factors = [
        name if power == 1 else f"{name}**{power}"
        for name, power in zip(names, powers, strict=True)
        if power
    ]
    text = str(value) if isinstance(value, fmpq) else value.str(15)
    if factors and text in ("1", "-1"):
        return text[:-1] + "*".join(factors)
    return "*".join([text, *factors])


def _name_of(variable: object) -> str:
    if is_polynomial(variable):
        polynomial = to_polynomial(variable)
        for name in polynomial.used_names:
            if polynomial == polynomial.generator(name):
                return name
    raise ModelError(f"expected a variable, got {describe(variable)}")


def _from_parts(
    names: tuple[str, ...],
    declarations: frozenset[Declaration],
    centre: Mapping[Exponents, fmpq],
    error: Mapping[Exponents, fmpq],
) -> Polynomial:
    context = ring(len(names))
    return Polynomial(names, declarations, context.from_dict(centre), context.from_dict(error))


def _from_terms(
    names: tuple[str, ...], declarations: frozenset[Declaration], terms: Mapping[Exponents, Number]
) -> Polynomial:
    centre = {power: midpoint(value) for power, value in terms.items()}
    error = {power: radius(value) for power, value in terms.items()}
    return _from_parts(names, declarations, centre, error)


def is_polynomial(value: object) -> bool:
    """Whether `to_polynomial` accepts values of this type."""
    return isinstance(value, Polynomial) or is_number(value) or sympy_input.is_symbolic(value)


def _symbol(name: str) -> Polynomial:
    return _from_parts((name,), frozenset([of_symbol(name)]), {(1,): fmpq(1)}, {})


def to_polynomial(value: object) -> Polynomial:
    if isinstance(value, Polynomial):
        return value
    if sympy_input.is_symbolic(value):
        return to_polynomial(
            sympy_input.rebuilt(value, _symbol, lambda c: to_polynomial(to_number(c)))
        )
    number, context = to_number(value), ring(0)
    centre, error = context.constant(midpoint(number)), context.constant(radius(number))
    constant = Polynomial((), frozenset(), centre, error)
    if isinstance(number, FieldNumber):
        constant.in_field = number.field, list(map(to_polynomial, number.field.parts(number)))
    return constant


def unify(polynomials: Sequence[Polynomial]) -> list[Polynomial]:
    """The same polynomials, each written in the variables of them all."""
    declarations = frozenset[Declaration]().union(*(p.declarations for p in polynomials))
    names = tuple(sorted({name for p in polynomials for name in p.names}))
    return [
        p if p.declarations == declarations else _embedded(p, names, declarations)
        for p in polynomials
    ]


def _embedded(
    polynomial: Polynomial, names: tuple[str, ...], declarations: frozenset[Declaration]
) -> Polynomial:
    context = ring(len(names))
    places: dict[Any, Any] = {old: names.index(name) for old, name in enumerate(polynomial.names)}
    centre, error = (
        part.project_to_context(context, places)
        if places
        else context.constant(part.leading_coefficient())
        for part in (polynomial.centre, polynomial.error)
    )
    return Polynomial(names, declarations, centre, error)


def point_names(polynomials: Iterable[Expression], count: int) -> tuple[str, ...]:
    """The variable of each coordinate, when these polynomials meet a point of `count`."""
    declarations: set[Declaration] = set()
    used: set[str] = set()
    for polynomial in polynomials:
        declarations |= polynomial.declarations
        used |= polynomial.used_names
    return coordinate_names(declarations, used, count)


def variables(names: str) -> Any:
    """Polynomial variables: a tuple for `"x y z"`, the variable itself for `"x"`.

    The order of the names is the order of the coordinates of a sample point.
    """
    if not isinstance(names, str):
        raise ModelError(f'expected names in one string, such as "x y z", got {describe(names)}')
    declared = tuple(names.replace(",", " ").split())
    if not declared or len(set(declared)) < len(declared):
        raise ModelError(f"expected one or more distinct variable names, got {names!r}")
    declarations = frozenset([Declaration(next(_SERIALS), declared)])
    zero = _from_parts(tuple(sorted(declared)), declarations, {}, {})
    if len(declared) == 1:
        return _OnlyVariable(declared, declarations, ring(1).gen(0), zero.error)
    return tuple(zero.generator(name) for name in declared)
