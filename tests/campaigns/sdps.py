"""Semidefinite programs with a planted optimum or a planted ray."""

import random
from fractions import Fraction

from problems import close, planted, solve

from clrs import Block, Constraint, LowRank, Maximize, Minimize, Problem, Sparse, Status

BOTH_FEASIBLE = {Status.Optimal, Status.NearOptimal, Status.Feasible}
FALSE = {
    Status.Optimal: {Status.PrimalInfeasible, Status.DualInfeasible},
    Status.DualInfeasible: BOTH_FEASIBLE | {Status.DualFeasible, Status.PrimalInfeasible},
    Status.PrimalInfeasible: BOTH_FEASIBLE | {Status.PrimalFeasible, Status.DualInfeasible},
}


def scaled(form, row, psd_scale, free_scale):
    """The coefficients times `row`, for variables that are measured in other units."""
    psd = {}
    for key, matrix in form.psd.items():
        factor = row * psd_scale[key.name if isinstance(key, Block) else key]
        if isinstance(matrix, LowRank):
            weights = [Fraction(str(w)) * factor for w in matrix.weights]
            psd[key] = LowRank(weights, matrix.vectors, matrix.right)
        else:
            entries = {at: Fraction(str(a)) * factor for at, a in matrix.entries.items()}
            psd[key] = Sparse(matrix.size, entries)
    return psd, {k: Fraction(str(a)) * row * free_scale[k] for k, a in form.free.items()}


def random_problem(seed, wild=False):
    """A problem, its true status, and its optimum if it has one.

    If `wild`, rows, variables and the objective are scaled by up to 1e40 either way.
    """
    rng = random.Random(seed)
    problem, optimum = planted(
        seed, rng.randint(1, 2), rng.randint(0, 2), (1, 2, rng.choice([2, 3, 4]))
    )
    objective, constraints = problem.objective, list(problem.constraints)
    status = rng.choice([Status.Optimal] * 4 + [Status.DualInfeasible, Status.PrimalInfeasible])
    chosen = rng.choice(constraints)
    if status is Status.DualInfeasible:
        # Less the chosen row, this one sets a square to a negative number.
        name = rng.choice([name for name in problem.psd_sizes if name[1] == "last"])
        square = LowRank([1], [[rng.randint(1, 3) for _ in range(problem.psd_sizes[name])]])
        constraints.append(Constraint(chosen.rhs - 1, {**chosen.psd, "gap": 1}, chosen.free))
        constraints.append(Constraint(0, {name: square, "gap": -1}))
    if status is Status.PrimalInfeasible:
        # W = [[1, 1], [1, 1]] changes no equation, and gains.
        constraints.remove(chosen)
        constraints.append(
            Constraint(chosen.rhs, {**chosen.psd, "W": [[1, 1], [0, -2]]}, chosen.free)
        )
        objective = Maximize(0, {**objective.psd, "W": [[1, 0], [0, 0]]}, objective.free)
    constraints += rng.sample(constraints, rng.choice([0, 0, 2]))

    spread, sign = rng.choice([0, 0, 3, 8]), rng.choice([1, -1])
    if wild:
        spread, sign = 40, sign * Fraction(10) ** rng.randint(-40, 40)

    def scale():
        return Fraction(10) ** rng.randint(-spread, spread)

    units = [
        {name: scale() for name in names}
        for names in ([*problem.psd_sizes, "gap", "W"], problem.free_names)
    ]
    rows = [(scale(), constraint) for constraint in constraints]
    constraints = [
        Constraint(Fraction(str(c.rhs)) * row, *scaled(c, row, *units)) for row, c in rows
    ]
    objective = (Maximize if sign > 0 else Minimize)(0, *scaled(objective, sign, *units))
    return Problem(objective, constraints), status, sign * optimum


def _outcome(seed, wild, strategy):
    problem, status, optimum = random_problem(seed, wild)
    result = solve(problem, strategy=strategy, threads=1)
    assert result.status not in FALSE[status], f"{result.status} for {status}"
    if result.status is Status.Optimal:
        assert close(result.dual_objective, optimum, 13)
    kind = "solvable" if status is Status.Optimal else "infeasible"
    return f"{strategy}, {kind}: {'found' if result.status is status else 'MISSED'}"


def sdp(seed):
    return [_outcome(seed, False, "classic" if seed % 4 == 0 else "fast")]


def scaled_sdp(seed):
    return [_outcome(seed, True, strategy) for strategy in ("classic", "fast")]
