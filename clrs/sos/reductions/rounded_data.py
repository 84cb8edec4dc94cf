"""Whether an exact reduction has magnified the rounding of floats, unseen by the solver."""

from contextlib import suppress

from clrs.algebra.terms import Terms, centres
from clrs.numbers.real import looks_rounded, to_number
from clrs.sampling.sensitivity import ROUNDING
from clrs.sos.reductions.cliques import MOST_QUOTIENT_WORK, Clique
from clrs.sos.reductions.program import Program
from clrs.sos.reductions.quotient import Quotient, TooDense, multiples_of
from clrs.sos.reductions.scaling import Frame


def magnifies_rounding(program: Program, frame: Frame, cliques: list[Clique]) -> bool:
    """For a program as the user wrote it, and the cliques of its certificate in the frame."""
    rounded = [p for p in [program.f, *program.constraints] if _has_floats(p)]
    if any(_is_lost_in_frame(p, frame) for p in rounded):
        return True
    for clique in cliques:
        equalities = {j: program.equalities[j] for j in clique.equalities}
        if clique.quotient.leading and any(map(_has_floats, equalities.values())):
            multiples = multiples_of(equalities, clique.variables, clique.degree)
            with suppress(TooDense):
                share = Quotient(multiples, MOST_QUOTIENT_WORK).least_pivot_share(multiples)
                if share < to_number(ROUNDING):
                    return True
    return False


def _has_floats(terms: Terms) -> bool:
    return any(map(looks_rounded, terms.values()))


def _is_lost_in_frame(terms: Terms, frame: Frame) -> bool:
    """Whether its size within the frame is less than the rounding of its terms there."""
    if not any(frame.centre):
        return False
    sizes = Frame([abs(c) for c in frame.centre], frame.units)
    floats = {a: abs(c) for a, c in terms.items() if looks_rounded(c)}
    [moved], [rounding] = frame.applied([centres(terms)]), sizes.applied([floats])
    return bool(max(map(abs, moved.values())) < to_number(ROUNDING) * rounding.get((), 0))
