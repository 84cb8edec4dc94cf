"""Polynomials in named variables, with exact or ball coefficients."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property, wraps
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_poly

from clrs.algebra.declarations import (
    Declaration,
    coordinate_names,
    of_symbol,
    require_distinct_names,
)
from clrs.algebra.expression import Expression
from clrs.algebra.rings import (
    Powers,
    absolute,
    balanced_sum,
    from_sparse,
    require_room_for_composition,
    require_room_for_power,
    require_room_for_product,
    ring,
    sparse_terms,
)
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
# A sum waits until it is looked at, if it has this many exponents: terms times variables.
_LARGE = 2000


def _operator(
    operation: Callable[[Polynomial, Polynomial], Polynomial],
) -> Callable[[Polynomial, Any], Polynomial]:
    """Let an operation on polynomials in the same variables take any polynomial or number."""

    @wraps(operation)
    def method(self: Polynomial, other: Any) -> Any:
        if operation.__name__ in ("__add__", "__sub__") and self._is_large and is_polynomial(other):
            addend = to_polynomial(other)
            if not (self.in_field or addend.in_field):
                return _Sum(self, addend if operation.__name__ == "__add__" else -addend)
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

    def sparse(self) -> dict[Powers, Number]:
        """The coefficients, keyed by pairs (place in `names`, exponent). Fields stay exact."""
        terms: dict[Powers, Any] = {}
        if self.in_field:
            field, (_, *parts) = self.in_field[0], unify([self, *self.in_field[1]])
            tables = [sparse_terms(part.centre) for part in parts]
            for a in dict.fromkeys(itertools.chain(*tables)):
                terms[a] = field.number(fmpq_poly([table.get(a, 0) for table in tables]))
            return terms
        terms.update(sparse_terms(self.centre))
        for a, error in sparse_terms(self.error).items():
            terms[a] = enclose(terms.get(a, fmpq()), error)
        return terms

    def with_terms(self, terms: Mapping[Powers, Number]) -> Polynomial:
        """Another polynomial in the same variables, with terms as `sparse` gives them."""
        context = self.centre.context()
        centre = from_sparse(context, {a: midpoint(c) for a, c in terms.items()})
        errors = {a: radius(c) for a, c in terms.items() if not isinstance(c, fmpq)}
        result = self.with_parts(centre, from_sparse(context, errors))
        fields = {terms[a].field if isinstance(terms[a], FieldNumber) else None for a in errors}  # type: ignore[union-attr]
        if len(fields) == 1 and (field := fields.pop()):
            parts = zip(*map(field.parts, terms.values()), strict=True)
            result.in_field = (
                field,
                [self.with_terms(dict(zip(terms, p, strict=True))) for p in parts],
            )
        return result

    @property
    def _is_large(self) -> bool:
        return len(self.centre) * len(self.names) > _LARGE

    @cached_property
    def used_names(self) -> frozenset[str]:  # type: ignore[override]
        if len(self.centre) + len(self.error) < len(self.names) // 16:
            return frozenset(self.names[axis] for a in self.sparse() for axis, _ in a)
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
        name = name_of(variable, self.declarations)
        index = bisect_left(self.names, name)
        if self.names[index : index + 1] != (name,):
            return self * 0
        if self.in_field:
            return self._by_parts(lambda part: part.derivative(name))
        if not self._is_large or self.error:
            return self.with_parts(self.centre.derivative(index), self.error.derivative(index))
        own = self.with_terms(self._terms_with.get(index, {}))
        return self.with_parts(own.centre.derivative(index), self.error)

    def integral(self, variable: Any, a: Any, b: Any) -> Any:
        """The integral over a variable from a to b, which may be polynomials.

        It is a number if no variable is left.
        """
        name = name_of(variable, self.declarations)
        if name not in self.used_names:
            return (self * (to_polynomial(b) - a)).simplest()
        if self.in_field:
            return self._by_parts(lambda part: part.integral(name, a, b)).simplest()
        index = self.names.index(name)
        primitive = self.with_parts(self.centre.integral(index), self.error.integral(index))
        return (to_polynomial(primitive(**{name: b})) - primitive(**{name: a})).simplest()

    def _by_parts(self, linear: Callable[[Polynomial], Any]) -> Polynomial:
        """A linear map, applied to each power of the field's generator."""
        assert self.in_field
        (field, parts), zero = self.in_field, self.with_parts(self.centre * 0, self.error * 0)
        images = (to_polynomial(linear(part + zero)) for part in parts)
        return sum((image * field.generator**k for k, image in enumerate(images)), zero)

    @cached_property
    def _sparse(self) -> dict[Powers, Number]:
        return self.sparse()

    @cached_property
    def _terms_with(self) -> dict[int, dict[Powers, Number]]:
        """Those of each variable, so that a whole gradient takes one pass."""
        found: dict[int, dict[Powers, Number]] = {}
        for a, c in self._sparse.items():
            for axis, _ in a:
                found.setdefault(axis, {})[a] = c
        return found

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
        values = by_name.values()
        if self._is_large and self.used_names <= by_name.keys() and all(map(is_number, values)):
            require_room_for_composition(self.centre, [to_polynomial(v).centre for v in values])
            return self._value({name: to_number(value) for name, value in by_name.items()})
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

    def _value(self, point: Mapping[str, Number]) -> Any:
        """Term by term. Balls go as constant polynomials, so that nothing is rounded."""

        def lifted(number: Number) -> Any:
            return number if isinstance(number, fmpq) else to_polynomial(number)

        power = cache(lambda axis, k: lifted(point[self.names[axis]]) ** k)
        terms = (
            math.prod(itertools.starmap(power, a), start=lifted(c)) for a, c in self._sparse.items()
        )
        return to_polynomial(sum(terms)).simplest()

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
        return self.with_parts(context.gen(bisect_left(self.names, name)), context.constant(0))

    def _composed(self, replacements: Sequence[Polynomial]) -> Polynomial:
        centres = [replacement.centre for replacement in replacements]
        for part in self.centre, self.error:
            require_room_for_composition(part, centres)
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
        return self.with_terms(self.sparse())

    @_operator
    def __add__(self, other: Polynomial) -> Polynomial:
        return self.with_parts(self.centre + other.centre, self.error + other.error)

    @_operator
    def __sub__(self, other: Polynomial) -> Polynomial:
        return self.with_parts(self.centre - other.centre, self.error + other.error)

    @_operator
    def __mul__(self, other: Polynomial) -> Polynomial:
        require_room_for_product(self.centre, other.centre)
        centre = self.centre * other.centre
        if not self.error and not other.error:
            return self.with_parts(centre, self.error)
        if not other.error and other.centre.is_constant():
            return self.with_parts(centre, self.error * abs(other.centre.leading_coefficient()))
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
        require_room_for_power(self.centre, exponent)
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
        def place(powers: Powers) -> tuple[int, list[tuple[int, int]]]:
            return -sum(k for _, k in powers), [(axis, -k) for axis, k in powers]

        terms = self.with_parts(self.centre, self.error).sparse()
        text = " + ".join(_term_text(self.names, a, terms[a]) for a in sorted(terms, key=place))
        return text.replace(" + -", " - ") or "0"


