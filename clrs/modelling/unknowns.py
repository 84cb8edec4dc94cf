"""The names in one model, and the user's words for its unknown numbers."""

import reprlib
import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from flint import fmpq

from clrs.algebra.polynomials.terms import Terms, as_text
from clrs.numbers.real import describe
from clrs.problem.affine import Cell, InvariantCell, Moment, Pairing
from clrs.problem.coefficients import Block
from clrs.support.errors import ModelError

# Held while a model changes. Two threads could otherwise take the same name or number.
CHANGING = threading.RLock()


@dataclass(frozen=True, slots=True)
class OffDiagonal:
    """Y[i, j] as the user took it, for i != j. It differs from Y[j, i] if Y is Hermitian."""

    name: Hashable
    size: int
    i: int
    j: int


class Unknowns:
    """The unknowns of one model. `kinds` describes each by its name.

    Coefficient k of an unknown polynomial p is the free variable (p, k).
    """

    def __init__(self) -> None:
        self.mark = uuid4()  # a solution that was pickled by itself still knows its model
        self.kinds: dict[Hashable, str] = {}
        self._coefficients: dict[Hashable, tuple[Hashable, int]] = {}

    def declare(self, name: Any, kind: str, coefficients: int = 0) -> None:
        require_name(name)
        keys = {(name, k): (name, k) for k in range(coefficients)}
        with CHANGING:
            for key in name, *keys:
                if key in self.kinds or key in self._coefficients:
                    holder = self.kinds.get(key) or f"a coefficient of {text_of(self.owner(key))}"
                    raise ModelError(f"the name {key!r} is used twice: it is already {holder}")
            self.kinds[name] = kind
            self._coefficients.update(keys.items())

    def owner(self, key: Hashable) -> Hashable:
        """The name of the unknown that a number is part of."""
        if isinstance(key, Cell | InvariantCell | Moment | OffDiagonal | Pairing):
            return key.name
        return self._coefficients.get(key, (key,))[0]

    def text(self, key: Hashable) -> str:
        """A free variable, a cell or a pairing, as it is printed."""
        name = text_of(self.owner(key))
        if isinstance(key, Cell | InvariantCell | OffDiagonal):
            name += f"[{key.i}, {key.j}]" if key.size > 1 else ""
        elif isinstance(key, Pairing):
            name = f"({_listed(key.left)} {name} {_listed(key.right)}')"
        elif isinstance(key, Moment):
            name += f"({as_text({key.monomial: fmpq(1)})})"
        elif key in self._coefficients:
            name += f"[{self._coefficients[key][1]}]"
        return f"Im({name})" if getattr(key, "imaginary", False) else name


def require_name(name: Any) -> None:
    if isinstance(name, Block):
        raise ModelError(f"{name} addresses part of a matrix, so it cannot be a name")
    try:
        hash(name)
    except TypeError:
        raise ModelError(f"a name must be hashable, as a string is, got {describe(name)}") from None


def text_of(name: Hashable) -> str:
    """The name of an unknown as it is printed: ("a", 3) reads a[3]."""
    if isinstance(name, tuple) and len(name) > 1 and isinstance(name[0], str):
        return f"{name[0]}[{', '.join(map(str, name[1:]))}]"
    return name if isinstance(name, str) else reprlib.repr(name)


def _listed(vector: Sequence[Terms]) -> str:
    texts = list(map(as_text, vector if len(vector) <= 4 else [*vector[:2], vector[-1]]))
    return f"[{', '.join(texts if len(vector) <= 4 else [*texts[:2], '...', texts[2]])}]"
