"""What the commands share: their exit statuses, and how errors and warnings are shown."""

import io
import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from clrs.sdp.ranks import ALONE, Ranks
from clrs.support.errors import FormatError, ModelError, OptionError, RoundingError
from clrs.support.extras import MissingExtra

REACHED, NOT_REACHED, BAD_INPUT = 0, 1, 2
_T = TypeVar("_T")


@dataclass
class Console:
    """The MPI ranks of a command. Only the first of them prints errors and warnings."""

    ranks: Ranks = ALONE


def guarded(program: str, run: Callable[[Console], int]) -> int:
    """Returns the exit status of `run`, and prints a user's error as one line on stderr."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name in a file may be in any script
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console()

    def say(kind: str, message: object) -> None:
        if console.ranks.is_first:
            print(f"{program}: {kind}: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            status = run(console)
        sys.stdout.flush()  # so that a closed pipe shows here and not at exit
    except SystemExit as stop:  # how argparse ends after --help or a usage error
        return BAD_INPUT if stop.code else REACHED
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain about the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return NOT_REACHED
    except (FormatError, ModelError, OptionError, MissingExtra) as error:
        say("error", error)
        return BAD_INPUT
    except OSError as error:
        say("error", f"cannot write {error.filename}: {error.strerror}")
    except RoundingError as error:
        say("error", error)
    except MemoryError:
        say("error", "out of memory")
    except KeyboardInterrupt:
        say("error", "interrupted")
    else:
        return status
    return NOT_REACHED


def checked_read(reader: Callable[[str], _T], path: str) -> _T:
    try:
        return reader(path)
    except OSError as error:
        raise FormatError(f"cannot read {error.filename or path}: {error.strerror}") from None


def installed_version() -> str:
    from importlib import metadata  # slow to import, and needed only here

    try:
        return metadata.version("clrs-solver")
    except metadata.PackageNotFoundError:
        return "(not installed)"
