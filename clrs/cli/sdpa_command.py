"""The `clrs-sdpa` command, which stands in for SDPA."""

import argparse
import os
import warnings
from collections.abc import Sequence
from itertools import chain
from typing import Any

from flint import fmpq

from clrs.cli.running import REACHED, checked_read, guarded
from clrs.formats.reader import read
from clrs.formats.sdpa.output import solution_lines, summary_lines
from clrs.formats.sdpa.parameters import read_parameters
from clrs.formats.sdpb.normalization import MatrixProgram
from clrs.solver.options import checked_option, require_writable
from clrs.solver.solve import Purpose, solve_with
from clrs.support.atomic_write import write_atomically
from clrs.support.errors import FormatError, OptionError

# As SDPA-GMP's own.
_USUAL_THRESHOLD = fmpq(1, 10**30)
_OPTIONS = {
    "maxIteration": ["max_iterations"],
    "epsilonStar": ["duality_gap_threshold"],
    "lambdaStar": ["omega_p", "omega_d"],
    "betaStar": ["beta_feasible"],
    "betaBar": ["beta_infeasible"],
    "gammaStar": ["gamma"],
    "epsilonDash": ["primal_error_threshold", "dual_error_threshold"],
    "precision": ["prec"],
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the given arguments (by default the process's); return its status."""
    return guarded("clrs-sdpa", lambda _: _run(_parse(argv)))


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="clrs-sdpa",
        usage="%(prog)s -ds FILE -o OUT [-p PARAMETERS]\n       %(prog)s FILE OUT",
        description="Solve an SDPA file, with SDPA's arguments and output.",
        epilog="Exit status: 0 once OUT is written, 1 if it is not, 2 for bad input or usage.",
        allow_abbrev=False,
    )
    parser.add_argument("paths", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument("-ds", "-dd", dest="file", help="the problem, sparse or dense")
    parser.add_argument("-o", dest="out", help="the output file")
    parser.add_argument("-p", dest="parameters", help="SDPA's or SDPA-GMP's parameter file")
    parser.add_argument("-numThreads", dest="threads", type=int, metavar="N")
    parser.add_argument("-is", "-id", dest="start", metavar="FILE", help="ignored, with a warning")
    parser.add_argument("-pt", metavar="N", help="ignored")
    parser.add_argument("-dimacs", action="store_true", help="ignored")
    arguments = parser.parse_intermixed_args(argv)
    for name in "file", "out":
        if getattr(arguments, name) is None and arguments.paths:
            setattr(arguments, name, arguments.paths.pop(0))
    if arguments.paths or arguments.file is None or arguments.out is None:
        parser.error("give one problem file and one output file")
    return arguments


def _run(arguments: argparse.Namespace) -> int:
    options: dict[str, Any] = {"strategy": "fast", "threads": arguments.threads}
    options |= {"duality_gap_threshold": _USUAL_THRESHOLD, "dual_error_threshold": _USUAL_THRESHOLD}
    if arguments.parameters:
        options |= _options_in(arguments.parameters)
    # SDPA's gap divides by half of what ours does.
    options["duality_gap_threshold"] /= 2
    # These only say where to begin: a start or a precision that proves too small is replaced.
    settings: dict[str, Any] = {
        name: options.pop(name) for name in ("omega_p", "omega_d", "prec") if name in options
    }
    if arguments.start:
        warnings.warn(f"the initial point in {arguments.start} is not used", stacklevel=1)
    require_writable(os.path.dirname(arguments.out) or ".")
    problem = checked_read(read, arguments.file)
    if isinstance(problem, MatrixProgram):
        raise FormatError(f"{arguments.file}: this is one of SDPB's files; use clrs solve")
    for path in filter(None, (arguments.file, arguments.parameters)):
        if os.path.isfile(arguments.out) and os.path.samefile(path, arguments.out):
            raise OptionError(f"the output would replace the input {path}")
    settings["plain_start"] = "omega_p" in settings
    result = solve_with(problem, options, Purpose(settings))
    summary = summary_lines(result, options["dual_error_threshold"])
    write_atomically(arguments.out, chain(summary, ["\n"], solution_lines(result)))
    print(*summary, sep="", end="")
    return REACHED


def _options_in(path: str) -> dict[str, Any]:
    options = {}
    for parameter, (value, line) in checked_read(read_parameters, path).items():
        for name in _OPTIONS.get(parameter, ()):
            whole = name in ("max_iterations", "prec") and value.q == 1
            try:
                options[name] = checked_option(name, int(value.p) if whole else value)
            except OptionError as error:
                raise FormatError(f"{path}, line {line}: for {parameter}, {error}") from None
    return options
