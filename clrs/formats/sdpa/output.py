"""SDPA's output file, for the result of a problem that was read from an SDPA file."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from itertools import chain
from operator import mul
from typing import Any

from flint import arb

from clrs.linalg.precision import GUARD_BITS, flint_precision
from clrs.numbers.ball_matrices import largest_midpoint
from clrs.problem.problem import Problem
from clrs.results.by_name import in_problem_order
from clrs.results.digits import meaningful_digits, scientific
from clrs.results.result import CLRSResults
from clrs.sampling.ball_equations import BallEquations
from clrs.sampling.sampler import sample


def summary_lines(result: CLRSResults, phase: str) -> list[str]:
    primal, dual = result.primal_objective, result.dual_objective
    with flint_precision(result.prec + GUARD_BITS):
        gap, mean = primal - dual, (abs(primal) + abs(dual)) / 2
        mu = _complementarity(result) / sum(X.nrows() for X in result.X.values())
        relative_gap = abs(gap) / max(arb(1), mean.mid())
        digits = "+inf" if gap == 0 else _number((mean / abs(gap)).log_base(10), result)
    fields = {
        "phase.value ": phase,
        "   Iteration": result.iterations,
        "          mu": _number(mu, result),
        "relative gap": _number(relative_gap, result),
        "        gap ": _number(gap, result),
        "     digits ": digits,
        "objValPrimal": _number(primal, result),
        "objValDual  ": _number(dual, result),
        "p.feas.error": _number(result.primal_error, result),
        "d.feas.error": _number(result.dual_error, result),
        "total time  ": f"{result.time:.3f}",
    }
    return [f"{name} = {value}\n" for name, value in fields.items()]


def dimacs_lines(problem: Problem, result: CLRSResults) -> list[str]:
    """The six error measures of the seventh DIMACS challenge."""
    sampled = sample(problem, result.prec + GUARD_BITS)
    point = in_problem_order(sampled, result)
    with flint_precision(result.prec + GUARD_BITS):
        equations = BallEquations(sampled, midpoints=True)
        d, dual = equations.dual_residuals(point.Y, [])
        slacks, _ = equations.primal_slacks(point.x)
        P = chain(*((M - X).entries() for M, X in zip(slacks, point.X, strict=True)))
        F0, _ = equations.combination([(1, sampled.objective)])
        primal = equations.primal_objective(point.x)
        size = 1 + abs(primal) + abs(dual)
        errors = [
            _norm(d) / (1 + largest_midpoint(arb(e.rhs) for e in sampled.equations)),
            arb(0),  # the distance of Y from the cone, which an iterate never leaves
            _norm(P) / (1 + largest_midpoint(chain(*(M.entries() for M in F0)))),
            arb(0),  # and that of X
            (primal - dual) / size,
            _complementarity(result) / size,
        ]
    lines = (f"err{k} = {_number(error, result)}\n" for k, error in enumerate(errors, 1))
    return ["\n", "* DIMACS_ERRORS * \n", *lines]


def _norm(values: Iterable[arb]) -> arb:
    return sum((value.mid() ** 2 for value in values), arb(0)).sqrt()


def _complementarity(result: CLRSResults) -> arb:
    """Returns <X, Y>, summed over the blocks."""
    products = (map(mul, X.entries(), result.Y[name].entries()) for name, X in result.X.items())
    return sum(chain(*products), arb(0))


def solution_lines(result: CLRSResults, unprinted: Collection[str]) -> Iterator[str]:
    def row(values: Any) -> str:
        return ",".join(_number(value, result) for value in values)

    def vector_lines() -> Iterator[str]:
        yield f"{{{row(value for (value,) in result.x)}}}\n"

    def matrix_lines(matrices: Mapping[Hashable, Any]) -> Iterator[str]:
        yield "{\n"
        for block in _blocks(matrices):
            if isinstance(block, list):
                yield f"{{{row(block)}}}\n"
            else:
                yield "{ {" + " },\n  {".join(map(row, block.tolist())) + " }   }\n"
        yield "}\n"

    parts = {"xVec": vector_lines(), "xMat": matrix_lines(result.X), "yMat": matrix_lines(result.Y)}
    for name, lines in parts.items():
        yield f"{name} = \n"
        yield from ["NOPRINT\n"] if name in unprinted else lines


def _blocks(matrices: Mapping[Hashable, Any]) -> list[Any]:
    """Returns a matrix for each block of the file, or a list if the block is diagonal."""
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
