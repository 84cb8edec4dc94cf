"""Terms that hardly show at the samples, and yet decide what a polynomial does far from them."""

from flint import fmpq

from clrs.algebra.polynomial import Polynomial
from clrs.algebra.term_sizes import outer_terms, term_sizes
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
    reach = [log_size(max(abs(midpoint(z)) for z in axis) or fmpq(1)) for axis in axes]
    found = [0.0]
    for polynomial in polynomials:
        exponents, logs = term_sizes(polynomial, constraint.coordinates)
        if len(logs):
            logs = logs + exponents @ reach[: exponents.shape[1]]
            found.append(logs.max() - logs[outer_terms(exponents)].min())
    return float(max(found))
