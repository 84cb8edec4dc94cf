"""What all the solves of one call have in common: the user's options, and the time that is left."""

import math
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import replace
from time import perf_counter
from typing import Any

from flint import fmpq

from clrs.linalg.choice import arithmetic
from clrs.linalg.precision import MAX_PREC
from clrs.problem.problem import Problem
from clrs.results.iteration_log import print_text
from clrs.results.result import CLRSResults, Notes
from clrs.results.status import ASKED_TO_STOP, Reason
from clrs.solver.faces.forms import FORM, without_form
from clrs.solver.observers import Checkpoints
from clrs.solver.options import (
    bits_after_the_point,
    for_quiet_solve,
    make_options,
    ranks_of,
    without,
)
from clrs.solver.solve import RESTS_ON_ROUNDING, Purpose, solve_with
from clrs.support.errors import PrecisionWarning

# A further solve has other thresholds, so it chooses these for itself.
_OF_THE_FIRST_SOLVE = "prec", "max_iterations", "omega_p", "omega_d"
# It is for more digits, which the endgame of the fast strategy gives at the least cost.
_OF_THE_STRATEGY = "strategy", "potential_method", "nu"
ON_FACES = {"reduces_faces": True, "dualises": True, "own_side": "Y"}
_GUARD_BITS = 128  # beyond what the thresholds need, for the conditioning of the data themselves


class SolveContext:
    """Runs every solve of one call such as `minimize`, `Model.solve` or `certify`.

    So all of them use the user's threads, back end and communicator, share one time limit, and stop
    at Ctrl-C. The default strategy is the fast one.
    """

    def __init__(
        self,
        given: Mapping[str, object],
        raises_interrupts: bool = False,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        """`settings` are fields of `Options` for all its solves. By default no faces are sought."""
        self._settings = {"reduces_faces": False, **(settings or {})}
        self.given: dict[str, Any] = {"strategy": "fast", **given}
        self.ranks = ranks_of(given)
        self.options = make_options(self.given, self.ranks)
        self._raises_interrupts, self._began = raises_interrupts, perf_counter()
        self._latest: CLRSResults | None = None

    @staticmethod
    def after(
        result: CLRSResults, given: Mapping[str, object] | None = None, time_limit: object = None
    ) -> "SolveContext":
        """Returns the context for a later call on a result. `given` are the options of its solve.

        That call is quiet, and has only its own time limit. One rank can make it alone, and Ctrl-C
        raises KeyboardInterrupt, since there is no iterate to return.
        """
        kept = for_quiet_solve(given or dict(result._resources))
        limit = {} if time_limit is None else {"time_limit": time_limit}
        return SolveContext(
            without(kept, "time_limit", "comm") | limit,
            True,
            {"dualises": FORM in result._resumption.notes},
        )

    def quiet(self) -> "SolveContext":
        """The context for a small problem of another kind, with just the user's resources."""
        kept = {k: v for k, v in self.given.items() if k in ("threads", "backend", "comm")}
        return SolveContext(kept | {"verbose": False}, raises_interrupts=True)

    @property
    def is_out_of_time(self) -> bool:
        """Whether the time limit has passed, on this rank."""
        limit = self.options.time_limit
        return limit is not None and limit <= fmpq(
            round(1000 * (perf_counter() - self._began)), 1000
        )

    def say(self, text: str) -> None:
        if self.options.verbose:
            print_text(text)

    def solve(
        self, problem: Problem, start: Any, settings: Mapping[str, Any], notes: Notes | None = None
    ) -> CLRSResults:
        """Solves with the user's log, callback and checkpoints. The status is provisional.

        `settings` are fields of `Options`, which do not count as given by the user.
        """
        settings = {**self._settings, **settings, "check_samples": False, "is_provisional": True}
        purpose = Purpose(settings, notes or {}, says_message=False)
        self._latest = self._run(problem, self.given | {"start": start}, purpose)
        return self._latest

    def solve_quietly(self, problem: Problem, least_prec: int = 0, **options: Any) -> CLRSResults:
        """Solves with no log, at the precision that the thresholds among these options need."""
        kept = without(for_quiet_solve(self.given), *_OF_THE_FIRST_SOLVE, *_OF_THE_STRATEGY)
        given = kept | {"check_samples": False, "strategy": "fast"} | options
        wanted = make_options(given, self.ranks)
        # The Schur complement has a condition of about 1 / gap^2, and the step must be right to
        # about the gap. A residual loses less.
        gap_bits = bits_after_the_point(wanted.duality_gap_threshold)
        needed = max(3 * gap_bits, 3 * wanted.threshold_bits() // 2) + _GUARD_BITS
        prec = min(MAX_PREC, 64 * math.ceil(max(least_prec, needed) / 64))
        return self._run(problem, given, Purpose(self._settings | {"prec": prec}, warns=False))

    def on_faces(self) -> "SolveContext":
        """The same context, for solves that are about the side of y and Y, on its true faces."""
        other = copy(self)
        other._settings = {**self._settings, **ON_FACES}
        return other

    def refine(self, problem: Problem, result: CLRSResults, **thresholds: fmpq) -> CLRSResults:
        """Goes on from a result of this problem, to smaller thresholds and with more bits."""
        needs_no_presolve = {"presolve": False} if result._resumption.solution is None else {}
        options: dict[str, Any] = {"start": result, **needs_no_presolve, **thresholds}
        further = self.solve_quietly(problem, result.prec + _GUARD_BITS, **options)
        notes = without_form(result._resumption.notes) | dict(further._resumption.notes)
        resumption = further._resumption._replace(notes=notes)
        return replace(further, _resumption=resumption)

    def _run(self, problem: Problem, given: dict[str, Any], purpose: Purpose) -> CLRSResults:
        if (limit := self.options.time_limit) is not None:
            spent = max(self.ranks.gather(round(1000 * (perf_counter() - self._began))))
            given["time_limit"] = max(fmpq(), limit - fmpq(spent, 1000))
        result = solve_with(problem, given, purpose)
        if self._raises_interrupts and result._reason is Reason.Interrupt:
            raise KeyboardInterrupt
        return result

    def must_stop(self, result: CLRSResults) -> bool:
        """Whether the user wants no further solve after this one."""
        limited = result._reason is Reason.IterationLimit and "max_iterations" in self.options.given
        return limited or result._reason in ASKED_TO_STOP

    def concluded(self, result: CLRSResults, message: str, rests_on_rounding: bool) -> CLRSResults:
        """Returns the result with its final message, which is also printed and checkpointed."""
        if rests_on_rounding:
            message = f"{message.rstrip('.')}. {RESTS_ON_ROUNDING}"
            if self.ranks.is_first:
                warnings.warn(RESTS_ON_ROUNDING, PrecisionWarning, stacklevel=4)
        result, latest = replace(result, message=message), self._latest
        self.say(message)
        # A later solve that was cut short keeps the checkpoint, so that it can be resumed.
        if latest is None or latest.history is result.history or not self.must_stop(latest):
            Checkpoints(self.options, self.ranks).write(result)
        return result

    def arithmetic(self, bits: int) -> AbstractContextManager[None]:
        """Sets flint's precision, and the user's threads and back end, for work between solves."""
        return arithmetic(bits, self.options.backend, self.options.threads)
