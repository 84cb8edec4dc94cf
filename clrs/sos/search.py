"""From a program to a bound with evidence: a relaxation in each frame, until one delivers."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from time import perf_counter
from typing import Any, NamedTuple

from flint import fmpq

from clrs.numbers.real import log_size
from clrs.results.iteration_log import print_text
from clrs.results.result import CLRSResults, Notes
from clrs.results.status import ErrorCode, Reason, Status
from clrs.solver.options import Options, make_options, ranks_of
from clrs.solver.run import earlier_result
from clrs.solver.solve import Purpose, solve_with
from clrs.sos.evidence import TIGHTER, Evidence, absorbed, checked_further, tightened
from clrs.sos.messages import explanation, unsteady
from clrs.sos.reductions.chain import Chain
from clrs.sos.reductions.frames import are_alike, frames
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.scaling import Frame, Scale
from clrs.sos.relaxation import FAR_BITS, Relaxation
from clrs.support.progress_line import activity, quietly

# After these, the user wants no further solve.
_ASKED_TO_STOP = (
    Reason.PrimalFeasible,
    Reason.DualFeasible,
    Reason.PrimalJump,
    Reason.DualJump,
    Reason.TimeLimit,
    Reason.Interrupt,
    Reason.Callback,
)
# The scale of f that the default precision has room for.
_ROOM_BITS = 32
_AGAIN = "Solving again, with the variables moved and scaled."


class Outcome(NamedTuple):
    relaxation: Relaxation
    result: CLRSResults
    evidence: Evidence | None


class Search:
    """`program` is a minimisation: that of -f if `sign` is -1."""

    def __init__(
        self, program: Program, sign: int, degree: int | None, given: Mapping[str, object]
    ) -> None:
        self._program, self._sign, self._degree = program, sign, degree
        self._given: dict[str, Any] = {"strategy": "fast", **given}
        self._options = make_options(self._given, ranks_of(given))
        self._began = perf_counter()

    def run(self) -> Outcome:
        outcomes: list[Outcome] = []
        tried: list[Frame] = []
        start, count = earlier_result(self._options.start), len(self._program.xs)
        # None stands for no scaling at all, as in a start that has no frame.
        first = [] if start is None else [_frame_of(start._resumption.notes, count)]
        with quietly(not self._options.verbose):
            for frame in chain(first, frames(self._program)):
                own = frame or Frame.plain(count)
                if any(are_alike(own, other) for other in tried):
                    continue
                if tried:
                    self._say(_AGAIN)
                outcomes.append(outcome := self._attempt(frame, None if tried else start))
                tried.append(own)
                if self._must_stop(outcome.result):
                    break
                if _is_reached(outcome):
                    if wider := _widened(own, outcome):
                        self._say(_AGAIN)
                        outcomes.append(self._attempt(wider, None))
                    break
        best = max(reversed(outcomes), key=_merit)
        message = explanation(
            best.relaxation, best.result, bool(best.evidence), self._options.given
        )
        self._say(message)
        return best._replace(result=replace(best.result, message=message))

    def _attempt(self, frame: Frame | None, start: CLRSResults | None) -> Outcome:
        with activity("building the relaxation"):
            steps = [] if frame is None else [Scale(self._program, frame)]
            relaxation = Relaxation(Chain(self._program, steps), self._sign, self._degree)
        # The gap is absolute for objectives below 1, where it must follow the scale of f.
        gap = self._options.duality_gap_threshold * min(fmpq(1), relaxation.unit)
        settings: dict[str, Any] = {"duality_gap_threshold": gap}
        if "prec" not in self._options.given:
            excess = max(0, log_size(relaxation.unit) - _ROOM_BITS)
            settings["prec"] = self._options.prec + 64 * math.ceil(excess / 32)
        notes = {} if frame is None else frame._asdict()
        # The samples are unisolvent by construction.
        purpose = Purpose({**settings, "check_samples": False}, notes, says_message=False)
        result = solve_with(relaxation.problem, self._remaining() | {"start": start}, purpose)
        return self.judged(relaxation, result, replace(self._options, **settings))

    def judged(
        self, relaxation: Relaxation, result: CLRSResults, options: Options | None = None
    ) -> Outcome:
        options = options or self._options
        with activity("checking the bound"):
            evidence = absorbed(relaxation, result)
        if evidence or result.status is not Status.Optimal:
            return Outcome(relaxation, result, evidence)
        self._say("Checking that the bound holds still under tighter thresholds.")
        evidence, further = checked_further(relaxation, result, self._remaining(), options)
        if not evidence and further.success and "prec" not in options.given:
            result, options = further, replace(options, **tightened(options))
            asked = replace(options, duality_gap_threshold=options.duality_gap_threshold / TIGHTER)
            evidence, further = checked_further(relaxation, result, self._remaining(), asked)
        if evidence is None:
            stopped = further._reason in _ASKED_TO_STOP
            result = replace(
                result,
                status=Status.NotConverged,
                error_code=further.error_code if stopped else ErrorCode.Breakdown,
                message=unsteady(result, further),
                _reason=further._reason if stopped else Reason.Unsteady,
            )
        return Outcome(relaxation, result, evidence)

    def _must_stop(self, result: CLRSResults) -> bool:
        at_limit = result._reason is Reason.IterationLimit
        limited = at_limit and "max_iterations" in self._options.given
        return bool(result.ray or limited or result._reason in _ASKED_TO_STOP)

    def _remaining(self) -> dict[str, Any]:
        """The user's options, with what is left of the time."""
        if (limit := self._options.time_limit) is None:
            return self._given
        spent = max(ranks_of(self._given).gather(round(1000 * (perf_counter() - self._began))))
        return self._given | {"time_limit": max(fmpq(), limit - fmpq(spent, 1000))}

    def _say(self, text: str) -> None:
        if self._options.verbose:
            print_text(text)


def _frame_of(notes: Notes, count: int) -> Frame | None:
    frame = Frame(notes.get("centre", []), notes.get("units", []))
    fits = bool(notes) and len(frame.centre) == len(frame.units) == count and all(frame.units)
    return frame if fits else None


def _widened(frame: Frame, outcome: Outcome) -> Frame | None:
    """A frame that holds the minimizers, if this one does not."""
    relaxation, result, evidence = outcome
    reach = relaxation.reach(result, bool(evidence and evidence.is_proof))
    if max(reach, default=0) <= FAR_BITS:
        return None
    return frame._replace(
        units=[u * 2 ** round(k) for u, k in zip(frame.units, reach, strict=True)]
    )


def _is_reached(outcome: Outcome) -> bool:
    return bool(outcome.evidence) and outcome.result.status in (Status.Optimal, Status.NearOptimal)


def _merit(outcome: Outcome) -> tuple[bool, ...]:
    result, reached = outcome.result, _is_reached(outcome)
    return reached, reached and result.success, bool(outcome.evidence), result.ray is not None
