"""All that a run remembers from step to step, so that it can be saved and resumed."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

Counters = Mapping[str, int]
_R = TypeVar("_R")


class Memory:
    """Each part of a run keeps its own record here: a dataclass of integers and flags.

    A field is saved under its name, so names must differ between records, and must not change.
    """

    def __init__(self, saved: Counters | None = None) -> None:
        self._saved = {key.replace(" ", "_"): value for key, value in (saved or {}).items()}
        self._records: dict[Any, Any] = {}

    def record(self, kind: type[_R]) -> _R:
        if kind not in self._records:
            names = {field.name for field in fields(kind)} & self._saved.keys()  # type: ignore[arg-type]
            self._records[kind] = kind(**{name: self._saved[name] for name in names})
        record: _R = self._records[kind]
        return record

    def counters(self) -> Counters:
        items = (item for record in self._records.values() for item in vars(record).items())
        return self._saved | {name: value for name, value in items if value is not None}
