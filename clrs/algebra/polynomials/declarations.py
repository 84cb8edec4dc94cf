"""Which coordinate of a point belongs to which polynomial variable."""

import re
from functools import lru_cache
from typing import NamedTuple

from clrs.support.errors import ModelError


class Declaration(NamedTuple):
    """One call of `variables`, or one SymPy symbol. `serial` grows from call to call.

    `symbol` tells a SymPy symbol from others of its name.
    """

    serial: int
    names: tuple[str, ...]
    symbol: str = ""


Declarations = frozenset[Declaration]


def of_symbol(name: str, symbol: str) -> Declaration:
    """The declaration of a SymPy symbol. Those have no order, so they come last, by name."""
    return Declaration(2**62, (name,), symbol)


def joined(*groups: Declarations) -> Declarations:
    """The union of the declarations. Raises ModelError for two SymPy symbols with one name.

    Variables go by their names, so those two would become one variable.
    """
    largest = max(groups, key=len, default=frozenset[Declaration]())
    if all(group is largest or group <= largest for group in groups):
        return largest
    union, seen = largest.union(*groups), dict[tuple[str, ...], str]()
    for _, names, symbol in union:
        if symbol and seen.setdefault(names, symbol) != symbol:
            first, second = sorted([seen[names], symbol])
            raise ModelError(
                f"two different SymPy symbols are called {names[0]!r}: {first} and {second}. Give "
                "each its own name"
            )
    return union


@lru_cache(maxsize=64)
def sorted_names(declarations: Declarations) -> tuple[str, ...]:
    """All declared names, in alphabetical order."""
    return tuple(sorted({name for call in declarations for name in call.names}))


@lru_cache(maxsize=64)
def declared_order(declarations: Declarations) -> tuple[str, ...]:
    """All declared names: each call's in its own order, and separate calls in the order made."""
    calls = dict.fromkeys(call.names for call in sorted(declarations, key=_place))
    calls_with: dict[str, list[tuple[str, ...]]] = {}
    for call in calls:
        for name in call:
            calls_with.setdefault(name, []).append(call)
    widest = [c for c in calls if not any(_is_part(c, other) for other in calls_with[c[0]])]
    order = tuple(name for call in widest for name in call)
    if len(set(order)) < len(order):
        listed = " and ".join(f"({', '.join(call)})" for call in widest)
        raise ModelError(
            f"the order of the coordinates is ambiguous, as the variables were declared as "
            f"{listed}: declare them in one call of variables()"
        )
    return order


def _place(declaration: Declaration) -> tuple[int, list[str | int], tuple[str, ...]]:
    """The sort key of a declaration. Among SymPy's symbols, x2 comes before x10."""
    pieces = re.split(r"([0-9]+)", declaration.names[0])
    natural = [int(piece) if k % 2 else piece for k, piece in enumerate(pieces)]
    return declaration.serial, natural, declaration.names


def _is_part(call: tuple[str, ...], other: tuple[str, ...]) -> bool:
    return call != other and tuple(name for name in other if name in call) == call


def coordinate_names(declarations: Declarations, used: set[str], count: int) -> tuple[str, ...]:
    """The meaning of `count` coordinates: all declared variables, or else just those in use."""
    declared = declared_order(declarations)
    occurring = tuple(name for name in declared if name in used)
    if count == len(declared):
        return declared
    if count == len(occurring) or not occurring:
        return occurring
    choices = " or ".join(f"({', '.join(names)})" for names in dict.fromkeys([declared, occurring]))
    raise ModelError(f"a point has {count} coordinate(s), but the variables are {choices}")
