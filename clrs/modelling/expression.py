"""Polynomials whose coefficients are affine in the unknowns of a model."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple, NoReturn

from clrs.algebra.declarations import Declaration
from clrs.algebra.polynomial import Polynomial, is_polynomial, name_of, point_names, to_polynomial
from clrs.modelling.arrays import combined
from clrs.modelling.unknowns import Unknowns, text_of
from clrs.numbers import sympy_input
from clrs.numbers.complex import is_complex
from clrs.numbers.containers import is_matrix
from clrs.numbers.real import describe, to_integer
from clrs.sos.forms.target import Pairing, for_vectors, varies
from clrs.support.errors import ModelError

Coefficients = dict[Hashable, Polynomial]

ZERO, ONE = to_polynomial(0), to_polynomial(1)
_MOST_PRINTED_TERMS, _MOST_NAMED = 24, 3


class _Parts(NamedTuple):
    """earlier + constant + sum terms[key] * (the number with that key, as in a `Target`).

    A sum waits until it is looked at, or a long one would copy its terms once for each.
    """

    constant: Polynomial
    terms: Coefficients
    earlier: Expression | None


class Expression:
    """A polynomial that is affine in the unknowns of a `Model`. Call it to substitute.

    It has + and -, products with known numbers and polynomials, and division by a number.
    """

    # So that SymPy's matrices leave their arithmetic with an expression to it.
    _op_priority = 100

    def __init__(
        self,
        unknowns: Unknowns | None,
        constant: Polynomial,
        terms: Coefficients,
        earlier: Expression | None = None,
    ) -> None:
        self._unknowns, self._parts = unknowns, _Parts(constant, terms, earlier)

    @property
    def _constant(self) -> Polynomial:
        return self._added_up().constant

    @property
    def _terms(self) -> Coefficients:
        return self._added_up().terms

    def _added_up(self) -> _Parts:
        every = [self._parts]
        while (earlier := every[-1].earlier) is not None:
            every.append(earlier._parts)
        if len(every) == 1:
            return every[0]
        constant = sum(filter(None, (part.constant for part in reversed(every))), ZERO)
        terms = collected(chain(*(part.terms.items() for part in reversed(every))))
        # One assignment, so that an interrupt or another thread sees the same value throughout.
        self._parts = total = _Parts(constant, terms, None)
        return total

    def __getstate__(self) -> dict[str, Any]:
        constant, terms, _ = self._added_up()
        return {"_unknowns": self._unknowns, "_own_constant": constant, "_own_terms": terms}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._unknowns = state["_unknowns"]
        self._parts = _Parts(state["_own_constant"], state["_own_terms"], None)

    def _sympy_(self) -> NoReturn:
        raise sympy_input.refusal(
            "SymPy cannot hold the unknowns of a model: use a nested list or a numpy array"
        )

    def _polynomials(self) -> Iterator[Polynomial]:
        yield self._constant
        yield from self._terms.values()
        for key in self._terms:
            if isinstance(key, Pairing) and key.varies:
                yield from key.left
                yield from key.right if key.right is not key.left else ()

    def _names(self) -> str:
        """Of the unknowns in it, for messages."""
        assert self._unknowns
        owners = dict.fromkeys(map(self._unknowns.owner, self._terms))
        names = [*map(text_of, islice(owners, _MOST_NAMED)), "..."][: len(owners)]
        return names[0] if len(names) == 1 else f"({', '.join(names)})"

    def _mapped(self, linear: Callable[[Polynomial], Any]) -> Expression:
        terms = {key: to_polynomial(linear(p)) for key, p in self._terms.items()}
        constant = to_polynomial(linear(self._constant)) if self._constant else ZERO
        return Expression(self._unknowns, constant, {key: p for key, p in terms.items() if p})

    def __add__(self, other: Any) -> Any:
        if not is_operand(other):
            return _with_other("+", self, other)
        long, short = self, to_expression(other)
        if short._unknowns is not long._unknowns and short._unknowns and long._unknowns:
            raise ModelError(f"{long._names()} and {short._names()} are of different models")
        if short._parts.earlier is not None and long._parts.earlier is None:
            long, short = short, long
        return Expression(long._unknowns or short._unknowns, short._constant, short._terms, long)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + -to_expression(other) if is_operand(other) else _with_other("-", self, other)

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __neg__(self) -> Expression:
        return self._mapped(Polynomial.__neg__)

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Any) -> Any:
        if not is_operand(other):
            return _with_other("*", self, other)
        left, right = self, to_expression(other)
        if left._terms and right._terms:
            raise ModelError(
                f"{left._names()} times {right._names()} is a product of unknowns, but a model "
                "must be affine in them"
            )
        left, factor = (right, left._constant) if right._terms else (left, right._constant)
        return left._mapped(lambda p: factor if p is ONE else p * factor)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if not is_operand(other):
            return _with_other("/", self, other)
        if (divisor := to_expression(other))._terms:
            raise ModelError(f"a model must be affine, so it cannot divide by {divisor._names()}")
        return self * (ONE / divisor._constant)

    def __rtruediv__(self, other: Any) -> Any:
        return to_expression(other) / self if is_operand(other) else NotImplemented

    def __pow__(self, exponent: int) -> Any:
        if not self._terms or exponent == 0:
            return to_expression(self._constant**exponent)
        return self if to_integer(exponent, "the exponent of an expression") == 1 else self * self

    def _refuse_comparison(self, other: Any) -> NoReturn:
        raise ModelError(
            "for a >= b write model.nonnegative(a - b), and for a = b model.zero(a - b)"
        )

    __lt__ = __le__ = __gt__ = __ge__ = _refuse_comparison

    def derivative(self, variable: Any) -> Expression:
        """The partial derivative."""
        name = self._name_of(variable)
        found = self._mapped(lambda p: p.derivative(name))
        pairings: Coefficients = {}
        slopes = for_vectors(lambda p: p.derivative(name))
        for key, weight in self._terms.items():
            if isinstance(key, Pairing) and key.varies:
                for own in (
                    replace(key, left=slopes(key.left)),
                    replace(key, right=slopes(key.right)),
                ):
                    if any(own.left) and any(own.right):
                        pairings[_simplest(own)] = weight
        return Expression(self._unknowns, found._constant, found._terms | pairings)

    def _name_of(self, variable: Any) -> str:
        kinds = {p.declarations for p in self._polynomials()}
        return name_of(variable, frozenset[Declaration]().union(*kinds))

    def integral(self, variable: Any, a: Any, b: Any) -> Expression:
        """The integral over a variable from a to b, which are known numbers or polynomials."""
        name, low, high = self._name_of(variable), _known(a, "a limit"), _known(b, "a limit")

        def meets(key: Pairing) -> bool:
            return key.varies and any(name in p.used_names for p in (*key.left, *key.right))

        return expanded(self, meets)._mapped(lambda p: p.integral(name, low, high))

    def __call__(self, /, *point: Any, **by_name: Any) -> Expression:
        """Substitute numbers or polynomials: all in the order of declaration, or some by name."""
        if point and by_name:
            raise ModelError("give the values either in order or by name, not both")
        names = sorted(set[str]().union(*{p.names for p in self._polynomials()}))
        for name in by_name.keys() - set(names):
            raise ModelError(f"{name!r} is not among the variables ({', '.join(names)})")
        given = by_name or zip(point_names(self._polynomials(), len(point)), point, strict=False)
        return self._substituted(
            {x: _known(v, f"the value of {x}") for x, v in dict(given).items()}
        )

    def _substituted(self, values: dict[str, Polynomial]) -> Expression:
        def image(p: Polynomial) -> Polynomial:
            own = {name: values[name] for name in p.used_names.intersection(values)}
            return to_polynomial(p(**own)) if own else p

        found, vector = self._mapped(image), for_vectors(image)
        terms = {
            _simplest(key.with_vectors(vector)) if isinstance(key, Pairing) else key: p
            for key, p in found._terms.items()
        }
        return Expression(self._unknowns, found._constant, terms)

    def __repr__(self) -> str:
        texts = []
        for key, p in islice(self._terms.items(), _MOST_PRINTED_TERMS):
            assert self._unknowns
            factor = f"({p})*" if len(p.centre) > 1 else {"1": "", "-1": "-"}.get(f"{p}", f"{p}*")
            texts.append(factor + self._unknowns.text(key))
        if (more := len(self._terms) - len(texts)) > 0:
            texts.append(f"({more} more terms)")
        if self._constant or not texts:
            texts.append(str(self._constant))
        return " + ".join(texts).replace(" + -", " - ")


def is_operand(value: object) -> bool:
    return isinstance(value, Expression) or is_polynomial(value)


def to_expression(value: object) -> Expression:
    if isinstance(value, Expression):
        return value
    if not isinstance(value, Polynomial):
        _require_real(value)
    return Expression(None, to_polynomial(value), {})


def _require_real(value: object) -> None:
    if is_complex(value):
        raise ModelError(
            f"an expression is real, but got {describe(value)}. Complex numbers can only be in the "
            "matrix A of clrs.inner(A, Y)"
        )


def _with_other(symbol: str, expression: Expression, other: object) -> Any:
    """Arithmetic with what is no real number or polynomial. Arrays do their own."""
    _require_real(other)
    return combined(symbol, expression, other) if is_matrix(other) else NotImplemented


def collected(pairs: Iterable[tuple[Hashable, Polynomial]]) -> Coefficients:
    total: Coefficients = {}
    for key, p in pairs:
        total[key] = total[key] + p if key in total else p
    return {key: p for key, p in total.items() if p}


def expanded(expression: Expression, is_meant: Callable[[Pairing], bool]) -> Expression:
    """With cells for these pairings."""
    pairs: list[tuple[Hashable, Polynomial]] = []
    for key, p in expression._terms.items():
        if isinstance(key, Pairing) and is_meant(key):
            pairs += ((cell, p * a * b * sign) for cell, sign, a, b in key.cells() if a and b)
        else:
            pairs.append((key, p))
    return Expression(expression._unknowns, expression._constant, collected(pairs))


def _simplest(key: Pairing) -> Pairing:
    if not varies(key) or any(p.used_names for p in (*key.left, *key.right)):
        return key
    return replace(key.with_vectors(for_vectors(Polynomial.simplest)), varies=False)


def _known(value: object, what: str) -> Polynomial:
    if (expression := to_expression(value))._terms:
        raise ModelError(f"{what} must be known, but it holds {expression._names()}")
    return expression._constant
