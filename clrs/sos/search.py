"""From a statement to a bound with evidence: stronger relaxations, until a point attains one."""

from clrs.problem.accuracy import has_floats
from clrs.results.status import Status
from clrs.solver.context import SolveContext
from clrs.sos.attempts import Attempts, Outcome, is_reached
from clrs.sos.choice import (
    AFFORDABLE,
    AFFORDABLE_DEGREE,
    ANY,
    Budget,
    first_structure,
    stronger_structures,
    structure_of,
)
from clrs.sos.messages import explanation, shortfall
from clrs.sos.minimizers.attainment import is_attained
from clrs.sos.reductions.program import Statement
from clrs.sos.reductions.structure import SPARSITIES, Sparsity
from clrs.support.errors import TooLarge
from clrs.support.progress_line import activity, quietly

_MOST_RISES = 8


class Search:
    """`statement` is a minimisation: that of -f if `sign` is -1. No `sparsity` means "auto"."""

    def __init__(
        self,
        statement: Statement,
        sign: int,
        degree: int,
        raises_degree: bool,
        sparsity: Sparsity | None,
        context: SolveContext,
    ) -> None:
        self._attempts = Attempts(statement, sign, context)
        self._degree, self._raises_degree, self._sparsity = degree, raises_degree, sparsity

    def run(self) -> Outcome:
        attempts = self._attempts
        with quietly(not attempts.options.verbose):
            first = attempts.resumed(self._degree, self._raises_degree, self._sparsity)
            best = self._strengthened(first or self._first(self._degree, ANY), AFFORDABLE)
            latest, may_rise = best, self._raises_degree and bool(attempts.program.constraints)
            for _ in range(_MOST_RISES * may_rise):
                if self._is_final(latest):
                    break
                degree = latest.relaxation.degree + 2
                try:
                    first = self._first(
                        degree, AFFORDABLE_DEGREE, f"Raising the degree to {degree}."
                    )
                except TooLarge:
                    break
                best = _better(best, latest := self._strengthened(first, AFFORDABLE_DEGREE))
                if best is not latest:
                    break
        chosen = best.relaxation.sparsity != "none" and self._sparsity is None
        if (chosen or self._raises_degree) and not best.is_attained:
            best = best._replace(caveat=shortfall(best.relaxation, chosen, bool(best.evidence)))
        relaxation, result, given = best.relaxation, best.result, attempts.options.given
        message = explanation(relaxation, result, bool(best.evidence), given)
        message = f"{message.rstrip('.')}. {best.caveat}" if best.caveat else message
        _, f, gs, hs, _ = relaxation.statement
        is_rounded = relaxation.magnifies_rounding or (
            result._is_sensitive and any(map(has_floats, [f, *gs, *hs]))
        )
        return best._replace(result=attempts.context.concluded(result, message, is_rounded))

    def _first(self, degree: int, budget: Budget, news: str = "") -> Outcome:
        with activity("looking for structure"):
            program = self._attempts.scaled_program()
            if self._sparsity:
                structure = structure_of(program, degree, self._sparsity, budget)
            else:
                structure = first_structure(program, degree, budget)
        if news:
            self._attempts.say(news)
        return self._attempts.in_frames(structure)

    def _strengthened(self, outcome: Outcome, budget: Budget) -> Outcome:
        """With less sparsity, if that is left to us and the bound may need it."""
        best = latest = self._checked(outcome)
        while self._sparsity is None and not self._is_final(latest):
            relaxation = latest.relaxation
            # To have a bound at all, the relaxation that was asked for may be as dear as it is.
            own = ANY if budget is AFFORDABLE and not best.evidence else budget
            program = self._attempts.scaled_program()
            stronger = stronger_structures(program, relaxation.degree, relaxation.sparsity, own)
            if (structure := next(stronger, None)) is None:
                break
            self._attempts.say("No point was found that attains this. Trying with less sparsity.")
            best = _better(best, latest := self._checked(self._attempts.in_frames(structure)))
        return best

    def _checked(self, outcome: Outcome) -> Outcome:
        relaxation = outcome.relaxation
        matters = self._raises_degree or (self._sparsity is None and relaxation.sparsity != "none")
        if not matters or not is_reached(outcome):
            return outcome
        with activity("looking for a point that attains the bound"):
            found = is_attained(relaxation, outcome.result, self._attempts.options)
        return outcome._replace(is_attained=self._attempts.context.ranks.gather(found)[0])

    def _is_final(self, outcome: Outcome) -> bool:
        result = outcome.result
        is_empty = result.status is Status.PrimalInfeasible
        return outcome.is_attained or is_empty or self._attempts.context.must_stop(result)


def _better(earlier: Outcome, later: Outcome) -> Outcome:
    """The later one, unless its solve fell short or its sparsity cost more than it gained."""
    if not earlier.evidence or later.is_attained or later.result.ray is not None:
        return later
    if not later.evidence:
        return earlier
    is_denser = SPARSITIES.index(later.relaxation.sparsity) <= SPARSITIES.index(
        earlier.relaxation.sparsity
    )
    gain = earlier.relaxation.sign * (later.evidence.bound - earlier.evidence.bound)
    return later if gain > 0 or (is_denser and is_reached(later)) else earlier
