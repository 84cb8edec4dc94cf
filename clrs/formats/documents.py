"""A tree of lists, dicts and strings, as JSON has it, whose nodes know their place for errors."""

import json
import re
import warnings
from collections.abc import Callable
from reprlib import repr as quote
from typing import Any, NamedTuple

from flint import fmpq

from clrs.numbers.real import parse_decimal
from clrs.support.errors import FormatError, ModelError
from clrs.support.file_text import Source

MATRICES = "PositiveMatrixWithPrefactorArray"

Keys = tuple[str | int, ...]


class DocumentNode(NamedTuple):
    """A value in a document, with the `keys` that lead to it. `locate` finds its place."""

    source: Source
    locate: Callable[[Keys], str]
    keys: Keys
    value: Any

    def error(self, message: str) -> FormatError:
        return FormatError(f"{self.source.name}, {self.locate(self.keys)}: {message}")

    def _child(self, key: str | int) -> "DocumentNode":
        return DocumentNode(self.source, self.locate, (*self.keys, key), self.value[key])

    def _expect(self, kind: type, what: str) -> Any:
        if not isinstance(self.value, kind):
            raise self.error(f"expected {what}, found {quote(self.value)}")
        return self.value

    def items(self) -> list["DocumentNode"]:
        return list(map(self._child, range(len(self._expect(list, "a list")))))

    def fields(self, *known: str) -> dict[str, "DocumentNode"]:
        given = self._expect(dict, "an object")
        for key in given.keys() - known:
            warnings.warn(str(self.error(f"the unknown key {quote(key)} is ignored")), stacklevel=2)
        return {key: self._child(key) for key in known if key in given}

    def number(self) -> fmpq:
        try:
            return parse_decimal(self._expect(str, "a number").strip())
        except ModelError as error:
            raise self.error(str(error)) from None

    def significant_digits(self) -> int:
        """How many digits of the number are written, from the first that is not zero."""
        mantissa = self._expect(str, "a number").lower().partition("e")[0]
        return len(re.sub(r"\D", "", mantissa).lstrip("0"))

    def integer(self) -> int:
        number = self.number()
        if number.q != 1 or abs(number) > 10**18:
            raise self.error(f"expected an integer, found {quote(self.value)}")
        return int(number.p)

    def count_of_numbers(self) -> int:
        return len(self._expect(list, "a list of numbers"))

    def numbers(self) -> list[fmpq]:
        values = self._expect(list, "a list of numbers")
        try:
            if set(map(type, values)) == {str}:
                return list(map(parse_decimal, map(str.strip, values)))
        except ModelError:
            pass  # found again below, with its place
        return [item.number() for item in self.items()]


def _json_path(keys: Keys) -> str:
    path = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
    return f"at {path.lstrip('.') or 'the top level'}"


def parse_json(source: Source) -> DocumentNode:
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
        tree = json.loads(source.text, object_pairs_hook=without_repeats, **as_text)
    except json.JSONDecodeError as error:
        raise source.error(
            f"invalid JSON at column {error.colno}: {error.msg}", error.lineno
        ) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply", 1) from None
    return DocumentNode(source, _json_path, (), tree)
