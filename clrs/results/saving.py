"""Results as JSON files, bit for bit. The format is described in docs/long-runs.md."""

import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

from flint import acb_mat, arb, arb_mat

from clrs.linalg.scalars import to_dyadic
from clrs.results.name_encoding import encode_name
from clrs.results.status import Reason
from clrs.support.atomic_write import write_atomically

FORMAT, VERSION = "clrs-result", 3
REAL_FIELDS = ("primal_objective", "dual_objective", "duality_gap", "primal_error", "dual_error")
PLAIN_FIELDS = {
    "message": str,
    "iterations": int,
    "time": float,
    "prec": int,
    "backend": str,
    "kernel": str,
}
_MESSAGES_OF_VERSION_1 = {
    "Optimal solution": Reason.Optimal,
    "Analytic center": Reason.Centre,
    "Primal feasible": Reason.PrimalFeasible,
    "Dual feasible": Reason.DualFeasible,
    "Reached max_iterations": Reason.IterationLimit,
    "Reached time_limit": Reason.TimeLimit,
    "The primal step": Reason.PrimalStep,
    "The dual step": Reason.DualStep,
    "Numerical breakdown": Reason.Breakdown,
    "Interrupted": Reason.Interrupt,
    "Stopped by the callback": Reason.Callback,
    "This is a checkpoint": Reason.Checkpoint,
}


def reason_in_version_1(message: str) -> Reason:
    """Infers the reason for stopping from the message, as format version 1 stores none."""
    known = (r for start, r in _MESSAGES_OF_VERSION_1.items() if message.startswith(start))
    return next(known, Reason.MuLimit)


def save(fields: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Writes a result, given as the dict of its fields, to a JSON file."""
    memory, inner, notes = fields["_resumption"]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "status": fields["status"].name,
        "error_code": int(fields["error_code"]),
        "reason": fields["_reason"].name,
        **{name: fields[name] for name in (*PLAIN_FIELDS, *REAL_FIELDS, "timings")},
        "history": [vars(row) for row in fields["history"]],
        "solution": _named(fields),
        "ray": fields["ray"] and _named(fields["ray"]._asdict()),
        "chain": [_named(link._asdict()) for link in fields["chain"]],
        "memory": memory,
        "presolved": inner and inner._asdict(),
        "notes": {key: list(map(str, values)) for key, values in notes.items()},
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
