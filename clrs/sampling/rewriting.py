"""Scalar equations as a `Problem` again, so that a reduced problem can be solved and proved."""

from dataclasses import replace
from typing import Any

from clrs.problem.coefficients import Block, LowRank, Sparse
from clrs.problem.problem import Constraint, Maximize, Minimize, Problem
from clrs.sampling.equations import Equation, LinearForm, PsdVariable, SampledProblem


class Rewritten(Problem):
    """A problem that has its scalar equations at hand, so that it need not be sampled."""

    sampled: SampledProblem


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
    found = Rewritten(objective, [Constraint(e.rhs, *parts(e.form)) for e in problem.equations])
    found.sampled = replace(
        problem,
        equations=[
            Equation(LinearForm(e.form.psd, dict(e.form.free)), e.rhs, p, 0, e.range_bits)
            for p, e in enumerate(problem.equations)
        ],
        psd_variables=[
            PsdVariable(k, v.size, v.vectors) for k, v in enumerate(problem.psd_variables)
        ],
        free_names=list(zeros),
        constraint_labels=found.constraint_labels,
    )
    return found
