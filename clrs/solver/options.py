"""The solver's options: their defaults, their checks, and their one-line descriptions."""

import difflib
import numbers
import os
import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np
from flint import fmpq

from clrs.linalg.precision import MAX_PREC, MIN_PREC
from clrs.numbers.real import option_number
from clrs.sdp.ranks import ALONE, Ranks
from clrs.support.cached import cached_property
from clrs.support.errors import OptionError

_THRESHOLDS = ("duality_gap_threshold", "primal_error_threshold", "dual_error_threshold")
_FROM_CENTRE = ("short-step", "wide", "potential")
_ONE_SIDE = (
    *("need_primal_feasible", "need_dual_feasible"),
    *("detect_primal_feasible_jump", "detect_dual_feasible_jump"),
)
# ClusteredLowRankSolver.jl's names, where ours differ.
JULIA_NAMES = {
    "maxiterations": "max_iterations",
    "preprocess": "presolve",
    "primalsol": "start",
    "dualsol": "start",
    "save_settings": "checkpoint",
}


@dataclass(frozen=True)
class OptionSpec:
    kind: Literal["int", "number", "flag", "choice", "path", "object"]
    help: str
    choices: tuple[str, ...] = ()
    allowed: Callable[[Any], bool] = lambda _: True
    rule: str = ""


def _option(default: object, spec: OptionSpec) -> Any:
    return field(default=default, metadata={"spec": spec})


def _count(default: int, help: str, least: int, most: int) -> Any:
    rule = f"a whole number from {least} to {most}"
    return _option(default, OptionSpec("int", help, (), lambda n: least <= n <= most, rule))


def _number(default: str | None, help: str, rule: str = "positive") -> Any:
    checks: dict[str, Callable[[fmpq], bool]] = {
        "positive": lambda x: x > 0,
        "at least 0": lambda x: x >= 0,
        "at least 1": lambda x: x >= 1,
        "between 0 and 1": lambda x: 0 < x < 1,
        "at least 0 and below 1": lambda x: 0 <= x < 1,
    }
    spec = OptionSpec("number", help, (), checks[rule], rule)
    return _option(default and option_number(default), spec)


def _flag(default: bool, help: str) -> Any:
    return _option(default, OptionSpec("flag", help, rule="True or False"))


def _choice(help: str, *choices: str) -> Any:
    rule = "one of " + ", ".join(map(repr, choices))
    return _option(choices[0], OptionSpec("choice", help, choices, choices.__contains__, rule))


def _object(help: str, allowed: Callable[[Any], bool], rule: str) -> Any:
    return _option(None, OptionSpec("object", help, (), allowed, rule))


def _is_intracomm(value: Any) -> bool:
    return hasattr(value, "Is_inter") and bool(value) and not value.Is_inter()


