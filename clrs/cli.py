"""The `clrs` command."""

import argparse
import difflib
import json
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from typing import Any, TypeVar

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
from clrs.errors import ModelError
from clrs.solver.options import OPTION_SPECS, OptionError, OptionSpec, require_writable

_REACHED, _NOT_REACHED, _BAD_INPUT = 0, 1, 2
_T = TypeVar("_T")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the given arguments (by default the process's); return its status."""
    try:
        status = _run(argv)
        sys.stdout.flush()  # so that a closed pipe shows here and not at exit
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain about the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _NOT_REACHED
    except (FormatError, ModelError, OptionError) as error:
        return _fail(str(error), _BAD_INPUT)
    except OSError as error:
        return _fail(f"cannot write {error.filename}: {error.strerror}", _NOT_REACHED)
    except MemoryError:
        return _fail("out of memory", _NOT_REACHED)
    except KeyboardInterrupt:
        return _fail("interrupted", _NOT_REACHED)
    return status


def _run(argv: Sequence[str] | None) -> int:
    try:
        arguments = _parse_arguments(argv)
    except SystemExit as stop:  # how argparse ends after --help or a usage error
        return _BAD_INPUT if stop.code else _REACHED
    if arguments.version:
        print(f"clrs {_installed_version()}")
        return _REACHED
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        return (_solve_file if arguments.command == "solve" else _verify_files)(arguments)


def _solve_file(arguments: argparse.Namespace) -> int:
    options = {name: value for name, value in vars(arguments).items() if name in OPTION_SPECS}
    with redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        problem = _read(read, arguments.file)
        if arguments.sdpb_output:
            with suppress(OSError):  # reported next
                os.makedirs(arguments.sdpb_output, exist_ok=True)
            require_writable(arguments.sdpb_output)
        if arguments.save:
            require_writable(os.path.dirname(arguments.save) or ".")
        if "start" in options:
            options["start"] = _read(load, options["start"])
        result = solve(problem, **options)
    try:
        if arguments.save:
            result.save(arguments.save)
        if arguments.sdpb_output:
            write_sdpb_output(problem, result, arguments.sdpb_output)
    finally:  # a full disk must not cost the answer as well
        certificate = certify(problem, result) if arguments.certify else None
        _show(arguments, result, certificate)
    proved = certificate is None or not certificate.reasons
    return _REACHED if result.success and proved else _NOT_REACHED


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


def _parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="clrs", description="Arbitrary-precision semidefinite programming.", allow_abbrev=False
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    commands = parser.add_subparsers(dest="command", title="commands")
    solve_parser = commands.add_parser(
        "solve",
        help="solve a problem file",
        usage="%(prog)s FILE [options]",
        description="Solve the problem in FILE.",
        epilog="Exit status: 0 if what was asked was reached, 1 if not, 2 for bad input or usage.",
        allow_abbrev=False,
    )
    solve_flags = _add_solve_arguments(solve_parser)
    verify_parser = commands.add_parser("verify", help="prove bounds from a saved result")
    verify_parser.add_argument("problem", metavar="PROBLEM", help="the problem file")
    verify_parser.add_argument("result", metavar="RESULT", help="the saved result")
    verify_parser.add_argument("--json", action="store_true", help="print the bounds as JSON")

    arguments, unknown = parser.parse_known_args(argv)
    if unknown and arguments.command == "solve":
        solve_parser.error(_describe_unknown(unknown, solve_flags))
    if unknown:
        parser.error(_describe_unknown(unknown, ["--version"]))
    if not (arguments.command or arguments.version):
        parser.error("give a command, as in: clrs solve FILE")
    return arguments


def _add_solve_arguments(parser: argparse.ArgumentParser) -> list[str]:
    """Add the arguments of `clrs solve`, and return its flags."""
    options = parser.add_argument_group("solver options")
    actions = [
        parser.add_argument(
            "file", metavar="FILE", help="an SDPA file, or SDPB's JSON, XML or .nsv"
        ),
        parser.add_argument(
            "--sdpb-output",
            metavar="DIR",
            help="write out.txt, y.txt and z.txt there, as SDPB does",
        ),
        parser.add_argument("--certify", action="store_true", help="prove bounds on the optimum"),
        parser.add_argument("--save", metavar="FILE", help="save the whole result there"),
        parser.add_argument(
            "--json", action="store_true", help="print the result as JSON, and the log on stderr"
        ),
        parser.add_argument(
            "--quiet",
            dest="verbose",
            action="store_false",
            default=argparse.SUPPRESS,
            help="print the result without the iteration log",
        ),
    ]
    for name, spec in OPTION_SPECS.items():
        if spec.kind == "object":
            continue
        # An option that is not given stays absent: the solver's defaults depend on the precision.
        action = options.add_argument(
            "--" + name.replace("_", "-"),
            default=argparse.SUPPRESS,
            help=spec.help.replace("%", "%%"),
            **_value_syntax(spec),
        )
        actions.append(action)
    return [flag for action in actions for flag in action.option_strings]


def _integer(text: str) -> int | str:
    """Other words are left for the solver, which knows "auto" and names the option."""
    return int(text) if re.fullmatch(r"[+-]?[0-9]{1,30}", text) else text


def _value_syntax(spec: OptionSpec) -> dict[str, Any]:
    by_kind: dict[str, dict[str, Any]] = {
        "int": {"type": _integer, "metavar": "N"},
        "number": {"metavar": "X"},  # stays a string, as 1e-500 is not a float
        "flag": {"action": argparse.BooleanOptionalAction},
        "choice": {"choices": spec.choices},
        "path": {"metavar": "FILE"},
    }
    return by_kind[spec.kind]


def _describe_unknown(words: list[str], flags: list[str]) -> str:
    flag = next((word.partition("=")[0] for word in words if word.startswith("-")), None)
    if flag is None:
        return f"unexpected argument {words[0]}"
    # A part of a long flag, such as --gap, is too far from it in spelling to count as close.
    containing = [known for known in flags if f"{flag.strip('-')}-" in known]
    nearest = containing or difflib.get_close_matches(flag, flags, n=1, cutoff=0.7)
    return f"unknown option {flag}" + (f"; did you mean {nearest[0]}?" if nearest else "")


def _installed_version() -> str:
    from importlib import metadata  # slow to import, and needed only here

    try:
        return metadata.version("clrs-solver")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _show_warning(message: Warning | str, *_origin: object, **_named_origin: object) -> None:
    print(f"clrs: warning: {message}", file=sys.stderr)


def _fail(message: str, status: int) -> int:
    print(f"clrs: error: {message}", file=sys.stderr)
    return status
