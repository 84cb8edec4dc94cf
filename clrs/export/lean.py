"""A proof as a theorem of Lean."""

from typing import Any


def lean_text(document: dict[str, Any]) -> str:
    raise NotImplementedError
