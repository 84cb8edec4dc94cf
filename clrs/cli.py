"""The `clrs` command."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from typing import TypeVar

from clrs import (
    Certificate,
    CLRSResults,
    FormatError,
    certify,
    load,
    read,
    solve,
    write_sdpb_output,
)
from clrs.activity import quietly
from clrs.cli_arguments import parse_arguments
from clrs.errors import ModelError, OptionError
from clrs.extras import MissingExtra, import_extra
from clrs.sdp.ranks import ALONE, Ranks
from clrs.solver.options import OPTION_SPECS, require_writable
from clrs.solver.plot import picture_format

_REACHED, _NOT_REACHED, _BAD_INPUT = 0, 1, 2
_T = TypeVar("_T")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the given arguments (by default the process's); return its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name in a file may be in any script
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parse_arguments(argv)
    except SystemExit as stop:  # how argparse ends after --help or a usage error
        return _BAD_INPUT if stop.code else _REACHED
    ranks = ALONE

    def fail(message: object, status: int) -> int:
        if ranks.is_first:
            print(f"clrs: error: {message}", file=sys.stderr)
        return status

    try:
        if getattr(arguments, "mpi", False):
            arguments.comm = import_extra("mpi4py.MPI", "mpi").COMM_WORLD
            ranks = Ranks(arguments.comm)
        status = _run(arguments, ranks)
        sys.stdout.flush()  # so that a closed pipe shows here and not at exit
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain about the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _NOT_REACHED
    except (FormatError, ModelError, OptionError, MissingExtra) as error:
        return fail(error, _BAD_INPUT)
    except OSError as error:
        return fail(f"cannot write {error.filename}: {error.strerror}", _NOT_REACHED)
    except MemoryError:
        return fail("out of memory", _NOT_REACHED)
    except KeyboardInterrupt:
        return fail("interrupted", _NOT_REACHED)
    return status


def _run(arguments: argparse.Namespace, ranks: Ranks) -> int:
    if arguments.version:
        print(f"clrs {_installed_version()}")
        return _REACHED
    quiet = not (getattr(arguments, "verbose", True) and ranks.is_first)
    with warnings.catch_warnings(), quietly(quiet):
        warnings.showwarning = _show_warning
        if not ranks.is_first:
            warnings.simplefilter("ignore")
        if arguments.command == "verify":
            return _verify_files(arguments)
        return _solve_file(arguments, ranks)


def _solve_file(arguments: argparse.Namespace, ranks: Ranks) -> int:
    options = {name: value for name, value in vars(arguments).items() if name in OPTION_SPECS}
    with ranks.together():
        if ranks.is_first:
            _prepare_outputs(arguments)
        problem = _read(read, arguments.file)
        if "start" in options:
            options["start"] = _read(load, options["start"])
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        result = solve(problem, **options)
    if not ranks.is_first:
        return _REACHED  # mpiexec passes on the worst status
    try:
        if arguments.save:
            result.save(arguments.save)
        if arguments.sdpb_output:
            write_sdpb_output(problem, result, arguments.sdpb_output)
        if arguments.plot:
            result.plot(arguments.plot)
    finally:  # a full disk must not cost the answer as well
        certificate = certify(problem, result) if arguments.certify else None
        _show(arguments, result, certificate)
    proved = certificate is None or not certificate.reasons
    return _REACHED if result.success and proved else _NOT_REACHED


def _prepare_outputs(arguments: argparse.Namespace) -> None:
    """What would fail after the solve should fail before it."""
    if arguments.sdpb_output:
        with suppress(OSError):  # reported next
            os.makedirs(arguments.sdpb_output, exist_ok=True)
        require_writable(arguments.sdpb_output)
    for path in filter(None, (arguments.save, arguments.plot)):
        require_writable(os.path.dirname(path) or ".")
    if arguments.plot:
        picture_format(arguments.plot)


def _verify_files(arguments: argparse.Namespace) -> int:
    result = _read(load, arguments.result)
    certificate = certify(_read(read, arguments.problem), result)
    _show(arguments, None, certificate)
    return _NOT_REACHED if certificate.reasons else _REACHED


def _show(
    arguments: argparse.Namespace, result: CLRSResults | None, certificate: Certificate | None
) -> None:
    parts = [part for part in (result, certificate) if part is not None]
    fields = {name: value for part in parts for name, value in part.summary().items()}
    print(json.dumps(fields, indent=2) if arguments.json else "\n".join(map(str, parts)))


def _read(reader: Callable[[str], _T], path: str) -> _T:
    try:
        return reader(path)
    except OSError as error:
        raise FormatError(f"cannot read {error.filename or path}: {error.strerror}") from None


def _installed_version() -> str:
    from importlib import metadata  # slow to import, and needed only here

    try:
        return metadata.version("clrs-solver")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _show_warning(message: Warning | str, *_origin: object, **_named_origin: object) -> None:
    print(f"clrs: warning: {message}", file=sys.stderr)
