"""The multipliers of a proof file, with the proofs that their slack matrices are PSD."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import chain
from typing import Any

from flint import fmpq, fmpq_poly

from clrs import checker
from clrs.algebra.polynomials.coefficients import field_element
from clrs.algebra.polynomials.terms import Monomial, Terms
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.modular import surely_independent_columns
from clrs.linalg.backend import NotPositiveDefinite
from clrs.numbers.fields import NumberField
from clrs.proof.witness.document import FlintChecker
from clrs.proof.witness.writer import Json, Writer
from clrs.rounding.factored import as_array, psd_proof


def with_slacks(
    writer: Writer,
    statement: Json,
    steps: Sequence[list[Any]],
    has_objective: bool,
    certificate: Callable[[Hashable, Terms], Json] = lambda name, integrand: None,
) -> tuple[Json, Any] | None:
    """The multipliers of a file, and their bound. None if some matrix is not PSD on its face.

    Each step has a functional for each constraint: as JSON, or else the matrix of an inequality.
    All steps but the last are those of facial reduction. For a measure, `certificate` shows that
    the polynomial which is left to be integrated is nonnegative, or gives None.
    """
    rules, written, kernels = FlintChecker(statement), list[Json](), dict[Any, FieldMatrix]()
    rules.kernels = defaultdict(list)
    for number, step in enumerate(steps, 1):
        try:
            functionals = [
                _on_face(writer, kernels, k, M)[0] if isinstance(M, FieldMatrix) else M
                for k, M in enumerate(step)
            ]
            slacks = rules.slacks(
                functionals, rules.objective if has_objective and number == len(steps) else []
            )
            if any(rules.reduced(slacks[name][0][0]) for name in writer.free.values()):
                return None
            proofs: list[Json] = [None] * len(writer.free)
            for name, size in writer.matrix_sizes().items():
                entries = [_number(writer.field, p) for p in chain(*slacks[name])]
                proof, pivots = _on_face(
                    writer, kernels, name, FieldMatrix.of(writer.field, size, size, entries)
                )
                proofs.append(proof | {"psd": proof["psd"] | {"rest": None, "pivots": pivots}})
        except NotPositiveDefinite:
            return None
        for key, name in writer.measures.items():
            proofs.append(certificate(key, _terms(writer, rules.reduced(slacks[name][0][0]))))
            if proofs[-1] is None:
                return None
        written.append({"constraints": functionals, "slacks": proofs})
    return written, _number(writer.field, slacks[""][0][0]) * -rules.direction


def _on_face(
    writer: Writer, kernels: dict[Any, FieldMatrix], key: Any, M: FieldMatrix
) -> tuple[Json, Sequence[int]]:
    """M as U + V S + S V^T, where S is the sum of the key's earlier U; and the pivots of U."""
    S, tangent, every = kernels.get(key), None, range(M.shape[0])
    if S is not None and (pivots := surely_independent_columns(S)):
        # Q = G S projects along the kernel of S, and U = (I - Q)^T M (I - Q).
        E = FieldMatrix.identity(M.field, len(every), pivots)
        G = E @ S.pick(pivots, pivots).solve(E.T)
        V = (M - (S @ G @ M).scaled(fmpq(1, 2))) @ G
        M, tangent = M - V @ S - S @ V.T, [list(map(writer.number, row)) for row in as_array(V)]
    if (found := psd_proof(M)) is None:
        raise NotPositiveDefinite(0, 0)
    kernels[key] = M if S is None else S + M
    return {"psd": writer.matrix(found[0]), "tangent": tangent}, found[1]


def _terms(writer: Writer, p: checker.Poly) -> Terms:
    """One of the checker's polynomials, in the names that the variables were given."""
    names, numbers = ["", *writer.variables], defaultdict[Monomial, checker.Poly](dict)
    for a, c in p.items():
        numbers[tuple(sorted(names[x] for x in a if x))][a[: a.count(0)]] = c
    return {a: _number(writer.field, number) for a, number in numbers.items()}


def _number(field: NumberField, p: checker.Poly) -> Any:
    if not any(p):
        return fmpq(p.get((), 0))
    return field_element(field, fmpq_poly([p.get((0,) * k, 0) for k in range(len(max(p)) + 1)]))
