"""Polynomials whose coefficients are affine in the unknowns of a model."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NoReturn

from clrs.algebra.polynomial import Polynomial, is_polynomial, name_of, point_names, to_polynomial
from clrs.modelling.unknowns import Unknowns, text_of
from clrs.sos.forms.target import Pairing, for_vectors, varies
from clrs.support.errors import ModelError

Coefficients = dict[Hashable, Polynomial]

ZERO, ONE = to_polynomial(0), to_polynomial(1)
_MOST_PRINTED_TERMS, _MOST_NAMED = 24, 3


class Expression:
    """A polynomial that is affine in the unknowns of a `Model`. Call it to substitute.

    It has + and -, products with known numbers and polynomials, and division by a number.
    """

    # It is constant + sum terms[key] * (the number with that key, as in a `Target`). A sum waits
    # until it is looked at, or a long one would copy its terms once for each.
    _earlier: Expression | None = None

    def __init__(self, unknowns: Unknowns | None, constant: Polynomial, terms: Coefficients):
        self._unknowns, self._own_constant, self._own_terms = unknowns, constant, terms

    @property
    def _constant(self) -> Polynomial:
        self._add_up()
        return self._own_constant

    @property
    def _terms(self) -> Coefficients:
        self._add_up()
        return self._own_terms

    def _add_up(self) -> None:
        if self._earlier is None:
            return
        parts = [self]
        while (earlier := parts[-1]._earlier) is not None:
            parts.append(earlier)
        self._own_constant = sum(filter(None, (p._own_constant for p in reversed(parts))), ZERO)
        self._own_terms = collected(chain(*(part._own_terms.items() for part in reversed(parts))))
        self._earlier = None

    def __getstate__(self) -> dict[str, Any]:
        self._add_up()
        return vars(self)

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
            return NotImplemented
        long, short = self, to_expression(other)
        if short._unknowns is not long._unknowns and short._unknowns and long._unknowns:
            raise ModelError(f"{long._names()} and {short._names()} are of different models")
        if short._earlier is not None and long._earlier is None:
            long, short = short, long
        total = Expression(long._unknowns or short._unknowns, short._constant, short._terms)
        total._earlier = long
        return total

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return self + -to_expression(other) if is_operand(other) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return -self + other if is_operand(other) else NotImplemented

    def __neg__(self) -> Expression:
        return self._mapped(Polynomial.__neg__)

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Any) -> Any:
        if not is_operand(other):
            return NotImplemented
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
            return NotImplemented
        if (divisor := to_expression(other))._terms:
            raise ModelError(f"a model must be affine, so it cannot divide by {divisor._names()}")
        return self * (ONE / divisor._constant)

    def __rtruediv__(self, other: Any) -> Any:
        return to_expression(other) / self if is_operand(other) else NotImplemented

    def __pow__(self, exponent: int) -> Any:
        if not self._terms or exponent == 0:
            return to_expression(self._constant**exponent)
        return self if exponent == 1 else self * self

    def _refuse_comparison(self, other: Any) -> NoReturn:
        raise ModelError(
            "for a >= b write model.nonnegative(a - b), and for a = b model.zero(a - b)"
        )

    __lt__ = __le__ = __gt__ = __ge__ = _refuse_comparison

    def derivative(self, variable: Any) -> Expression:
        """The partial derivative."""
        name = name_of(variable)
        found = self._mapped(lambda p: p.derivative(name))
        slopes = for_vectors(lambda p: p.derivative(name))
        for key, weight in self._terms.items():
            if isinstance(key, Pairing) and key.varies:
                for own in (
                    replace(key, left=slopes(key.left)),
                    replace(key, right=slopes(key.right)),
                ):
                    if any(own.left) and any(own.right):
                        found._terms[_simplest(own)] = weight
        return found

    def integral(self, variable: Any, a: Any, b: Any) -> Expression:
        """The integral over a variable from a to b, which are known numbers or polynomials."""
        name, low, high = name_of(variable), _known(a, "a limit"), _known(b, "a limit")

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
    return value if isinstance(value, Expression) else Expression(None, to_polynomial(value), {})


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
