"""Polynomials in named variables, with exact or ball coefficients."""

from __future__ import annotations

import importlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from flint import fmpq

from clrs.algebra.polynomials.coefficients import as_number, centre, reciprocal, to_coefficient
from clrs.algebra.polynomials.declarations import (
    Declaration,
    Declarations,
    coordinate_names,
    joined,
    of_symbol,
    sorted_names,
)
from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.products import (
    Substitution,
    power,
    product,
    require_few_terms,
    require_room_for_product,
)
from clrs.algebra.polynomials.terms import (
    Terms,
    antiderivative,
    as_text,
    constant,
    degree_of,
    gradient,
    powers_of,
    variables_of,
)
from clrs.exact.sparse_vectors import add_to, scaled
from clrs.numbers import sympy_input
from clrs.numbers.real import Number, accuracy_bits, describe, is_number, to_integer, to_number
from clrs.support.cached import cached_property
from clrs.support.errors import ModelError
from clrs.support.linked_lists import LinkedList, items_of

_SERIALS = itertools.count()
# A longer sum is put off until it is looked at, or it would be copied once for each of its terms.
_LONGEST_COPIED = 32


def _operator(operation: Callable[[Polynomial, Polynomial], Any]) -> Any:
    """Lets an operation on two polynomials take any number or SymPy expression as its second."""

    def method(self: Polynomial, other: Any) -> Any:
        return operation(self, to_polynomial(other)) if is_polynomial(other) else NotImplemented

    return method


