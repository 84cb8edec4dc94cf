"""Bounds that are proved in ball arithmetic. Nothing here trusts the result or the solver.

The result only suggests a point. A verified linear solve encloses a nearby point at which the
equations hold exactly, for the true data inside the balls. If a Cholesky factorisation in balls
shows its matrices to be PSD, the point is feasible, and its objective is a bound.
"""

from dataclasses import dataclass, replace

from flint import arb, arb_mat, fmpq

from clrs.linalg.precision import flint_precision
from clrs.model.problem import Problem
from clrs.proof.exact_reduction import linear_contradiction, without_dependence
from clrs.proof.unisolvence import caveat, unproved_identities
from clrs.results.by_name import Mismatch, in_problem_order
from clrs.results.digits import meaningful_digits, rounded_decimal
from clrs.results.result import CLRSResults
from clrs.results.status import Status
from clrs.sampling.ball_equations import BallEquations, as_column, is_shown_psd
from clrs.sampling.equations import LinearForm, SampledProblem
from clrs.sampling.sampler import sample
from clrs.sdp.point import Solution
from clrs.support.errors import ModelError
from clrs.support.progress_line import activity

_SINGULAR = (
    "the equations could not be shown independent. Dependent ones need exact data; otherwise try "
    "a higher precision"
)
_NOT_PSD = (
    "{} could not be shown PSD once the equations hold exactly. Try smaller error thresholds, a "
    "larger gap or more accurate data; with no strictly feasible point, try exact_solution"
)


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
    _relaxation_of: str | None = None  # "minimum" or "maximum", for the bound on a polynomial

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

    def __repr__(self) -> str:
        summary = self.summary()
        extreme = self._relaxation_of
        relaxed = {"minimum": "upper", "maximum": "lower", None: ""}[extreme]
        lines = [
            f"Proved {side} bound{f' on the relaxation, not on the {extreme}' * (side == relaxed)}"
            f": {summary[side]}"
            for side in ("lower", "upper")
            if summary[side]
        ]
        about = " of the relaxation" if extreme else ""
        lines += [f"Proved{about}: {self.infeasible}"] * (self.infeasible is not None)
        lines += [f"No {side} proof: {reason}." for side, reason in self.reasons.items()]
        lines += map(caveat, self.sampled_only)
        return "\n".join(lines)


@activity("certifying")
def certify(problem: Problem, result: CLRSResults) -> Certificate:
    """Prove bounds on the optimum, or the infeasibility that the result reports."""
    bits = 2 * result.prec + 128
    sampled, claims = sample(problem, bits), unproved_identities(problem)
    try:
        if result.ray is not None:
            with flint_precision(bits):
                reason = _ray_fault(problem, sampled, result)
            proved, reasons = (None, {"infeasibility": reason}) if reason else (result.status, {})
            return Certificate(None, None, proved, reasons, claims, result.prec)
        solution = in_problem_order(sampled, result)
    except Mismatch as error:
        raise ModelError(f"the result is not one of this problem: {error}") from None
    with flint_precision(bits):
        bounds = _bounds(sampled, solution)
        if any(isinstance(b, str) for b in bounds) and (
            exact := without_dependence(problem, solution)
        ):
            bounds = _bounds(*exact)
        low, high = bounds if sampled.maximize else bounds[::-1]
        return Certificate(
            None if isinstance(low, str) else low.lower().fmpq(),
            None if isinstance(high, str) else high.upper().fmpq(),
            None,
            {
                side: text
                for side, text in (("lower", low), ("upper", high))
                if isinstance(text, str)
            },
            claims,
            result.prec,
        )


def _bounds(problem: SampledProblem, solution: Solution) -> tuple[arb | str, arb | str]:
    equations = BallEquations(problem)
    return _dual_value(equations, solution), _primal_value(equations, solution)


