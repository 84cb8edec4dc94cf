"""Changes of variables that may bring the minimizers near the unit box, judging by coefficients.

Here f is the known part of a claim. The set suggests one change, f another, and both a third.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq

from clrs.algebra.polynomials.coefficients import centre, radius
from clrs.algebra.polynomials.matrices import TermsMatrix, minor_sums
from clrs.algebra.polynomials.terms import (
    Monomial,
    Terms,
    centres,
    degree_of,
    is_rational,
    variables_of,
    without_constant,
)
from clrs.exact.sparse_vectors import scaled
from clrs.numbers.real import log_size, simplest_near
from clrs.sos.claim import AffineChange, Claim
from clrs.sos.scaling.centre import centre_of
from clrs.sos.scaling.change_of_variables import made_symmetric, no_change, substitution
from clrs.sos.scaling.units import Logs, balanced, term_sizes

# A unit is left at 1 if it changes no term by more than this, which the precision has room for.
_HARMLESS_BITS = 16
# Two centres count as the same within this many units: the estimates are no better than that.
_NEAR = 8
# Numbers of a field are approximated to about 4,000 bits.
_NOISE_BITS = 3000


def candidate_changes(claim: Claim) -> Iterator[AffineChange]:
    """The changes of variables to try, the most promising first. The last one changes nothing."""
    return (made_symmetric(change, claim.symmetry) for change in _candidates(claim))


def _candidates(claim: Claim) -> Iterator[AffineChange]:
    if claim.matrices:  # minors of sizes 1 and 2 show where the set lies
        gs = [*claim.inequalities, *(p for G in claim.matrices for p in _small_minors(G))]
        claim = replace(claim, inequalities=gs, matrices=())
    f, constraints = [claim.known_part], [p for p in claim.constraints if degree_of(p) > 0]
    if constraints:
        of_set = _fitted(claim, constraints, f) if _looks_bounded(claim) else None
        # If unknown polynomials are added to f, it cannot overrule a bounded set.
        is_coercive = len(_rising_variables(claim.known_part)) == claim.size
        if is_coercive and (claim.is_known_up_to_constants or not of_set):
            of_f = _fitted(claim, f, constraints)
            is_confined = of_set is not None and _is_confined(claim, of_set, of_f)
            if _is_near_the_set(claim, of_f) and not is_confined:
                yield of_f
        if of_set:
            yield of_set
    yield _fitted(claim, [*f, *constraints], [])
    yield no_change(claim.size)


def _small_minors(G: TermsMatrix) -> Iterator[Terms]:
    for r, row in enumerate(G):
        yield row[r]
        for s in (s for s in range(r) if row[s]):
            yield minor_sums([[G[s][s], row[s]], [row[s], row[r]]])[1]


def are_alike(a: AffineChange, b: AffineChange) -> bool:
    """Whether two changes differ so little that it is no use to try both."""
    return all(
        max(abs(c - d), u, v) <= _NEAR * min(u, v) for c, u, d, v in zip(*a, *b, strict=True)
    )


def _fitted(claim: Claim, leading: list[Terms], others: list[Terms]) -> AffineChange:
    """The change that suits the leading polynomials. The others decide what those leave open."""
    groups, f = [leading, others], claim.known_part
    middle = centre_of(groups, f, [fmpq(1)] * claim.size)
    logs = _log_units(f, groups, middle)
    if np.ptp(logs) > math.log2(_NEAR):  # the first fit gave the variables unequal weights
        middle = centre_of(groups, f, _powers_of_two(logs))
        logs = _log_units(f, groups, middle)
    degree = max(2, *map(degree_of, [f, *claim.constraints]))
    units = _powers_of_two(np.where(np.abs(logs) * degree > _HARMLESS_BITS, logs, 0))
    return AffineChange(_short_centre(middle, logs), units)


def _short_centre(middle: Sequence[fmpq], logs: Logs) -> list[fmpq]:
    """A nearby point with short coordinates: zero, where that is within two units."""
    return [
        fmpq() if abs(c) <= 2 * unit else simplest_near(c, unit / _NEAR)
        for c, unit in zip(middle, _powers_of_two(logs), strict=True)
    ]


def _powers_of_two(logs: Logs) -> list[fmpq]:
    return [fmpq(2) ** round(log) for log in logs.tolist()]


def _log_units(f: Terms, groups: list[list[Terms]], middle: list[fmpq]) -> Logs:
    """The logarithms of the units that balance the terms of the groups around this centre."""
    shifted = substitution(AffineChange(middle, [fmpq(1)] * len(middle)))
    logs = np.zeros(len(middle))
    for group in reversed(groups):
        # The constant term of f says nothing about where its minimizers lie.
        sizes = [term_sizes(without_constant(shifted(p)) if p is f else shifted(p)) for p in group]
        if not all(map(is_rational, group)):
            sizes = list(map(_without_noise, sizes))
        if degree_of(f) > 0 and len(group) == 1 and group[0] is f and not logs.any():
            # Where nothing has a scale, f may as well have size 1.
            logs -= max([0, *sizes[0].values()]) / degree_of(f)
        logs = balanced([terms for terms in sizes if len(terms) > 1], logs)
    return logs


def _without_noise(sizes: dict[Monomial, float]) -> dict[Monomial, float]:
    """A centre that is irrational has been rounded, so terms that should cancel only nearly do."""
    least = max(sizes.values(), default=0) - _NOISE_BITS
    return {a: size for a, size in sizes.items() if size > least}


def _rising_variables(terms: Terms) -> set[int]:
    """The polynomial's variables, if it rises both ways along each of their axes; or else none."""
    pure_powers = sorted((a for a in terms if a and a[0] == a[-1]), key=len)
    tops = {a[0]: a for a in pure_powers}
    rises = all(len(a) % 2 == 0 and centre(terms[a]) > radius(terms[a]) for a in tops.values())
    return set(tops) if rises and tops.keys() == variables_of(terms) else set()


def _looks_bounded(claim: Claim) -> bool:
    """Whether each variable is in something like a ball, or between linear constraints."""
    limited: set[tuple[int, bool]] = set()
    for g in [*claim.constraints, *(scaled(h, -1) for h in claim.equalities)]:
        limited |= {(x, above) for x in _rising_variables(scaled(g, -1)) for above in (False, True)}
        if degree_of(g) == 1:
            limited |= {(a[0], centre(c) < 0) for a, c in g.items() if a}
    return len(limited) == 2 * claim.size


def _is_near_the_set(claim: Claim, change: AffineChange) -> bool:
    """Whether no constraint is violated at the centre by more than a few units can mend."""
    for number, p in enumerate(map(substitution(change), claim.constraints)):
        level = centre(p.get((), fmpq()))
        if level < 0 or (level and number >= len(claim.inequalities)):
            slope = max(map(log_size, centres(without_constant(p)).values()), default=-math.inf)
            if log_size(level) > slope + math.log2(_NEAR):
                return False
    return True


def _is_confined(claim: Claim, of_set: AffineChange, of_f: AffineChange) -> bool:
    """Whether the set has a much finer scale than f, and does not extend to the centre of f."""
    if all(_NEAR * u >= v for u, v in zip(of_set.units, of_f.units, strict=True)):
        return False
    levels = (centre(g.get((), fmpq())) for g in map(substitution(of_f), claim.inequalities))
    apart = any(abs(c - d) > _NEAR * u for c, u, d in zip(*of_set, of_f.centres, strict=True))
    return not (apart and not claim.equalities and all(level >= 0 for level in levels))
