"""SDPB's JSON and XML files as one kind of tree, whose nodes know their place for errors."""

import json
import re
import warnings
from dataclasses import dataclass
from reprlib import repr as quote
from typing import Any
from xml.etree import ElementTree

from flint import fmpq

from clrs.errors import ModelError
from clrs.formats.source import FormatError, Source
from clrs.model.numbers import parse_decimal

MATRICES = "PositiveMatrixWithPrefactorArray"
_XML_DECLARATION = re.compile(r"<\?xml[^>]*\?>")


@dataclass(frozen=True)
class Node:
    source: Source
    path: str
    value: Any

    def error(self, message: str) -> FormatError:
        return FormatError(f"{self.source.name}, at {self.path or 'the top level'}: {message}")

    def _expect(self, kind: type, what: str) -> Any:
        if not isinstance(self.value, kind):
            raise self.error(f"expected {what}, found {quote(self.value)}")
        return self.value

    def items(self) -> list["Node"]:
        values = self._expect(list, "a list")
        return [Node(self.source, f"{self.path}[{i}]", value) for i, value in enumerate(values)]

    def fields(self, *known: str) -> dict[str, "Node"]:
        given, prefix = self._expect(dict, "an object"), self.path and self.path + "."
        for key in given.keys() - known:
            warnings.warn(str(self.error(f"the unknown key {quote(key)} is ignored")), stacklevel=2)
        return {key: Node(self.source, prefix + key, given[key]) for key in known if key in given}

    def number(self) -> fmpq:
        try:
            return parse_decimal(self._expect(str, "a number").strip())
        except ModelError as error:
            raise self.error(str(error)) from None

    def integer(self) -> int:
        number = self.number()
        if number.q != 1:
            raise self.error(f"expected an integer, found {quote(self.value)}")
        return int(number.p)

    def numbers(self) -> list[fmpq]:
        values = self._expect(list, "a list of numbers")
        try:
            if all(type(value) is str for value in values):
                return [parse_decimal(value.strip()) for value in values]
        except ModelError:
            pass  # found again below, with its place
        return [item.number() for item in self.items()]


def parse_json(source: Source) -> Node:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                found = list(re.finditer(re.escape(json.dumps(key)), source.text))
                line = source.line_of(found[-1].start()) if found else 1
                raise source.error(
                    f"the key {quote(key)} is twice in one object, here or above", line
                )
            fields[key] = value
        return fields

    try:
        as_text: dict[str, Any] = dict.fromkeys(["parse_float", "parse_int", "parse_constant"], str)
        return Node(
            source, "", json.loads(source.text, object_pairs_hook=without_repeats, **as_text)
        )
    except json.JSONDecodeError as error:
        raise source.error(
            f"invalid JSON at column {error.colno}: {error.msg}", error.lineno
        ) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply", 1) from None


def parse_xml(source: Source) -> Node:
    """The tree that the same program has in JSON."""
    if declared := re.search(r"<!(DOCTYPE|ENTITY)", source.text):
        raise source.error(
            "XML entities and document types are not read", source.line_of(declared.start())
        )
    try:
        root = ElementTree.fromstring(_XML_DECLARATION.sub("", source.text, count=1))
    except ElementTree.ParseError as error:
        raise source.error(f"invalid XML: {error}", error.position[0]) from None
    place = Node(source, "", None)
    if root.tag != "sdp":
        raise place.error(f"expected the element <sdp>, found {quote(root.tag)}")
    tree: dict[str, Any] = {}
    for name, element in _named(place, root, "objective", "polynomialVectorMatrices").items():
        if name == "objective":
            tree[name] = _texts(place, element, "elt")
        else:
            tree[MATRICES] = [
                _xml_matrix(Node(source, f"polynomialVectorMatrix[{j}]", None), matrix)
                for j, matrix in enumerate(_all(place, element, "polynomialVectorMatrix"))
            ]
    return Node(source, "", tree)


def _all(place: Node, parent: ElementTree.Element, tag: str) -> list[ElementTree.Element]:
    children = parent.findall(tag)
    if len(children) < len(parent) or (parent.text or "").strip():
        raise place.error(f"<{parent.tag}> may hold only <{tag}> elements")
    return children


def _texts(place: Node, parent: ElementTree.Element, tag: str) -> list[str | None]:
    return [None if len(child) else child.text for child in _all(place, parent, tag)]


def _named(place: Node, parent: ElementTree.Element, *tags: str) -> dict[str, ElementTree.Element]:
    children = {child.tag: child for child in parent}
    if len(children) < len(parent) or children.keys() - tags:
        raise place.error(
            f"<{parent.tag}> may hold each of {', '.join(tags)} once, and nothing else"
        )
    return children


def _xml_matrix(place: Node, matrix: ElementTree.Element) -> dict[str, Any]:
    def polynomials(parent: ElementTree.Element) -> list[list[str | None]]:
        return [_texts(place, child, "coeff") for child in _all(place, parent, "polynomial")]

    lists = "samplePoints", "sampleScalings"
    parts = _named(place, matrix, "rows", "cols", "elements", *lists, "bilinearBasis")
    if not parts.keys() >= {"rows", "cols", "elements"}:
        raise place.error("a matrix needs <rows>, <cols> and <elements>")
    rows, cols = (
        Node(place.source, f"{place.path}.{n}", parts[n].text).integer() for n in ("rows", "cols")
    )
    entries = [polynomials(entry) for entry in _all(place, parts["elements"], "polynomialVector")]
    if rows != cols or rows < 1 or len(entries) != rows * cols:
        raise place.error(f"{len(entries)} elements do not make a square {rows} x {cols} matrix")
    tree: dict[str, Any] = {
        "polynomials": [entries[r * cols : (r + 1) * cols] for r in range(rows)]
    }
    tree.update({name: _texts(place, parts[name], "elt") for name in lists if name in parts})
    if "bilinearBasis" in parts:
        tree["bilinearBasis"] = polynomials(parts["bilinearBasis"])
    return tree