class Polynomial(Function):
    """An immutable polynomial, made from `variables` by arithmetic. Call it to substitute."""

    # It has either its `_terms`, or else the `_addends` that they are the sum of.
    _addends: LinkedList[Terms]

    @cached_property
    def _terms(self) -> Terms:
        total: Terms = {}
        for addend in items_of(self._addends):
            add_to(total, addend)
        require_few_terms(len(total))
        return total

    @property
    def names(self) -> tuple[str, ...]:
        """The sorted names of all the variables that were declared together with its own."""
        return sorted_names(self.declarations)

    @cached_property
    def used_names(self) -> frozenset[str]:
        return frozenset(variables_of(self._terms))

    @cached_property
    def accuracy(self) -> float:
        return min(map(accuracy_bits, map(as_number, self._terms.values())), default=math.inf)

    def terms(self) -> dict[tuple[int, ...], Number]:
        """The coefficients, keyed by the exponents of the variables in the sorted tuple `names`."""
        names, ordered = self.names, sorted(self._terms, key=lambda a: (-len(a), a))
        return {tuple(map(a.count, names)): as_number(self._terms[a]) for a in ordered}

    def simplest(self) -> Polynomial | Number:
        """The value of a constant polynomial; any other polynomial itself."""
        return self if any(self._terms) else as_number(self._terms.get((), fmpq()))

    def degree(self) -> int:
        """The total degree; -1 for the zero polynomial."""
        return degree_of(self._terms)

    def derivative(self, variable: Any) -> Polynomial:
        """The partial derivative with respect to a variable, or to the variable of that name."""
        name = name_of(variable, self.declarations)
        return polynomial_of(self._gradient.get(name, {}), self.declarations)

    @cached_property
    def _gradient(self) -> dict[str, Terms]:
        return gradient(self._terms)

    def integral(self, variable: Any, a: Any, b: Any) -> Any:
        """The integral over a variable from a to b, which may be polynomials.

        It is a number if no variable is left.
        """
        name, limits = name_of(variable, self.declarations), list(map(to_polynomial, (a, b)))
        terms = definite_integral(name, *limits)(self._terms)
        return polynomial_of(terms, declarations_of([self, *limits])).simplest()

    def __call__(self, /, *point: Any, **by_name: Any) -> Any:
        """Substitute numbers or polynomials: all in the order of declaration, or some by name."""
        given = values_by_name(self.declarations, self.used_names, point, by_name)
        if any(isinstance(v, Function) and not isinstance(v, Polynomial) for v in given.values()):
            return self._with_sampled(given)
        values = {name: to_polynomial(value) for name, value in given.items()}
        is_whole = self.used_names <= values.keys()
        declarations = declarations_of([*values.values()] if is_whole else [*values.values(), self])
        images = {name: value._terms for name, value in values.items()}
        result = polynomial_of(Substitution(images)(self._terms), declarations)
        is_number_wanted = is_whole and not any(isinstance(v, Polynomial) for v in given.values())
        return result.simplest() if is_number_wanted else result

    def _with_sampled(self, given: Mapping[str, Any]) -> Any:
        """The sum of its terms, where some values are sampled polynomials."""
        values = {name: variable(name, self.declarations) for name in self.used_names}
        values |= {x: v if isinstance(v, Function) else to_polynomial(v) for x, v in given.items()}  # type: ignore[misc]
        to_power = cache(lambda name, exponent: values[name] ** exponent)
        one: Any = next(v for v in values.values() if not isinstance(v, Polynomial))
        terms = (
            math.prod(itertools.starmap(to_power, powers_of(a)), start=one**0 * as_number(c))
            for a, c in self._terms.items()
        )
        return sum(terms, one * 0)

    @_operator
    def __add__(self, other: Polynomial) -> Polynomial:
        if _length(other) > _length(self):
            self, other = other, self
        declarations = joined(self.declarations, other.declarations)
        if _length(self) <= _LONGEST_COPIED:
            add_to(total := dict(self._terms), other._terms)
            return polynomial_of(total, declarations)
        earlier = (self._terms, None) if "_terms" in vars(self) else self._addends
        result = object.__new__(Polynomial)
        result._addends, result.declarations = (other._terms, earlier), declarations
        return result

    @_operator
    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + -other  # type: ignore[no-any-return]

    @_operator
    def __rsub__(self, other: Polynomial) -> Polynomial:
        return other + -self  # type: ignore[no-any-return]

    @_operator
    def __mul__(self, other: Polynomial) -> Polynomial:
        require_room_for_product(self._terms, other._terms)
        terms = product(self._terms, other._terms)
        return polynomial_of(terms, joined(self.declarations, other.declarations))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Polynomial:
        return polynomial_of(scaled(self._terms, -1), self.declarations)

    def __pos__(self) -> Polynomial:
        return self

    @_operator
    def __truediv__(self, other: Polynomial) -> Any:
        if other.used_names:  # that module builds on this one
            ratios = importlib.import_module("clrs.algebra.polynomials.ratios")
            return ratios.RationalFunction([(self, (other,))])
        inverse = {(): reciprocal(other._terms.get((), fmpq()))}
        return self * polynomial_of(inverse, other.declarations)

    @_operator
    def __rtruediv__(self, other: Polynomial) -> Any:
        return other / self

    def __pow__(self, exponent: int) -> Polynomial:
        exponent = to_integer(exponent, "the exponent of a polynomial")
        return polynomial_of(power(self._terms, exponent), self.declarations)

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __eq__(self, other: object) -> bool:
        """Equal coefficients, where balls are equal if their midpoints and radii are."""
        if not isinstance(other, Polynomial | int | fmpq):
            return NotImplemented
        return self._terms == to_polynomial(other)._terms

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        last = max(self._terms, default=())
        value = centre(self._terms.get(last, fmpq()))
        return hash((len(self._terms), last, value.p, value.q)) if last else hash(value)

    def __reduce__(self) -> tuple[Any, ...]:
        return polynomial_of, (self._terms, self.declarations)

    def __repr__(self) -> str:
        return as_text(self._terms)


class _OnlyVariable(Polynomial):
    """What `variables` returns for one name, so that `x, = variables("x")` works as well."""

    def __iter__(self) -> Iterator[Polynomial]:
        yield polynomial_of(self._terms, self.declarations)


def _length(p: Polynomial) -> float:
    """The number of its terms; infinite for a sum that is still put off."""
    return len(p._terms) if "_terms" in vars(p) else math.inf


def polynomial_of(terms: Terms, declarations: Declarations = frozenset()) -> Polynomial:
    """The polynomial with these terms, in variables from these declarations."""
    result = object.__new__(Polynomial)
    result._terms, result.declarations = terms, declarations
    return result


