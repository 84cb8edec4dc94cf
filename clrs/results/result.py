"""What a solve returns."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import acb_mat, arb, arb_mat, fmpq

from clrs.results.digits import decimal, meaningful_digits, scientific
from clrs.results.history import Iteration
from clrs.results.plot import plot
from clrs.results.saving import REAL_FIELDS, reason_in_version_1, save
from clrs.results.status import ErrorCode, Reason, Status
from clrs.sdp.point import Solution
from clrs.support.tables import Tabulated

# The choices by which the caller of a solve built its problem, so that it can build it again.
Notes = Mapping[str, list[fmpq]]


class Ray(NamedTuple):
    """A Farkas certificate of infeasibility. The two fields of the other side are empty.

    For DualInfeasible it is x and X = sum x A with c.x = -1. For PrimalInfeasible it is y and Y,
    along which the objective improves by 1.
    """

    x: list[list[arb]]
    X: dict[Hashable, arb_mat | acb_mat]
    y: dict[Hashable, arb]
    Y: dict[Hashable, arb_mat | acb_mat]


class Resumption(NamedTuple):
    """What is needed, besides the solution, to resume a run bit for bit."""

    memory: Mapping[str, int]  # the counters of the strategy and the run
    solution: Solution | None  # of the presolved problem, if that is another
    notes: Notes = {}


@dataclass(frozen=True, repr=False, eq=False)
class CLRSResults(Tabulated):
    """The outcome of a solve. Its balls have radius zero: they are the iterate, not enclosures.

    `y`, `Y` and `X` go by your names, and `x` has a list for each constraint, with one value a
    sample. `history` has a record for each row of the log, and `timings` the seconds by phase.
    If the problem is only weakly infeasible, `ray` holds on the face that `chain` leads to.
    """

    status: Status
    error_code: ErrorCode
    message: str
    primal_objective: arb
    dual_objective: arb
    duality_gap: arb
    primal_error: arb
    dual_error: arb
    iterations: int
    time: float
    prec: int
    backend: str
    kernel: str
    history: list[Iteration]
    timings: dict[str, float]
    x: list[list[arb]]
    X: dict[Hashable, arb_mat | acb_mat]
    y: dict[Hashable, arb]
    Y: dict[Hashable, arb_mat | acb_mat]
    ray: Ray | None
    _resumption: Resumption
    _reason: Reason
    # The options `threads` and `backend`, if the user gave them. Later solves obey them too.
    _resources: tuple[tuple[str, object], ...] = ()
    # Whether a change of the data by the rounding of a float could change its verdict.
    _is_sensitive: bool = False
    chain: tuple[Ray, ...] = ()
    # The sides "Y" and "X" that were seen to have a strictly feasible point, on the faces found.
    _interior: frozenset[str] = frozenset()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_reason": reason_in_version_1(state["message"]), "chain": ()} | state)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file that `clrs.load` reads back bit for bit."""
        save(vars(self), path)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """The convergence as a matplotlib figure, which is also written to `path` if given.

        Needs the extra `plot`.
        """
        return plot(self.history, f"{self.status} after {self.iterations} iterations", path)

    @property
    def success(self) -> bool:
        """Whether what was asked was reached."""
        return self.error_code is ErrorCode.NoError

    def summary(self) -> dict[str, str | int | float]:
        """The scalar fields, ready for JSON: real numbers are full-length decimal strings."""
        digits = meaningful_digits(self.prec)
        return {
            "status": self.status.name,
            "error_code": int(self.error_code),
            "message": self.message,
            **{name: decimal(getattr(self, name), digits) for name in REAL_FIELDS},
            "iterations": self.iterations,
            "time": self.time,
            "prec": self.prec,
            "backend": self.backend,
            "kernel": self.kernel,
        }

    def _rows(self) -> dict[str, str]:
        digits = meaningful_digits(self.prec)
        return {
            "Status": f"{self.status} (error code {int(self.error_code)})",
            "Message": self.message,
            "Primal objective": decimal(self.primal_objective, digits),
            "Dual objective": decimal(self.dual_objective, digits),
            "Duality gap": scientific(self.duality_gap, 2),
            "Primal error": scientific(self.primal_error, 2),
            "Dual error": scientific(self.dual_error, 2),
            "Iterations": f"{self.iterations} in {self.time:.2f} s "
            f"({self.prec} bits, {self.kernel} kernel)",
        }

    def __repr__(self) -> str:
        objective = decimal(self.dual_objective, 20)
        return f"<CLRSResults {self.status}, dual objective {objective}>"
