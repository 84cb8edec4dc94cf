"""Bounds that are proved in ball arithmetic. The result only suggests a point."""

import math
from dataclasses import dataclass

from flint import arb, fmpq

from clrs.numbers.real import log_size, midpoint, radius
from clrs.problem.problem import MultiplierLabel, Problem
from clrs.proof.deciding.unisolvence import caveats, unproved_identities
from clrs.proof.prover import NoProof, Prover
from clrs.results.digits import meaningful_digits, rounded_decimal
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.support.progress_line import activity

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
}


@dataclass(frozen=True, repr=False)
class Certificate:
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
            return f"{claims[self.infeasible]} ({self.infeasible})"
        if self._is_of_feasibility:
            return "the model is feasible"
        if extreme is None:
            if lower and upper:
                return f"the optimum lies between {lower} and {upper}"
            return f"the optimum is at {'least' if lower else 'most'} {lower or upper}"
        name, is_below = _RELAXED[extreme]
        bound, other = (lower, upper) if is_below else (upper, lower)
        limit, beyond = ("least", "above") if is_below else ("most", "below")
        parts = [f"the {name} is at {limit} {bound}"] if bound else []
        if other:
            parts.append(f"this relaxation can give no bound {beyond} {other}")
        return ", and ".join(parts)

    def __repr__(self) -> str:
        is_empty = self.lower is None and self.upper is None and self.infeasible is None
        lines = ["Nothing was proved." if is_empty else f"Proved: {self._claim()}."]
        lines += [f"No {side} proof: {reason}." for side, reason in self.reasons.items()]
        return "\n".join([*lines, *caveats(self.sampled_only)])


@activity("certifying")
def certify_feasible(problem: Problem, result: CLRSResults) -> Certificate:
    """Proves that a problem whose objective is 0 has a feasible point, or else that it has none."""
    if result.ray is not None:
        return certify(problem, result)
    found = Prover(problem, result).dual()
    reasons = {"feasibility": found.reason} if isinstance(found, NoProof) else {}
    bound = None if reasons else fmpq()
    sampled_only = unproved_identities(problem)
    return Certificate(bound, bound, None, reasons, sampled_only, result.prec, None, None, True)


@activity("certifying")
def certify(problem: Problem, result: CLRSResults) -> Certificate:
    """Prove bounds on the optimum, or the infeasibility that the result reports."""
    prover, claims = Prover(problem, result), unproved_identities(problem)
    if result.ray is None:
        return with_bounds(prover, prover.dual(), claims)
    failure = prover.check_ray()
    proved, reasons = (None, {"infeasibility": failure.reason}) if failure else (result.status, {})
    is_sdpa = any(isinstance(label, MultiplierLabel) for label in problem.constraint_labels)
    return Certificate(None, None, proved, reasons, claims, result.prec, _is_of_sdpa_file=is_sdpa)


def with_bounds(prover: Prover, dual: arb | fmpq | NoProof, at_samples: list[str]) -> Certificate:
    """Proves the primal bound, and joins it with the `dual` one into a certificate."""
    result, primal = prover.result, prover.primal()
    below, above = (dual, primal) if prover.problem.objective.maximize else (primal, dual)
    lower = None if isinstance(below, NoProof) else midpoint(below) - radius(below)
    upper = None if isinstance(above, NoProof) else midpoint(above) + radius(above)
    sides = {"lower": below, "upper": above}
    reasons = {side: found.reason for side, found in sides.items() if isinstance(found, NoProof)}
    gap = None
    if result.primal_objective.is_finite() and result.dual_objective.is_finite():
        gap = abs(midpoint(result.primal_objective) - midpoint(result.dual_objective))
    return Certificate(lower, upper, None, reasons, at_samples, result.prec, None, gap)
