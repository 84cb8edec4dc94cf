"""`solve`: from the user's problem to the user's result."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from clrs.problem.accuracy import holds_floats, least_accurate
from clrs.problem.problem import Problem
from clrs.results.iteration_log import print_text
from clrs.results.result import CLRSResults, Notes
from clrs.solver.faces.both_sides import solved
from clrs.solver.observers import Checkpoints, interruptible
from clrs.solver.options import Options, make_options, ranks_of
from clrs.solver.run import earlier_result, require_agreement, require_room
from clrs.support.errors import ModelError, PrecisionWarning
from clrs.support.progress_line import quietly
from clrs.support.timing import Stopwatch


class Purpose(NamedTuple):
    """How a function of this package uses a solve."""

    settings: Mapping[str, Any] = {}  # fields of Options, which do not count as given by the user
    notes: Notes = {}
    says_message: bool = True
    warns: bool = True


_PLAIN = Purpose()
RESTS_ON_ROUNDING = (
    "The answer rests on differences as small as the rounding of a float, and a float counts with "
    'its exact binary value. Give exact data: "0.1" or Fraction(1, 10) in place of 0.1.'
)


def solve(problem: Problem, **options: object) -> CLRSResults:
    """Solve a semidefinite program. Failing to converge is a result, never an exception.

    The options, such as `prec`, `duality_gap_threshold` and `strategy`, are listed on the solver's
    page of the manual. Raises `ModelError` for a malformed problem and `OptionError` for a bad
    option.
    """
    return solve_with(problem, options)


def solve_with(
    problem: Problem, given: Mapping[str, object], purpose: Purpose = _PLAIN
) -> CLRSResults:
    ranks = ranks_of(given)
    with ranks.together():
        options = replace(make_options(given, ranks), **purpose.settings)
        if not isinstance(problem, Problem):
            raise ModelError(f"solve needs a clrs.Problem, not a {type(problem).__name__}")
        if ranks.is_first and purpose.warns:
            _warn_if_inaccurate(problem, options)
        watch = Stopwatch()
        with interruptible(options, ranks), quietly(not options.verbose):
            start = earlier_result(options.start)
            require_agreement(ranks, options, start)
            require_room(problem, options, ranks)
            result = solved(problem, options, ranks, purpose.notes, watch, start)
            result = replace(result, time=watch.elapsed(), timings=dict(watch.seconds))
            names = options.given & {"threads", "backend"}
            result = replace(result, _resources=tuple((k, given[k]) for k in sorted(names)))
            if result._is_sensitive and not options.is_provisional and holds_floats(problem):
                message = f"{result.message.rstrip('.')}. {RESTS_ON_ROUNDING}"
                result = replace(result, message=message)
                if ranks.is_first and purpose.warns:
                    warnings.warn(RESTS_ON_ROUNDING, PrecisionWarning, stacklevel=3)
            Checkpoints(options, ranks).write(result)
        if purpose.says_message and options.verbose:
            print_text(result.message)
    return result


def _warn_if_inaccurate(problem: Problem, options: Options) -> None:
    found, where = least_accurate(problem)
    # A few bits are always lost in building the data.
    needed = min(options.prec * 7 // 8, options.threshold_bits())
    if found < needed:
        warnings.warn(
            f"the data of {where} are accurate to only {found:.0f} bits, but this solve needs "
            f"{needed}. Build the model inside `with clrs.precision({options.prec}):`.",
            PrecisionWarning,
            stacklevel=4,
        )
