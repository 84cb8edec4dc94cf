"""Immutable lists that can be extended in constant time. They hold the parts of long sums."""

from typing import Any, TypeAlias, TypeVar

_T = TypeVar("_T")
# The last item, and then the list of the earlier ones or None.
LinkedList: TypeAlias = tuple[_T, Any]


def items_of(linked: LinkedList[_T] | None) -> list[_T]:
    """The items, from the earliest to the last."""
    items = []
    while linked is not None:
        item, linked = linked
        items.append(item)
    return items[::-1]
