"""Proving that a constraint's samples are enough for its polynomial identity."""

from collections.abc import Iterable, Sequence
from functools import cache
from operator import add

from clrs.algebra.entries import Entry
from clrs.algebra.evaluation import independent_points
from clrs.algebra.expression import Expression
from clrs.algebra.polynomial import Exponents, Polynomial, to_polynomial
from clrs.problem.accuracy import field_of_data
from clrs.problem.coefficients import LowRank
from clrs.problem.hermitian import embedded
from clrs.problem.problem import Constraint, Problem


def unproved_identities(problem: Problem) -> list[str]:
    """The constraints whose samples could not be shown to determine all their monomials."""
    pairs = zip(problem.constraint_labels, problem.constraints, strict=True)
    exact = problem.has_exact_samples()
    # Balls that overlap need not hold equal numbers, so only exact data are surely invariant.
    is_exact = cache(lambda: field_of_data(problem) is not None)
    own = [
        label
        for label, c in pairs
        if c.samples
        and not (c.samples == c._determining and is_exact())
        and not (exact and _is_unisolvent(c))
    ]
    return own + list(dict.fromkeys(c._sample_of for c in problem.constraints if c._sample_of))


def caveats(labels: Sequence[str]) -> list[str]:
    """One sentence for all the constraints that hold at their samples only, or none."""
    if not labels:
        return []
    others = f" and {len(labels) - 1:,} more, listed in sampled_only" * (len(labels) > 1)
    return [f"For {labels[0]}{others}, this holds at the samples only."]


def _is_unisolvent(constraint: Constraint) -> bool:
    entries = [constraint.rhs, *constraint.free.values()]
    every = [*entries, *(entry for matrix in constraint.psd.values() for entry in matrix.scalars())]
    if any(isinstance(e, Expression) and not isinstance(e, Polynomial) for e in every):
        return False

    def support(entries: Iterable[Entry]) -> set[Exponents]:
        found = set()
        for entry in entries:
            polynomial = to_polynomial(entry)
            for powers in polynomial.terms():
                named = dict(zip(polynomial.names, powers, strict=True))
                found.add(tuple(named.get(name, 0) for name in constraint.coordinates))
        return found

    def times(a: set[Exponents], b: set[Exponents]) -> set[Exponents]:
        return {tuple(map(add, p, q)) for p in a for q in b}

    monomials = support(entries)
    for matrix in (embedded(A) if A.imaginary else A for A in constraint.psd.values()):
        if isinstance(matrix, LowRank):
            for weight, left, right in zip(
                matrix.weights, matrix.vectors, matrix.right, strict=True
            ):
                monomials |= times(times(support(left), support(right)), support([weight]))
        else:
            monomials |= support(matrix.scalars())
    return len(independent_points(sorted(monomials), constraint.samples or ())) == len(monomials)
