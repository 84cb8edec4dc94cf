"""The documents of a polynomial matrix program: one file, or those of an .nsv list."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from clrs.formats.documents import DocumentNode, parse_json
from clrs.formats.sdpb.xml_reader import parse_xml
from clrs.support.errors import FormatError
from clrs.support.file_text import Kind, Source, load_source

MAX_LIST_DEPTH = 32  # far above any real use; bounds the recursion
MAX_LISTED_FILES = 100_000  # nested lists could otherwise repeat files exponentially often


def documents_of(source: Source) -> Iterator[DocumentNode]:
    return _documents(source, (), iter(range(MAX_LISTED_FILES)))


def _documents(
    source: Source, above: tuple[Path, ...], allowance: Iterator[int]
) -> Iterator[DocumentNode]:
    if source.kind is Kind.MATHEMATICA:
        raise source.error(
            "this is SDPB's Mathematica format (.m), which is not read. Write the program in "
            "SDPB's JSON or XML format, and give that",
            1,
        )
    if source.kind is not Kind.LIST:
        source.require_modest_exponents()
        yield parse_json(source) if source.kind is Kind.JSON else parse_xml(source)
        return
    path = Path(source.name)
    above = (*above, path.resolve())
    entries = re.split(r"[\0\n]", source.text)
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
        listed = load_source(member)
        if listed.kind is Kind.SDPA:
            raise FormatError(f"{place}: {entry!r} is neither JSON nor XML")
        yield from _documents(listed, above, allowance)
