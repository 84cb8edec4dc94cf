"""The one entry point for problem files."""

import os

from clrs.formats.sdpa import parse_sdpa
from clrs.formats.source import load_source
from clrs.model.problem import Problem


def read(path: str | os.PathLike[str]) -> Problem:
    """Read an SDPA file, sparse or dense, plain or compressed, keeping its numbers exact.

    The problem returned is the file's dual: maximize <F_0, Y> subject to <F_i, Y> = c_i.
    PSD block b is the variable `b`, and entry i of a diagonal block b is the scalar variable
    `(b, i)`, both counted from 1.

    Raises `FormatError` for a malformed file and `OSError` for one that cannot be opened.
    """
    return parse_sdpa(load_source(path))
