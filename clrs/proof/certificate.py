"""Proved bounds on an optimum. The result only suggests a point."""

import math
from dataclasses import dataclass, field, replace

from flint import arb, fmpq

from clrs.numbers.real import log_size, midpoint, radius
from clrs.problem.problem import Problem, is_of_sdpa_file
from clrs.proof.deciding.unisolvence import caveats, unproved_identities
from clrs.proof.prover import NoProof, Prover
from clrs.proof.witness.document import HAS_BALLS, Deferred, Document, Provable
from clrs.proof.witness.proofs import gap_places, outward, problem_document
from clrs.results.digits import meaningful_digits, rounded_decimal
from clrs.results.result import CLRSResults
from clrs.results.status import Reason, Status
from clrs.support.progress_line import activity

NOTHING_PROVED = "nothing was proved"
# So a bound loses at most two millionths of the gap.
_WIDENED_PLACES = 5
_NO_IMPROVING_RAY = "it needs an improving ray, and this problem has one only on a face"
_EMPTY, _UNBOUNDED = Status.DualInfeasible, Status.PrimalInfeasible
_CLAIMS = {
    _EMPTY: "the constraints cannot all hold",
    _UNBOUNDED: "the objective is unbounded, if the constraints can hold at all",
}
_CLAIMS_ON_SDPA_FILES = {
    _EMPTY: "the file's dual is infeasible",
    _UNBOUNDED: "the file's primal is infeasible",
}
_CLAIMS_ON_RELAXATIONS = {
    _EMPTY: "this relaxation has no feasible point",
    _UNBOUNDED: "this relaxation is unbounded, if it has a feasible point at all",
}
# What a relaxation can be of: its name, and whether the relaxation bounds it from below.
_RELAXED = {
    "minimum": ("minimum", True),
    "maximum": ("maximum", False),
    "maximized model": ("optimum", True),
    "minimized model": ("optimum", False),
    "maximized over measures": ("optimum", False),
    "minimized over measures": ("optimum", True),
}
# With both measures and sums of squares, a relaxation bounds its model from neither side.
RELAXED_BOTH_WAYS = "relaxed both ways"


@dataclass(frozen=True, repr=False)
class Certificate(Provable):
    """Proved bounds lower <= optimum <= upper. An unproved side is None, and is in `reasons`.

    `infeasible` is the status that a ray proves, if any. For the constraints in `sampled_only`, the
    claim is about the equations at their samples, and not about a polynomial identity.
    """

    lower: fmpq | None
    upper: fmpq | None
    infeasible: Status | None
    reasons: dict[str, str]
    sampled_only: list[str]
    prec: int
    _relaxation_of: str | None = None  # a key of _RELAXED, if the problem is a relaxation
    _gap: fmpq | None = None  # between the result's objectives
    _is_of_feasibility: bool = False  # it is about a model with no objective
    _is_of_sdpa_file: bool = False
    _proof: Document | Deferred | str = field(default=Provable._proof, compare=False)
    _is_weak: bool = False  # its ray is one only on a face

    def summary(self) -> dict[str, object]:
        """Returns the fields for JSON, with the bounds rounded outward."""
        digits = meaningful_digits(self.prec)
        return {
            "lower": None if self.lower is None else rounded_decimal(self.lower, digits, up=False),
            "upper": None if self.upper is None else rounded_decimal(self.upper, digits, up=True),
            "infeasible": self.infeasible and self.infeasible.name,
            "reasons": self.reasons,
            "sampled_only": self.sampled_only,
        }

    def _shown(self, bound: fmpq | None, up: bool) -> str:
        """Returns the bound as a decimal, rounded outward a digit or two beyond the gap."""
        if bound is None:
            return ""
        width = self._gap if self.lower is None or self.upper is None else self.upper - self.lower
        digits = meaningful_digits(self.prec)
        if width and bound:
            digits = min(digits, max(2, math.ceil(log_size(bound / width) * math.log10(2)) + 1))
        return rounded_decimal(bound, digits, up)

    def _claim(self) -> str:
        lower, upper = self._shown(self.lower, False), self._shown(self.upper, True)
        extreme = self._relaxation_of
        if self.infeasible is not None:
            claims = _CLAIMS_ON_SDPA_FILES if self._is_of_sdpa_file else _CLAIMS
            claims = _CLAIMS_ON_RELAXATIONS if extreme else claims
            if self._is_weak and self.infeasible is _UNBOUNDED and not self._is_of_sdpa_file:
                return f"no multipliers bound the objective ({self.infeasible})"
            return f"{claims[self.infeasible]} ({self.infeasible})"
        has_measures = extreme == RELAXED_BOTH_WAYS or "measures" in (extreme or "")
        if self._is_of_feasibility:
            return "this relaxation is feasible" if has_measures else "the model is feasible"
        if extreme is None or extreme == RELAXED_BOTH_WAYS:
            name = "the optimum of this relaxation" if extreme else "the optimum"
            if lower and upper:
                return f"{name} lies between {lower} and {upper}"
            return f"{name} is at {'least' if lower else 'most'} {lower or upper}"
        name, is_below = _RELAXED[extreme]
        bound, other = (lower, upper) if is_below else (upper, lower)
        limit, beyond = ("least", "above") if is_below else ("most", "below")
        parts = [f"the {name} is at {limit} {bound}"] if bound else []
        if other:
            parts.append(f"this relaxation can give no bound {beyond} {other}")
        return ", and ".join(parts)

    @property
    def _is_empty(self) -> bool:
        return self.lower is None and self.upper is None and self.infeasible is None

    def __repr__(self) -> str:
        lines = ["Nothing was proved." if self._is_empty else f"Proved: {self._claim()}."]
        lines += [f"No {side} proof: {reason}." for side, reason in self.reasons.items()]
        return "\n".join([*lines, *caveats(self.sampled_only)])


