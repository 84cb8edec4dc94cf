"""What a solve of the relaxation means to someone who asked for a minimum or a maximum."""

from clrs.modelling.search import Solved
from clrs.modelling.sets import Domain
from clrs.results.digits import decimal
from clrs.results.status import FAILURES, Reason, Status
from clrs.sos.claim import Claim


def explanation(solved: Solved, given: frozenset[str]) -> str:
    """The message of the result, in terms of f. `given` has the options that the user set."""
    relaxation, result, evidence, *_ = solved
    claim, is_minimum = relaxation.compiled[0].reduced, relaxation.problem.objective.maximize
    side, difference = ("below", "f - M") if is_minimum else ("above", "M - f")
    unbounded = f"f may be unbounded {side}{' on the set' if claim.constraints else ''}"
    if result.status is Status.PrimalInfeasible:
        return "The constraints have no common real solution."
    if result.status is Status.DualInfeasible:
        text = f"No {difference} is a sum of squares"
        if claim.constraints:
            text = f"No {difference} has a certificate of degree {claim.degree} on this set"
        if claim.sparsity != "none":
            text += " with this sparsity"
        return f"{text}, whatever M is. {unbounded}. If it is not, {advice(claim)}"
    if result._reason is Reason.Unsteady:
        return f"{result.message} {unbounded}. If it is not, {advice(claim)}"
    limited = result._reason is Reason.IterationLimit
    if result._reason not in FAILURES and not limited:
        return result.message
    what = f"{result.iterations} iterations" if limited else f"{result.prec} bits"
    cure = "a higher max_iterations" if limited else f"prec={2 * result.prec}"
    if evidence:
        return f"The bound holds, but its gap was not closed within {what}. Try {cure}."
    if ("max_iterations" if limited else "prec") in given:
        return (
            f"The relaxation did not converge within {what}. Try {cure}. If that fails too, "
            f"{unbounded}."
        )
    return (
        f"The relaxation did not converge within {what}. {unbounded}, or have no certificate of "
        f"degree {claim.degree}. If it is bounded, {advice(claim)}"
    )


def advice(claim: Claim) -> str:
    """What to try when the claim's degree has no certificate, or no tight one."""
    squares = [f"{name}**2" for name in claim.names]
    listed = " - ".join(squares if len(squares) <= 4 else [squares[0], "...", squares[-1]])
    return (
        f"try degree={claim.degree + 2 - claim.degree % 2} or more, with a ball that holds the "
        f"points of interest among the inequalities: R**2 - {listed}."
    )


def shortfall(solved: Solved, tried: list[str], chosen: Domain | None) -> str:
    """A caveat, if the degree or the sparsity was left to us and the bound was not shown tight.

    `tried` is what degree="auto" has tried, and `chosen` its kind of certificate if that is new.
    """
    sentences = []
    if not solved.is_attained and (tried or solved.chosen_sparsity()):
        if solved.evidence:
            sentences.append("No point was found that attains this bound, so it may not be tight.")
        if solved.evidence and solved.best_value is not None:
            sentences.append(f"The best point found has f = {decimal(solved.best_value, 10)}.")
        sentences.append(solved.caveat())
    if tried and (chosen or not solved.is_attained):
        sentences.append(f"Tried: {'; '.join(tried)}.")
    if chosen:
        uses = ["products=2"] * (chosen.products > 1) + ["a denominator"] * bool(chosen.denominator)
        sentences.append(f"The certificate has {' and '.join(uses)}.")
    return " ".join(filter(None, sentences))
