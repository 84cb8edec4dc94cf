"""The multipliers of a proof file, with the proofs that their slack matrices are PSD."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from flint import fmpq, fmpq_poly

from clrs import checker
from clrs.algebra.polynomials.coefficients import field_element
from clrs.exact.field_matrices import FieldMatrix
from clrs.exact.modular import surely_independent_columns
from clrs.linalg.backend import NotPositiveDefinite
from clrs.linalg.precision import flint_precision
from clrs.numbers.fields import NumberField
from clrs.proof.witness.document import FlintChecker
from clrs.proof.witness.factored import Factored, Margins, as_array
from clrs.proof.witness.writer import Json, Writer

# The precisions at which a Cholesky factor is sought. The last suits a condition of 1e1000.
_PRECISIONS = 256, 1024, 4096


def with_slacks(
    writer: Writer, statement: Json, functionals: list[Json], has_objective: bool
) -> tuple[Json, Any] | None:
    """The multipliers with these functionals, and their bound. None if a slack is not PSD."""
    rules = FlintChecker(statement)
    slacks = rules.slacks(functionals, rules.objective if has_objective else [])
    if any(rules.reduced(slacks[name][0][0]) for name in writer.free.values()):
        return None
    proofs: list[Json] = [None] * len(writer.free)
    for name, size in writer.psd.values():
        entries = [_number(writer.field, p) for p in chain(*slacks[name])]
        if (found := psd_proof(FieldMatrix.of(writer.field, size, size, entries))) is None:
            return None
        proofs.append(writer.matrix(found[0]._replace(rest={})) | {"pivots": found[1]})
    bound = _number(writer.field, slacks[""][0][0]) * -rules.direction
    return {"constraints": functionals, "slacks": proofs}, bound


def _number(field: NumberField, p: checker.Poly) -> Any:
    if not any(p):
        return fmpq(p.get((), 0))
    return field_element(field, fmpq_poly([p.get((0,) * k, 0) for k in range(len(max(p)) + 1)]))


def psd_proof(X: FieldMatrix) -> tuple[Factored, Sequence[int]] | None:
    """An exact matrix as B Z B^T, and the rows of its submatrix Z. None if it is not PSD."""
    pivots, every = surely_independent_columns(X), range(X.shape[0])
    Z = X.pick(pivots, pivots)
    for bits in _PRECISIONS:
        with flint_precision(bits):
            try:
                margins = Margins([Z.balls().mid()])
            except NotPositiveDefinite:
                continue
            [rounded] = margins.rounded(margins.places + len(str(len(pivots))) + 1)
        rows = as_array(Z - rounded.core(X.field)).tolist()
        changes = {(i, j): c for i, row in enumerate(rows) for j, c in enumerate(row[: i + 1]) if c}
        if (proof := rounded.changed(changes)).is_dominant():
            if len(pivots) == len(every):
                return proof, pivots
            rows_of_X = X.pick(pivots, every)
            B = Z.solve(rows_of_X).T if pivots else rows_of_X.T
            return (proof._replace(range=B), pivots) if B @ rows_of_X == X else None
    return None
