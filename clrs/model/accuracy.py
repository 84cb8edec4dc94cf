"""How accurately a problem's data are known."""

import math
from itertools import chain

from flint import fmpq

from clrs.model.expression import Expression
from clrs.model.numbers import accuracy_bits
from clrs.model.problem import Form, Problem


def least_accurate(problem: Problem) -> tuple[float, str]:
    """The bits of its least accurate ball, infinite for exact data, and where that ball is."""
    forms: list[Form] = [problem.objective, *problem.constraints]
    scalars = [problem.objective.constant, *(constraint.rhs for constraint in problem.constraints)]
    worst = math.inf, ""
    for form, scalar, label in zip(
        forms, scalars, ["the objective", *problem.constraint_labels], strict=True
    ):
        matrices = (matrix.scalars() for matrix in form.psd.values())
        for entry in chain([scalar], form.free.values(), *matrices):
            if not isinstance(entry, fmpq):
                bits = entry.accuracy if isinstance(entry, Expression) else accuracy_bits(entry)
                worst = (bits, label) if bits < worst[0] else worst
    return worst
