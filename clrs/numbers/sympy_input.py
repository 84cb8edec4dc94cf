"""SymPy's expressions, read without rounding. SymPy is never imported here."""

import math
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from flint import arb, ctx, fmpq

from clrs.linalg.precision import flint_precision
from clrs.support.errors import ModelError, PrecisionWarning

# Irrational constants get this many bits, or the current precision if that is more.
CONSTANT_BITS = 4096
_DOUBLE_BITS = 53
_CONSTANTS: dict[str, Callable[[], arb]] = {
    "Pi": arb.pi,
    "Exp1": arb.const_e,
    "EulerGamma": arb.const_euler,
    "Catalan": arb.const_catalan,
    "GoldenRatio": lambda: (1 + arb(5).sqrt()) / 2,
}
_FUNCTIONS = {"exp", "log", "gamma", "zeta", "sin", "cos", "tan", "asin", "acos", "atan"}
_FUNCTIONS |= {"sinh", "cosh", "tanh"}
_ROUNDED = (
    "a SymPy expression holds a number that was rounded to a double, as SymPy does with every arb. "
    "The solve and any proof are about the rounded number. Use SymPy's exact numbers, such as "
    "Rational(1, 3) and sqrt(2), or use clrs.variables."
)
# SymPy derives many assumptions from one. These are the ones that users are likely to have typed.
_USUAL_ASSUMPTIONS = "positive", "negative", "nonnegative", "nonpositive", "integer", "nonzero"
_COLLECTIONS = "MatrixBase", "NDimArray", "Tuple", "FiniteSet", "Range", "GroebnerBasis"


def _is_instance(value: object, *classes: str) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, tuple(getattr(sympy, c) for c in classes))


def is_symbolic(value: Any) -> bool:
    """Whether it is a scalar expression."""
    return _is_instance(value, "Expr", "Poly") and not value.is_Matrix


def has_symbolic_divisor(value: Any) -> bool:
    """Whether it is an expression that divides by something with a symbol in it."""
    if not is_symbolic(value) or value.is_Poly:
        return False
    powers = value.atoms(sys.modules["sympy"].Pow)
    return any(power.exp.is_negative and power.base.free_symbols for power in powers)


def is_symbolic_matrix(value: object) -> bool:
    return _is_instance(value, "MatrixBase")


def is_collection(value: object) -> bool:
    """Whether it is one of the SymPy types that only list their items."""
    return _is_instance(value, *_COLLECTIONS)


def refusal(message: str) -> Exception:
    """For an object that SymPy must not convert. In arithmetic, the object then gets its turn."""
    error: Exception = sys.modules["sympy"].SympifyError(message)
    return error


def is_relation(value: object) -> bool:
    return _is_instance(value, "Rel")


def is_decided(value: object) -> bool:
    """Whether it is what SymPy leaves of a relation that it can decide."""
    return isinstance(value, bool) or type(value).__name__ in ("BooleanTrue", "BooleanFalse")


def difference(relation: Any, equality: bool) -> tuple[Any, Any]:
    """(a, b), where the relation says that a - b is zero, or else that it is at least zero."""
    if relation.rel_op not in (("==",) if equality else (">=", "<=")):
        raise ModelError(f"expected {'Eq' if equality else '>= or <='}, got {relation}")
    return (relation.rhs, relation.lhs) if relation.rel_op == "<=" else (relation.lhs, relation.rhs)


def is_imaginary(value: Any) -> bool:
    return is_symbolic(value) and bool(value.as_expr().has(sys.modules["sympy"].I))


def complex_parts(value: Any) -> tuple[Any, Any]:
    """The real and the imaginary part, for real values of the symbols."""
    sympy, expression = sys.modules["sympy"], _checked_expression(value)
    real = {s: sympy.Dummy(real=True) for s in expression.free_symbols}
    back = {dummy: symbol for symbol, dummy in real.items()}
    # Expanding would round the products of floats.
    exact = {f: sympy.Rational(_checked_float(f)) for f in expression.atoms(sympy.Float)}
    a, b = expression.xreplace(real | exact).as_real_imag()
    return a.xreplace(back), b.xreplace(back)


def coefficients(value: Any) -> list[Any]:
    """Of a polynomial in one symbol, from the constant term up."""
    polynomial = _checked_expression(value).as_poly(*value.free_symbols)
    if polynomial is None or not polynomial.is_univariate:
        raise ModelError(f"{value} is not a polynomial in one variable")
    return list(reversed(polynomial.all_coeffs()))


