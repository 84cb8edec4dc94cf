"""Connected components, by union-find."""

from collections.abc import Hashable, Iterable


def connected_groups(keys_of_item: Iterable[Iterable[Hashable]]) -> list[list[int]]:
    """The items' numbers, grouped so that items with a key in common are together."""
    parent: list[int] = []
    first_with_key: dict[Hashable, int] = {}

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = item = parent[parent[item]]
        return item

    for item, keys in enumerate(keys_of_item):
        parent.append(item)
        for key in keys:
            parent[root(item)] = root(first_with_key.setdefault(key, item))
    groups: dict[int, list[int]] = {}
    for item in range(len(parent)):
        groups.setdefault(root(item), []).append(item)
    return list(groups.values())