@activity("certifying")
def certify(problem: Problem, result: CLRSResults) -> Certificate:
    """Prove bounds on the optimum, or the infeasibility that the result reports."""
    prover, claims = Prover(problem, result), unproved_identities(problem)
    is_sdpa = is_of_sdpa_file(problem.constraint_labels)
    if (
        result._reason is Reason.DualityGap and not is_sdpa
    ):  # its x bounds only the primal's optimum
        prover = prover.for_own_side or prover
        result = prover.result
    if result.ray is None:
        found = with_bounds(
            prover, widened(prover, prover.dual(), not problem.objective.maximize), claims
        )
    else:
        failure = prover.check_ray()
        reasons = {"infeasibility": failure.reason} if failure else {}
        status = None if failure else result.status
        found = Certificate(
            None,
            None,
            status,
            reasons,
            claims,
            result.prec,
            _is_of_sdpa_file=is_sdpa,
            _is_weak=bool(prover.reduction and prover.reduction.of_side("X")),
        )
    if result.chain and found.infeasible is _UNBOUNDED:
        return replace(found, _proof=_NO_IMPROVING_RAY)
    if prover.field is None or found._is_empty:
        return replace(found, _proof=NOTHING_PROVED if found._is_empty else HAS_BALLS)
    return replace(
        found, _proof=Deferred(problem_document, problem, result, found.lower, found.upper)
    )


def of_feasibility(result: CLRSResults, found: object, at_samples: list[str]) -> Certificate:
    """The certificate of a model with no objective, whose feasibility was proved unless NoProof."""
    reasons = {"feasibility": found.reason} if isinstance(found, NoProof) else {}
    bound = None if reasons else fmpq()
    return Certificate(bound, bound, None, reasons, at_samples, result.prec, None, None, True)


def widened(prover: Prover, found: arb | NoProof, up: bool) -> fmpq | NoProof:
    """The end of a ball. For exact data it is moved out a little, for a witness to reach it."""
    if isinstance(found, NoProof):
        return found
    end = midpoint(found) + radius(found) if up else midpoint(found) - radius(found)
    objective = prover.problem.objective
    if prover.field is None or not (objective.psd or objective.free):
        return end
    places = gap_places(prover.result) + _WIDENED_PLACES
    return outward(end, places, up) + fmpq(10) ** -places * (1 if up else -1)


def with_bounds(prover: Prover, dual: fmpq | NoProof, at_samples: list[str]) -> Certificate:
    """Proves the primal bound, and joins it with the `dual` one into a certificate."""
    result, maximize = prover.result, prover.problem.objective.maximize
    primal = widened(prover, prover.primal(), maximize)
    sides = {"lower": dual if maximize else primal, "upper": primal if maximize else dual}
    lower, upper = (None if isinstance(found, NoProof) else found for found in sides.values())
    reasons = {side: found.reason for side, found in sides.items() if isinstance(found, NoProof)}
    gap = None
    if result.primal_objective.is_finite() and result.dual_objective.is_finite():
        gap = abs(midpoint(result.primal_objective) - midpoint(result.dual_objective))
    return Certificate(lower, upper, None, reasons, at_samples, result.prec, None, gap)
