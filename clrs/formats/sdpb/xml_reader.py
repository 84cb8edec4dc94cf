"""SDPB's XML format, translated into the shape of its JSON format."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring
from xml.parsers import expat

from clrs.formats.documents import MATRICES, DocumentNode, Keys
from clrs.support.errors import FormatError
from clrs.support.file_text import Source

# Without it a file may begin with blank lines. Its own line ends stay, for the count.
_DECLARATION = re.compile(r"<\?xml[^>]*\?>")
_NUMBER_LISTS = ("samplePoints", "sampleScalings", "reducedSampleScalings")
_BASES = ("bilinearBasis", "bilinearBasis_0", "bilinearBasis_1")
_JOINT = "|"
_REQUIRED = ("rows", "cols", "elements")


def parse_xml(source: Source) -> DocumentNode:
    """Parses the document. Lists of coefficients are first joined, which is much quicker."""
    if _JOINT not in source.text and "&" not in source.text and "<![" not in source.text:
        joined = source.text.replace("</coeff><coeff>", _JOINT)
        if joined.count("</coeff>") > 2 * joined.count("</polynomial>"):
            joined = re.sub(r"</coeff>(\s+)<coeff>", rf"\1{_JOINT}", joined)
        with suppress(FormatError):  # found again below, with its place
            document = _Translator(Source(source.name, joined), _JOINT).document()
            return document._replace(
                source=source, locate=lambda keys: _Translator(source).document().locate(keys)
            )
    return _Translator(source).document()


class _Translator:
    def __init__(self, source: Source, joint: str | None = None) -> None:
        self._source, self._joint = source, joint
        # Entities can expand without bound, or name other files.
        if declared := re.search(r"<!(DOCTYPE|ENTITY)", source.text):
            line = source.line_of(declared.start())
            raise source.error("XML entities and document types are not read", line)
        self._text = _DECLARATION.sub(lambda m: "\n" * m[0].count("\n"), source.text, count=1)
        try:
            self._root = fromstring(self._text)
        except ParseError as error:
            message = f"invalid XML: {expat.ErrorString(error.code)}"
            raise source.error(message, error.position[0]) from None
        self._origins: dict[Keys, Element] = {(): self._root}

    def document(self) -> DocumentNode:
        if self._root.tag != "sdp":
            raise self._error(self._root, f"expected <sdp>, found <{self._root.tag}>")
        parts = self._parts(self._root, (), ("objective", "polynomialVectorMatrices"))
        document: dict[str, Any] = {}
        if "objective" in parts:
            document["objective"] = self._texts(parts["objective"], "elt")
        if "polynomialVectorMatrices" in parts:
            matrices = self._children(parts["polynomialVectorMatrices"], "polynomialVectorMatrix")
            document[MATRICES] = [self._matrix(m, (MATRICES, j)) for j, m in enumerate(matrices)]
        return DocumentNode(self._source, self._locate, (), document)

    def _matrix(self, element: Element, keys: Keys) -> dict[str, Any]:
        self._origins[keys] = element
        parts = self._parts(element, keys, (*_REQUIRED, *_NUMBER_LISTS, *_BASES))
        for tag in _REQUIRED:
            if tag not in parts:
                raise self._error(element, f"<{tag}> is missing")
        rows, cols = (
            DocumentNode(self._source, self._locate, (*keys, tag), parts[tag].text or "").integer()
            for tag in ("rows", "cols")
        )
        vectors = self._children(parts["elements"], "polynomialVector")
        if min(rows, cols) < 1 or len(vectors) != rows * cols:
            message = f"{len(vectors)} <polynomialVector> do not make a {rows} x {cols} matrix"
            raise self._error(parts["elements"], message)
        entries: list[list[Any]] = [[] for _ in range(rows)]
        for index, vector in enumerate(vectors):
            row, col = divmod(index, cols)
            self._origins[(*keys, "polynomials", row, col)] = vector
            entries[row].append(self._polynomials(vector))
        return {
            "polynomials": entries,
            **{tag: self._texts(parts[tag], "elt") for tag in _NUMBER_LISTS if tag in parts},
            **{tag: self._polynomials(parts[tag]) for tag in _BASES if tag in parts},
        }

    def _polynomials(self, element: Element) -> list[list[str]]:
        return [self._texts(child, "coeff") for child in self._children(element, "polynomial")]

    def _texts(self, element: Element, tag: str) -> list[str]:
        children = self._children(element, tag)
        for child in children:
            if len(child):
                raise self._error(child, f"expected a number, found <{child[0].tag}>")
        texts = [child.text or "" for child in children]
        if self._joint and texts and tag == "coeff":
            return self._joint.join(texts).split(self._joint)
        return texts

    def _children(self, element: Element, tag: str) -> list[Element]:
        children = element.findall(tag)
        if len(children) < len(element):
            stray = next(child for child in element if child.tag != tag)
            raise self._error(stray, f"expected <{tag}>, found <{stray.tag}>")
        if element.text and element.text.strip():
            raise self._error(element, f"expected <{tag}> in <{element.tag}>, found bare text")
        return children

    def _parts(self, element: Element, keys: Keys, known: Collection[str]) -> dict[str, Element]:
        parts: dict[str, Element] = {}
        for child in element:
            if child.tag not in known:
                raise self._error(child, f"<{child.tag}> is not one of {', '.join(known)}")
            if child.tag in parts:
                raise self._error(child, f"<{child.tag}> is given twice")
            parts[child.tag] = self._origins[(*keys, child.tag)] = child
        return parts

    def _locate(self, keys: Keys) -> str:
        length = max(n for n in range(len(keys) + 1) if keys[:n] in self._origins)
        element = self._origins[keys[:length]]
        for key in keys[length:]:
            if isinstance(key, str):
                break
            element = element[key]
        return f"line {self._line(element)}"

    def _error(self, element: Element, message: str) -> FormatError:
        return self._source.error(message, self._line(element))

    def _line(self, element: Element) -> int:
        """Finds an element's line by a second pass, since the quick parser keeps none."""
        lines: list[int] = []
        parser = expat.ParserCreate()
        parser.StartElementHandler = lambda *_: lines.append(parser.CurrentLineNumber)
        parser.Parse(self._text, True)
        return lines[list(self._root.iter()).index(element)]
