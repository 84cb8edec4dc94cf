"""Reads a problem file of any supported format."""

import os
from itertools import chain, islice

from clrs.formats.poema import PolynomialProblem, is_poema, parse_poema
from clrs.problem.problem import Problem
from clrs.support.errors import FormatError
from clrs.support.file_text import NOT_CONVERTED, Kind, load_source
from clrs.support.progress_line import activity

_CONVERTED_FILES = ("control.json", "objectives.json", "block_info_0.json")


def read(path: str | os.PathLike[str]) -> Problem:
    """Read an SDPA file, or SDPB's JSON, XML or .nsv list, keeping its numbers exact.

    For an SDPA file the problem is the file's dual: maximize <F_0, Y> subject to <F_i, Y> = c_i.
    PSD block b is the variable `b`, and entry i of a diagonal block b is the scalar variable
    `(b, i)`, both counted from 1. For SDPB's files the free variables are "y1", "y2", ...

    Raises `FormatError` for a malformed file and `OSError` for one that cannot be opened.
    """
    if isinstance(found := read_any(path), Problem):
        return found
    raise FormatError(
        f"{os.fspath(path)}: this is POEMA's polynomial problem, and no semidefinite program. "
        "The command clrs solve reads it"
    )


@activity("reading")
def read_any(path: str | os.PathLike[str]) -> Problem | PolynomialProblem:
    """As `read`, and POEMA's JSON too."""
    if any(os.path.isfile(os.path.join(path, name)) for name in _CONVERTED_FILES):
        raise FormatError(
            f"{os.fspath(path)}: this folder is in SDPB's converted format, which is not read. "
            + NOT_CONVERTED
        )
    source = load_source(path)
    if not source.text.strip():
        raise source.error("the file is empty", 1)
    # Each parser is imported on demand, to keep the start of a program short.
    if source.kind is Kind.SDPA:
        from clrs.formats.sdpa.parser import parse_sdpa

        return parse_sdpa(source)
    from clrs.formats.sdpb.file_lists import documents_of
    from clrs.formats.sdpb.program import build_program

    documents = documents_of(source)
    first = list(islice(documents, 1))
    if source.kind is Kind.JSON and is_poema(first[0]):
        return parse_poema(first[0])
    return build_program(source.name, chain(first, documents))
