"""The arguments of the `clrs` command."""

import argparse
import difflib
import re
from collections.abc import Sequence
from typing import Any

from clrs.solver.options import JULIA_NAMES, OPTION_SPECS, OptionSpec
from clrs.sos.claim import SPARSITIES

_PROOF_HELP = "prove bounds, and save a proof file for clrs check there"


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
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
    verify_parser.add_argument("--proof", metavar="FILE", help=_PROOF_HELP)
    check_parser = commands.add_parser(
        "check",
        help="check a proof file",
        epilog="Exit status: 0 if the claim is proved, 1 if the proof is wrong, 2 for a bad file.",
    )
    check_parser.add_argument("file", metavar="FILE", help="a proof file: JSON, perhaps gzipped")
    check_parser.add_argument("--no-limit", action="store_true", help="allow any size and any work")
    commands.add_parser("checker", help="print the checker of proof files, as one Python file")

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
            "file", metavar="FILE", help="an SDPA file, SDPB's JSON, XML or .nsv, or POEMA's JSON"
        ),
        parser.add_argument(
            "--degree",
            metavar="N",
            type=_integer,
            help="for POEMA's files: the degree of the certificate, or auto",
        ),
        parser.add_argument(
            "--sparsity",
            choices=["auto", *SPARSITIES],
            help="for POEMA's files: as in clrs.minimize",
        ),
        parser.add_argument(
            "--spectrum", metavar="FILE", help="write spectrum.json there, as SDPB does"
        ),
        parser.add_argument(
            "--sdpb-output",
            metavar="DIR",
            help="write out.txt, y.txt and z.txt there, as SDPB does",
        ),
        parser.add_argument("--certify", action="store_true", help="prove bounds on the optimum"),
        parser.add_argument("--proof", metavar="FILE", help=_PROOF_HELP),
        parser.add_argument("--save", metavar="FILE", help="save the whole result there"),
        parser.add_argument("--plot", metavar="FILE", help="draw the convergence there"),
        parser.add_argument(
            "--mpi", action="store_true", help="share the solve among the ranks of mpiexec"
        ),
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
    """Parses an integer. Other text, such as "auto", is left for the solver to check."""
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
    if (meant := JULIA_NAMES.get(flag.strip("-").replace("-", "_"))) and len(flags) > 1:
        nearest = ["--" + meant.replace("_", "-")]
    return f"unknown option {flag}" + (f"; did you mean {nearest[0]}?" if nearest else "")
