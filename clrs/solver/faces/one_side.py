"""Solving for the truth about one side of a problem.

That side is reduced first, which keeps its feasible points. Once it is strictly feasible there is
no duality gap, so reducing the other side keeps the optimum too.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

from flint import fmpq

from clrs.numbers.fields import RATIONALS
from clrs.numbers.real import midpoint
from clrs.presolve.dualisation import cheaper_form, may_pay
from clrs.presolve.faces.reduction import Reduction, has_faces, may_have_faces
from clrs.presolve.idle_variables import IdleVariables
from clrs.problem.accuracy import field_of_data
from clrs.problem.problem import Problem
from clrs.results.iteration_log import print_text
from clrs.results.result import CLRSResults, Notes
from clrs.results.status import ASKED_TO_STOP, ErrorCode, Reason, Status
from clrs.sampling.equations import SampledProblem
from clrs.sdp.point import Solution
from clrs.sdp.ranks import Ranks
from clrs.solver.faces.auxiliary import Outcome, next_step
from clrs.solver.faces.forms import FORM, Form, opposite, precisely, with_chain, without_form
from clrs.solver.options import Options, make_options, thresholds_of
from clrs.solver.run import Hooks, Run
from clrs.support.progress_line import activity
from clrs.support.timing import Stopwatch

_NAMES = {"Y": "the dual", "X": "the primal"}
# An error can grow on the way back from a face. So many times, the thresholds are lowered for that.
_MOST_TIGHTENINGS = 2
# The notes of a search that was cut short begin with this.
_PENDING = "pending "


class _Stopped(Exception):
    """A further solve has ended, as the user asked."""

    def __init__(self, result: CLRSResults) -> None:
        self.result = result


class OneSide:
    """`reduction` has the faces of the latest result. `is_undecided` says that more may exist."""

    def __init__(
        self,
        problem: Problem,
        side: str,
        options: Options,
        ranks: Ranks,
        notes: Notes,
        watch: Stopwatch,
    ) -> None:
        self._problem, self._side, self._options = problem, side, options
        self._ranks, self._notes, self._watch = ranks, notes, watch
        self._reduces = options.presolve and options.reduces_faces and options.strategy != "centre"
        self.reduction: Reduction | None = None
        self.is_undecided = False
        self._sampled: SampledProblem | None = None
        self._pending: Reduction | None = None  # the steps of a search that is under way
        self._found: Reduction | None = None  # those of one that has ended, until they are used
        self._stop: BaseException | None = None  # what cut one short, within a run
        self._may_search = self._reduces

    def _say(self, text: str) -> None:
        if self._options.verbose:
            print_text(text)

    def solve(self, start: CLRSResults | None) -> CLRSResults:
        notes = start._resumption.notes if start else {}
        if self._reduces:
            with self._watch("setup"), activity("presolve"), precisely(self._options):
                self.reduction = self._first_reduction(notes)
        # A run that was begun in the user's own form goes on in it.
        may_dualise = start is None or FORM in notes or self.reduction is not None
        result = start
        try:
            if start is not None and _PENDING in notes and self._may_search:
                self._found = self._searched(replace(start, _interior=frozenset()), notes)
            if start is None or self._found is None:
                result = self._run(start, may_dualise)
            assert result is not None
            while (found := self._further(result)) is not None:
                if found.ray:
                    return self._with_ray(result, found)
                self.reduction = found
                result = self._run(None, True)
        except _Stopped as stop:
            return self._unconfirmed(result, stop.result._reason, stop.result.error_code)
        except KeyboardInterrupt:
            if result is None:
                raise
            return self._unconfirmed(result, Reason.Interrupt, ErrorCode.Breakdown)
        has_searched = self._reduces and not self._may_search and not self.is_undecided
        return replace(result, _interior=frozenset("XY")) if has_searched else result

    def _first_reduction(self, notes: Notes) -> Reduction | None:
        is_promising, self._sampled = may_have_faces(self._problem, self._options.prec)
        if not is_promising and not has_faces(notes):
            return None
        empty = self._unreduced()
        found = empty.replayed(notes) or empty
        # The notes may be of a problem that was changed since, and that now has further steps.
        own = empty._replace(faces=tuple(found.of_side(self._side)))
        if found.ray or found.faces[: len(own.faces)] != own.faces:
            own = found = empty
        if (further := own.sieved(self._side)) is not own:
            found = further
        found = found.sieved(opposite(self._side))
        return found if found.faces else None

    def _unreduced(self) -> Reduction:
        if self._sampled is not None:
            return Reduction(self._sampled, IdleVariables(self._sampled))
        return Reduction.of(self._problem, 4 * self._options.prec)  # the precision may be raised

    def _run(self, start: CLRSResults | None, may_dualise: bool) -> CLRSResults:
        problem, options, reduction = self._problem, self._options, self.reduction
        sizes = list(problem.psd_sizes.values())
        count = sum(len(constraint.samples or [()]) for constraint in problem.constraints)
        may_dualise = may_dualise and options.dualises and options.presolve
        dualised = None
        if may_dualise and (reduction or may_pay(count, len(problem.free_names), sizes)):
            with self._watch("setup"), activity("presolve"), precisely(options):
                reduction = reduction or self._unreduced()
                dualised = cheaper_form(reduction.problem)
        if reduction is None or not (reduction.faces or dualised):
            hooks = Hooks(ends_here=self._ends_here(lambda result: result), sampled=self._sampled)
            return Run(problem, options, self._ranks, self._notes, self._watch, hooks).to_the_end(
                start
            )
        self._describe(reduction, dualised is not None)
        if options.check_samples and any(c.is_identity() for c in problem.constraints):
            Run(problem, options, self._ranks, {}, self._watch, Hooks()).set_up()
        form = Form(reduction, dualised, options)
        return self._run_form(form, start and form.start(start))

    def _run_form(self, form: Form, start: CLRSResults | None) -> CLRSResults:
        hooks = Hooks(
            form.row, lambda result: form.result(result, False), self._ends_here(form.result)
        )
        asked, options = self._options, form.options
        for _ in range(1 + _MOST_TIGHTENINGS):
            start = Run(
                form.problem, options, self._ranks, self._notes, self._watch, hooks
            ).to_the_end(start)
            result = form.result(start)
            excess = max(
                midpoint(result.primal_error) / asked.primal_error_threshold,
                midpoint(result.dual_error) / asked.dual_error_threshold,
            )
            if result.status is not Status.Optimal or excess <= 1:
                return result
            names = "primal_error_threshold", "dual_error_threshold"
            errors = max(midpoint(start.primal_error), midpoint(start.dual_error))
            lower: Any = {name: min(getattr(options, name), errors) / excess / 16 for name in names}
            options = replace(options, **lower)
        message = (
            "Numerical breakdown: in the problem as it was posed, the solution misses the "
            "thresholds. Try a higher prec."
        )
        return replace(
            result,
            status=Status.NotConverged,
            error_code=ErrorCode.Breakdown,
            message=message,
            _reason=Reason.Breakdown,
        )

    def _describe(self, reduction: Reduction, is_dualised: bool) -> None:
        for side in "YX":
            removed: dict[Any, int] = {}
            for step in (steps := reduction.of_side(side)):
                for k, basis in step.bases.items():
                    name = step.given.psd_variables[k].name
                    removed[name] = removed.get(name, 0) + len(basis.order) - basis.rank
            if steps:
                listed = [
                    f"{count} of {side}[{name!r}]" for name, count in islice(removed.items(), 4)
                ]
                listed += [f"and others of {len(removed) - 4:,} more matrices"] * (len(removed) > 4)
                self._say(
                    f"Facial reduction: {_NAMES[side]} has no strictly feasible point. "
                    f"{len(steps)} step(s) removed {sum(removed.values()):,} dimension(s): "
                    f"{', '.join(listed)}."
                )
        if is_dualised:
            self._say("The two sides are exchanged for the solve, since that is cheaper.")

    def _ends_here(
        self, to_user: Callable[[CLRSResults], CLRSResults]
    ) -> Callable[[CLRSResults], bool] | None:
        """For a run that has failed: whether a smaller face is the cure, and not more bits."""

        def has_smaller_face(result: CLRSResults) -> bool:
            try:
                self._found = self._further(to_user(result))
            except (_Stopped, KeyboardInterrupt) as stop:
                self._stop = stop
                return True
            return self._found is not None

        return has_smaller_face if self._may_search else None

    def _further(self, result: CLRSResults) -> Reduction | None:
        """Smaller faces, if the result leaves room for any and there are some. It searches once."""
        if self._stop:
            raise self._stop
        if (found := self._found) is not None:
            self._found = None
            return found
        if not self._may_search or not self._is_in_doubt(result):
            return None
        if self._options.schur_solver != "direct" or field_of_data(self._problem) != RATIONALS:
            return None
        return self._searched(result, {})

    def _searched(self, result: CLRSResults, notes: Notes) -> Reduction | None:
        """The same, by auxiliary solves. It goes on from the pending steps in the notes."""
        self._say("There is no sign of a strictly feasible point. Looking for a face.")
        with (
            self._watch("search for a face"),
            activity("looking for a face"),
            precisely(self._options),
        ):
            used = self.reduction or self._unreduced()
            pending = {key.removeprefix(_PENDING): notes[key] for key in notes if _PENDING in key}
            replayed = used._replace(faces=()).replayed(pending)
            known = found = self._pending = replayed if replayed and replayed.faces else used
            own, other = self._side, opposite(self._side)
            if own not in result._interior:
                first = known._replace(faces=tuple(known.of_side(own)))
                found = deeper if (deeper := self._exhausted(first, own)) is not first else known
            if not found.ray and (
                found is not known or (result.ray is None and other not in result._interior)
            ):
                found = self._exhausted(found, other)
        self._may_search = False
        return None if found is used else found

    def _is_in_doubt(self, result: CLRSResults) -> bool:
        options = self._options
        is_limited = result._reason is Reason.IterationLimit and "max_iterations" in options.given
        if result._reason in ASKED_TO_STOP or is_limited:
            return False
        if result.ray is None:
            return len(result._interior) < 2
        # A weak ray of the other side shows unboundedness only if this side is strictly feasible.
        is_own = (result.status is Status.DualInfeasible) == (self._side == "Y")
        return bool(result.chain) and not is_own and self._side not in result._interior

    def _exhausted(self, reduction: Reduction, side: str) -> Reduction:
        while not (reduction := reduction.sieved(side)).ray:
            found = next_step(reduction, side, self._auxiliary_solve)
            if isinstance(found, Outcome):
                self.is_undecided |= found is Outcome.Undecided
                break
            reduction = self._pending = found
        return reduction

    def _auxiliary_solve(
        self, problem: Problem, bits: int, start: CLRSResults | None
    ) -> CLRSResults:
        given: dict[str, Any] = {
            name: getattr(self._options, name) for name in ("backend", "threads", "time_limit")
        }
        given |= thresholds_of(bits + 32) | {"duality_gap_threshold": fmpq(1, 2**bits)}
        given |= {
            "strategy": "fast",
            "verbose": False,
            "prec": 64 * (3 * bits // 64 + 2),
            "max_iterations": 200 + bits,
        }
        options = replace(make_options(given, self._ranks), reduces_faces=False, dualises=True)
        result = OneSide(problem, "Y", options, self._ranks, {}, self._watch).solve(start)
        if result._reason in ASKED_TO_STOP:
            raise _Stopped(result)
        return result

    def _with_ray(self, result: CLRSResults, reduction: Reduction) -> CLRSResults:
        assert reduction.ray is not None
        self.reduction, step = reduction, reduction.ray
        self._describe(reduction, False)
        with precisely(self._options):
            x, X, y, Y = step.direction()
            x, y = ([(a / step.gain).mid() for a in values] for values in (x, y))
            X, Y = ([(M / step.gain).mid() for M in matrices] for matrices in (X, Y))
            notes = {
                k: v for k, v in without_form(result._resumption.notes).items() if _PENDING not in k
            }
            result = replace(
                result,
                _reason=Reason.Presolve,
                _resumption=result._resumption._replace(notes=notes),
            )
            return with_chain(result, reduction, Solution(x, X, y, Y))

    def _unconfirmed(self, result: Any, reason: Reason, code: ErrorCode) -> CLRSResults:
        """The result of a search that was cut short, with the steps from which it can go on."""
        message = (
            "The search for a face was cut short. With no strictly feasible point, small errors "
            "can change the value. Pass this result as start= to go on."
        )
        steps: dict[str, list[fmpq]] = self._pending.notes() if self._pending else {}
        notes = {k: v for k, v in result._resumption.notes.items() if _PENDING not in k}
        notes |= {_PENDING + key: values for key, values in [*steps.items(), ("", [])]}
        stopped: CLRSResults = replace(
            result,
            status=Status.NotConverged,
            error_code=code,
            message=message,
            ray=None,
            chain=(),
            _reason=reason,
            _resumption=result._resumption._replace(notes=notes),
        )
        return stopped
