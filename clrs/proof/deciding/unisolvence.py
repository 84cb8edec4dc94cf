"""Proving that a constraint's samples are enough for its polynomial identity."""

from collections.abc import Iterable, Sequence
from functools import cache

from flint import fmpq

from clrs.algebra.entries import Entry
from clrs.algebra.evaluation import by_name, independent_points
from clrs.algebra.polynomials.function import Function
from clrs.algebra.polynomials.polynomial import Polynomial, to_polynomial
from clrs.algebra.polynomials.terms import Monomial, times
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
    unproved = [
        label
        for label, c in pairs
        if c.samples
        and not (c.samples == c._determining and is_exact())
        and not (exact and _is_unisolvent(c))
    ]
    return unproved + list(dict.fromkeys(c._sample_of for c in problem.constraints if c._sample_of))


def caveats(labels: Sequence[str]) -> list[str]:
    """One sentence for all the constraints that hold at their samples only, or none."""
    if not labels:
        return []
    others = f" and {len(labels) - 1:,} more, listed in sampled_only" * (len(labels) > 1)
    return [f"For {labels[0]}{others}, this holds at the samples only."]


def _is_unisolvent(constraint: Constraint) -> bool:
    entries = [constraint.rhs, *constraint.free.values()]
    every = [*entries, *(entry for matrix in constraint.psd.values() for entry in matrix.scalars())]
    if any(isinstance(e, Function) and not isinstance(e, Polynomial) for e in every):
        return False

    def support(entries: Iterable[Entry]) -> set[Monomial]:
        return set[Monomial]().union(*(to_polynomial(entry)._terms for entry in entries))

    def products(left: set[Monomial], right: set[Monomial]) -> set[Monomial]:
        return {times(a, b) for a in left for b in right}

    monomials = support(entries)
    for matrix in (embedded(A) if A.imaginary else A for A in constraint.psd.values()):
        if isinstance(matrix, LowRank):
            for weight, left, right in zip(
                matrix.weights, matrix.vectors, matrix.right, strict=True
            ):
                monomials |= products(products(support(left), support(right)), support([weight]))
        else:
            monomials |= support(matrix.scalars())
    points = by_name(constraint.samples or (), constraint.coordinates)
    return len(independent_points([{a: fmpq(1)} for a in monomials], points)) == len(monomials)
