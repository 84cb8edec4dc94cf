"""SDPA's output file, for the result of a problem that was read from an SDPA file."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from flint import arb, fmpq

from clrs.numbers.real import midpoint
from clrs.results.digits import meaningful_digits, scientific
from clrs.results.result import CLRSResults
from clrs.results.status import Status

_PHASES = {
    Status.Optimal: "pdOPT",
    Status.NearOptimal: "pdFEAS",
    Status.Feasible: "pdFEAS",
    Status.PrimalFeasible: "pFEAS",
    Status.DualFeasible: "dFEAS",
    Status.NotConverged: "noINFO",
}


def phase(result: CLRSResults, error_threshold: fmpq) -> str:
    """pdINF says only that a side is infeasible, which is all that a ray shows by itself."""
    if result.status is Status.PrimalInfeasible:
        return "pINF_dFEAS" if midpoint(result.dual_error) <= error_threshold else "pdINF"
    if result.status is Status.DualInfeasible:
        return "pFEAS_dINF" if midpoint(result.primal_error) <= error_threshold else "pdINF"
    return _PHASES[result.status]


def summary_lines(result: CLRSResults, error_threshold: fmpq) -> list[str]:
    fields = {
        "phase.value ": phase(result, error_threshold),
        "   Iteration": result.iterations,
        "relative gap": _number(result.duality_gap, result),
        "objValPrimal": _number(result.primal_objective, result),
        "objValDual  ": _number(result.dual_objective, result),
        "p.feas.error": _number(result.primal_error, result),
        "d.feas.error": _number(result.dual_error, result),
        "total time  ": f"{result.time:.3f}",
    }
    return [f"{name} = {value}\n" for name, value in fields.items()]


def solution_lines(result: CLRSResults) -> Iterator[str]:
    def row(values: Any) -> str:
        return ",".join(_number(value, result) for value in values)

    yield f"xVec = \n{{{row(value for (value,) in result.x)}}}\n"
    for name, matrices in ("xMat", result.X), ("yMat", result.Y):
        yield f"{name} = \n{{\n"
        for block in _blocks(matrices):
            if isinstance(block, list):
                yield f"{{{row(block)}}}\n"
            else:
                yield "{ {" + " },\n  {".join(map(row, block.tolist())) + " }   }\n"
        yield "}\n"


def _blocks(matrices: Mapping[Hashable, Any]) -> list[Any]:
    """A matrix for each block of the file, or the list of its entries if it is diagonal."""
    blocks: dict[Hashable, Any] = {}
    for name, matrix in matrices.items():
        if isinstance(name, tuple):
            blocks.setdefault(name[0], []).append(matrix[0, 0])
        else:
            blocks[name] = matrix
    return list(blocks.values())


def _number(value: arb, result: CLRSResults) -> str:
    text = scientific(value, meaningful_digits(result.prec) - 1)
    return text if text.startswith("-") else f"+{text}"
