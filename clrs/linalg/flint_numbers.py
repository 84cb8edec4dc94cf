"""The extension's bulk conversion of flint numbers, if this python-flint is built as it expects."""

import sys
from functools import cache
from types import ModuleType
from typing import Any

import flint
from flint import arb, arb_mat, fmpq, fmpz, fmpz_mat

# For each class: the size of its objects, and of FLINT's structure at their end.
_SIZES = {fmpz: (24, 8), fmpq: (32, 16), arb: (72, 48), arb_mat: (56, 32), fmpz_mat: (56, 32)}


@cache
def bulk_converter(extension: ModuleType) -> Any:
    """None where numbers must be converted one by one."""
    same_sizes = all(kind.__basicsize__ == whole for kind, (whole, _) in _SIZES.items())
    if not same_sizes or not vars(flint)["__FLINT_VERSION__"].startswith("3."):
        return None
    classes = ((kind, whole - own) for kind, (whole, own) in _SIZES.items())
    try:
        return extension.FlintNumbers(sys.modules[arb.__module__].__file__, *classes)
    except ImportError:
        return None