class _Sum(Polynomial):
    """A long sum, whose parts are added only when it is looked at, and then all at once.

    It stands for the first `_count` of its `_parts`. The sums that extend it share that list.
    """

    _is_large = True

    def __init__(self, left: Polynomial, right: Polynomial) -> None:
        parts = vars(left).get("_parts") or [left]
        count = vars(left).get("_count", 1) if parts[0] is not left else 1
        addend = right.with_parts(right.centre, right.error)
        parts.append(addend)
        self._parts = parts if parts[count] is addend else [*parts[:count], addend]
        self._count = count + 1

    def __getattr__(self, name: str) -> Any:
        if name not in ("names", "declarations", "centre", "error"):
            raise AttributeError(name)
        if waiting := self._parts[: self._count]:
            parts = unify(waiting)
            centres, errors = [p.centre for p in parts], [p.error for p in parts]
            vars(self).update(vars(parts[0].with_parts(*map(balanced_sum, (centres, errors)))))
            self._parts = []
        return vars(self)[name]


class _OnlyVariable(Polynomial):
    """What `variables` returns for one name, so that `x, = variables("x")` works as well."""

    def __iter__(self) -> Iterator[Polynomial]:
        yield self.generator(self.names[0])


def _term_text(names: tuple[str, ...], powers: Powers, value: Number) -> str:
    factors = [names[axis] + f"**{k}" * (k > 1) for axis, k in powers]
    text = str(value) if isinstance(value, fmpq) else value.str(15)
    if factors and text in ("1", "-1"):
        return text[:-1] + "*".join(factors)
    return "*".join([text, *factors])


def name_of(variable: object, declarations: frozenset[Declaration] = frozenset()) -> str:
    """The name of a variable, or that name itself. `declarations` are those that it will meet."""
    if isinstance(variable, str):
        return variable
    if is_polynomial(variable):
        polynomial = to_polynomial(variable)
        require_distinct_names(polynomial.declarations | declarations)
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


def is_polynomial(value: object) -> bool:
    """Whether `to_polynomial` accepts values of this type."""
    return isinstance(value, Polynomial) or is_number(value) or sympy_input.is_symbolic(value)


def _symbol(name: str, symbol: str) -> Polynomial:
    return _from_parts((name,), frozenset([of_symbol(name, symbol)]), {(1,): fmpq(1)}, {})


def to_polynomial(value: object) -> Polynomial:
    if isinstance(value, Polynomial):
        return value
    if sympy_input.is_symbolic(value):
        polynomial = to_polynomial(
            sympy_input.rebuilt(value, _symbol, lambda c: to_polynomial(to_number(c)))
        )
        require_distinct_names(polynomial.declarations)  # a long sum would put this off
        return polynomial
    number, context = to_number(value), ring(0)
    centre, error = context.constant(midpoint(number)), context.constant(radius(number))
    constant = Polynomial((), frozenset(), centre, error)
    if isinstance(number, FieldNumber):
        constant.in_field = number.field, list(map(to_polynomial, number.field.parts(number)))
    return constant


def unify(polynomials: Sequence[Polynomial]) -> list[Polynomial]:
    """The same polynomials, each written in the variables of them all."""
    kinds = {p.declarations: p.names for p in polynomials}
    declarations = frozenset[Declaration]().union(*kinds)
    if declarations not in kinds:
        require_distinct_names(declarations)
    names = kinds.get(declarations) or tuple(sorted(set[str]().union(*kinds.values())))
    return [
        p if p.declarations == declarations else _embedded(p, names, declarations)
        for p in polynomials
    ]


def _embedded(
    polynomial: Polynomial, names: tuple[str, ...], declarations: frozenset[Declaration]
) -> Polynomial:
    context = ring(len(names))
    places: dict[Any, Any] = dict(enumerate(bisect_left(names, name) for name in polynomial.names))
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
    zero = zero_in(declared)
    if len(declared) == 1:
        return _OnlyVariable(declared, zero.declarations, ring(1).gen(0), zero.error)
    return tuple(zero.generator(name) for name in declared)


def zero_in(names: tuple[str, ...]) -> Polynomial:
    """The zero polynomial in newly declared variables."""
    declarations = frozenset([Declaration(next(_SERIALS), names)])
    return _from_parts(tuple(sorted(names)), declarations, {}, {})
