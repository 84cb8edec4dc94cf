"""Whether an exact reduction has magnified the rounding of floats, unseen by the solver."""

from contextlib import suppress

from clrs.algebra.polynomials.terms import Terms, centres, graded, has_floats
from clrs.exact.sparse_vectors import OrderedEchelon, TooMuchWork
from clrs.numbers.real import looks_rounded, to_number
from clrs.sampling.sensitivity import ROUNDING
from clrs.sos.claim import AffineChange, Claim
from clrs.sos.reductions.quotient import MOST_QUOTIENT_WORK, multiples_of
from clrs.sos.scaling.change_of_variables import substitution


def magnifies_rounding(given: Claim, reduced: Claim) -> bool:
    """Whether the change of variables, or a quotient, cancels floats to their rounding."""
    rounded = filter(has_floats, [given.known_part, *given.constraints])
    if given.change and any(_is_lost_in_shift(p, given.change) for p in rounded):
        return True
    given_equalities = dict(enumerate(given.equalities))
    for clique in reduced.cliques:
        equalities = {j: given_equalities.get(j, {}) for j in clique.equalities}
        if clique.quotient.leading and any(map(has_floats, equalities.values())):
            multiples = multiples_of(equalities, clique.variables, clique.degree)
            with suppress(TooMuchWork):
                echelon = OrderedEchelon(multiples, graded, MOST_QUOTIENT_WORK)
                if echelon.least_pivot_ratio(multiples) < to_number(ROUNDING):
                    return True
    return False


def _is_lost_in_shift(terms: Terms, change: AffineChange) -> bool:
    """Whether the shifted polynomial is smaller than the rounding of its terms at the centre."""
    if not any(change.centres):
        return False
    floats = {a: abs(c) for a, c in terms.items() if looks_rounded(c)}
    at_centre = substitution(change._replace(centres=list(map(abs, change.centres))))(floats)
    largest = max(map(abs, substitution(change)(centres(terms)).values()))
    return bool(largest < to_number(ROUNDING) * at_centre.get((), 0))
