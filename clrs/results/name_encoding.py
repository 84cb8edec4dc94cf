"""Variable names as JSON, and back."""

import json
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import Any

_COLLECTIONS = {"tuple": tuple, "frozenset": frozenset}


@dataclass(frozen=True)
class SavedName:
    """Stands for a name of the user's own type, which a file cannot bring back."""

    text: str

    def __repr__(self) -> str:
        return self.text


def encode_name(name: Hashable) -> Any:
    if name is None or isinstance(name, str | bool):
        return name
    if isinstance(name, Integral):
        return int(name)
    if isinstance(name, tuple):
        return {"tuple": list(map(encode_name, name))}
    if isinstance(name, frozenset):
        return {"frozenset": sorted(map(encode_name, name), key=json.dumps)}
    if isinstance(name, float):
        return {"float": name.hex()}
    if isinstance(name, bytes):
        return {"bytes": name.hex()}
    if isinstance(name, Fraction):
        return {"fraction": [name.numerator, name.denominator]}
    return {"other": repr(name)}


def decode_name(value: Any) -> Hashable:
    if value is None or isinstance(value, str | int):
        return value
    [(kind, content)] = dict.items(value)
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](map(decode_name, content))  # type: ignore[no-any-return]
    decoders: dict[str, Any] = {
        "float": float.fromhex,
        "bytes": bytes.fromhex,
        "fraction": lambda pair: Fraction(int(pair[0]), int(pair[1])),
        "other": lambda text: SavedName(str(text)),
    }
    return decoders[kind](content)  # type: ignore[no-any-return]


def name_key(name: Hashable) -> str:
    """Returns a key that is equal for a name and for that name after saving and loading."""
    return json.dumps(encode_name(name))
