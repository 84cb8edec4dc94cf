"""The PSD matrices that permutations keep, in block-diagonal form (Schrijver 1979).

For each irreducible module, take the maps P_a from its own orbit to its copies. An invariant matrix
is PSD exactly if it is the sum, over the modules, of  sum Z[a, b] P_a^T P_b  with a PSD matrix Z.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from clrs.groups.modules import Copy, Modules
from clrs.groups.orbitals import Moves, least_in_orbits
from clrs.support.cached import cached_property

# For each block: the coefficients of its entries (a, b), with a >= b.
Coefficients = dict[int, dict[tuple[int, int], fmpq]]


class InvariantMatrices:
    """The symmetric matrices Y with Y[p[i], p[j]] = Y[i, j] for each of the permutations p.

    `orbits` are in the order of their least points. Each of the `blocks` lists its copies, with the
    numbers of their orbits. A block's own orbit is that of its first copy.
    """

    def __init__(self, permutations: Sequence[Sequence[int]]) -> None:
        self.permutations, self.size = [list(p) for p in permutations], len(permutations[0])
        self._modules, self._coefficients = Modules(), dict[tuple[int, int], Coefficients]()
        least = least_in_orbits([np.array(p) for p in permutations])
        self._orbit_of = np.unique(least, return_inverse=True)[1]
        self.orbits = [np.flatnonzero(least == first) for first in np.unique(least)]
        self._places = np.zeros(self.size, int)  # of each point in its orbit
        for orbit in self.orbits:
            self._places[orbit] = np.arange(len(orbit))
        by_module: dict[int, list[tuple[int, Copy]]] = {}
        # A module is split more surely in a small orbit, where it occurs less often.
        for k in sorted(range(len(self.orbits)), key=lambda k: len(self.orbits[k])):
            for number, copy in self._modules.copies_in(self._moves(self.orbits[k])):
                by_module.setdefault(number, []).append((k, copy))
        self.blocks = list(by_module.values())

    def __reduce__(self) -> tuple[Any, ...]:
        return InvariantMatrices, (self.permutations,)

    def _moves(self, orbit: Any) -> Moves:
        return tuple(
            tuple((2 * self._places[np.array(p)[orbit]]).tolist()) for p in self.permutations
        )

    @cached_property
    def _orbitals(self) -> Any:
        moves = tuple(tuple(2 * k for k in p) for p in self.permutations)
        return self._modules.orbitals(moves, moves)

    @cached_property
    def firsts(self) -> Any:
        """For each entry, the place i * size + j of the first entry that always equals it."""
        firsts = self._orbitals.firsts[self._orbitals.numbers]
        return np.minimum(firsts, firsts.T)

    def coefficients(self, i: int, j: int) -> Coefficients:
        """Y[i, j] as a combination of the entries of the blocks."""
        if (i, j) not in self._coefficients:
            self._coefficients[i, j] = found = {}
            for number, block in enumerate(self.blocks):
                (rows, left), (columns, right) = self._columns(block, i), self._columns(block, j)
                entries: dict[tuple[int, int], fmpq] = {}
                products = (left * right.transpose()).tolist() if rows and columns else []
                for a, row in zip(rows, products, strict=False):
                    for b, c in zip(columns, row, strict=True):
                        place = max(a, b), min(a, b)
                        entries[place] = entries.get(place, 0) + c
                found[number] = {place: c for place, c in entries.items() if c}
        return self._coefficients[i, j]

    def _columns(self, block: list[tuple[int, Copy]], point: int) -> tuple[list[int], fmpq_mat]:
        """The numbers a of the maps P_a into this point's orbit, and their columns at it."""
        rows = [a for a, (orbit, _) in enumerate(block) if orbit == self._orbit_of[point]]
        copies, column = (block[a][1] for a in rows), np.s_[:, self._places[point]]
        return rows, fmpq_mat([list(c.orbitals.entries(c.map, column)) for c in copies])

    def first_rows(self, orbit: int) -> Iterator[tuple[int, fmpq_mat]]:
        """The blocks whose own orbit this is, each with the first rows of its P_a as columns.

        They have one entry for each orbital that begins in that orbit, in order.
        """
        ends = self.orbital_ends(orbit)
        for number, block in enumerate(self.blocks):
            if block[0][0] == orbit:
                rows = [
                    [c.first[self._places[q]] if self._orbit_of[q] == k else 0 for k, c in block]
                    for q in ends
                ]
                yield number, fmpq_mat(rows)

    def orbital_ends(self, orbit: int) -> list[int]:
        """For each orbital that begins in this orbit, the q of its first pair (p, q)."""
        row = self._orbitals.numbers[self.orbits[orbit][0]]
        return sorted(np.unique(row, return_index=True)[1].tolist())
