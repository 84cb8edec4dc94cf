"""The changes of sign that keep a program (Löfberg 2009).

Averaging a certificate over them loses nothing. Then only monomials of one character meet in a
square, and only the invariant ones give equations.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_, xor

from clrs.algebra.terms import Monomial, Terms


class Signs:
    """The `invariant` monomials keep their sign, and the terms of an equality change together.

    `count` changes generate the group, and the variables in `lone` can change by themselves.
    """

    def __init__(
        self, size: int, invariant: Iterable[Monomial], equalities: Sequence[Terms]
    ) -> None:
        parities = set(map(_parity, invariant))
        for h in equalities:
            own = list(map(_parity, h))
            parities.update(parity ^ own[0] for parity in own)
        # Elimination over GF(2): a row's highest variable has the character of its other ones.
        rows: dict[int, int] = {}
        for parity in sorted(parities):
            while parity and (top := parity.bit_length() - 1) in rows:
                parity ^= rows[top]
            if parity:
                rows[top] = parity
        self._characters: list[int] = []
        for axis in range(size):
            own = [1 << axis] if axis not in rows else []
            own += (self._characters[i] for i in _axes(rows.get(axis, 0)) if i != axis)
            self._characters.append(reduce(xor, own, 0))
        self.count = size - len(rows)
        self.lone = set(range(size)).difference(_axes(reduce(or_, parities, 0)))

    def character(self, monomial: Monomial) -> int:
        """0 for an invariant one. That of a product is the exclusive or."""
        return reduce(xor, map(self._characters.__getitem__, monomial), 0)

    def generators(self) -> list[set[int]]:
        """The variables that each of the `count` changes negates."""
        found: dict[int, set[int]] = {}
        for axis, character in enumerate(self._characters):
            for change in _axes(character):
                found.setdefault(change, set()).add(axis)
        return list(found.values())

    def classes(self, monomials: Iterable[Monomial]) -> list[list[Monomial]]:
        found: dict[int, list[Monomial]] = {}
        for a in monomials:
            found.setdefault(self.character(a), []).append(a)
        return list(found.values())


def _parity(monomial: Monomial) -> int:
    return reduce(xor, (1 << axis for axis in monomial), 0)


def _axes(parity: int) -> Iterable[int]:
    while parity:
        yield (top := parity.bit_length() - 1)
        parity ^= 1 << top
