"""The `clrs` command."""

import argparse
import inspect
import json
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress

from clrs import Certificate, CLRSResults, certify, checker, load, read, write_sdpb_output
from clrs.cli.clrs_arguments import parse_arguments
from clrs.cli.polynomial_command import bound_polynomial
from clrs.cli.running import NOT_REACHED, REACHED, Console, checked_read, guarded, installed_version
from clrs.formats.poema import PolynomialProblem
from clrs.formats.reader import read_any
from clrs.formats.sdpa.written_result import for_written_file
from clrs.formats.sdpb.normalization import MatrixProgram
from clrs.formats.sdpb.spectrum import write_spectrum
from clrs.results.by_name import fits
from clrs.results.plot import picture_format
from clrs.sdp.ranks import Ranks
from clrs.solver.options import OPTION_SPECS, require_writable
from clrs.solver.solve import Purpose, solve_with
from clrs.support.errors import OptionError, RoundingError
from clrs.support.extras import import_extra
from clrs.support.progress_line import quietly


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the given arguments (by default the process's); return its status."""
    return guarded("clrs", lambda console: _run(parse_arguments(argv), console))


def _run(arguments: argparse.Namespace, console: Console) -> int:
    if arguments.version:
        print(f"clrs {installed_version()}")
        return REACHED
    if arguments.command == "checker":
        print(inspect.getsource(checker), end="")
        return REACHED
    if arguments.command == "check":
        return checker.check_file(arguments.file, arguments.no_limit)
    if getattr(arguments, "mpi", False):
        arguments.comm = import_extra("mpi4py.MPI", "mpi").COMM_WORLD
        console.ranks = Ranks(arguments.comm)
    with quietly(not (getattr(arguments, "verbose", True) and console.ranks.is_first)):
        if arguments.command == "verify":
            return _verify_files(arguments)
        return _solve_file(arguments, console.ranks)


def _solve_file(arguments: argparse.Namespace, ranks: Ranks) -> int:
    options = {name: value for name, value in vars(arguments).items() if name in OPTION_SPECS}
    with ranks.together():
        if ranks.is_first:
            _prepare_outputs(arguments)
        problem = checked_read(read_any, arguments.file)
        _require_fitting_flags(arguments, problem)
        if "start" in options:
            options["start"] = checked_read(load, options["start"])
    if isinstance(problem, PolynomialProblem):
        return bound_polynomial(problem, arguments, options, ranks)
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        result = solve_with(problem, options, Purpose({"stops_on_sigterm": True}))
    if not ranks.is_first:
        return REACHED  # mpiexec passes on the worst status
    try:
        if arguments.save:
            result.save(arguments.save)
        if arguments.sdpb_output:
            write_sdpb_output(problem, result, arguments.sdpb_output)
        if arguments.plot:
            result.plot(arguments.plot)
    finally:  # a full disk must not cost the answer as well
        certificate = certify(problem, result) if arguments.certify or arguments.proof else None
        _show(arguments, result, certificate)
    if certificate and arguments.proof:
        certificate.save(arguments.proof)
    if arguments.spectrum and isinstance(problem, MatrixProgram):
        try:
            write_spectrum(problem, result, arguments.spectrum)
        except ValueError as error:
            raise RoundingError(f"no spectrum was written: {error}") from None
    proved = certificate is None or not certificate.reasons
    return REACHED if result.success and proved else NOT_REACHED


def _require_fitting_flags(arguments: argparse.Namespace, problem: object) -> None:
    is_polynomial = isinstance(problem, PolynomialProblem)
    for flag, fits_file, kind in (
        ("degree", is_polynomial, "POEMA's files"),
        ("sparsity", is_polynomial, "POEMA's files"),
        ("spectrum", isinstance(problem, MatrixProgram), "SDPB's files"),
        ("sdpb_output", not is_polynomial, "semidefinite programs"),
    ):
        if getattr(arguments, flag) is not None and not fits_file:
            raise OptionError(f"--{flag.replace('_', '-')} is only for {kind}")


def _prepare_outputs(arguments: argparse.Namespace) -> None:
    """Checks that the outputs can be written, so that a mistake shows before the solve."""
    if arguments.sdpb_output:
        with suppress(OSError):  # reported next
            os.makedirs(arguments.sdpb_output, exist_ok=True)
        require_writable(arguments.sdpb_output)
    for path in filter(None, (arguments.save, arguments.plot, arguments.proof, arguments.spectrum)):
        require_writable(os.path.dirname(path) or ".")
    if arguments.plot:
        picture_format(arguments.plot)


def _verify_files(arguments: argparse.Namespace) -> int:
    result, problem = checked_read(load, arguments.result), checked_read(read, arguments.problem)
    if arguments.proof:
        require_writable(os.path.dirname(arguments.proof) or ".")
    certificate = certify(
        problem, result if fits(problem, result) else for_written_file(problem, result)
    )
    _show(arguments, None, certificate)
    if arguments.proof:
        certificate.save(arguments.proof)
    return NOT_REACHED if certificate.reasons else REACHED


def _show(
    arguments: argparse.Namespace, result: CLRSResults | None, certificate: Certificate | None
) -> None:
    parts = [part for part in (result, certificate) if part is not None]
    fields = {name: value for part in parts for name, value in part.summary().items()}
    print(json.dumps(fields, indent=2) if arguments.json else "\n".join(map(str, parts)))
