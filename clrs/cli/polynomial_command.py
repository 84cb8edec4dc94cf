"""`clrs solve` for a polynomial optimisation problem."""

import argparse
import json
import sys
from contextlib import redirect_stdout
from typing import Any

from clrs.cli.running import NOT_REACHED, REACHED
from clrs.formats.poema import PolynomialProblem
from clrs.pop.optimize import maximize, minimize
from clrs.results.digits import decimal, meaningful_digits, rounded_decimal
from clrs.sdp.ranks import Ranks


def bound_polynomial(
    problem: PolynomialProblem, arguments: argparse.Namespace, options: dict[str, Any], ranks: Ranks
) -> int:
    """Prints the bound, and if it is to be certified the enclosure. Returns the exit status."""
    is_maximum, f, inequalities, equalities = problem
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        answer = (maximize if is_maximum else minimize)(
            f,
            inequalities,
            equalities,
            arguments.degree,
            sparsity=arguments.sparsity or "auto",
            **options,
        )
    if not ranks.is_first:
        return REACHED
    result, digits = answer.result, meaningful_digits(answer.result.prec)
    fields = result.summary() | {
        "bound": decimal(answer.bound, digits) if answer.bound.is_finite() else None
    }
    lines, enclosure = [repr(answer)], None
    try:
        if arguments.save:
            result.save(arguments.save)
        if arguments.plot:
            result.plot(arguments.plot)
        if arguments.certify or arguments.proof:
            enclosure = answer.enclosure()
            for side, end, words in zip(
                ("lower", "upper"), enclosure, ("least", "most"), strict=True
            ):
                fields[side] = (
                    None if end is None else rounded_decimal(end, digits, side == "upper")
                )
                name = "maximum" if is_maximum else "minimum"
                lines.append(
                    f"No {side} bound was proved."
                    if end is None
                    else f"Proved: the {name} is at {words} {fields[side]}."
                )
    finally:  # a full disk must not cost the answer as well
        print(json.dumps(fields, indent=2) if arguments.json else "\n".join(lines))
    if enclosure and arguments.proof:
        enclosure.save(arguments.proof)
    return REACHED if result.success and None not in (enclosure or ()) else NOT_REACHED
