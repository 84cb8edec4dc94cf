"""What a solve of the relaxation means to someone who asked for a minimum or a maximum."""

from clrs.problem.problem import Problem
from clrs.results.digits import decimal
from clrs.results.result import CLRSResults
from clrs.results.status import FAILURES, Reason, Status
from clrs.sos.reductions.structure import Structure
from clrs.sos.relaxation import Relaxation


def explanation(
    relaxation: Relaxation, result: CLRSResults, has_bound: bool, given: frozenset[str]
) -> str:
    side = "below" if relaxation.sign > 0 else "above"
    difference = "f - M" if relaxation.sign > 0 else "M - f"
    constrained = bool(relaxation.program.constraints)
    unbounded = f"f may be unbounded {side}" + " on the set" * constrained
    if result.status is Status.PrimalInfeasible:
        return "The constraints have no common real solution."
    if result.status is Status.DualInfeasible:
        claim = (
            f"No {difference} has a certificate of degree {relaxation.degree} on this set"
            if constrained
            else f"No {difference} is a sum of squares"
        )
        claim += " with this sparsity" * (relaxation.sparsity != "none")
        return f"{claim}, whatever M is. {unbounded}. If it is not, {advice(relaxation)}"
    if result._reason is Reason.Unsteady:
        return f"{result.message} {unbounded}. If it is not, {advice(relaxation)}"
    limited = result._reason is Reason.IterationLimit
    if result._reason not in FAILURES and not limited:
        return result.message
    what = f"{result.iterations} iterations" if limited else f"{result.prec} bits"
    cure = "a higher max_iterations" if limited else f"prec={2 * result.prec}"
    if has_bound:
        return f"The bound holds, but its gap was not closed within {what}. Try {cure}."
    if ("max_iterations" if limited else "prec") in given:
        return (
            f"The relaxation did not converge within {what}. Try {cure}. If that fails too, "
            f"{unbounded}."
        )
    return (
        f"The relaxation did not converge within {what}. {unbounded}, or have no certificate of "
        f"degree {relaxation.degree}. If it is bounded, {advice(relaxation)}"
    )


def advice(relaxation: Relaxation) -> str:
    """For when this degree has no certificate, or no tight one."""
    names = relaxation.statement.names
    squares = [f"{name}**2" for name in names]
    listed = " - ".join(squares if len(names) <= 4 else [squares[0], "...", squares[-1]])
    degree = relaxation.degree + 2 - relaxation.degree % 2
    return (
        f"try degree={degree} or more, with a ball that holds the points of interest among the "
        f"inequalities: R**2 - {listed}."
    )


def shortfall(relaxation: Relaxation, chose_sparsity: bool, has_bound: bool) -> str:
    """For when no point was found that attains the bound, and nothing stronger was solved."""
    lead = "No point was found that attains this bound. " * has_bound
    if not chose_sparsity:
        return f"{lead}The degree was not raised beyond {relaxation.degree}."
    return (
        f"{lead}It is from a sparse relaxation ({relaxation.sparsity}), which may be weaker than "
        'the dense one. Ask for that with sparsity="none".'
    )


def summary(structure: Structure, problem: Problem) -> str:
    """What was found, for the top of the log."""
    sizes = [len(clique.variables) for clique in structure.cliques]
    blocks = list(problem.psd_sizes.values())
    equations = sum(len(c.samples or [()]) for c in problem.constraints)
    split = ", split by terms" * (structure.sparsity == "terms")
    split += ", split by the group" * bool(structure.symmetric)
    return (
        f"Degree {structure.degree} in {structure.program.size:,} variable(s): {len(sizes):,} "
        f"clique(s) of up to {max(sizes)}, and {structure.signs.count:,} sign symmetries.\n"
        f"{len(blocks):,} block(s) of size up to {max(blocks, default=0):,}{split}; "
        f"{equations:,} equation(s) and {len(problem.free_names):,} free variable(s)."
    )


def unsteady(first: CLRSResults, further: CLRSResults) -> str:
    if further._reason in (Reason.TimeLimit, Reason.Interrupt):
        return f"The check of the value {decimal(first.dual_objective, 20)} was cut short."
    return (
        f"The value {decimal(first.dual_objective, 20)} is no bound: under tighter thresholds it "
        f"goes to {decimal(further.dual_objective, 20)} ({further.status})."
    )
