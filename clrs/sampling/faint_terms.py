"""Terms that hardly show at the samples, and yet decide what a polynomial does far from them."""

import numpy as np
from flint import fmpq

from clrs.algebra.outer_terms import ExponentTable
from clrs.algebra.polynomial import Polynomial
from clrs.algebra.rings import sparse_terms
from clrs.model.coefficients import LowRank
from clrs.model.problem import Constraint
from clrs.numbers.real import log_size, midpoint


def faint_bits(constraint: Constraint) -> float:
    """How far the faintest outer term of a coefficient lies below its largest, at the samples."""
    if not constraint.coordinates or not constraint.samples:
        return constraint._faint_bits
    entries = [constraint.rhs, *constraint.free.values()]
    for matrix in constraint.psd.values():
        entries += matrix.weights if isinstance(matrix, LowRank) else matrix.scalars()
    polynomials = {e for e in entries if isinstance(e, Polynomial) and len(e.centre) > 1}
    if not polynomials:
        return 0
    axes = zip(*constraint.samples, strict=True)
    sizes = (log_size(max(abs(midpoint(z)) for z in axis) or fmpq(1)) for axis in axes)
    reach, found = dict(zip(constraint.coordinates, sizes, strict=True)), [0.0]
    for polynomial in polynomials:
        errors = sparse_terms(polynomial.error)
        terms = sparse_terms(polynomial.centre).items()
        if certain := {a: c for a, c in terms if a not in errors or abs(c) > errors[a]}:
            table = ExponentTable.of(list(certain))
            logs = table.times(np.array([reach.get(name, 0) for name in polynomial.names]))
            logs += list(map(log_size, certain.values()))
            found.append(logs.max() - logs[table.outer()].min())
    return float(max(found))
