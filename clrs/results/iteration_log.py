"""The iteration log."""

import sys

from clrs.results.digits import scientific
from clrs.results.history import Iteration

# Heading, field of Iteration, width, decimals.
_COLUMNS = (
    ("μ", "mu", 11, 3),
    ("P-obj", "primal_objective", 11, 3),
    ("D-obj", "dual_objective", 11, 3),
    ("gap", "duality_gap", 10, 2),
    ("P-error", "P_error", 10, 2),
    ("p-error", "p_error", 10, 2),
    ("d-error", "d_error", 10, 2),
    ("α_p", "alpha_p", 10, 2),
    ("α_d", "alpha_d", 10, 2),
    ("beta", "beta", 10, 2),
)


def _printable(text: str) -> str:
    """Returns the text with escapes for the characters that the console cannot show."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def print_text(text: str) -> None:
    print(_printable(text), flush=True)


def print_heading() -> None:
    headings = [heading for heading, *_ in _COLUMNS]
    if _printable("μα") != "μα":
        headings = [heading.replace("μ", "mu").replace("α", "alpha") for heading in headings]
    cells = (text.rjust(column[2]) for text, column in zip(headings, _COLUMNS, strict=True))
    print(f"{'iter':>5} {'time(s)':>8}", *cells, flush=True)


def print_row(row: Iteration) -> None:
    cells = (
        scientific(getattr(row, name), decimals).rjust(width)
        for _, name, width, decimals in _COLUMNS
    )
    print(f"{row.iteration:5d} {row.time:8.1f}", *cells, flush=True)
