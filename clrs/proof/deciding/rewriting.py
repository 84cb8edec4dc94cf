"""Scalar equations as a `Problem` again, so that a reduced problem can be solved and proved."""

from typing import Any

from clrs.problem.coefficients import Block, LowRank, Sparse
from clrs.problem.problem import Constraint, Maximize, Minimize, Problem
from clrs.sampling.equations import LinearForm, SampledProblem


def as_problem(problem: SampledProblem) -> Problem:
    """Returns the equations as a `Problem`, whose variables are named by their numbers."""

    def parts(form: LinearForm) -> tuple[dict[Any, Any], dict[int, Any]]:
        psd: dict[Any, Any] = {}
        for k, coefficient in form.psd.items():
            size, vectors = problem.psd_variables[k].size, problem.psd_variables[k].vectors
            psd[k] = Sparse(size, coefficient.entries)
            if coefficient.terms:
                weights, *sides = zip(*coefficient.terms, strict=True)
                full = ([vectors[j].padded(size) for j in side] for side in sides)
                psd[Block(k, 0, 0)] = LowRank(weights, *full)
        return psd, dict(form.free)

    psd, free = parts(problem.objective)
    empty = {k: Sparse(variable.size, {}) for k, variable in enumerate(problem.psd_variables)}
    zeros = dict.fromkeys(range(len(problem.free_names)), 0)
    sense = Maximize if problem.maximize else Minimize
    objective = sense(problem.constant, empty | psd, zeros | free)
    return Problem(objective, [Constraint(e.rhs, *parts(e.form)) for e in problem.equations])
