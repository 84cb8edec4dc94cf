"""Results as JSON files, bit for bit. The format is described in docs/long-runs.md."""

import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

from flint import acb_mat, arb, arb_mat

from clrs.atomic import write_atomically
from clrs.linalg.scalars import to_dyadic
from clrs.solver.names import encode_name

FORMAT, VERSION = "clrs-result", 1
REAL_FIELDS = ("primal_objective", "dual_objective", "duality_gap", "primal_error", "dual_error")
PLAIN_FIELDS = {
    "message": str,
    "iterations": int,
    "time": float,
    "prec": int,
    "backend": str,
    "kernel": str,
}


def save(fields: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """`fields` are those of a result."""
    memory, inner = fields["_resumption"]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "status": fields["status"].name,
        "error_code": int(fields["error_code"]),
        **{name: fields[name] for name in (*PLAIN_FIELDS, *REAL_FIELDS, "timings")},
        "history": [vars(row) for row in fields["history"]],
        "solution": _named(fields),
        "ray": fields["ray"] and _named(fields["ray"]._asdict()),
        "memory": memory,
        "presolved": inner and inner._asdict(),
    }
    write_atomically(path, _lines(document))


def _named(sides: Mapping[str, Any]) -> dict[str, Any]:
    pairs = {side: [[encode_name(k), v] for k, v in sides[side].items()] for side in "XyY"}
    return {"x": sides["x"], **pairs}


def _lines(document: dict[str, Any]) -> Iterator[str]:
    for index, (key, value) in enumerate(document.items()):
        yield f'{"," if index else "{"}\n"{key}": {json.dumps(value, default=_encode)}'
    yield "\n}\n"


def _encode(value: arb | arb_mat | acb_mat) -> Any:
    if isinstance(value, acb_mat):
        return {"real": value.real, "imag": value.imag}
    if isinstance(value, arb_mat):
        return [row[: i + 1] for i, row in enumerate(value.tolist())]
    mantissa, exponent = to_dyadic(value, 0)
    return f"{mantissa:#x}p{exponent:+d}"
