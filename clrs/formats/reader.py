"""The one entry point for problem files."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from clrs.formats.documents import Node, parse_json, parse_xml
from clrs.formats.pmp import build_program
from clrs.formats.sdpa import parse_sdpa
from clrs.formats.source import FormatError, Source, load_source
from clrs.model.problem import Problem

MAX_LIST_DEPTH = 32
MAX_LISTED_FILES = 100_000
_JSON, _XML = re.compile(r'\s*(\{\s*["}]|\[)'), re.compile(r"\s*<")


def read(path: str | os.PathLike[str]) -> Problem:
    """Read an SDPA file, or SDPB's JSON, XML or .nsv list, keeping its numbers exact.

    For an SDPA file the problem is the file's dual: maximize <F_0, Y> subject to <F_i, Y> = c_i.
    PSD block b is the variable `b`, and entry i of a diagonal block b is the scalar variable
    `(b, i)`, both counted from 1. For SDPB's files the free variables are "y1", "y2", ...

    Raises `FormatError` for a malformed file and `OSError` for one that cannot be opened.
    """
    name = os.fspath(path)
    if _is_list(name):
        return build_program(name, _listed_documents(Path(name), (), iter(range(MAX_LISTED_FILES))))
    source = load_source(path)
    document = _document(source)
    return parse_sdpa(source) if document is None else build_program(name, [document])


def _is_list(name: str) -> bool:
    return name.lower().endswith(".nsv")


def _document(source: Source) -> Node | None:
    if _JSON.match(source.text):
        return parse_json(source)
    return parse_xml(source) if _XML.match(source.text) else None


def _listed_documents(
    path: Path, above: tuple[Path, ...], allowance: Iterator[int]
) -> Iterator[Node]:
    above = (*above, path.resolve())
    entries = re.split(r"[\0\n]", load_source(path, binary=True).text)
    for number, entry in enumerate(filter(None, map(str.strip, entries)), 1):
        member, place = path.parent / entry, f"{path}, entry {number}"
        if not os.path.isfile(member):
            raise FormatError(f"{place}: {entry[:200]!r} is not a file")
        if next(allowance, None) is None or len(above) > MAX_LIST_DEPTH:
            raise FormatError(
                f"{place}: a list may have {MAX_LISTED_FILES} files and {MAX_LIST_DEPTH} levels"
            )
        if member.resolve() in above:
            raise FormatError(f"{place}: {entry!r} includes itself")
        if _is_list(entry):
            yield from _listed_documents(member, above, allowance)
        elif (document := _document(load_source(member))) is not None:
            yield document
        else:
            raise FormatError(f"{place}: {entry!r} is neither JSON nor XML")