def _dual_value(equations: BallEquations, point: Solution) -> arb | str:
    """Y' = Y + Y (sum u A) Y and y' = y + v, with u and v such that the equations hold."""
    Y = [((M + M.transpose()) / 2).mid() for M in point.Y]
    residuals, _ = equations.dual_residuals(Y, point.y)
    if (solved := _solve(equations, Y, residuals, [arb(0)] * len(point.y))) is None:
        return _SINGULAR
    steps, _ = equations.primal_slacks(solved[0], homogeneous=True)
    Y = [M + M * step * M for M, step in zip(Y, steps, strict=True)]
    y = [a + v for a, v in zip(point.y, solved[1], strict=True)]
    return _psd_fault(equations, "Y", Y) or equations.dual_residuals(Y, y)[1]


def _primal_value(equations: BallEquations, point: Solution) -> arb | str:
    """x' = x + u with B^T x' = b, and with sum x' A - C as near to X as possible."""
    slacks, excess = equations.primal_slacks(point.x)
    x = point.x
    if excess or _psd_fault(equations, "X", slacks):
        G = [_inverse(M) for M in point.X]
        errors = [
            (g * (X - slack) * g).mid() for g, X, slack in zip(G, point.X, slacks, strict=True)
        ]
        forms = (equation.form for equation in equations.problem.equations)
        pull = [value.mid() for value in equations.values(forms, errors, [arb(0)] * len(excess))]
        if (solved := _solve(equations, G, pull, [-a for a in excess])) is None:
            return _SINGULAR
        x = [a + u for a, u in zip(x, solved[0], strict=True)]
        slacks, _ = equations.primal_slacks(x)
    return _psd_fault(equations, "X", slacks) or equations.primal_objective(x)


def _inverse(matrix: arb_mat) -> arb_mat:
    """Roughly; any symmetric matrix would keep the proof valid."""
    identity = arb_mat(matrix.nrows(), matrix.nrows(), 1)
    inverse = matrix.mid().solve(identity, nonstop=True, algorithm="approx")
    finite = all(entry.is_finite() for entry in inverse.entries())
    return ((inverse + inverse.transpose()) / 2).mid() if finite else identity


def _solve(
    equations: BallEquations, G: list[arb_mat], r: list[arb], p: list[arb]
) -> tuple[list[arb], list[arb]] | None:
    """Encloses u and v with  sum_q <A_p, G A_q G> u_q + B v = r  and  B^T u = p."""
    m, size = len(r), len(r) + len(p)
    system = [row + [arb(0)] * len(p) for row in equations.gram(G)] + [[arb(0)] * size for _ in p]
    for row, equation in enumerate(equations.problem.equations):
        for i, value in equation.form.free.items():
            system[row][m + i] = system[m + i][row] = arb(value)
    matrix = arb_mat(size, size, [entry for row in system for entry in row])
    solved = matrix.solve(as_column(r + p), nonstop=True, algorithm="precond").entries()
    return (solved[:m], solved[m:]) if all(entry.is_finite() for entry in solved) else None


def _psd_fault(equations: BallEquations, side: str, matrices: list[arb_mat]) -> str:
    for variable, matrix in zip(equations.problem.psd_variables, matrices, strict=True):
        if not is_shown_psd(matrix):
            return _NOT_PSD.format(f"{side}[{variable.name!r}]")
    return ""


def _ray_fault(problem: Problem, sampled: SampledProblem, result: CLRSResults) -> str:
    """A ray is a feasible point with a good objective, once c, or else C and b, are zero."""
    ray, value = result.ray, arb(0)
    assert ray is not None
    if result.status is Status.DualInfeasible:
        zero = replace(sampled, maximize=True, constant=fmpq(), objective=LinearForm())
        found = _primal_value(BallEquations(zero), in_problem_order(zero, ray, "xX"))
        value = value if isinstance(found, str) else -found
    elif result.status is Status.PrimalInfeasible:
        rows = [replace(equation, rhs=fmpq()) for equation in sampled.equations]
        equations = BallEquations(replace(sampled, constant=fmpq(), equations=rows))
        found = _dual_value(equations, in_problem_order(sampled, ray, "yY"))
        value = value if isinstance(found, str) else equations.sign * found
    if value > 0 or linear_contradiction(problem) is result.status:
        return ""
    return "the ray is not strictly inside the cone, so balls cannot show that it is exact"
