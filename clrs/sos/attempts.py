"""One kind of relaxation, solved in each frame until one gives a bound with evidence."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain, tee
from typing import Any, NamedTuple

from flint import fmpq

from clrs.numbers.real import log_size
from clrs.results.by_name import fits
from clrs.results.result import CLRSResults, Notes
from clrs.results.status import DUAL_FEASIBLE, Status
from clrs.solver.context import SolveContext
from clrs.solver.options import Options
from clrs.solver.run import earlier_result
from clrs.sos.audit import audited
from clrs.sos.choice import structure_of
from clrs.sos.evidence import Evidence, absorbed, has_interior, held_still
from clrs.sos.messages import summary
from clrs.sos.reductions.chain import Chain
from clrs.sos.reductions.frames import are_alike, frames
from clrs.sos.reductions.program import Program, Statement
from clrs.sos.reductions.rounded_data import magnifies_rounding
from clrs.sos.reductions.scaling import Frame, Scale
from clrs.sos.reductions.structure import SPARSITIES, Sparsity, Structure
from clrs.sos.relaxation import FAR_BITS, Relaxation
from clrs.support.errors import TooLarge
from clrs.support.progress_line import activity

# The scale of f that the default precision has room for.
_ROOM_BITS = 32
_AGAIN = "Solving again, with the variables moved and scaled."


class Outcome(NamedTuple):
    relaxation: Relaxation
    result: CLRSResults
    evidence: Evidence | None
    is_attained: bool = False  # a feasible point was found at which f takes the bound
    caveat: str = ""


class Attempts:
    """`statement` is a minimisation: that of -f if `sign` is -1."""

    def __init__(self, statement: Statement, sign: int, context: SolveContext) -> None:
        self._statement, self.program, self._sign = statement, statement.program(), sign
        self.context, self.options, self.say = context, context.options, context.say
        self._start = earlier_result(self.options.start)
        self._candidates = frames(self.program)
        self._best: Scale | None = None  # in the frame that served last

    def scaled_program(self) -> Program:
        """In the frame that is tried first."""
        self._best = self._best or Scale(self.program, next(self._frames()))
        return self._best.program

    def _frames(self) -> Iterator[Frame]:
        self._candidates, own = tee(self._candidates)
        return own

    def resumed(self, degree: int, may_rise: bool, sparsity: Sparsity | None) -> Outcome | None:
        """With the relaxation that the start was one of, if that is known and allowed."""
        if (start := self._start) is None:
            return None
        notes = start._resumption.notes
        if not notes and len(start.x) == 1:
            with suppress(TooLarge):
                unreduced = Relaxation.unreduced(self._statement, self._sign, degree)
                if fits(unreduced.problem, start):
                    outcome = self._solved(unreduced, {})
                    is_done = is_reached(outcome) or self.context.must_stop(outcome.result)
                    return outcome if is_done or outcome.result.ray else None
        if (noted := _noted(notes, self.program.size)) is None:
            return None
        frame, own_degree, own_sparsity = noted
        is_allowed = sparsity in (None, own_sparsity) or own_sparsity == "none" != sparsity
        if not (own_degree == degree or (may_rise and own_degree > degree)) or not is_allowed:
            return None
        self._best = Scale(self.program, frame)
        return self.in_frames(
            structure_of(self._best.program, own_degree, sparsity or own_sparsity)
        )

    def in_frames(self, structure: Structure) -> Outcome:
        """`structure` is that of the `scaled_program`."""
        assert self._best is not None
        first, degree, sparsity = self._best, structure.degree, structure.sparsity
        tried: list[tuple[Outcome, Scale]] = []

        def attempt(frame: Frame) -> None:
            scale, own = first, structure
            if tried:
                scale = Scale(self.program, frame)
                own = structure_of(scale.program, degree, sparsity)
                self.say(_AGAIN)
            tried.append((self._attempt(scale, own), scale))

        for frame in chain([first.frame], self._frames()):
            frame = frame.kept_by(self.program.symmetry)
            if any(are_alike(frame, scale.frame) for _, scale in tried):
                continue
            with suppress(TooLarge):  # a shift can spoil the structure
                attempt(frame)
                outcome = tried[-1][0]
                if is_reached(outcome) and (wider := _widened(frame, outcome)):
                    attempt(wider)
            if is_reached(outcome) or outcome.result.ray or self.context.must_stop(outcome.result):
                break
        best, self._best = max(reversed(tried), key=lambda pair: _merit(pair[0]))
        return best

    def _attempt(self, scale: Scale, structure: Structure) -> Outcome:
        with activity("building the relaxation"):
            steps = Chain(self.program, [scale])
            relaxation = Relaxation.of(self._statement, steps, self._sign, structure)
            relaxation.magnifies_rounding = magnifies_rounding(
                self.program, scale.frame, structure.cliques
            )
        self.say(summary(structure, relaxation.problem))
        start = self._start
        if start and start._resumption.notes and not fits(relaxation.problem, start):
            self.say("The start is from a relaxation of another shape, so it is not used.")
            self._start = None
        kind = [fmpq(structure.degree), fmpq(SPARSITIES.index(structure.sparsity))]
        return self._solved(relaxation, scale.frame._asdict() | {"relaxation": kind})

    def _solved(self, relaxation: Relaxation, notes: Notes) -> Outcome:
        start, self._start = self._start, None
        # The gap is absolute for objectives below 1, where it must follow the scale of f.
        gap = self.options.duality_gap_threshold * min(fmpq(1), relaxation.unit)
        settings: dict[str, Any] = {"duality_gap_threshold": gap}
        if "prec" not in self.options.given:
            excess = max(0, log_size(relaxation.unit) - _ROOM_BITS)
            settings["prec"] = self.options.prec + 64 * math.ceil(excess / 32)
        result = self.context.solve(relaxation.problem, start, settings, notes)
        return self.judged(relaxation, result, replace(self.options, **settings))

    def judged(
        self, relaxation: Relaxation, result: CLRSResults, options: Options | None = None
    ) -> Outcome:
        options, problem, context = options or self.options, relaxation.problem, self.context
        decomposed = cache(relaxation.decomposition)

        def proof(own: CLRSResults) -> Evidence | None:
            return (
                absorbed(relaxation, own, decomposed(own)) if own.status in DUAL_FEASIBLE else None
            )

        with activity("checking the bound"):
            result = audited(problem, result, context, lambda r: relaxation.audit(r, decomposed(r)))
            evidence = proof(result)
        if result.status is not Status.Optimal:
            return Outcome(relaxation, result, evidence)
        data = relaxation.dynamic_range
        if evidence and (not data.is_long or has_interior(result, data)):
            return Outcome(relaxation, result, evidence)
        result, _, stable = held_still(problem, data.extra_bits, result, context, options)
        if evidence and result.ray is None:
            stable = proof(result) or stable or evidence
        return Outcome(relaxation, result, stable)


def _noted(notes: Notes, count: int) -> tuple[Frame, int, Sparsity] | None:
    frame = Frame(notes.get("centre", []), notes.get("units", []))
    kind = [int(number.floor()) for number in notes.get("relaxation", [])]
    if not len(frame.centre) == len(frame.units) == count or not all(frame.units):
        return None
    return (frame, kind[0], SPARSITIES[kind[1] % len(SPARSITIES)]) if len(kind) == 2 else None


def _widened(frame: Frame, outcome: Outcome) -> Frame | None:
    """A frame that holds the minimizers, if this one does not."""
    relaxation, result, evidence, *_ = outcome
    reach = relaxation.reach(result, bool(evidence and evidence.is_proof))
    if max(reach, default=0) <= FAR_BITS:
        return None
    return frame._replace(
        units=[u * 2 ** round(k) for u, k in zip(frame.units, reach, strict=True)]
    )


def is_reached(outcome: Outcome) -> bool:
    return bool(outcome.evidence) and outcome.result.status in (Status.Optimal, Status.NearOptimal)


def _merit(outcome: Outcome) -> tuple[bool, ...]:
    result, reached = outcome.result, is_reached(outcome)
    return reached, reached and result.success, bool(outcome.evidence), result.ray is not None
