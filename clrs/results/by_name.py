"""A solution under the user's names, and back in the order of the sampled problem."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

from flint import acb_mat, arb_mat

from clrs.problem.hermitian import to_complex, to_pairs, to_real
from clrs.problem.problem import Problem
from clrs.results.name_encoding import name_key
from clrs.results.result import CLRSResults, Ray
from clrs.sampling.equations import PsdVariable, SampledProblem
from clrs.sdp.point import Solution

_T = TypeVar("_T")


class Mismatch(ValueError):
    """A result does not have the shape of the problem."""


def by_name(problem: SampledProblem, solution: Solution) -> dict[str, Any]:
    """Returns x, X, y and Y by the user's names, with `arb_mat` or exact nested lists."""
    x: list[list[Any]] = [[] for _ in problem.constraint_labels]
    for equation, value in zip(problem.equations, solution.x, strict=False):
        x[equation.constraint].append(value)
    X, Y = (
        {
            variable.name: _complex(M, side) if variable.hermitian else M
            for variable, M in zip(problem.psd_variables, getattr(solution, side), strict=False)
        }
        for side in "XY"
    )
    return {"x": x, "X": X, "y": dict(zip(problem.free_names, solution.y, strict=False)), "Y": Y}


def _complex(matrix: Any, side: str) -> Any:
    return to_complex(matrix, side) if isinstance(matrix, arb_mat) else to_pairs(matrix, side)


def in_problem_order(
    problem: SampledProblem, result: CLRSResults | Ray, sides: str = "xXyY"
) -> Solution:
    """Returns the `sides` of a result in the problem's order, and leaves the others empty."""
    counts = [0] * len(problem.constraint_labels)
    for equation in problem.equations:
        counts[equation.constraint] += 1
    if "x" in sides and [len(values) for values in result.x] != counts:
        raise Mismatch("it has other numbers of constraints or samples than the problem")
    X, Y = (
        _matrices(problem.psd_variables, getattr(result, side), side) if side in sides else []
        for side in "XY"
    )
    x = [value for values in result.x for value in values] if "x" in sides else []
    y = _looked_up(result.y, problem.free_names, "free") if "y" in sides else []
    if not all(value.is_finite() for value in chain(x, y, *(M.entries() for M in X + Y))):
        raise Mismatch("it holds a number that is not finite")
    return Solution(x, X, y, Y)


def fits(problem: Problem, result: CLRSResults) -> bool:
    """Whether the result has the problem's equations and variables."""
    if [len(xs) for xs in result.x] != [len(c.samples or [()]) for c in problem.constraints]:
        return False
    try:
        _looked_up(result.y, problem.free_names, "free")
        matrices = _looked_up(result.Y, list(problem.psd_sizes), "PSD")
    except Mismatch:
        return False
    return [M.nrows() for M in matrices] == list(problem.psd_sizes.values())


def _matrices(
    variables: list[PsdVariable], named: Mapping[Hashable, Any], side: str
) -> list[arb_mat]:
    matrices = []
    found = _looked_up(named, [v.name for v in variables], "PSD")
    for variable, M in zip(variables, found, strict=True):
        size = variable.size // (1 + variable.hermitian)
        if (M.nrows(), M.ncols(), isinstance(M, acb_mat)) != (size, size, variable.hermitian):
            raise Mismatch(
                f"its PSD variable {variable.name!r} has another size or type than in the problem"
            )
        matrices.append(to_real(M, side) if variable.hermitian else M)
    return matrices


def _looked_up(values: Mapping[Hashable, _T], names: Sequence[Hashable], kind: str) -> list[_T]:
    if all(name in values for name in names):
        return [values[name] for name in names]
    saved = {name_key(name): value for name, value in values.items()}
    for name in names:
        if name not in values and name_key(name) not in saved:
            raise Mismatch(f"it has no {kind} variable {name!r}")
    return [values[name] if name in values else saved[name_key(name)] for name in names]
