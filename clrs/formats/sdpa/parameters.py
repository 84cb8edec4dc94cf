"""SDPA's parameter file: one value a line, each followed by any text."""

import os
import re
from typing import NamedTuple

from flint import fmpq

from clrs.numbers.real import parse_decimal
from clrs.support.errors import ModelError
from clrs.support.file_text import load_source

_NAMES = (
    *("maxIteration", "epsilonStar", "lambdaStar", "omegaStar", "lowerBound", "upperBound"),
    *("betaStar", "betaBar", "gammaStar", "epsilonDash"),
)
_FIRST_FIELD = re.compile(r"[^\s,;]*")


class Parameter(NamedTuple):
    value: fmpq
    line: int


def read_parameters(path: str | os.PathLike[str]) -> dict[str, Parameter]:
    """By SDPA's names. `precision` is there if an eleventh line begins with a number."""
    source = load_source(path)
    source.require_modest_exponents()
    lines = [(k, line.strip()) for k, line in enumerate(source.text.split("\n"), 1) if line.strip()]
    found = {}
    for name, (number, line) in zip((*_NAMES, "precision"), lines, strict=False):
        field = _FIRST_FIELD.findall(line)[0]
        if name == "precision" and not field[:1].isdigit():
            break  # plain SDPA has its print formats here
        if re.match(r"[+-]?\d+,\d", line):
            raise source.error(f"{name} has a decimal comma, where a point is needed", number)
        try:
            found[name] = Parameter(parse_decimal(re.sub("[dD]", "e", field)), number)
        except ModelError as error:
            raise source.error(f"expected {name}: {error}", number) from None
    for name in _NAMES[len(found) :]:
        raise source.error(f"the file ends before {name}", lines[-1][0] if lines else 1)
    return found
