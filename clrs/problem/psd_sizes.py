"""The size of each PSD variable, inferred from its coefficients."""

from collections.abc import Hashable
from typing import NamedTuple

from clrs.numbers.real import to_integer
from clrs.problem.coefficients import Block
from clrs.support.errors import ModelError


class _Sighting(NamedTuple):
    size: int
    where: str


class SizeTable:
    """Collects the size of every coefficient, and refuses sizes that disagree."""

    def __init__(self) -> None:
        self._grids: dict[Hashable, int] = {}
        self._whole: dict[Hashable, _Sighting] = {}
        self._sub_block: dict[Hashable, _Sighting] = {}

    def record(self, key: Hashable, size: int | None, where: str) -> None:
        name, grid, seen, what = key, 0, self._whole, "coefficient"
        if isinstance(key, Block):
            name, seen, what = key.name, self._sub_block, "sub-block"
            if isinstance(name, Block):
                raise ModelError(f"{key!r}: a sub-block cannot be cut again")
            grid = 1 + max(to_integer(index, f"an index of {key!r}") for index in (key.r, key.s))
        self._grids[name] = max(grid, self._grids.get(name, 0))
        if size is None:
            return
        first = seen.get(name) or seen.setdefault(name, _Sighting(size, where))
        if first.size != size:
            raise ModelError(
                f"PSD variable {name!r} has a {size} x {size} {what}, "
                f"but a {first.size} x {first.size} one in {first.where}"
            )

    def resolve(self) -> dict[Hashable, int]:
        """The number of rows of each variable, in order of first appearance."""
        return {name: self._size(name, grid) for name, grid in self._grids.items()}

    def _size(self, name: Hashable, grid: int) -> int:
        whole, sub_block = self._whole.get(name), self._sub_block.get(name)
        if sub_block is None:
            if whole is None:
                raise ModelError(f"PSD variable {name!r} has no size: each LowRank of it is empty")
            return whole.size
        if whole is not None and whole.size != grid * sub_block.size:
            raise ModelError(
                f"PSD variable {name!r} is {whole.size} x {whole.size} in {whole.where}, but its "
                f"Block keys make a {grid} x {grid} grid of sub-blocks, which are "
                f"{sub_block.size} x {sub_block.size} in {sub_block.where}"
            )
        return grid * sub_block.size