def variable(name: str, declarations: Declarations) -> Polynomial:
    """The variable of this name, as a polynomial."""
    return polynomial_of({(name,): fmpq(1)}, declarations)


def declare(names: tuple[str, ...]) -> Declarations:
    """New variables, whose order is that of the coordinates of a point."""
    return frozenset([Declaration(next(_SERIALS), names)])


def variables(names: str) -> Any:
    """Polynomial variables: a tuple for `"x y z"`, the variable itself for `"x"`.

    The order of the names is the order of the coordinates of a sample point.
    """
    if not isinstance(names, str):
        raise ModelError(f'expected names in one string, such as "x y z", got {describe(names)}')
    declared = tuple(names.replace(",", " ").split())
    if not declared or len(set(declared)) < len(declared):
        raise ModelError(f"expected one or more distinct variable names, got {names!r}")
    declarations = declare(declared)
    found = tuple(variable(name, declarations) for name in declared)
    if len(found) > 1:
        return found
    found[0].__class__ = _OnlyVariable
    return found[0]


def is_polynomial(value: object) -> bool:
    """Whether `to_polynomial` accepts values of this type."""
    return isinstance(value, Polynomial) or is_number(value) or sympy_input.is_symbolic(value)


def to_polynomial(value: object) -> Polynomial:
    """A polynomial, a SymPy expression or any kind of real number, as a `Polynomial`."""
    if isinstance(value, Polynomial):
        return value
    if type(value).__name__ == "RationalFunction" and hasattr(value, "_ratios"):
        raise ModelError(
            f"{describe(value)} is a ratio, which only the objective of minimize or maximize can "
            "be. Elsewhere a polynomial can only be divided by a number"
        )
    if type(value) is int or not sympy_input.is_symbolic(value):
        return polynomial_of(constant(to_coefficient(to_number(value))))
    polynomial: Polynomial = sympy_input.rebuilt(
        value,
        lambda name, symbol: variable(name, frozenset([of_symbol(name, symbol)])),
        lambda number: to_polynomial(to_number(number)),
    )
    return polynomial


def name_of(given: object, declarations: Declarations = frozenset()) -> str:
    """The name of a variable, or that name itself. It is to be used with these declarations."""
    if isinstance(given, str):
        return given
    if is_polynomial(given) and len((p := to_polynomial(given)).used_names) == 1:
        [name] = p.used_names
        if p == variable(name, joined(p.declarations, declarations)):
            return name
    raise ModelError(f"expected a variable, got {describe(given)}")


def declarations_of(functions: Iterable[Any]) -> Declarations:
    """The declarations of the variables of all these polynomials or expressions."""
    return joined(*{function.declarations for function in functions})


def point_names(functions: Iterable[Function], count: int) -> tuple[str, ...]:
    """The variable of each coordinate, when these polynomials meet a point with `count` of them."""
    functions = list(functions)
    used = set[str]().union(*(function.used_names for function in functions))
    return coordinate_names(declarations_of(functions), used, count)


def values_by_name(
    declarations: Declarations, used: Iterable[str], point: tuple[Any, ...], by_name: dict[str, Any]
) -> dict[str, Any]:
    """The arguments of a substitution, which come either all in order or some by name."""
    if point and by_name:
        raise ModelError("give the values either in order or by name, not both")
    if not by_name:
        return dict(zip(coordinate_names(declarations, set(used), len(point)), point, strict=False))
    names = sorted_names(declarations)
    if strangers := sorted(by_name.keys() - set(names)):
        raise ModelError(f"{strangers[0]!r} is not among the variables ({', '.join(names)})")
    return by_name


def definite_integral(name: str, low: Polynomial, high: Polynomial) -> Callable[[Terms], Terms]:
    """The linear map that integrates over the variable of this name, between these limits."""
    at_low, at_high = (Substitution({name: limit._terms}) for limit in (low, high))

    def integral(terms: Terms) -> Terms:
        primitive = antiderivative(terms, name)
        add_to(total := at_high(primitive), at_low(primitive), -1)
        return total

    return integral
