"""Smaller problems, in rational arithmetic, whose feasible points give those of the original."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from math import inf
from typing import Any

from flint import fmpq, fmpq_mat

from clrs.exact.dense import as_columns, column_basis
from clrs.exact.echelon import Echelon, Row
from clrs.proof import hints
from clrs.sampling.equations import LinearForm, SampledProblem
from clrs.sdp.blocks import expanded_triangle


def without_dependent_equations(problem: SampledProblem) -> SampledProblem | None:
    """Drops dependent equations, which keeps the feasible y and Y. None if inconsistent."""
    rows: list[dict[Hashable, Any]] = []
    for equation in problem.equations:
        rows.append({**equation.form.free})  # type: ignore[dict-item]
        for k, coefficient in equation.form.psd.items():
            triangle = expanded_triangle(coefficient, problem.psd_variables[k].vectors)
            rows[-1].update({(k, at): value for at, value in triangle.items()})
    kept = _spanning(rows, [equation.rhs for equation in problem.equations])
    if kept is None:
        return None
    return replace(problem, equations=[problem.equations[p] for p in kept])


def without_dependent_variables(problem: SampledProblem) -> SampledProblem | None:
    """Drops dependent free variables, which keeps the feasible x. None if B^T x = b has none."""
    columns: list[dict[Hashable, Any]] = [{} for _ in problem.free_names]
    for p, equation in enumerate(problem.equations):
        for i, value in equation.form.free.items():
            columns[i][p] = value
    kept = _spanning(columns, [problem.objective.free.get(i, fmpq()) for i in range(len(columns))])
    if kept is None:
        return None
    numbers = {i: new for new, i in enumerate(kept)}

    def form(old: LinearForm) -> LinearForm:
        return LinearForm(old.psd, {numbers[i]: a for i, a in old.free.items() if i in numbers})

    names = [problem.free_names[i] for i in kept]
    return problem.with_forms(map(form, problem.forms()), free_names=names)


def _spanning(vectors: Sequence[Mapping[Hashable, Any]], last: Sequence[Any]) -> list[int] | None:
    """Returns the indices of a basis, or None if `last` breaks a relation among the vectors."""
    places = {key: place for place, key in enumerate(dict.fromkeys(chain(*vectors)))}
    if hints.is_sparse(len(places), list(map(len, vectors))):
        rows = {
            j: Row({places[key]: a for key, a in vector.items() if a}, {-1: b} if b else {})
            for j, (vector, b) in enumerate(zip(vectors, last, strict=True))
        }
        echelon = Echelon(rows)
        echelon.run(inf)
        if any(rows[j].right for j in echelon.vanished):
            return None
        return sorted(rows.keys() - set(echelon.vanished))
    kept, reduced = column_basis(as_columns(vectors)[1])
    rank = len(kept)
    weights = fmpq_mat(rank, len(vectors), reduced.entries()[: rank * len(vectors)])
    combined = fmpq_mat(1, rank, [last[j] for j in kept]) * weights
    return kept if combined.entries() == list(last) else None
