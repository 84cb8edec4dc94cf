"""The search for a relaxation that solves a model: changes of variables, and less sparsity."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

from flint import arb, fmpq

from clrs.modelling.relaxation import Relaxation
from clrs.modelling.stability import Evidence, checked
from clrs.numbers.real import log_size
from clrs.results.by_name import fits
from clrs.results.result import CLRSResults, Notes
from clrs.results.status import DUAL_FEASIBLE, Status
from clrs.solver.context import SolveContext
from clrs.sos.bound import FAR_BITS
from clrs.sos.claim import SPARSITIES, AffineChange
from clrs.sos.compiler import Compiled
from clrs.sos.points.attainment import attainment, rank_defects
from clrs.sos.scaling.candidates import are_alike, candidate_changes
from clrs.sos.scaling.change_of_variables import made_symmetric
from clrs.sos.sparsity import AFFORDABLE, UNLIMITED, Budget, compiled_within, next_denser
from clrs.support.errors import TooLarge
from clrs.support.progress_line import activity

# The default precision suffices for an objective whose scale has up to this many bits.
_ROOM_BITS = 32

Changes = Sequence[AffineChange | None]


class Solved(NamedTuple):
    """A relaxation with its checked result. `is_attained` says that its bound was shown tight.

    `best_value` is that of the best feasible point that was found on the way, if any.
    """

    relaxation: Relaxation
    result: CLRSResults
    evidence: Evidence | None
    is_attained: bool = False
    best_value: arb | None = None

    @property
    def has_value(self) -> bool:
        """Whether its value passed the checks for a feasible solution. It need not be optimal."""
        return bool(self.evidence) if self.relaxation.bound else self.result.status in DUAL_FEASIBLE

    @property
    def is_optimal(self) -> bool:
        return self.has_value and self.result.status in (Status.Optimal, Status.NearOptimal)

    def chosen_sparsity(self) -> str | None:
        """The sparsity that was chosen for the user, if that may have weakened the result."""
        pairs = zip(self.relaxation.statement.constraints, self.relaxation.compiled, strict=True)
        chosen = [compiled.reduced.sparsity for c, compiled in pairs if c._chooses_sparsity]
        sparsest = max(chosen, key=SPARSITIES.index, default="none")
        return None if self.is_attained or sparsest == "none" else sparsest

    def caveat(self) -> str:
        """A sentence for the user, if a sparsity that they did not ask for may have cost them."""
        if (sparsity := self.chosen_sparsity()) is None:
            return ""
        return (
            f"It is from a sparse relaxation ({sparsity}), which may be weaker than the dense one. "
            'Ask for that with sparsity="none".'
        )


class Search:
    """Solves relaxations of one model. Only the first solve goes on from the user's `start`.

    The `notes` are stored in each result. With `seeks_attainment`, a point that attains the bound
    is sought for dense relaxations too. With `is_start_optional`, a start that does not fit is
    ignored.
    """

    def __init__(
        self,
        context: SolveContext,
        start: CLRSResults | None,
        notes: Notes | None = None,
        seeks_attainment: bool = False,
        is_start_optional: bool = False,
    ) -> None:
        self._context, self._notes = context, notes or {}
        self._seeks_attainment, self._is_start_optional = seeks_attainment, is_start_optional
        self._start = start

    def solve(self, relaxation: Relaxation, budget: Budget = AFFORDABLE) -> Solved:
        """Solves this relaxation, then denser ones while they may help, and returns the best."""
        best = latest = self._with_attainment(self.in_best_variables(relaxation))
        while latest.chosen_sparsity() and not self.is_final(latest):
            # Until some relaxation gives a value, the default limit on the cost does not apply.
            allowed = UNLIMITED if budget is AFFORDABLE and not best.has_value else budget
            statement, compiled = latest.relaxation.statement, latest.relaxation.compiled
            bound, has_own = latest.relaxation.bound, compiled[0].given.clique_degrees is not None
            defects = (
                rank_defects(bound, latest.result)
                if bound and has_own and latest.is_optimal
                else None
            )
            denser = [
                (next_denser(claim, allowed, defects) or claim)
                if constraint._chooses_sparsity
                else claim
                for constraint, claim in zip(statement.constraints, compiled, strict=True)
            ]
            if denser == list(compiled):
                break
            self._context.say("This value was not shown to be tight. Trying with less sparsity.")
            latest = self._with_attainment(self.in_best_variables(Relaxation(statement, denser)))
            best = better(best, latest)
        return best

    def is_final(self, solved: Solved) -> bool:
        """Whether no stronger relaxation can do better, or the user wants none."""
        is_unbounded = solved.result.status is Status.PrimalInfeasible
        return solved.is_attained or is_unbounded or self._context.must_stop(solved.result)

    def _with_attainment(self, solved: Solved) -> Solved:
        bound, matters = solved.relaxation.bound, self._seeks_attainment or solved.chosen_sparsity()
        if bound is None or not matters or not solved.is_optimal:
            return solved
        with activity("looking for a point that attains the bound"):
            found = attainment(bound, solved.result, self._context.options)
        is_attained, value = self._context.ranks.gather(found)[0]
        best_value = (
            None if value is None else arb(bound.sign * (bound.offset + bound.unit * value))
        )
        return solved._replace(is_attained=is_attained, best_value=best_value)

    def in_best_variables(self, first: Relaxation) -> Solved:
        """Solves the relaxation, and then the same in other variables until one is optimal."""
        tried = [self.attempt(first)]
        for changes in self._other_changes(tried):
            with suppress(TooLarge), activity("building the relaxation"):  # a shift costs sparsity
                pairs = zip(first.compiled, changes, strict=True)
                first = Relaxation(first.statement, [_changed(*pair) for pair in pairs])
            if first is not tried[-1].relaxation:
                self._context.say("Solving again, with the variables shifted and scaled.")
                tried.append(self.attempt(first))
        # A tie goes to the last optimal attempt, whose units fit best, or else to the first one.
        optimal = [solved for solved in reversed(tried) if solved.is_optimal]
        return max(optimal or tried, key=self._merit)

    def _other_changes(self, tried: list[Solved]) -> Iterator[Changes]:
        """The changes of variables to try next, while the attempts in `tried` call for it."""
        compiled = tried[0].relaxation.compiled
        every = (candidate_changes(c.given) if c.given.change else () for c in compiled)
        candidates = zip_longest(*every)
        while not tried[-1].is_optimal:
            result = tried[-1].result
            if result.ray or self._context.must_stop(result) or not (row := next(candidates, None)):
                return
            changes = [new or old for new, old in zip(row, _changes(tried[-1]), strict=True)]
            if not any(_are_all_alike(changes, _changes(solved)) for solved in tried):
                yield changes
        if wider := _widened(tried[-1]):
            yield [wider]

    def _merit(self, solved: Solved) -> tuple[bool, ...]:
        result = solved.result
        was_stopped = self._context.must_stop(result)
        return result.success and solved.is_optimal, solved.has_value, bool(result.ray), was_stopped

    def attempt(self, relaxation: Relaxation) -> Solved:
        """One solve of a relaxation, with its checks."""
        context, options = self._context, self._context.options
        if summary := relaxation.summary():
            context.say(summary)
        start, self._start = self._start, None
        if start and self._is_start_optional and not fits(relaxation.problem, start):
            context.say("The start is from a relaxation of another shape, so it is not used.")
            start = None
        # The gap is absolute for objectives below 1, so its threshold takes the objective's scale.
        unit = relaxation.unit
        if not relaxation.bound:  # it is only an estimate
            unit = max(unit, fmpq(2) ** -(options.prec // 2))
        gap = options.duality_gap_threshold * min(fmpq(1), unit)
        settings: dict[str, Any] = {"duality_gap_threshold": gap}
        if "prec" not in options.given:
            excess = max(0, log_size(unit) - _ROOM_BITS)
            settings["prec"] = options.prec + 64 * math.ceil(excess / 32)
        if notes := relaxation.notes():
            notes |= self._notes
        result = context.solve(relaxation.problem, start, settings, notes)
        return Solved(relaxation, *checked(relaxation, result, context, gap))


def _changes(solved: Solved) -> Changes:
    return [compiled.given.change for compiled in solved.relaxation.compiled]


def _are_all_alike(first: Changes, second: Changes) -> bool:
    return all(are_alike(a, b) for a, b in zip(first, second, strict=True) if a and b)


def _changed(compiled: Compiled, change: AffineChange | None) -> Compiled:
    """The same relaxation of a claim, in other variables."""
    if change == compiled.given.change:
        return compiled
    return compiled_within(
        replace(compiled.given, change=change), compiled.reduced.sparsity, UNLIMITED
    )


def _widened(solved: Solved) -> AffineChange | None:
    """Larger units, if the moments put the minimizers far outside the unit box. Otherwise None."""
    relaxation, result, evidence, *_ = solved
    if relaxation.bound is None or (change := relaxation.compiled[0].given.change) is None:
        return None
    extents = relaxation.bound.extents(result, bool(evidence and evidence.is_proof))
    if max(extents, default=0) <= FAR_BITS:
        return None
    units = [unit * 2 ** round(k) for unit, k in zip(change.units, extents, strict=True)]
    return made_symmetric(change._replace(units=units), relaxation.compiled[0].given.symmetry)


def better(earlier: Solved, later: Solved) -> Solved:
    """The later solve, if its bound is attained or better, or if it is optimal and no sparser."""
    if not earlier.has_value or later.is_attained or later.result.ray is not None:
        return later
    if not later.has_value:
        return earlier
    before, after = (
        max(SPARSITIES.index(compiled.reduced.sparsity) for compiled in solved.relaxation.compiled)
        for solved in (earlier, later)
    )
    old, new = (
        s.evidence.bound if s.evidence else s.result.dual_objective for s in (earlier, later)
    )
    has_gained = new > old if later.relaxation.problem.objective.maximize else new < old
    return later if has_gained or (after <= before and later.is_optimal) else earlier