def rebuilt(value: Any, variable: Callable[[str, str], Any], number: Callable[[Any], Any]) -> Any:
    """The polynomial, from the same sums, products and powers of other variables and numbers.

    `variable` gets a symbol's name, and a text that tells it from other symbols of that name.
    """

    @cache
    def symbol(node: Any) -> Any:
        return variable(str(node), sys.modules["sympy"].srepr(node))

    def walk(node: Any) -> Any:
        if not node.free_symbols:
            return number(node)
        if node.is_symbol:
            return symbol(node)
        if node.is_Add or node.is_Mul:
            first, *others = map(walk, node.args)
            return sum(others, first) if node.is_Add else math.prod(others, start=first)
        if node.is_Pow and node.exp.is_Integer and node.exp >= 0:
            return walk(node.base) ** int(node.exp)
        raise ModelError(f"{node} is not a polynomial")

    return walk(_checked_expression(value))


def _checked_expression(value: Any) -> Any:
    """An expression or a Poly as an expression, if its symbols can stand for real numbers."""
    if value.is_Poly and value.domain.characteristic():
        raise ModelError(f"{value} has coefficients modulo a prime, and not real ones")
    expression = value.as_expr()
    for symbol in expression.free_symbols:
        if getattr(symbol, "is_MatrixExpr", False) and not expression.is_Matrix:
            continue  # only its entries occur, and those commute
        if symbol.is_commutative is False:
            raise ModelError(f"the SymPy symbol {symbol} is noncommutative, but variables commute")
        if symbol.is_real is False:
            raise ModelError(f"the SymPy symbol {symbol} is not real, but variables are")
        if unused := _unused_assumption(symbol):
            warnings.warn(
                f"the SymPy symbol {symbol} has the assumption {unused}, which is not used: a "
                "variable takes all real values. Give what it means as a constraint.",
                stacklevel=1,
            )
    return expression


def _unused_assumption(symbol: Any) -> str:
    """An assumption under which the symbol does not range over exactly the real numbers."""
    held, real = symbol.assumptions0, sys.modules["sympy"].Symbol("x", real=True).assumptions0
    if held.get("complex") and not held.get("real"):
        return "complex=True"
    extra = [name for name in held if held[name] != real.get(name)]
    usual = (name for name in _USUAL_ASSUMPTIONS if name in extra and held[name])
    name = next(usual, min(extra, default=""))
    return name and f"{name}={held[name]}"


def constant(value: Any) -> fmpq | arb:
    """A rational exactly, and otherwise a ball that contains it."""
    node = _checked_expression(value)
    if node.is_Rational:
        return fmpq(node.p, node.q)
    with flint_precision(max(CONSTANT_BITS, ctx.prec)):
        return _ball(node)


def _checked_float(node: Any) -> Any:
    """SymPy silently turns an arb into a double, and nothing tells that from a typed float."""
    # Its 15 printed digits spell it exactly only if it was short before it became a double.
    if node._prec <= _DOUBLE_BITS and (node - type(node)(str(node), 40)).is_nonzero:
        warnings.warn(_ROUNDED, PrecisionWarning, stacklevel=1)
    return node


def _ball(node: Any) -> arb:
    name = type(node).__name__
    if not type(node).__module__ or not type(node).__module__.startswith("sympy."):
        name = ""  # a user's own function may be called sin, too
    if node.is_Rational:
        return arb(fmpq(node.p, node.q))
    if node.is_Float:
        negative, mantissa, exponent, _ = _checked_float(node)._mpf_
        return arb((int(-mantissa if negative else mantissa), int(exponent)))
    if name in _CONSTANTS:
        return _CONSTANTS[name]()
    if node.is_Add:
        return sum(map(_ball, node.args), arb(0))
    if node.is_Mul:
        return math.prod(map(_ball, node.args), start=arb(1))
    if node.is_Pow:
        return _ball(node.base) ** _ball(node.exp)
    if name in _FUNCTIONS and len(node.args) == 1:
        return arb(getattr(_ball(node.args[0]), name)())
    raise ModelError(
        f"{node} is not a real number that can be enclosed; use an arb, with clrs.variables"
    )
