"""out.txt, y.txt and z.txt, as SDPB writes them."""

import os
from pathlib import Path

from flint import arb, fmpq

from clrs.formats.sdpb.normalization import MatrixProgram
from clrs.linalg.precision import flint_precision
from clrs.numbers.real import midpoint
from clrs.problem.problem import Problem
from clrs.results.digits import decimal, meaningful_digits
from clrs.results.result import CLRSResults
from clrs.results.status import Reason
from clrs.support.atomic_write import write_atomically
from clrs.support.errors import ModelError

_REASONS = {
    Reason.Optimal: "found primal-dual optimal solution",
    Reason.Centre: "found dual feasible solution",
    Reason.PrimalFeasible: "found primal feasible solution",
    Reason.DualFeasible: "found dual feasible solution",
    Reason.PrimalJump: "primal feasible jump detected",
    Reason.DualJump: "dual feasible jump detected",
    Reason.TimeLimit: "maxRuntime exceeded",
    Reason.PrimalStep: "primal step too small",
    Reason.DualStep: "dual step too small",
    **dict.fromkeys([Reason.MuLimit, Reason.Presolve], "maxComplementarity exceeded"),
    **dict.fromkeys(
        [Reason.Interrupt, Reason.Callback, Reason.Checkpoint], "SIGTERM signal received"
    ),
    # SDPB has no words for a breakdown. These name no side, so no script reads a verdict in them.
    **dict.fromkeys(
        [Reason.IterationLimit, Reason.Breakdown, Reason.Unsteady], "maxIterations exceeded"
    ),
}
_FIELDS = {
    "primalObjective": "primal_objective",
    "dualObjective": "dual_objective",
    "dualityGap": "duality_gap",
    "primalError": "primal_error",
    "dualError": "dual_error",
}


def write_sdpb_output(
    problem: Problem, result: CLRSResults, folder: str | os.PathLike[str]
) -> None:
    """Write out.txt, y.txt and z.txt into `folder`, for scripts that read SDPB's results."""
    if result.y.keys() != set(problem.free_names):
        raise ModelError("the result is not of this problem: their free variables differ")
    Path(folder).mkdir(parents=True, exist_ok=True)
    summary = result.summary()
    # On an infeasible problem SDPB goes on until mu passes its limit.
    diverged = result.ray and result._reason not in (Reason.PrimalFeasible, Reason.PrimalJump)
    reason = _REASONS[Reason.MuLimit if diverged else result._reason]
    lines = [
        f'terminateReason = "{reason}";\n',
        *(f"{name:<15} = {summary[field]};\n" for name, field in _FIELDS.items()),
        f"Solver runtime  = {round(result.time)};\n",
    ]
    y = [midpoint(result.y[name]) for name in problem.free_names]
    z = problem.normalization.z(y) if isinstance(problem, MatrixProgram) else [fmpq(1), *y]
    digits = meaningful_digits(result.prec) + 2
    for name, vector in ("y.txt", y), ("z.txt", z):
        with flint_precision(result.prec + 64):
            numbers = [decimal(arb(value), digits) + "\n" for value in vector]
        write_atomically(Path(folder, name), [f"{len(vector)} 1\n", *numbers])
    write_atomically(Path(folder, "out.txt"), lines)
