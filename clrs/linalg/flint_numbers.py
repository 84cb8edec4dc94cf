"""The extension's bulk conversion of flint numbers, if this python-flint is built as it expects."""

import sys
from functools import cache
from types import ModuleType
from typing import Any

import flint
import numpy as np
from flint import arb, arb_mat, fmpq, fmpz, fmpz_mat

# For each class: the size of its objects, and of FLINT's structure at their end.
_SIZES = {fmpz: (24, 8), fmpq: (32, 16), arb: (72, 48), arb_mat: (56, 32), fmpz_mat: (56, 32)}


@cache
def bulk_converter(extension: ModuleType) -> Any:
    """Returns the extension's converter, or None if numbers must be converted one by one."""
    same_sizes = all(kind.__basicsize__ == whole for kind, (whole, _) in _SIZES.items())
    if not same_sizes or not vars(flint)["__FLINT_VERSION__"].startswith("3."):
        return None
    classes = ((kind, whole - struct) for kind, (whole, struct) in _SIZES.items())
    try:
        converter = extension.FlintNumbers(sys.modules[arb.__module__].__file__, *classes)
    except ImportError:
        return None
    # Reading comes first, since writing to an object with another layout would damage it.
    return converter if _reads_correctly(converter) and _survives_round_trip(converter) else None


def _rows(converter: Any, values: list[Any]) -> Any:
    """The values as numbers of two limbs. A row that the converter declines is zero."""
    rows = np.zeros((len(values), 3), np.uint64)
    converter.read(rows, values)
    return rows


def _reads_correctly(converter: Any) -> bool:
    """Whether flint's numbers are read as the equal Python integers are."""
    integers = [-3, 2**40 + 1]
    expected = _rows(converter, integers)
    return all(
        np.array_equal(_rows(converter, list(map(kind, integers))), expected)
        for kind in (fmpz, fmpq, arb)
    )


def _survives_round_trip(converter: Any) -> bool:
    """Whether short and long numbers come back unchanged, as balls and in matrices."""
    long = 2**100 + 1
    values = [fmpz(7), fmpz(-long), fmpq(-5, 8), fmpq(long, 2**90), arb(0), arb((long, -300))]
    dyadics = (7, 0), (-long, 0), (-5, -3), (long, -90), (0, 0), (long, -300)
    balls = list(map(arb, dyadics))
    rows, integers = _rows(converter, values), fmpz_mat(2, 3)
    return bool(
        converter.balls(rows) == balls
        and converter.matrix(rows, 2, 3).tolist() == [balls[:3], balls[3:]]
        and converter.read_decimals(integers, 3, [["1", "-2.5"], ["0", "3", f"{long}"]]) == -1
        and integers.tolist() == [[10, -25, 0], [0, 30, 10 * long]]
    )
