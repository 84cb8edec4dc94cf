"""The `clrs-sdpa` command, which stands in for SDPA."""

import argparse
import os
import warnings
from collections.abc import Sequence
from itertools import chain
from typing import Any

from flint import fmpq

from clrs.cli.running import REACHED, checked_read, guarded, installed_version
from clrs.cli.sdpa_phase import with_phase
from clrs.formats.reader import read
from clrs.formats.sdpa.output import dimacs_lines, solution_lines, summary_lines
from clrs.formats.sdpa.parameters import Parameters, read_parameters
from clrs.formats.sdpb.normalization import MatrixProgram
from clrs.linalg.precision import MIN_PREC
from clrs.solver.options import checked_option, require_writable
from clrs.solver.solve import Purpose, solve_with
from clrs.support.atomic_write import write_atomically
from clrs.support.errors import FormatError, OptionError

# The default of SDPA-GMP, for the gap and the errors.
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
# SDPA's fast and stable sets of parameters, for -pt.
_PRESETS: dict[int, dict[str, Any]] = {
    1: {"beta_feasible": "0.01", "beta_infeasible": "0.02", "gamma": "0.95"},
    2: {"beta_feasible": "0.1", "beta_infeasible": "0.3", "gamma": "0.8", "max_iterations": 1000},
}
_LOCAL_PARAMETERS = "./param.sdpa"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the given arguments (by default the process's); return its status."""
    return guarded("clrs-sdpa", lambda _: _run(_parse(argv)))


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="clrs-sdpa",
        usage="%(prog)s -ds FILE -o OUT [-p PARAMETERS] [options]\n"
        "       %(prog)s FILE OUT [INIT] [options]",
        description="Solve an SDPA file, with SDPA's arguments and output. The second form reads "
        f"{_LOCAL_PARAMETERS} if it exists, unless -p or -pt is given.",
        epilog="Exit status: 0 once OUT is written, 1 if it is not, 2 for bad input or usage.",
        allow_abbrev=False,
    )
    parser.add_argument("paths", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument("-ds", "-dd", dest="file", help="the problem, sparse or dense")
    parser.add_argument("-o", dest="out", help="the output file")
    parser.add_argument("-p", dest="parameters", help="SDPA's or SDPA-GMP's parameter file")
    parser.add_argument("-numThreads", dest="threads", type=int, metavar="N")
    parser.add_argument("-is", "-id", dest="start", metavar="FILE", help="ignored, with a warning")
    parser.add_argument(
        "-pt", dest="preset", type=int, metavar="N", help="parameters: 0 usual, 1 fast, 2 stable"
    )
    parser.add_argument("-dimacs", action="store_true", help="also write the DIMACS errors")
    parser.add_argument("-k", metavar="X", help="ignored")
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    arguments = parser.parse_intermixed_args(argv)
    is_short_form = arguments.file is None
    for name in "file", "out", "start":
        if getattr(arguments, name) is None and arguments.paths:
            setattr(arguments, name, arguments.paths.pop(0))
    is_incomplete = arguments.file is None or arguments.out is None
    if arguments.paths or (is_incomplete and not arguments.version):
        parser.error("give one problem file, one output file and at most one initial point")
    has_parameters = arguments.parameters is not None or arguments.preset is not None
    if is_short_form and not has_parameters and os.path.isfile(_LOCAL_PARAMETERS):
        arguments.parameters = _LOCAL_PARAMETERS
    return arguments


def _run(arguments: argparse.Namespace) -> int:
    if arguments.version:
        print(f"clrs-sdpa {installed_version()}")
        return REACHED
    options: dict[str, Any] = {"strategy": "fast", "threads": arguments.threads or None}
    options |= {"duality_gap_threshold": _USUAL_THRESHOLD, "dual_error_threshold": _USUAL_THRESHOLD}
    options |= _PRESETS.get(arguments.preset, {})
    parameters = Parameters({}, set())
    if arguments.parameters:
        parameters = checked_read(read_parameters, arguments.parameters)
        options |= _options_in(parameters, arguments.parameters)
        print(f"The parameters are from {arguments.parameters}.")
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
    for path in filter(None, (arguments.file, arguments.parameters, arguments.start)):
        both_exist = os.path.isfile(path) and os.path.isfile(arguments.out)
        if both_exist and os.path.samefile(path, arguments.out):
            raise OptionError(f"the output would replace the input {path}")
    settings["plain_start"] = "omega_p" in settings
    result, phase = with_phase(problem, solve_with(problem, options, Purpose(settings)), options)
    summary = summary_lines(result, phase)
    if arguments.dimacs:
        summary += dimacs_lines(problem, result)
    solution = solution_lines(result, parameters.unprinted)
    write_atomically(arguments.out, chain(summary, ["\n"], solution))
    print(*summary, sep="", end="")
    return REACHED


def _options_in(parameters: Parameters, path: str) -> dict[str, Any]:
    options = {}
    for parameter, (value, line) in parameters.numbers.items():
        if parameter == "precision" and 0 < value < MIN_PREC:
            value = fmpq(MIN_PREC)
        for name in _OPTIONS.get(parameter, ()):
            whole = name in ("max_iterations", "prec") and value.q == 1
            try:
                options[name] = checked_option(name, int(value.p) if whole else value)
            except OptionError as error:
                raise FormatError(f"{path}, line {line}: for {parameter}, {error}") from None
    return options
