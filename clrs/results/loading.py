"""Reading saved results, which may be damaged."""

import json
import os
import re
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from flint import acb, acb_mat, arb, arb_mat, fmpq

from clrs.linalg.precision import MAX_PREC, MIN_PREC
from clrs.numbers.real import negated
from clrs.results.history import Iteration
from clrs.results.name_encoding import decode_name
from clrs.results.result import CLRSResults, Ray, Resumption
from clrs.results.saving import FORMAT, PLAIN_FIELDS, REAL_FIELDS, VERSION, reason_in_version_1
from clrs.results.status import ErrorCode, Reason, Status
from clrs.sdp.point import Solution
from clrs.support.errors import FormatError
from clrs.support.file_text import load_source

_NUMBER = re.compile(r"(-?0x[0-9a-f]{1,1100000})p([+-]\d{1,9})", re.ASCII)
_RATIO = re.compile(r"-?\d+(/[1-9]\d*)?", re.ASCII)
_COLUMNS: dict[str, Any] = {field.name: field.type for field in fields(Iteration)}


def load(path: str | os.PathLike[str]) -> CLRSResults:
    """Read a result that `result.save` or a checkpoint wrote."""
    source = load_source(path)
    try:
        document = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(f"this is not a whole saved result: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("this is not a saved result", 1) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise source.error("this is not a saved result", 1)
    if document.get("version") == 1:
        document = _from_version_1(document)
    if document.get("version") == 2:
        document = document | {"version": 3, "chain": []}
    if document.get("version") != VERSION:
        found = f"{document.get('version')!r:.20}"
        raise source.error(f"this clrs reads format versions 1 to {VERSION}, not {found}", 1)

    def field(key: str, decode: Callable[[Any], Any]) -> Any:
        # Only the decoders below run here, on the file's values.
        try:
            return decode(document[key])
        except (LookupError, TypeError, ValueError, ArithmeticError, RecursionError):
            raise FormatError(f"{source.name}, at {key}: the value is missing or damaged") from None

    plain = {name: field(name, _typed(kind)) for name, kind in PLAIN_FIELDS.items()}
    if not MIN_PREC <= plain["prec"] <= 8 * MAX_PREC:
        raise FormatError(f"{source.name}, at prec: the precision is out of range")
    return CLRSResults(
        status=field("status", Status),
        error_code=field("error_code", ErrorCode),
        _reason=field("reason", Reason.__getitem__),
        **plain,
        **{name: field(name, _number) for name in REAL_FIELDS},
        timings=field("timings", lambda given: {k: _typed(float)(v) for k, v in dict.items(given)}),
        history=field("history", lambda rows: list(map(_iteration, rows))),
        **field("solution", _by_name),
        ray=field("ray", lambda given: None if given is None else Ray(**_by_name(given))),
        chain=field("chain", lambda links: tuple(Ray(**_by_name(link)) for link in links)),
        _resumption=Resumption(
            field("memory", lambda given: {k: _small_integer(v) for k, v in dict.items(given)}),
            field("presolved", lambda given: None if given is None else _in_order(given)),
            field("notes", lambda given: {k: list(map(_ratio, v)) for k, v in dict.items(given)}),
        ),
    )


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    reason = reason_in_version_1(str(document.get("message")))
    return document | {"version": 2, "notes": {}, "reason": reason.name}


def _ratio(text: str) -> fmpq:
    if not _RATIO.fullmatch(text):
        raise ValueError(text)
    return fmpq(text)


def _typed(kind: Any) -> Callable[[Any], Any]:
    def decode(value: Any) -> Any:
        if not isinstance(value, kind):
            raise TypeError(value)
        return value

    return decode


def _small_integer(value: Any) -> int:
    if not isinstance(value, int) or abs(value) > 10**8:
        raise ValueError(value)
    return value


def _number(text: str) -> arb:
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise ValueError(text)
    return arb((int(match[1], 16), int(match[2])))


def _variable(given: Any) -> arb_mat | acb_mat:
    if not isinstance(given, dict):
        return _matrix(given)
    real, imag = _matrix(given["real"]), _matrix(given["imag"])
    if real.nrows() != imag.nrows():
        raise ValueError("the parts differ in size")
    every = range(real.nrows())
    entries = [
        acb(real[i, j], imag[i, j] if i >= j else negated(imag[i, j])) for i in every for j in every
    ]
    return acb_mat(len(every), len(every), entries)


def _matrix(rows: list[list[str]]) -> arb_mat:
    if [len(row) for row in rows] != list(range(1, len(rows) + 1)):
        raise ValueError("not a triangle")
    lower, n = [list(map(_number, row)) for row in rows], len(rows)
    return arb_mat(n, n, [lower[max(i, j)][min(i, j)] for i in range(n) for j in range(n)])


def _iteration(row: dict[str, Any]) -> Iteration:
    decoders: Any = {k: _number if kind is arb else _typed(kind) for k, kind in _COLUMNS.items()}
    return Iteration(**{name: decode(row[name]) for name, decode in decoders.items()})


def _by_name(given: dict[str, Any]) -> dict[str, Any]:
    decoders: dict[str, Any] = {"X": _variable, "y": _number, "Y": _variable}
    named = {
        side: {decode_name(k): decode(v) for k, v in given[side]}
        for side, decode in decoders.items()
    }
    return {"x": [list(map(_number, values)) for values in given["x"]], **named}


def _in_order(given: dict[str, Any]) -> Solution:
    x, y = (list(map(_number, given[side])) for side in "xy")
    X, Y = (list(map(_matrix, given[side])) for side in "XY")
    return Solution(x, X, y, Y)
