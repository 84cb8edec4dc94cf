"""The check that all ranks were given the same problem."""

import random
from collections.abc import Hashable, Mapping
from functools import cache
from typing import Any

from flint import fmpq, fmpz_mat

from clrs.algebra.value_table import TableRow, ValueTable
from clrs.problem.problem import Problem
from clrs.sampling.equations import SampledProblem, Value
from clrs.sampling.probes import at_random_points
from clrs.sampling.sampler import sample
from clrs.sdp.ranks import Ranks
from clrs.support.errors import ModelError

_PRIME = 2**61 - 1  # a large prime, so that different data are unlikely to have equal residues


def require_same_model(problem: Problem, prec: int, ranks: Ranks) -> None:
    """Raises ModelError if the ranks' problems differ, comparing at one random point."""
    every = list(range(len(problem.constraints)))
    numbers = (
        [*(z for point in c.samples or () for z in point), *(c.scalings or ())]
        for c in problem.constraints
    )
    samples = hash(tuple(tuple(map(_residue, values)) for values in numbers))
    probes = sample(at_random_points(problem, every, random.Random(0)), prec)
    require_same_problem(probes, ranks, samples)


def require_same_problem(problem: SampledProblem, ranks: Ranks, more: int = 0) -> None:
    """Raises ModelError if the sampled problem or the hash `more` differs between ranks."""
    if ranks.count > 1 and ranks.differing({"problem": (_fingerprint(problem), more)}):
        raise ModelError(
            "the problem is not the same on all ranks. Build it in the same order on each, "
            "without sets of strings or unseeded random numbers, or broadcast it"
        )


def _fingerprint(problem: SampledProblem) -> int:
    """Hashes the problem through integers only, whose hash is the same in every process."""
    of_table = cache(_table_fingerprint)

    def of_free(free: Mapping[int, Value]) -> tuple[Hashable, ...]:
        if isinstance(free, TableRow):
            return of_table(free.table), free.point
        return *free, *map(_residue, free.values())

    parts: list[Hashable] = [problem.maximize, len(problem.free_names)]
    equations = ((equation.form, equation.rhs) for equation in problem.equations)
    for form, scalar in [(problem.objective, problem.constant), *equations]:
        parts.append(hash((_residue(scalar), *of_free(form.free))))
        for k, a in form.psd.items():
            terms = ((_residue(weight), left, right) for weight, left, right in a.terms)
            parts.append(hash((k, *terms, *a.entries, *map(_residue, a.entries.values()))))
    for variable in problem.psd_variables:
        vectors = (hash((v.offset, *map(_residue, v.values))) for v in variable.vectors)
        parts.append((variable.size, *vectors))
    return hash(tuple(parts))


def _table_fingerprint(table: ValueTable) -> int:
    rng, powers = random.Random(0), table.powers
    weights = [rng.randrange(_PRIME) for _ in range(table.polynomials)]
    sums: Any = fmpz_mat(1, len(weights), weights) * table.coefficients
    values = [*map(fmpq, sums.entries()), table.unit, *powers.points, *powers.scalings]
    return hash(tuple(map(_residue, values)))


def _residue(value: Value) -> Hashable:
    if isinstance(value, fmpq):
        return int(value.p % _PRIME), int(value.q % _PRIME)
    return tuple(map(int, value.mid().man_exp()))