@dataclass(frozen=True)
class Options:
    prec: int = _count(256, 'bits of precision, or "auto"', MIN_PREC, MAX_PREC)
    duality_gap_threshold: fmpq = _number("1e-15", "the gap that is optimal", "at least 0")
    primal_error_threshold: fmpq = _number("1e-30", "the primal error that is feasible")
    dual_error_threshold: fmpq = _number("1e-30", "the dual error that is feasible")
    gamma: fmpq = _number("0.9", "share of the way to the boundary in a step", "between 0 and 1")
    omega_p: fmpq = _number("1e10", "the first X is this times the identity")
    omega_d: fmpq = _number("1e10", "the first Y is this times the identity")
    beta_feasible: fmpq = _number(
        "0.1", "least factor on mu when feasible", "at least 0 and below 1"
    )
    beta_infeasible: fmpq = _number(
        "0.3", "least factor on mu when infeasible", "at least 0 and below 1"
    )
    strategy: str = _choice("how steps are chosen", "classic", "fast", *_FROM_CENTRE)
    direction: str = _choice("the search direction", "hkm", "nt")
    schur_solver: str = _choice(
        "how the Schur complement system is solved", "direct", "cg", "adaptive"
    )
    preconditioner: str = _choice("of cg", "hybrid", "alpha", "beta", "none")
    rank: int = _count(1, "the rank of each block of Y that cg's preconditioner expects", 1, 10**6)
    potential_method: int = _count(3, "the direction of potential reduction", 1, 3)
    nu: fmpq = _number("10", "the weight of the gap in the potential", "at least 1")
    max_iterations: int = _count(500, "stop after this many iterations", 0, 10**18)
    max_complementary_gap: fmpq = _number("1e100", "stop when mu is larger")
    step_length_threshold: fmpq = _number(
        "1e-7", "stop at a shorter step", "at least 0 and below 1"
    )
    need_primal_feasible: bool = _flag(False, "stop at the first primal feasible point")
    need_dual_feasible: bool = _flag(False, "stop at the first dual feasible point")
    detect_primal_feasible_jump: bool = _flag(False, "stop after a primal step of length 1")
    detect_dual_feasible_jump: bool = _flag(False, "stop after a dual step of length 1")
    verbose: bool = _flag(True, "print the iteration log")
    backend: str = _choice("the linear algebra", "auto", "native", "arb")
    threads: int = _count(1, "threads of the native back end; default: all cores", 1, 1024)
    presolve: bool = _flag(True, "remove dependent constraints and variables, and reduce to faces")
    check_samples: bool = _flag(True, "refuse a polynomial identity with too few samples")
    time_limit: fmpq | None = _number(None, "stop after this many seconds", "at least 0")
    checkpoint: str | None = _option(
        None, OptionSpec("path", "save the run to this file", rule="a path")
    )
    checkpoint_seconds: fmpq = _number("600", "seconds between checkpoints", "at least 0")
    checkpoint_iterations: int = _count(0, "iterations between checkpoints, if not 0", 0, 10**18)
    start: Any = _option(
        None,
        OptionSpec("path", "resume or warm-start from a saved result", rule="a result or a path"),
    )
    callback: Any = _object("called with each row", callable, "callable")
    comm: Any = _object("the ranks that share the solve", _is_intracomm, "an mpi4py communicator")
    automatic_prec: bool = False
    watches_errors: bool = False  # an observer needs them small before the gap is
    stops_on_sigterm: bool = False  # even without a checkpoint
    plain_start: bool = False  # every strategy starts from the omegas times the identity
    is_provisional: bool = False  # the caller has yet to check an Optimal, so no file may claim it
    reduces_faces: bool = True  # if `presolve` is on too
    dualises: bool = False  # the two sides are exchanged if that is cheaper, and `presolve` is on
    own_side: str = ""  # "Y" or "X", if the status is to be about that side alone
    given: frozenset[str] = frozenset()  # the options that the user set

    @cached_property
    def waits_for_a_side(self) -> bool:
        return any(getattr(self, name) for name in _ONE_SIDE)

    def threshold_bits(self) -> int:
        """The bits after the point that the smallest threshold asks for."""
        return max(bits_after_the_point(getattr(self, name)) for name in _THRESHOLDS)


def bits_after_the_point(threshold: fmpq) -> int:
    return int((1 / (threshold or fmpq(1))).ceil().bit_length())


def for_quiet_solve(given: Mapping[str, object]) -> dict[str, Any]:
    """Returns the user's options without the log, checkpoints, start and early stops."""
    watching = "checkpoint", "checkpoint_seconds", "checkpoint_iterations", "start", "callback"
    return without(given, *watching, *_ONE_SIDE) | {"verbose": False}


def without(options: Mapping[str, object], *names: str) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in names}


def thresholds_of(bits: int) -> dict[str, fmpq]:
    """Options that set all thresholds to 2^-bits."""
    return dict.fromkeys(_THRESHOLDS, fmpq(1, 2**bits))


OPTION_SPECS: dict[str, OptionSpec] = {
    f.name: f.metadata["spec"] for f in fields(Options) if f.metadata
}

_MAY_BE_NONE = {"threads", *(f.name for f in fields(Options) if f.default is None)}


def ranks_of(given: Mapping[str, object]) -> Ranks:
    return ALONE if given.get("comm") is None else Ranks(checked_option("comm", given["comm"]))


