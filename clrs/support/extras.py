"""Packages that only some features need."""

import importlib
from typing import Any


class MissingExtra(ImportError):
    """An optional package is not installed. The message says what to install."""


def import_extra(module: str, extra: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name not in (package, module):
            raise
        raise MissingExtra(
            f"this needs {package}, from the extra {extra!r}: pip install {package}"
        ) from None
