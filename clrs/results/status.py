"""What is known about a result, and why its run stopped."""

from enum import Enum, IntEnum, auto
from typing import NamedTuple


class Status(Enum):
    """What is known about the returned point, whatever the reason for stopping."""

    Optimal = "Optimal"
    NearOptimal = "NearOptimal"
    Feasible = "Feasible"
    PrimalFeasible = "PrimalFeasible"
    DualFeasible = "DualFeasible"
    NotConverged = "NotConverged"
    PrimalInfeasible = "PrimalInfeasible"
    DualInfeasible = "DualInfeasible"

    def __str__(self) -> str:
        return self.name


PRIMAL_FEASIBLE = (Status.Optimal, Status.NearOptimal, Status.Feasible, Status.PrimalFeasible)
DUAL_FEASIBLE = (Status.Optimal, Status.NearOptimal, Status.Feasible, Status.DualFeasible)


class ErrorCode(IntEnum):
    """Why the solver stopped before it reached what was asked."""

    NoError = 0
    Breakdown = 1
    LimitReached = 2
    Diverged = 3
    StepTooShort = 4


class Reason(Enum):
    """What ended the iteration. Saved results hold these names."""

    Optimal = auto()
    Centre = auto()
    PrimalFeasible = auto()
    DualFeasible = auto()
    PrimalJump = auto()
    DualJump = auto()
    Presolve = auto()  # it found a ray
    IterationLimit = auto()
    TimeLimit = auto()
    MuLimit = auto()
    PrimalStep = auto()
    DualStep = auto()
    Breakdown = auto()
    Unsteady = auto()  # the value moved under tighter tolerances. Saved files have this name
    DualityGap = auto()  # the two sides were solved, and their optima differ
    Interrupt = auto()
    Callback = auto()
    Checkpoint = auto()


_CODES = {
    ErrorCode.Breakdown: (Reason.Breakdown, Reason.Unsteady, Reason.Interrupt, Reason.Callback),
    ErrorCode.LimitReached: (Reason.IterationLimit, Reason.TimeLimit, Reason.Checkpoint),
    ErrorCode.Diverged: (Reason.MuLimit, Reason.Presolve, Reason.DualityGap),
    ErrorCode.StepTooShort: (Reason.PrimalStep, Reason.DualStep),
}
# After these the best iterate is returned, and not the last.
FAILURES = (Reason.Breakdown, Reason.MuLimit, Reason.PrimalStep, Reason.DualStep)
# After these the user wants no further solve.
ASKED_TO_STOP = (
    Reason.PrimalFeasible,
    Reason.DualFeasible,
    Reason.PrimalJump,
    Reason.DualJump,
    Reason.TimeLimit,
    Reason.Interrupt,
    Reason.Callback,
)


class Stop(NamedTuple):
    reason: Reason
    message: str
    precision_may_help: bool = False
    step_may_help: bool = False  # the final check failed, and may pass after another iteration

    @property
    def code(self) -> ErrorCode:
        return next((code for code in _CODES if self.reason in _CODES[code]), ErrorCode.NoError)


INTERRUPTED = Stop(Reason.Interrupt, "Interrupted; this is the last complete iterate.")
CHECKPOINT = Stop(Reason.Checkpoint, "This is a checkpoint of a run that had not ended.")