def make_options(given: Mapping[str, object], ranks: Ranks = ALONE) -> Options:
    automatic = isinstance(given.get("prec"), str) and given["prec"] == "auto"
    values = {
        name: checked_option(name, value)
        for name, value in given.items()
        if not (name == "prec" and automatic) and not (value is None and name in _MAY_BE_NONE)
    }
    defaults = _low_precision_defaults(values.get("prec", Options.prec)) | _method_defaults(values)
    defaults["threads"] = _local_cores(ranks)
    options = Options(**(defaults | values), given=frozenset(values))
    if not ranks.is_first:
        options = replace(options, verbose=False)
    elif options.checkpoint:
        require_writable(os.path.dirname(options.checkpoint) or ".")
    if automatic:
        # The Schur complement's condition grows like 1 / gap^2.
        gap_bits = bits_after_the_point(options.duality_gap_threshold)
        needed = max(2 * gap_bits, options.threshold_bits()) + 128
        return replace(options, prec=min(MAX_PREC, -(-needed // 64) * 64), automatic_prec=True)
    return options


def _method_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the defaults of the chosen method, and refuses options that conflict."""
    strategy, solver = given.get("strategy"), given.get("schur_solver", "direct")
    for names, needed, met in (
        (("preconditioner", "rank"), 'schur_solver="cg"', solver == "cg"),
        (("potential_method", "nu"), 'strategy="potential"', strategy == "potential"),
    ):
        if not met and (misplaced := [name for name in names if name in given]):
            raise OptionError(f"option {misplaced[0]} has a meaning only with {needed}")
    if strategy == "potential" and "direction" in given:
        raise OptionError('with strategy="potential" the direction comes from potential_method')
    if strategy in _FROM_CENTRE and solver != "direct":
        raise OptionError(
            f"strategy {strategy!r} must stay exactly feasible, so schur_solver must be direct"
        )
    if "comm" in given and solver != "direct":
        raise OptionError(
            "MPI spreads the clusters' factorisations, so schur_solver must be direct"
        )
    if solver == "cg" and given.get("direction") == "hkm":
        raise OptionError(
            'schur_solver="cg" needs direction="nt": its preconditioners split that scaling'
        )
    if solver == "cg":
        return {"direction": "nt", "presolve": False}  # presolve would form S
    return {"max_iterations": 100_000} if strategy in _FROM_CENTRE else {}


def require_writable(folder: str) -> None:
    """Raises OptionError if the folder cannot be written in, before a solve is spent on it."""
    if not os.path.isdir(folder) or not os.access(folder, os.W_OK):
        raise OptionError(f"cannot write in the folder {folder}")


def checked_option(name: str, value: object) -> Any:
    spec = OPTION_SPECS.get(name)
    if spec is None:
        containing = [known for known in OPTION_SPECS if name in known or known in name]
        nearest = containing or difflib.get_close_matches(name, OPTION_SPECS, n=1, cutoff=0)
        meant = JULIA_NAMES.get(name, nearest[0])
        raise OptionError(f"unknown option {name!r}; did you mean {meant!r}?")
    converted = _converted(spec, value)
    if converted is None or not spec.allowed(converted):
        number = "a number, " if spec.kind == "number" else ""
        raise OptionError(f"option {name} must be {number}{spec.rule}, not {value!r}")
    return converted


def _converted(spec: OptionSpec, value: object) -> Any:
    """The value in the option's own type, or None if it has no such meaning."""
    if isinstance(value, bool | np.bool_):
        return bool(value) if spec.kind == "flag" else None
    if spec.kind == "number":
        try:
            return option_number(value)
        except (TypeError, ValueError):
            return None
    if spec.kind == "path" and isinstance(value, os.PathLike):
        return os.fspath(value)
    if spec.kind == "object" or ("result" in spec.rule and hasattr(value, "_resumption")):
        return value
    if spec.kind == "int":
        return int(value) if isinstance(value, numbers.Integral) else None
    return value if isinstance(value, str) and spec.kind != "flag" else None


def _low_precision_defaults(prec: int) -> dict[str, Any]:
    """Returns default thresholds and omegas, whose exponents shrink below 256 bits."""
    share = min(1.0, prec / 256)
    error, omega = fmpq(10) ** -round(30 * share), fmpq(10) ** round(10 * share)
    return {
        "duality_gap_threshold": fmpq(10) ** -min(15, round(22 * share)),
        "primal_error_threshold": error,
        "dual_error_threshold": error,
        "omega_p": omega,
        "omega_d": omega,
    }


def _local_cores(ranks: Ranks) -> int:
    """The cores that this process may use, divided among the ranks that may use them too."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = os.sched_getaffinity(0) if has_affinity else {*range(os.cpu_count() or 1)}
    host = platform.node()
    sharing = sum(name == host and bool(cores & used) for name, used in ranks.gather((host, cores)))
    return max(1, len(cores) // sharing)
