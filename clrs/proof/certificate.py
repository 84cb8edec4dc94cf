"""Bounds that are proved in ball arithmetic. The result only suggests a point."""

import math
from dataclasses import dataclass

from flint import arb, fmpq

from clrs.numbers.real import log_size, midpoint, radius
from clrs.problem.problem import MultiplierLabel, Problem
from clrs.proof.deciding.unisolvence import caveats, unproved_identities
from clrs.proof.prover import Prover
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
    """lower <= the optimum <= upper. A side that was not proved is None, and is in `reasons`.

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
        """Ready for JSON, with the bounds rounded outward."""
        digits = meaningful_digits(self.prec)
        return {
            "lower": None if self.lower is None else rounded_decimal(self.lower, digits, up=False),
            "upper": None if self.upper is None else rounded_decimal(self.upper, digits, up=True),
            "infeasible": self.infeasible and self.infeasible.name,
            "reasons": self.reasons,
            "sampled_only": self.sampled_only,
        }

    def _shown(self, bound: fmpq | None, up: bool) -> str:
        """Rounded outward, a digit or two beyond the width."""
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
        own, other = (lower, upper) if is_below else (upper, lower)
        limit, beyond = ("least", "above") if is_below else ("most", "below")
        parts = [f"the {name} is at {limit} {own}"] * bool(own)
        parts += [f"this relaxation can give no bound {beyond} {other}"] * bool(other)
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
    bound, reasons = (None, {"feasibility": found}) if isinstance(found, str) else (fmpq(), {})
    sampled_only = unproved_identities(problem)
    return Certificate(bound, bound, None, reasons, sampled_only, result.prec, None, None, True)


@activity("certifying")
def certify(problem: Problem, result: CLRSResults) -> Certificate:
    """Prove bounds on the optimum, or the infeasibility that the result reports."""
    prover, claims = Prover(problem, result), unproved_identities(problem)
    if result.ray is None:
        return with_bounds(prover, prover.dual(), claims)
    reason = prover.ray_fault()
    proved, reasons = (None, {"infeasibility": reason}) if reason else (result.status, {})
    is_sdpa = any(isinstance(label, MultiplierLabel) for label in problem.constraint_labels)
    return Certificate(None, None, proved, reasons, claims, result.prec, _is_of_sdpa_file=is_sdpa)


def with_bounds(prover: Prover, dual: arb | fmpq | str, sampled_only: list[str]) -> Certificate:
    """`dual` is the objective of a feasible y and Y, or the reason that none was found."""
    order, result = 1 if prover.problem.objective.maximize else -1, prover.result
    sides = dict(zip(("lower", "upper"), (dual, prover.primal())[::order], strict=True))
    lower, upper = (
        None if isinstance(found, str) else midpoint(found) + sign * radius(found)
        for found, sign in zip(sides.values(), (-1, 1), strict=True)
    )
    reasons = {side: found for side, found in sides.items() if isinstance(found, str)}
    gap = None
    if result.primal_objective.is_finite() and result.dual_objective.is_finite():
        gap = abs(midpoint(result.primal_objective) - midpoint(result.dual_objective))
    return Certificate(lower, upper, None, reasons, sampled_only, result.prec, None, gap)
