"""Pickles that hold only what the user gave, with a version."""

from collections.abc import Callable
from typing import Any, ClassVar

State = dict[str, Any]

_VERSION = 1
# By the name of a class: what turns the state in a pickle with no version into that of version 1.
MIGRATIONS: dict[str, Callable[[State], State]] = {}


class Stored:
    """A class whose pickles hold just the attributes in `_stored`. All others are derived again."""

    _stored: ClassVar[tuple[str, ...]]

    def __getstate__(self) -> State:
        return {"version": _VERSION} | {name: getattr(self, name) for name in self._stored}

    def __setstate__(self, state: State) -> None:
        if "version" not in state:
            state = MIGRATIONS[type(self).__name__](state)
        elif (version := state.pop("version")) > _VERSION:
            raise ValueError(f"this pickle has the version {version}, and needs a later clrs")
        vars(self).update(state)
