"""A constraint whose free coefficients are a row of a table, until someone looks at them."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

from clrs.algebra.entries import Entry
from clrs.algebra.value_table import TableRow
from clrs.problem.problem import Constraint
from clrs.support.cached import cached_property


class TabulatedConstraint(Constraint):
    """Polynomial i of the table goes with the free variable names[i]."""

    def __init__(
        self, rhs: Any, psd: Mapping[Any, Any], names: Sequence[Hashable], row: TableRow, name: str
    ) -> None:
        super().__init__(rhs, psd, name=name)
        self._names, self._row = names, row
        del self.free

    @cached_property
    def free(self) -> dict[Hashable, Entry]:
        return dict(zip(self._names, self._row.table.exact[self._row.point], strict=True))

    def _table_row(self, free_names: list[Hashable]) -> TableRow | None:
        return self._row if self._is_unread() and self._names == free_names else None

    def _free_names(self) -> Collection[Hashable]:
        return self._names if self._is_unread() else self.free

    def _free_sources(self) -> Iterable[Entry]:
        if self._is_unread():
            return [self._row.table.powers.scalings[self._row.point]]
        return self.free.values()

    def _is_unread(self) -> bool:
        """Once they are read, the coefficients may also have been changed."""
        return "free" not in vars(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """As a plain constraint."""
        state = {key: value for key, value in vars(self).items() if key not in ("_names", "_row")}
        return object.__new__, (Constraint,), state | {"free": self.free}
