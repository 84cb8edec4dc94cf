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
_BOUNDS = ("lowerBound", "upperBound")
_PRINTED = ("xVec", "xMat", "yMat")
_FIRST_FIELD = re.compile(r"[^\s,;]*")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


class Parameter(NamedTuple):
    value: fmpq
    line: int


class Parameters(NamedTuple):
    """The contents of a parameter file: `numbers` by SDPA's names, and the NOPRINT outputs.

    Infinite bounds are left out. `precision` is there if an eleventh line begins with a number.
    """

    numbers: dict[str, Parameter]
    unprinted: set[str]


def read_parameters(path: str | os.PathLike[str]) -> Parameters:
    source = load_source(path)
    source.require_modest_exponents()
    lines = [(k, line.strip()) for k, line in enumerate(source.text.split("\n"), 1) if line.strip()]
    fields = [_FIRST_FIELD.findall(line)[0] for _, line in lines]
    names = list(_NAMES)
    if len(fields) > len(names) and re.match(r"[+-]?\.?\d", fields[len(names)]):
        names.append("precision")  # plain SDPA goes on with its print formats
    numbers = {}
    for name, field, (number, line) in zip(names, fields, lines, strict=False):
        if name in _BOUNDS and _INFINITY.fullmatch(field):
            continue
        if re.match(r"[+-]?\d+,\d", line):
            raise source.error(f"{name} has a decimal comma, where a point is needed", number)
        try:
            numbers[name] = Parameter(parse_decimal(re.sub(r"(?<=[\d.])[dD]", "e", field)), number)
        except ModelError as error:
            raise source.error(f"expected {name}: {error}", number) from None
    if len(lines) < len(names):
        last_line = lines[-1][0] if lines else 1
        raise source.error(f"the file ends before {names[len(lines)]}", last_line)
    formats = zip(_PRINTED, fields[len(names) :], strict=False)
    return Parameters(numbers, {name for name, text in formats if text == "NOPRINT"})
